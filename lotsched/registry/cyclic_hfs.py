"""The problem's entry."""

from lotsched.core.lazy import Lazy
from lotsched.registry.entries import (
    SEARCH_PARAMETERS,
    Combination,
    Exact,
    Heuristic,
    Problem,
)

CYCLIC_HFS = Problem(
    name="cyclic_hfs",
    title="Cyclic hybrid flow shop with learning",
    instance=Lazy("lotsched.problems.cyclic_hfs.instance:CyclicInstance"),
    plan=Lazy("lotsched.problems.cyclic_hfs.plan:CyclicPlan"),
    check=Lazy("lotsched.problems.cyclic_hfs.checker:check"),
    glossary=Lazy("lotsched.data.cyclic_hfs.glossary:GLOSSARY"),
    generator=Lazy("lotsched.data.cyclic_hfs.generator:generate"),
    generator_parameters=Lazy("lotsched.data.cyclic_hfs.generator:Parameters"),
    formulations={
        "tight": Lazy("lotsched.models.cyclic_hfs.tight:FORMULATION"),
        "paper": Lazy("lotsched.models.cyclic_hfs.paper:FORMULATION"),
    },
    methods={
        "auto": Combination(
            "search, bounds on the bottleneck stages, and the load model if a gap remains",
            Lazy("lotsched.warmstart.cyclic_hfs.auto:auto"),
            SEARCH_PARAMETERS,
        ),
        "search": Heuristic(
            "balancing the bottleneck stages, then shortening the set",
            Lazy("lotsched.heuristics.cyclic_hfs.search:search"),
            SEARCH_PARAMETERS,
        ),
        "mip": Exact(
            "a load model for each stage that can be the bottleneck",
            "tight",
            Lazy("lotsched.models.cyclic_hfs.sizes:tight_size"),
        ),
        "mip-paper": Exact(
            "the paper's model of the whole shop",
            "paper",
            Lazy("lotsched.models.cyclic_hfs.sizes:paper_size"),
            Lazy("lotsched.models.cyclic_hfs.parameters:PaperParameters"),
        ),
        "ga": Heuristic(
            "the paper's genetic algorithm",
            Lazy("lotsched.heuristics.cyclic_hfs.genetic:evolve"),
            Lazy("lotsched.heuristics.cyclic_hfs.parameters:GaParameters"),
        ),
        "sa": Heuristic(
            "the paper's simulated annealing",
            Lazy("lotsched.heuristics.cyclic_hfs.paper_annealing:anneal_one"),
            Lazy("lotsched.heuristics.cyclic_hfs.parameters:AnnealingParameters"),
        ),
        "population-sa": Heuristic(
            "the paper's annealing of a population",
            Lazy("lotsched.heuristics.cyclic_hfs.paper_annealing:anneal_population"),
            Lazy("lotsched.heuristics.cyclic_hfs.parameters:PopulationParameters"),
        ),
    },
    plan_table=Lazy("lotsched.reports.cyclic_hfs.table:plan_table"),
    report_sections=Lazy("lotsched.reports.cyclic_hfs.sections:sections"),
    measure=Lazy("lotsched.studies.cyclic_hfs.measure:exhibits"),
    experiment=Lazy("lotsched.studies.cyclic_hfs.experiment:EXPERIMENT"),
    study_charts=Lazy("lotsched.reports.cyclic_hfs.study:CHARTS"),
    examples={"bakery": "3 products with the paper's demands of 100, 250 and 150, in 4 stages"},
    tie_break="set_length",
)
