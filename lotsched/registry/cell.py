"""The problem's entry."""

from lotsched.core.lazy import Lazy
from lotsched.registry.entries import (
    SEARCH_PARAMETERS,
    Combination,
    Exact,
    Heuristic,
    Problem,
    Series,
    TextFormat,
)

CELL = Problem(
    name="cell",
    title="Scheduling part families in cells",
    instance=Lazy("lotsched.problems.cell.instance:CellInstance"),
    plan=Lazy("lotsched.problems.cell.plan:CellPlan"),
    check=Lazy("lotsched.problems.cell.checker:check"),
    glossary=Lazy("lotsched.data.cell.glossary:GLOSSARY"),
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
        "mip": Exact(
            "the tight formulation", "tight", Lazy("lotsched.models.cell.sizes:tight_size")
        ),
        "mip-paper": Exact(
            "the paper's formulation; a restriction for some setups",
            "paper",
            Lazy("lotsched.models.cell.sizes:paper_size"),
        ),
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
    reorder=Lazy("lotsched.heuristics.cell.reordering:reordered"),
    plan_table=Lazy("lotsched.reports.cell.table:plan_table"),
    report_sections=Lazy("lotsched.reports.cell.sections:sections"),
    measure=Lazy("lotsched.studies.cell.measure:exhibits"),
    experiment=Lazy("lotsched.studies.cell.experiment:EXPERIMENT"),
    examples={"gear-cells": "12 parts of 4 families in a turning and a gear-cutting cell"},
    series=(Series("ta", 120, "Taillard's flow shops", Lazy("lotsched.data.cell.taillard:draw")),),
    text_formats=(
        TextFormat(
            "flow shop",
            "the file begins with sizes, taken as the numbers of jobs and machines",
            Lazy("lotsched.data.cell.flow_shop:recognise"),
            Lazy("lotsched.data.cell.flow_shop:parse"),
        ),
    ),
)
