"""The problem's entry."""

from lotsched.core.lazy import Lazy
from lotsched.data.catalogue import Generator, Series, TextFormat
from lotsched.problems.cell.checker import check
from lotsched.problems.cell.instance import CellInstance
from lotsched.problems.cell.plan import CellPlan
from lotsched.problems.entries import LotColumns
from lotsched.solving.methods import combination, heuristic, model, search
from lotsched.solving.problem import Problem

CELL = Problem(
    CellInstance,
    CellPlan,
    check,
    title="Scheduling part families in cells",
    glossary=Lazy("lotsched.data.cell.glossary:GLOSSARY"),
    generator=Generator(
        Lazy("lotsched.data.cell.generator:generate"),
        Lazy("lotsched.data.cell.generator:Parameters"),
    ),
    tiny=Lazy("lotsched.data.cell.tiny:draw"),
    methods={
        "auto": combination(
            "search beside bounds of our own, and the tight model on a small floor",
            Lazy("lotsched.solving.cell.auto:auto"),
        ),
        "search": search(
            "annealing over the orders, with Taillard's insertion in a plain flow shop",
            Lazy("lotsched.heuristics.cell.search:search"),
        ),
        "mip": model(
            "the tight formulation",
            Lazy("lotsched.models.cell.tight:FORMULATION"),
            Lazy("lotsched.models.cell.sizes:tight_size"),
            reorders=True,
        ),
        "mip-paper": model(
            "the paper's formulation; a restriction for some setups",
            Lazy("lotsched.models.cell.paper:FORMULATION"),
            Lazy("lotsched.models.cell.sizes:paper_size"),
        ),
        "sa": heuristic(
            "the paper's simulated annealing",
            Lazy("lotsched.heuristics.cell.paper_annealing:anneal"),
            Lazy("lotsched.heuristics.cell.parameters:AnnealingParameters"),
        ),
        "cmn": heuristic(
            "the paper's yardstick: CDS for parts, NEH for families",
            Lazy("lotsched.heuristics.cell.cmn:cmn"),
        ),
    },
    reorder=Lazy("lotsched.heuristics.cell.reordering:reordered"),
    objective_name="makespan",
    lot_columns=LotColumns(("part",), ("machine",), "start", times=("start", "end")),
    retime=Lazy("lotsched.problems.cell.retiming:retimed"),
    plan_view=Lazy("lotsched.reports.cell.view:plan_view"),
    plan_table=Lazy("lotsched.reports.cell.table:plan_table"),
    report_sections=Lazy("lotsched.reports.cell.sections:sections"),
    measure=Lazy("lotsched.studies.cell.measure:exhibits"),
    experiment=Lazy("lotsched.studies.cell.experiment:EXPERIMENT"),
    examples={"gear-cells": "12 parts of 4 families in a turning and a gear-cutting cell"},
    published=Lazy("lotsched.studies.cell.best_known:published"),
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
