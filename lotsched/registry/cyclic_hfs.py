"""The problem's entry."""

from lotsched.core.lazy import Lazy
from lotsched.data.catalogue import Generator
from lotsched.problems.cyclic_hfs.checker import check
from lotsched.problems.cyclic_hfs.instance import CyclicInstance
from lotsched.problems.cyclic_hfs.plan import CyclicPlan
from lotsched.problems.entries import LotColumns
from lotsched.solving.methods import combination, heuristic, model, search
from lotsched.solving.problem import Problem

CYCLIC_HFS = Problem(
    CyclicInstance,
    CyclicPlan,
    check,
    title="Cyclic hybrid flow shop with learning",
    glossary=Lazy("lotsched.data.cyclic_hfs.glossary:GLOSSARY"),
    generator=Generator(
        Lazy("lotsched.data.cyclic_hfs.generator:generate"),
        Lazy("lotsched.data.cyclic_hfs.generator:Parameters"),
    ),
    tiny=Lazy("lotsched.data.cyclic_hfs.tiny:draw"),
    methods={
        "auto": combination(
            "search, bounds on the bottleneck stages, and the load model if a gap remains",
            Lazy("lotsched.solving.cyclic_hfs.auto:auto"),
        ),
        "search": search(
            "balancing the bottleneck stages, then shortening the set",
            Lazy("lotsched.heuristics.cyclic_hfs.search:search"),
        ),
        "mip": model(
            "a load model for each stage that can be the bottleneck",
            Lazy("lotsched.models.cyclic_hfs.tight:FORMULATION"),
            Lazy("lotsched.models.cyclic_hfs.sizes:tight_size"),
        ),
        "mip-paper": model(
            "the paper's model of the whole shop",
            Lazy("lotsched.models.cyclic_hfs.paper:FORMULATION"),
            Lazy("lotsched.models.cyclic_hfs.sizes:paper_size"),
            Lazy("lotsched.models.cyclic_hfs.parameters:PaperParameters"),
        ),
        "ga": heuristic(
            "the paper's genetic algorithm",
            Lazy("lotsched.heuristics.cyclic_hfs.genetic:evolve"),
            Lazy("lotsched.heuristics.cyclic_hfs.parameters:GaParameters"),
        ),
        "sa": heuristic(
            "the paper's simulated annealing",
            Lazy("lotsched.heuristics.cyclic_hfs.paper_annealing:anneal_one"),
            Lazy("lotsched.heuristics.cyclic_hfs.parameters:AnnealingParameters"),
        ),
        "population-sa": heuristic(
            "the paper's annealing of a population",
            Lazy("lotsched.heuristics.cyclic_hfs.paper_annealing:anneal_population"),
            Lazy("lotsched.heuristics.cyclic_hfs.parameters:PopulationParameters"),
        ),
    },
    objective_name="cycle time",
    lot_columns=LotColumns(
        ("product", "copy_"), ("stage", "machine"), "start", times=("start", "end")
    ),
    retime=Lazy("lotsched.problems.cyclic_hfs.retiming:retimed"),
    plan_view=Lazy("lotsched.reports.cyclic_hfs.view:plan_view"),
    plan_table=Lazy("lotsched.reports.cyclic_hfs.table:plan_table"),
    report_sections=Lazy("lotsched.reports.cyclic_hfs.sections:sections"),
    measure=Lazy("lotsched.studies.cyclic_hfs.measure:exhibits"),
    experiment=Lazy("lotsched.studies.cyclic_hfs.experiment:EXPERIMENT"),
    study_charts=Lazy("lotsched.reports.cyclic_hfs.study:CHARTS"),
    examples={"bakery": "3 products with the paper's demands of 100, 250 and 150, in 4 stages"},
    tie_break="set_length",
)
