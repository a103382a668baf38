"""The problem's entry."""

from lotsched.core.lazy import Lazy
from lotsched.data.catalogue import Conversion, Generator, TextFormat
from lotsched.problems.entries import LotColumns
from lotsched.problems.plant.checker import check
from lotsched.problems.plant.instance import PlantInstance
from lotsched.problems.plant.plan import PlantPlan
from lotsched.solving.methods import combination, model, search
from lotsched.solving.problem import Problem, Replanning

PLANT = Problem(
    PlantInstance,
    PlantPlan,
    check,
    title="Lot sizing with a factory's rules",
    glossary=Lazy("lotsched.data.plant.glossary:GLOSSARY"),
    generator=Generator(
        Lazy("lotsched.data.plant.generator:generate"),
        Lazy("lotsched.data.plant.generator:Parameters"),
    ),
    tiny=Lazy("lotsched.data.plant.tiny:draw"),
    methods={
        "auto": combination(
            "search, fix-and-optimize, a Lagrangian bound and the tight model together",
            Lazy("lotsched.solving.plant.auto:auto"),
        ),
        "search": search(
            "annealing over lots, their order and their quantities",
            Lazy("lotsched.heuristics.plant.search:search"),
        ),
        "fix-and-optimize": combination(
            "improves a plan with the solver, a part at a time",
            Lazy("lotsched.solving.plant.improving:fix_and_optimize"),
        ),
        "mip": model(
            "the tight formulation",
            Lazy("lotsched.models.plant.tight:FORMULATION"),
            Lazy("lotsched.models.plant.sizes:tight_size"),
        ),
        "mip-textbook": model(
            "the plain formulation, as a baseline",
            Lazy("lotsched.models.plant.textbook:FORMULATION"),
            Lazy("lotsched.models.plant.sizes:textbook_size"),
        ),
    },
    lot_columns=LotColumns(("item",), ("line",)),
    replanning=Replanning(
        Lazy("lotsched.problems.plant.rolling:rest_of"),
        Lazy("lotsched.heuristics.plant.search:repair"),
        with_frozen=Lazy("lotsched.problems.plant.rolling:with_frozen"),
    ),
    plan_view=Lazy("lotsched.reports.plant.view:plan_view"),
    plan_table=Lazy("lotsched.reports.plant.table:plan_table"),
    report_sections=Lazy("lotsched.reports.plant.sections:sections"),
    remedy=Lazy("lotsched.solving.plant.remedy:remedy"),
    examples={"bottler": "5 drinks and 2 syrups on 3 lines over 4 weeks, with a rush order"},
    conversions={
        "clspsc": Conversion(
            Lazy("lotsched.data.plant.clspsc:WiderInstance"),
            Lazy("lotsched.data.plant.clspsc:as_tables"),
            Lazy("lotsched.data.plant.clspsc:obstacles"),
        )
    },
    why_infeasible=Lazy("lotsched.problems.plant.shortfall:why_infeasible"),
    text_formats=(
        TextFormat(
            "CSPLib .psp",
            "the file begins with two lines of one number each",
            Lazy("lotsched.data.plant.psp:recognise"),
            Lazy("lotsched.data.plant.psp:parse"),
            suffix=".psp",
        ),
    ),
)
