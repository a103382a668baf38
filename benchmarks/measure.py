"""What the scripts share: their options, and runs by way of `lotsched.compare`."""

import itertools
import sys
import warnings
from pathlib import Path

from public import NotFetchedError

import lotsched

THREADS = 2
NEVER_BINDS = 3600  # seconds, for heuristics that are to use up their papers' budgets


def first_of(instances, arguments):
    return dict(itertools.islice(instances.items(), arguments.first))


def compared(arguments, instances, methods="auto", **options):
    """A row for each run. All scripts keep their runs in one folder, and so share them."""
    usual = {"seeds": [arguments.seed], "time_limit": arguments.time_limit, "threads": THREADS}
    return lotsched.compare(
        first_of(instances, arguments), methods, out=arguments.out, **usual | options
    )


def results_of(runs, arguments):
    """With the plans, traces and lists of statistics that a row has no room for."""
    files = (arguments.out / "runs" / f"{key}.json" for key in runs["run"])
    return [
        None if status == "failed" else lotsched.read_result(file)
        for file, status in zip(files, runs["status"], strict=True)
    ]


def with_reference(runs, costs):
    reference = runs["instance"].map(costs).astype(float)
    return runs.assign(reference=reference, excess=runs["objective"] / reference - 1)


def seconds_to_reach(result, cost):
    """None if it never did."""
    plans = (point for point in result.trace if point.objective is not None) if result else ()
    return next((point.seconds for point in plans if point.objective <= cost), None)


def main(parser, parts):
    parser.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, help="only so many instances of each table")
    parser.add_argument(
        "--out", type=Path, default=Path("study-benchmarks"), help="runs in it are not done again"
    )
    arguments = parser.parse_args()
    # Trigeiro's files are solved both ways on purpose.
    warnings.filterwarnings("ignore", ".*is read with setup carry-over")
    is_whole = True
    for part in arguments.only:
        try:
            parts[part](arguments)
        except NotFetchedError as error:
            print(f"\n{part} is left out: {error}", file=sys.stderr)
            is_whole = False
    sys.exit(0 if is_whole else 1)
