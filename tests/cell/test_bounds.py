"""Each bound that needs no solver, against enumeration."""

import functools
import math

import numpy as np
import pytest

import lotsched
from lotsched.bounds.cell import selection, tree, windows
from lotsched.bounds.cell.blocks import Blocks
from lotsched.bounds.cell.cell_prover import BLOCKS_ONLY, EVERY_PART_ORDER, Cell, CellProver
from lotsched.bounds.cell.handovers import HandoverProver
from lotsched.bounds.cell.line_prover import LineProver
from lotsched.bounds.cell.loads import Margins
from lotsched.bounds.cell.mixture import Chain, Paths, for_both_ends, mixture_bound
from lotsched.bounds.cell.proving import raise_bound
from lotsched.bounds.cell.race import Judge
from lotsched.bounds.cell.shop import Shop
from lotsched.bounds.cell.smoothing import rising_mixtures, smoothed
from lotsched.bounds.cell.ticks import Ticks
from lotsched.bounds.cell.tightening import tighten
from lotsched.core.clock import Clock
from lotsched.problems.cell.plan import timed_plan
from tests.cell.samples import enumerated_optimum, make, seeded_instance

SHARES = 3


@functools.cache
def case(seed, lines):
    """The instance, its ticks, its optimum, and the most ticks that are within that."""
    instance = seeded_instance(seed, lines)
    ticks, optimum = Ticks.of(instance.floor), enumerated_optimum(instance)
    return instance, ticks, optimum, math.floor(optimum / ticks.unit + 1e-3)


@pytest.fixture(
    params=[range(200), pytest.param(range(200, 3000), marks=pytest.mark.slow)], ids=str
)
def seeds(request):
    return request.param


@pytest.fixture
def split_early(monkeypatch):
    monkeypatch.setattr(tree, "SPLIT_WIDTH", 1)


def last_finding(prover, limit):
    """None if the limit is refuted."""
    while True:
        shares = (prover.share(limit, k, SHARES) for k in range(SHARES))
        found = next((each for each in shares if each.advance(10**9) == tree.FOUND), None)
        if found is None or not (finding := found.finding()).can_go_on:
            return found and finding


def assert_is_exact(prover, seed, lines):
    instance, _, optimum, within = case(seed, lines)
    plan = timed_plan(instance, last_finding(prover, within).orders)
    assert lotsched.check(instance, plan).objective == pytest.approx(optimum), seed
    below = within - 1 - (0 if instance.floor.has_whole_times else 50)
    assert below < 0 or last_finding(prover, below) is None, seed


def cells_of(floor):
    for cell, families in enumerate(floor.families_in):
        if families:
            blocks = Blocks.of(floor, Margins.of(floor), cell)
            for family in range(len(families)):
                tighten(blocks, family)
            yield Cell(floor, cell, blocks, 10**6, lambda: False)


def any_mixture(chain, seed):
    rng, (families, machines) = np.random.default_rng(seed), chain.head.shape
    log_odds = rng.choice([1, 30]) * rng.normal(size=(families + 1, machines - 1))
    return Paths(log_odds), rng.choice([0, 0.3]) * chain.setup.max() * rng.normal(size=families)


def test_the_search_from_both_ends_refutes_just_what_lies_below_the_optimum(seeds, split_early):
    for seed in seeds:
        floor = case(seed, True)[1].floor
        assert_is_exact(LineProver(floor, Shop.of(floor)), seed, True)


def test_so_it_does_with_any_mixture(seeds, split_early):
    for seed in seeds:
        floor = case(seed, True)[1].floor
        if len(floor.parts_of) > 1:
            chain = Chain.of_line(floor)
            mixture = for_both_ends(chain, *any_mixture(chain, seed))
            assert_is_exact(LineProver(floor, Shop.of(floor), mixture), seed, True)


@pytest.mark.parametrize("at_first", [1, 5])
@pytest.mark.parametrize("part_nodes", [BLOCKS_ONLY, EVERY_PART_ORDER])
def test_the_block_search_never_refutes_the_optimum(
    seeds, split_early, monkeypatch, part_nodes, at_first
):
    monkeypatch.setattr(selection, "MOST_AT_FIRST", at_first)
    for seed in seeds:
        _, ticks, _, within = case(seed, False)
        for cell in cells_of(ticks.floor):
            assert last_finding(CellProver(cell, part_nodes), within), seed
            if part_nodes and len(ticks.floor.families_in) == 1:
                assert_is_exact(CellProver(cell, part_nodes), seed, False)


@pytest.mark.parametrize("part_nodes", [1, 1000])
def test_handovers_never_refute_the_optimum_and_add_to_single_cells(seeds, monkeypatch, part_nodes):
    monkeypatch.setattr(windows, "PART_NODES", part_nodes)
    coupled = gains = 0
    for seed in seeds:
        floor = seeded_instance(seed).floor
        if len(floor.families_in) > 1:
            _, ticks, _, within = case(seed, False)
            cells, below = list(cells_of(ticks.floor)), math.floor(0.999 * within - 0.5)
            if (prover := HandoverProver(cells, Margins.of(ticks.floor))).handovers:
                coupled += 1
                assert last_finding(prover, within), seed
                alone = (last_finding(CellProver(cell, EVERY_PART_ORDER), below) for cell in cells)
                gains += all(alone) and not last_finding(prover, below)
    assert coupled > len(seeds) / 5
    assert gains > len(seeds) / 50


@pytest.mark.parametrize("lines", [False, True])
def test_no_mixture_is_above_the_optimum(seeds, lines):
    mixed = 0
    for seed in seeds:
        _, ticks, _, within = case(seed, lines)
        for chain in (Chain.of(cell.blocks) for cell in cells_of(ticks.floor)):
            if len(chain.head) > 1:
                mixed += 1
                assert mixture_bound(chain, *any_mixture(chain, seed)) <= within, seed
    assert mixed > len(seeds) / 3


def test_raised_mixtures_come_close_to_the_optimum_and_cut_off_no_order(split_early):
    ratios = []
    for seed in range(40):
        _, ticks, _, within = case(seed, True)
        if len(ticks.floor.parts_of) > 1:
            chain = Chain.of_line(ticks.floor)
            *_, raised = rising_mixtures(chain, lambda _: False)
            ratios.append(mixture_bound(chain, *raised) / within)
            prover = LineProver(ticks.floor, Shop.of(ticks.floor), for_both_ends(chain, *raised))
            assert_is_exact(prover, seed, True)
    assert max(ratios) <= 1
    assert np.mean(ratios) > 0.9


def test_the_smoothed_bound_has_the_slopes_that_it_gives():
    rng = np.random.default_rng(0)
    shapes = (5, 3), (5, 3, 3), (3, 5, 5), (5, 3)
    chain = Chain(*(rng.uniform(0, 9, shape) for shape in shapes))
    log_odds, prices, towards = rng.normal(size=(6, 2)), rng.normal(size=5), rng.normal(size=17)
    value, by_price, by_odds = smoothed(chain, Paths(log_odds), prices, 2.0)
    step = 1e-6 * towards
    moved = smoothed(chain, Paths(log_odds + step[5:].reshape(6, 2)), prices + step[:5], 2.0)[0]
    assert moved - value == pytest.approx(np.append(by_price, by_odds) @ step, rel=1e-3)


@pytest.mark.parametrize("lines", [False, True])
def test_the_race_ends_at_the_optimum_or_below_it(seeds, lines):
    for seed in seeds[: len(seeds) // 5]:
        instance, ticks, optimum, within = case(seed, lines)
        bounds = [0]
        judge = Judge(
            best_makespan=lambda within=within: 2 * within + 5,
            offer_bound=lambda bound, _, bounds=bounds: bounds.append(bound),
            offer_orders=lambda _: None,
            cores=lambda: 2,
            most_cores=2,
            should_stop=lambda: False,
        )
        assert raise_bound(ticks.floor, 0, judge, Clock(60))
        assert bounds == sorted(bounds)
        assert bounds[-1] <= within, seed
        if len(instance.cell_index) == 1:
            assert bounds[-1] * ticks.unit == pytest.approx(optimum, rel=1e-6), seed


@pytest.mark.parametrize("unit", [1e-7, 0.1, 1, 60, 1e7 / 3])
def test_ticks_never_lengthen_a_time(unit):
    times = {"A1": [3 * unit, 7 * unit], "B1": [11 * unit, 0]}
    floor = make(times, [("M1", "A", "B", 5 * unit)]).floor
    ticks = Ticks.of(floor)
    for whole, true in (ticks.floor.time, floor.time), (ticks.floor.setup, floor.setup):
        assert (whole % 1 == 0).all()
        assert (whole * ticks.unit <= true).all()
        assert whole * ticks.unit == pytest.approx(true, rel=1e-7)
