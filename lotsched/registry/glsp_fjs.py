"""The problem's entry."""

from lotsched.core.lazy import Lazy
from lotsched.registry.entries import (
    SEARCH_PARAMETERS,
    Combination,
    Exact,
    Heuristic,
    Problem,
)

GLSP_FJS = Problem(
    name="glsp_fjs",
    title="Lot sizing and scheduling in a flexible job shop",
    instance=Lazy("lotsched.problems.glsp_fjs.instance:JobShopInstance"),
    plan=Lazy("lotsched.problems.glsp_fjs.plan:JobShopPlan"),
    check=Lazy("lotsched.problems.glsp_fjs.checker:check"),
    glossary=Lazy("lotsched.data.glsp_fjs.glossary:GLOSSARY"),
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
        "mip": Exact(
            "the tight formulation", "tight", Lazy("lotsched.models.glsp_fjs.sizes:tight_size")
        ),
        "mip-paper": Exact(
            "the paper's position model", "paper", Lazy("lotsched.models.glsp_fjs.sizes:paper_size")
        ),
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
    reorder=Lazy("lotsched.heuristics.glsp_fjs.reordering:reordered"),
    plan_table=Lazy("lotsched.reports.glsp_fjs.table:plan_table"),
    report_sections=Lazy("lotsched.reports.glsp_fjs.sections:sections"),
    measure=Lazy("lotsched.studies.glsp_fjs.measure:exhibits"),
    experiment=Lazy("lotsched.studies.glsp_fjs.experiment:EXPERIMENT"),
    study_charts=Lazy("lotsched.reports.glsp_fjs.study:CHARTS"),
    why_infeasible=Lazy("lotsched.problems.glsp_fjs.shortfall:why_infeasible"),
    remedy=Lazy("lotsched.warmstart.glsp_fjs.remedy:remedy"),
    examples={"stp6": "the paper's published instance: 3 jobs, 2 machines, 2 periods"},
)
