"""The problem's entry."""

from lotsched.core.lazy import Lazy
from lotsched.data.catalogue import Generator
from lotsched.problems.elsp.checker import check
from lotsched.problems.elsp.instance import ElspInstance
from lotsched.problems.elsp.plan import ElspPlan
from lotsched.problems.entries import LotColumns
from lotsched.solving.methods import combination, heuristic, model, search
from lotsched.solving.problem import Problem

ELSP = Problem(
    ElspInstance,
    ElspPlan,
    check,
    title="Economic lot scheduling",
    glossary=Lazy("lotsched.data.elsp.glossary:GLOSSARY"),
    generator=Generator(
        Lazy("lotsched.data.elsp.generator:generate"),
        Lazy("lotsched.data.elsp.generator:Parameters"),
    ),
    tiny=Lazy("lotsched.data.elsp.tiny:draw"),
    methods={
        "auto": combination(
            "three bounds and search, beside the tight model if max_lots is small",
            Lazy("lotsched.solving.elsp.auto:auto"),
        ),
        "search": search(
            "annealing over free sequences and idle time",
            Lazy("lotsched.heuristics.elsp.search:search"),
        ),
        "mip": model(
            "sequence and timing in one model",
            Lazy("lotsched.models.elsp.tight:FORMULATION"),
            Lazy("lotsched.models.elsp.sizes:tight_size"),
            Lazy("lotsched.models.elsp.parameters:TightParameters"),
            Lazy("lotsched.solving.elsp.exact:choose_positions"),
        ),
        "mip-paper": model(
            "the paper's model: the best timing of one sequence",
            Lazy("lotsched.models.elsp.paper:FORMULATION"),
            Lazy("lotsched.models.elsp.sizes:paper_size"),
            Lazy("lotsched.models.elsp.parameters:PaperParameters"),
            Lazy("lotsched.solving.elsp.exact:choose_sequence"),
            revision=2,  # its sequence may come from sa
        ),
        "common-cycle": heuristic(
            "one lot of each product", Lazy("lotsched.heuristics.elsp.paper:common_cycle")
        ),
        "sa": heuristic(
            "the paper's annealing over frequencies",
            Lazy("lotsched.heuristics.elsp.paper:anneal"),
            Lazy("lotsched.heuristics.elsp.parameters:AnnealingParameters"),
            revision=2,
        ),
    },
    objective_name="cost rate",
    lot_columns=LotColumns(("product",), (), "start", ("start", "end", "quantity")),
    retime=Lazy("lotsched.problems.elsp.retiming:retimed"),
    plan_view=Lazy("lotsched.reports.elsp.view:plan_view"),
    plan_table=Lazy("lotsched.reports.elsp.table:plan_table"),
    report_sections=Lazy("lotsched.reports.elsp.sections:sections"),
    measure=Lazy("lotsched.studies.elsp.measure:exhibits"),
    experiment=Lazy("lotsched.studies.elsp.experiment:EXPERIMENT"),
    examples={"bomberger": "Bomberger's ten products of 1966, as the paper reads them"},
    why_infeasible=Lazy("lotsched.problems.elsp.instance:why_infeasible"),
    count_settles_heuristics=True,
    remedy=Lazy("lotsched.solving.elsp.remedy:remedy"),
)
