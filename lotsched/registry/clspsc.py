"""The problem's entry."""

from lotsched.core.lazy import Lazy
from lotsched.data.catalogue import Generator, TextFormat
from lotsched.problems.clspsc.checker import check
from lotsched.problems.clspsc.instance import ClspscInstance
from lotsched.problems.clspsc.plan import ClspscPlan
from lotsched.problems.entries import LotColumns
from lotsched.solving.methods import combination, heuristic, model, search
from lotsched.solving.problem import Problem, Replanning

CLSPSC = Problem(
    ClspscInstance,
    ClspscPlan,
    check,
    title="Capacitated lot sizing with setup carry-over",
    glossary=Lazy("lotsched.data.clspsc.glossary:GLOSSARY"),
    generator=Generator(
        Lazy("lotsched.data.clspsc.generator:generate"),
        Lazy("lotsched.data.clspsc.generator:Parameters"),
    ),
    tiny=Lazy("lotsched.data.clspsc.tiny:draw"),
    methods={
        "auto": combination(
            "search, a Lagrangian bound and the tight model together",
            Lazy("lotsched.solving.clspsc.auto:auto"),
        ),
        "search": search(
            "annealing over setups, with exact quantities",
            Lazy("lotsched.heuristics.clspsc.search:search"),
        ),
        "mip": model(
            "the tight formulation",
            Lazy("lotsched.models.clspsc.tight:FORMULATION"),
            Lazy("lotsched.models.clspsc.sizes:tight_size"),
            reorders=True,
        ),
        "mip-paper": model(
            "the paper's formulation",
            Lazy("lotsched.models.clspsc.paper:FORMULATION"),
            Lazy("lotsched.models.clspsc.sizes:paper_size"),
        ),
        "dixon-silver": heuristic(
            "the paper's algorithm 1",
            Lazy("lotsched.heuristics.clspsc.period_by_period:dixon_silver"),
        ),
        "groff": heuristic(
            "the paper's algorithm 2",
            Lazy("lotsched.heuristics.clspsc.period_by_period:groff"),
        ),
    },
    reorder=Lazy("lotsched.heuristics.clspsc.reordering:reordered"),
    lot_columns=LotColumns(("item",)),
    replanning=Replanning(
        Lazy("lotsched.problems.clspsc.rolling:rest_of"),
        Lazy("lotsched.heuristics.clspsc.search:repair"),
    ),
    plan_view=Lazy("lotsched.reports.clspsc.view:plan_view"),
    plan_table=Lazy("lotsched.reports.clspsc.table:plan_table"),
    report_sections=Lazy("lotsched.reports.clspsc.sections:sections"),
    measure=Lazy("lotsched.studies.clspsc.measure:exhibits"),
    experiment=Lazy("lotsched.studies.clspsc.experiment:EXPERIMENT"),
    why_infeasible=Lazy("lotsched.problems.clspsc.shortfall:why_infeasible"),
    remedy=Lazy("lotsched.solving.clspsc.remedy:remedy"),
    examples={"paint-shop": "5 paints over 8 weeks, with a short week"},
    text_formats=(
        TextFormat(
            "Trigeiro .DAT",
            "the file begins with a line of two sizes and a line of one number",
            Lazy("lotsched.data.clspsc.trigeiro:recognise"),
            Lazy("lotsched.data.clspsc.trigeiro:parse"),
        ),
    ),
)
