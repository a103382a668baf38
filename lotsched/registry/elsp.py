"""The problem's entry."""

from lotsched.core.lazy import Lazy
from lotsched.registry.entries import (
    SEARCH_PARAMETERS,
    Combination,
    Exact,
    Heuristic,
    Problem,
)

ELSP = Problem(
    name="elsp",
    title="Economic lot scheduling",
    instance=Lazy("lotsched.problems.elsp.instance:ElspInstance"),
    plan=Lazy("lotsched.problems.elsp.plan:ElspPlan"),
    check=Lazy("lotsched.problems.elsp.checker:check"),
    glossary=Lazy("lotsched.data.elsp.glossary:GLOSSARY"),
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
            Lazy("lotsched.models.elsp.sizes:tight_size"),
            Lazy("lotsched.models.elsp.parameters:TightParameters"),
            Lazy("lotsched.warmstart.elsp.exact:choose_positions"),
        ),
        "mip-paper": Exact(
            "the paper's model: the best timing of one sequence",
            "paper",
            Lazy("lotsched.models.elsp.sizes:paper_size"),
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
    count_settles_heuristics=True,
    remedy=Lazy("lotsched.warmstart.elsp.remedy:remedy"),
)
