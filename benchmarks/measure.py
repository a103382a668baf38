"""Measuring one solve in a fresh process, and printing tables of them."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import lotsched


def measured_solve(instance, **options):
    """The result, and an upper limit on the megabytes that its processes held together."""
    return in_fresh_process(_solve, instance, options)


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _solve(instance, options):
    result = lotsched.solve(instance, **options)
    # A solve has one worker at a time, so the two peaks cover all of it.
    peaks = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return result, sum(usage.ru_maxrss for usage in peaks) / per_megabyte


def print_header(title, *columns):
    print(f"\n### {title}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def limits(arguments):
    return {"time_limit": arguments.time_limit, "seed": arguments.seed, "threads": 2}


def main(parser, parts):
    parser.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for part in arguments.only:
        parts[part](arguments)
