"""The declarations of the options that several commands share. Nothing slow is imported."""

from typing import Annotated

from typer import Argument, Option


def _load_plugins(modules: list[str] | None) -> list[str] | None:
    for module in modules or ():
        from lotsched.registry import load_plugin

        load_plugin(module)
    return modules


Source = Annotated[
    str, Argument(metavar="FILE|EXAMPLE", help="An instance file, folder or example.")
]
Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Change a setting or parameter; see 'list'."),
]
PlanFile = Annotated[str, Argument(metavar="PLANFILE", help="A plan or result file.")]
InFull = Annotated[bool, Option("--all", help="Print all of it, even if it fills the screen.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Strict = Annotated[
    bool, Option("--strict", help="Refuse data of which anything is ignored or assumed.")
]
SolverOptions = Annotated[
    list[str] | None,
    Option("--solver-option", metavar="[SOLVER:]NAME=VALUE", help="An option of the solver's own."),
]
LpBound = Annotated[
    bool, Option("--lp-bound", help="Also bound each model's LP relaxation, off the clock.")
]
SolverName = Annotated[
    str, Option(metavar="NAME", help="highs, gurobi, scip, or another; see 'list'.")
]
Plugins = Annotated[
    list[str] | None,
    Option(
        "--plugin", metavar="MODULE", callback=_load_plugins, help="One with a problem of your own."
    ),
]
Seed = Annotated[int, Option(metavar="N", help="Seed of all random choices.")]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="Wall-clock limit of a solve.")]
AllThreads = Annotated[int | None, Option(metavar="N", help="Cores to use; default all.")]
Gap = Annotated[float, Option(metavar="G", help="Stop at this gap; 0.01 is 1%.")]

# The options of the commands that run studies.
Seeds = Annotated[int, Option(metavar="N", help="Runs of each, with seeds 0 to N - 1.")]
Threads = Annotated[int, Option(metavar="N", help="Cores for each run.")]
Jobs = Annotated[
    int | None, Option(metavar="N", help="Runs at a time; default as the cores allow.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
RetryFailed = Annotated[bool, Option("--retry-failed", help="Do the stored failures again.")]
Reference = Annotated[str | None, Option(metavar="FILE", help="Published values, as CSV or .solu.")]
InstanceParameters = Annotated[
    str | None, Option(metavar="FILE.csv", help="Columns that describe each instance.")
]
TARGET_HELP = "Time to target is until this far above the best plan; 0.01 is 1%."
