"""The entry of lot sizing with a factory's rules: its tables, checker, methods and file formats."""

from lotsched.data.catalogue import Conversion, Generator, TextFormat
from lotsched.data.plant import clspsc, generator, planting, psp, tiny
from lotsched.data.plant.glossary import GLOSSARY
from lotsched.data.plant.stock_counts import read_counts
from lotsched.heuristics.interface import SearchParameters
from lotsched.models.plant import sizes, textbook_formulation, tight_formulation
from lotsched.problems.plant import other_periods, rolling
from lotsched.problems.plant.checker import check
from lotsched.problems.plant.deliveries import order_outcomes
from lotsched.problems.plant.infeasibility import why_infeasible
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.lateness import explain
from lotsched.problems.plant.plan import LOTS, PlantPlan
from lotsched.problems.plant.plan_notes import plan_notes
from lotsched.problems.plant.rules import LOT_SIZE_RULES, ORDER_SIZE_RULES
from lotsched.problems.plant.timetable_checker import timetable_violations
from lotsched.problems.plant.timetable_findings import timetable_of
from lotsched.solving.matheuristics import RELAX_AND_FIX, matheuristics_of
from lotsched.solving.methods import combination, model, search_method
from lotsched.solving.plant import fix_and_optimize
from lotsched.solving.plant.auto import auto
from lotsched.solving.plant.flexing import flexed, has_hard_stock_rules
from lotsched.solving.plant.promising import promise
from lotsched.solving.plant.remedy import remedy
from lotsched.solving.plant.timetable import find_timetable
from lotsched.solving.problem import Problem, Replanning, ShopFloor
from lotsched.solving.run import Run

# These import their heuristics when they are called, because numba is slow to load.


def _search(run: Run, parameters: SearchParameters) -> None:
    from lotsched.heuristics.plant.search import search

    search(run, parameters)


def _repair(run: Run, plan: PlantPlan) -> None:
    from lotsched.heuristics.plant.search import repair

    repair(run, plan)


PLANT = Problem(
    PlantInstance,
    PlantPlan,
    check,
    title="Lot sizing with a factory's rules",
    glossary=GLOSSARY,
    generator=Generator(
        generator.generate,
        generator.Parameters,
    ),
    tiny=tiny.draw,
    planting=planting.PLANTING,
    methods={
        "auto": combination(
            "search, fix-and-optimize, a Lagrangian bound and the tight model together",
            auto,
            revision=5,
        ),
        "search": search_method(
            "annealing over lots, their order and their quantities",
            _search,
            revision=3,
        ),
        "relax-and-fix": matheuristics_of(tight_formulation, sizes.tight_size)[RELAX_AND_FIX],
        "fix-and-optimize": fix_and_optimize.METHOD,
        "mip": model(
            "the tight formulation",
            tight_formulation,
            sizes.tight_size,
            revision=2,
        ),
        "mip-textbook": model(
            "the plain formulation, as a baseline",
            textbook_formulation,
            sizes.textbook_size,
            revision=2,
        ),
    },
    lot_columns=LOTS,
    replanning=Replanning(
        rolling.rest_of,
        rolling.absorbing,
        _repair,
        with_frozen=rolling.with_frozen,
        never_frozen=("disposals",),
        has_free_choices=rolling.may_discard,
        waived_when_frozen=LOT_SIZE_RULES + ORDER_SIZE_RULES,
        dates_of=other_periods.dates_of,
        in_new_periods=other_periods.in_new_periods,
        flexed=flexed,
        binds_later=has_hard_stock_rules,
        read_counts=read_counts,
    ),
    shop_floor=ShopFloor(
        orders=order_outcomes,
        find_timetable=find_timetable,
        timetable_of=timetable_of,
        timetable_violations=timetable_violations,
        why=explain,
        promise=promise,
    ),
    remedy=remedy,
    examples={
        "bottler": "5 drinks and 2 syrups on 3 lines over 4 weeks, with a rush order",
        "sauces": "3 sauces from 2 bulks, with dates, orders, purchases, waste and a crew",
    },
    conversions={
        "clspsc": Conversion(
            clspsc.WiderInstance,
            clspsc.as_tables,
            clspsc.obstacles,
        )
    },
    why_infeasible=why_infeasible,
    plan_notes=plan_notes,
    text_formats=(
        TextFormat(
            "CSPLib .psp",
            "the file begins with two lines of one number each",
            psp.recognise,
            psp.parse,
            suffix=".psp",
        ),
    ),
)
