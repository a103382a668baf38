"""The problem's entry."""

from lotsched.core.lazy import Lazy
from lotsched.data.catalogue import Generator
from lotsched.problems.entries import LotColumns
from lotsched.problems.glsp_fjs.checker import check
from lotsched.problems.glsp_fjs.instance import JobShopInstance
from lotsched.problems.glsp_fjs.plan import JobShopPlan
from lotsched.solving.methods import combination, heuristic, model, search
from lotsched.solving.problem import Problem, Replanning

GLSP_FJS = Problem(
    JobShopInstance,
    JobShopPlan,
    check,
    title="Lot sizing and scheduling in a flexible job shop",
    glossary=Lazy("lotsched.data.glsp_fjs.glossary:GLOSSARY"),
    generator=Generator(
        Lazy("lotsched.data.glsp_fjs.generator:generate"),
        Lazy("lotsched.data.glsp_fjs.generator:Parameters"),
    ),
    tiny=Lazy("lotsched.data.glsp_fjs.tiny:draw"),
    methods={
        "auto": combination(
            "search beside the tight model, or beside its relaxation in a large shop",
            Lazy("lotsched.solving.glsp_fjs.auto:auto"),
        ),
        "search": search(
            "annealing over quantities, machines and order",
            Lazy("lotsched.heuristics.glsp_fjs.search:search"),
        ),
        "mip": model(
            "the tight formulation",
            Lazy("lotsched.models.glsp_fjs.tight:FORMULATION"),
            Lazy("lotsched.models.glsp_fjs.sizes:tight_size"),
            reorders=True,
        ),
        "mip-paper": model(
            "the paper's position model",
            Lazy("lotsched.models.glsp_fjs.paper:FORMULATION"),
            Lazy("lotsched.models.glsp_fjs.sizes:paper_size"),
        ),
        "ga": heuristic(
            "the paper's genetic algorithm",
            Lazy("lotsched.heuristics.glsp_fjs.genetic.evolution:evolve"),
            Lazy("lotsched.heuristics.glsp_fjs.genetic.parameters:GaParameters"),
            Lazy("lotsched.studies.glsp_fjs.experiment:GA_TUNING"),
            revision=2,
        ),
        "ga-pso": heuristic(
            "the same, with a particle swarm step for the quantities",
            Lazy("lotsched.heuristics.glsp_fjs.genetic.evolution:evolve"),
            Lazy("lotsched.heuristics.glsp_fjs.genetic.parameters:SwarmParameters"),
            Lazy("lotsched.studies.glsp_fjs.experiment:SWARM_TUNING"),
            revision=2,
        ),
    },
    reorder=Lazy("lotsched.heuristics.glsp_fjs.reordering:reordered"),
    lot_columns=LotColumns(("operation",), ("machine",), times=("start", "end")),
    replanning=Replanning(
        Lazy("lotsched.problems.glsp_fjs.rolling:rest_of"),
        Lazy("lotsched.heuristics.glsp_fjs.search:repair"),
        shifted=Lazy("lotsched.problems.glsp_fjs.rolling:shifted"),
        time_gone=Lazy("lotsched.problems.glsp_fjs.rolling:time_gone"),
    ),
    retime=Lazy("lotsched.problems.glsp_fjs.rolling:retimed"),
    plan_view=Lazy("lotsched.reports.glsp_fjs.view:plan_view"),
    plan_table=Lazy("lotsched.reports.glsp_fjs.table:plan_table"),
    report_sections=Lazy("lotsched.reports.glsp_fjs.sections:sections"),
    measure=Lazy("lotsched.studies.glsp_fjs.measure:exhibits"),
    experiment=Lazy("lotsched.studies.glsp_fjs.experiment:EXPERIMENT"),
    study_charts=Lazy("lotsched.reports.glsp_fjs.study:CHARTS"),
    why_infeasible=Lazy("lotsched.problems.glsp_fjs.shortfall:why_infeasible"),
    remedy=Lazy("lotsched.solving.glsp_fjs.remedy:remedy"),
    examples={"stp6": "the paper's published instance: 3 jobs, 2 machines, 2 periods"},
)
