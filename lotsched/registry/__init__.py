"""What each problem has. A new problem is its own files plus one entry in `PROBLEMS`.

Entries name their parts instead of importing them, so that a command loads only what it uses.
"""

from lotsched.core.errors import InputError, unknown_name
from lotsched.core.lazy import Lazy
from lotsched.problems.base import Instance
from lotsched.problems.fields import Record
from lotsched.registry.entries import Combination, Exact, Heuristic, Problem, TextFormat

SEARCH_PARAMETERS = Lazy[type[Record]]("lotsched.heuristics.parameters:SearchParameters")

CLSPSC = Problem(
    name="clspsc",
    title="Capacitated lot sizing with setup carry-over",
    instance=Lazy("lotsched.problems.clspsc.instance:ClspscInstance"),
    plan=Lazy("lotsched.problems.clspsc.plan:ClspscPlan"),
    check=Lazy("lotsched.problems.clspsc.checker:check"),
    generator=Lazy("lotsched.data.clspsc.generator:generate"),
    generator_parameters=Lazy("lotsched.data.clspsc.generator:Parameters"),
    formulations={
        "tight": Lazy("lotsched.models.clspsc.tight:FORMULATION"),
        "paper": Lazy("lotsched.models.clspsc.paper:FORMULATION"),
    },
    methods={
        "auto": Combination(
            "search, a Lagrangian bound and the tight model together",
            Lazy("lotsched.warmstart.clspsc.auto:auto"),
            SEARCH_PARAMETERS,
        ),
        "search": Heuristic(
            "annealing over setups, with exact quantities",
            Lazy("lotsched.heuristics.clspsc.search:search"),
            SEARCH_PARAMETERS,
        ),
        "mip": Exact("the tight formulation", "tight"),
        "mip-paper": Exact("the paper's formulation", "paper"),
        "dixon-silver": Heuristic(
            "the paper's algorithm 1",
            Lazy("lotsched.heuristics.clspsc.period_by_period:dixon_silver"),
        ),
        "groff": Heuristic(
            "the paper's algorithm 2",
            Lazy("lotsched.heuristics.clspsc.period_by_period:groff"),
        ),
    },
    plan_table=Lazy("lotsched.reports.clspsc.table:plan_table"),
    report_sections=Lazy("lotsched.reports.clspsc.sections:sections"),
    measure=Lazy("lotsched.studies.clspsc.measure:exhibits"),
    experiment=Lazy("lotsched.studies.clspsc.experiment:EXPERIMENT"),
    examples={"paint-shop": "5 paints over 8 weeks, with a short week"},
    text_formats=(
        TextFormat(
            "Trigeiro .DAT",
            Lazy("lotsched.data.clspsc.trigeiro:recognise"),
            Lazy("lotsched.data.clspsc.trigeiro:parse"),
        ),
    ),
)

GLSP_FJS = Problem(
    name="glsp_fjs",
    title="Lot sizing and scheduling in a flexible job shop",
    instance=Lazy("lotsched.problems.glsp_fjs.instance:JobShopInstance"),
    plan=Lazy("lotsched.problems.glsp_fjs.plan:JobShopPlan"),
    check=Lazy("lotsched.problems.glsp_fjs.checker:check"),
    generator=Lazy("lotsched.data.glsp_fjs.generator:generate"),
    generator_parameters=Lazy("lotsched.data.glsp_fjs.generator:Parameters"),
    formulations={
        "tight": Lazy("lotsched.models.glsp_fjs.tight:FORMULATION"),
        "paper": Lazy("lotsched.models.glsp_fjs.paper:FORMULATION"),
    },
    methods={
        "auto": Combination(
            "search beside the tight model, or beside its relaxation in a large shop",
            Lazy("lotsched.warmstart.glsp_fjs.auto:auto"),
            SEARCH_PARAMETERS,
        ),
        "search": Heuristic(
            "annealing over quantities, machines and order",
            Lazy("lotsched.heuristics.glsp_fjs.search:search"),
            SEARCH_PARAMETERS,
        ),
        "mip": Exact("the tight formulation", "tight"),
        "mip-paper": Exact("the paper's position model", "paper"),
        "ga": Heuristic(
            "the paper's genetic algorithm",
            Lazy("lotsched.heuristics.glsp_fjs.genetic.evolution:evolve"),
            Lazy("lotsched.heuristics.glsp_fjs.genetic.parameters:GaParameters"),
            Lazy("lotsched.studies.glsp_fjs.experiment:GA_TUNING"),
        ),
        "ga-pso": Heuristic(
            "the same, with a particle swarm step for the quantities",
            Lazy("lotsched.heuristics.glsp_fjs.genetic.evolution:evolve"),
            Lazy("lotsched.heuristics.glsp_fjs.genetic.parameters:SwarmParameters"),
            Lazy("lotsched.studies.glsp_fjs.experiment:SWARM_TUNING"),
        ),
    },
    plan_table=Lazy("lotsched.reports.glsp_fjs.table:plan_table"),
    report_sections=Lazy("lotsched.reports.glsp_fjs.sections:sections"),
    measure=Lazy("lotsched.studies.glsp_fjs.measure:exhibits"),
    experiment=Lazy("lotsched.studies.glsp_fjs.experiment:EXPERIMENT"),
    study_charts=Lazy("lotsched.reports.glsp_fjs.study:CHARTS"),
    examples={"stp6": "the paper's published instance: 3 jobs, 2 machines, 2 periods"},
)

CELL = Problem(
    name="cell",
    title="Scheduling part families in cells",
    instance=Lazy("lotsched.problems.cell.instance:CellInstance"),
    plan=Lazy("lotsched.problems.cell.plan:CellPlan"),
    check=Lazy("lotsched.problems.cell.checker:check"),
    generator=Lazy("lotsched.data.cell.generator:generate"),
    generator_parameters=Lazy("lotsched.data.cell.generator:Parameters"),
    formulations={
        "tight": Lazy("lotsched.models.cell.tight:FORMULATION"),
        "paper": Lazy("lotsched.models.cell.paper:FORMULATION"),
    },
    methods={
        "auto": Combination(
            "a load bound, then search beside the tight model",
            Lazy("lotsched.warmstart.cell.auto:auto"),
            SEARCH_PARAMETERS,
        ),
        "search": Heuristic(
            "annealing over the orders, with Taillard's insertion in a plain flow shop",
            Lazy("lotsched.heuristics.cell.search:search"),
            SEARCH_PARAMETERS,
        ),
        "mip": Exact("the tight formulation", "tight"),
        "mip-paper": Exact("the paper's formulation; a restriction for some setups", "paper"),
        "sa": Heuristic(
            "the paper's simulated annealing",
            Lazy("lotsched.heuristics.cell.paper_annealing:anneal"),
            Lazy("lotsched.heuristics.cell.parameters:AnnealingParameters"),
        ),
        "cmn": Heuristic(
            "the paper's yardstick: CDS for parts, NEH for families",
            Lazy("lotsched.heuristics.cell.cmn:cmn"),
        ),
    },
    plan_table=Lazy("lotsched.reports.cell.table:plan_table"),
    report_sections=Lazy("lotsched.reports.cell.sections:sections"),
    measure=Lazy("lotsched.studies.cell.measure:exhibits"),
    experiment=Lazy("lotsched.studies.cell.experiment:EXPERIMENT"),
    examples={"gear-cells": "12 parts of 4 families in a turning and a gear-cutting cell"},
    text_formats=(
        TextFormat(
            "flow shop",
            Lazy("lotsched.data.cell.flow_shop:recognise"),
            Lazy("lotsched.data.cell.flow_shop:parse"),
        ),
    ),
)

CYCLIC_HFS = Problem(
    name="cyclic_hfs",
    title="Cyclic hybrid flow shop with learning",
    instance=Lazy("lotsched.problems.cyclic_hfs.instance:CyclicInstance"),
    plan=Lazy("lotsched.problems.cyclic_hfs.plan:CyclicPlan"),
    check=Lazy("lotsched.problems.cyclic_hfs.checker:check"),
    generator=Lazy("lotsched.data.cyclic_hfs.generator:generate"),
    generator_parameters=Lazy("lotsched.data.cyclic_hfs.generator:Parameters"),
    formulations={
        "tight": Lazy("lotsched.models.cyclic_hfs.tight:FORMULATION"),
        "paper": Lazy("lotsched.models.cyclic_hfs.paper:FORMULATION"),
    },
    methods={
        "auto": Combination(
            "search, bounds on the bottleneck stages, and the load model if a gap remains",
            Lazy("lotsched.warmstart.cyclic_hfs.auto:auto"),
            SEARCH_PARAMETERS,
        ),
        "search": Heuristic(
            "balancing the bottleneck stages, then shortening the set",
            Lazy("lotsched.heuristics.cyclic_hfs.search:search"),
            SEARCH_PARAMETERS,
        ),
        "mip": Exact("a load model for each stage that can be the bottleneck", "tight"),
        "mip-paper": Exact(
            "the paper's model of the whole shop",
            "paper",
            Lazy("lotsched.models.cyclic_hfs.parameters:PaperParameters"),
        ),
        "ga": Heuristic(
            "the paper's genetic algorithm",
            Lazy("lotsched.heuristics.cyclic_hfs.genetic:evolve"),
            Lazy("lotsched.heuristics.cyclic_hfs.parameters:GaParameters"),
        ),
        "sa": Heuristic(
            "the paper's simulated annealing",
            Lazy("lotsched.heuristics.cyclic_hfs.paper_annealing:anneal_one"),
            Lazy("lotsched.heuristics.cyclic_hfs.parameters:SaParameters"),
        ),
        "population-sa": Heuristic(
            "the paper's annealing of a population",
            Lazy("lotsched.heuristics.cyclic_hfs.paper_annealing:anneal_population"),
            Lazy("lotsched.heuristics.cyclic_hfs.parameters:PopulationSaParameters"),
        ),
    },
    plan_table=Lazy("lotsched.reports.cyclic_hfs.table:plan_table"),
    report_sections=Lazy("lotsched.reports.cyclic_hfs.sections:sections"),
    measure=Lazy("lotsched.studies.cyclic_hfs.measure:exhibits"),
    experiment=Lazy("lotsched.studies.cyclic_hfs.experiment:EXPERIMENT"),
    study_charts=Lazy("lotsched.reports.cyclic_hfs.study:CHARTS"),
    examples={"bakery": "3 products with the paper's demands of 100, 250 and 150, in 4 stages"},
    tie_break="set_length",
)

ELSP = Problem(
    name="elsp",
    title="Economic lot scheduling",
    instance=Lazy("lotsched.problems.elsp.instance:ElspInstance"),
    plan=Lazy("lotsched.problems.elsp.plan:ElspPlan"),
    check=Lazy("lotsched.problems.elsp.checker:check"),
    generator=Lazy("lotsched.data.elsp.generator:generate"),
    generator_parameters=Lazy("lotsched.data.elsp.generator:Parameters"),
    formulations={
        "tight": Lazy("lotsched.models.elsp.tight:FORMULATION"),
        "paper": Lazy("lotsched.models.elsp.paper:FORMULATION"),
    },
    methods={
        "auto": Combination(
            "three bounds and search, beside the tight model if max_lots is small",
            Lazy("lotsched.warmstart.elsp.auto:auto"),
            SEARCH_PARAMETERS,
        ),
        "search": Heuristic(
            "annealing over free sequences and idle time",
            Lazy("lotsched.heuristics.elsp.search:search"),
            SEARCH_PARAMETERS,
        ),
        "mip": Exact(
            "sequence and timing in one model",
            "tight",
            Lazy("lotsched.models.elsp.parameters:TightParameters"),
            Lazy("lotsched.warmstart.elsp.exact:choose_positions"),
        ),
        "mip-paper": Exact(
            "the paper's model: the best timing of one sequence",
            "paper",
            Lazy("lotsched.models.elsp.parameters:PaperParameters"),
            Lazy("lotsched.warmstart.elsp.exact:choose_sequence"),
        ),
        "common-cycle": Heuristic(
            "one lot of each product", Lazy("lotsched.heuristics.elsp.paper:common_cycle")
        ),
        "sa": Heuristic(
            "the paper's annealing over frequencies",
            Lazy("lotsched.heuristics.elsp.paper:anneal"),
            Lazy("lotsched.heuristics.elsp.parameters:AnnealingParameters"),
        ),
    },
    plan_table=Lazy("lotsched.reports.elsp.table:plan_table"),
    report_sections=Lazy("lotsched.reports.elsp.sections:sections"),
    measure=Lazy("lotsched.studies.elsp.measure:exhibits"),
    experiment=Lazy("lotsched.studies.elsp.experiment:EXPERIMENT"),
    examples={"bomberger": "Bomberger's ten products of 1966, as the paper reads them"},
    why_infeasible=Lazy("lotsched.problems.elsp.instance:why_infeasible"),
)

PROBLEMS = {problem.name: problem for problem in (CLSPSC, CELL, CYCLIC_HFS, GLSP_FJS, ELSP)}


def problem_named(name: str) -> Problem:
    if name not in PROBLEMS:
        raise InputError(unknown_name("problem", str(name), PROBLEMS))
    return PROBLEMS[name]


def problem_for(instance: object) -> Problem:
    if not isinstance(instance, Instance):
        raise InputError(
            f"Expected an instance, as from lotsched.read; got {type(instance).__name__}."
        )
    return PROBLEMS[instance.problem]


def examples() -> dict[str, str]:
    return {name: about for p in PROBLEMS.values() for name, about in p.examples.items()}
