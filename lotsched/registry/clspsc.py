"""The problem's entry."""

from lotsched.core.lazy import Lazy
from lotsched.registry.entries import (
    SEARCH_PARAMETERS,
    Combination,
    Exact,
    Heuristic,
    Problem,
    TextFormat,
)

CLSPSC = Problem(
    name="clspsc",
    title="Capacitated lot sizing with setup carry-over",
    instance=Lazy("lotsched.problems.clspsc.instance:ClspscInstance"),
    plan=Lazy("lotsched.problems.clspsc.plan:ClspscPlan"),
    check=Lazy("lotsched.problems.clspsc.checker:check"),
    glossary=Lazy("lotsched.data.clspsc.glossary:GLOSSARY"),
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
        "mip": Exact(
            "the tight formulation", "tight", Lazy("lotsched.models.clspsc.sizes:tight_size")
        ),
        "mip-paper": Exact(
            "the paper's formulation", "paper", Lazy("lotsched.models.clspsc.sizes:paper_size")
        ),
        "dixon-silver": Heuristic(
            "the paper's algorithm 1",
            Lazy("lotsched.heuristics.clspsc.period_by_period:dixon_silver"),
        ),
        "groff": Heuristic(
            "the paper's algorithm 2",
            Lazy("lotsched.heuristics.clspsc.period_by_period:groff"),
        ),
    },
    reorder=Lazy("lotsched.heuristics.clspsc.reordering:reordered"),
    plan_table=Lazy("lotsched.reports.clspsc.table:plan_table"),
    report_sections=Lazy("lotsched.reports.clspsc.sections:sections"),
    measure=Lazy("lotsched.studies.clspsc.measure:exhibits"),
    experiment=Lazy("lotsched.studies.clspsc.experiment:EXPERIMENT"),
    why_infeasible=Lazy("lotsched.problems.clspsc.shortfall:why_infeasible"),
    remedy=Lazy("lotsched.warmstart.clspsc.remedy:remedy"),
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
