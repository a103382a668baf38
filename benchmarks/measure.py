"""Measuring one solve in a fresh process, and printing tables of them."""

import hashlib
import multiprocessing
import pickle
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import lotsched


def measured_solve(instance, keep=None, **options):
    """The result, and an upper limit on the megabytes that its processes held together.

    A solve that is in the folder `keep` is not done again.
    """
    if keep is None:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(_solve, instance, options).result()
    key = hashlib.sha256(f"{instance.model_dump_json()} {sorted(options.items())}".encode())
    path = keep / f"{key.hexdigest()}.pickle"
    if not path.exists():
        keep.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".part").write_bytes(pickle.dumps(measured_solve(instance, **options)))
        path.with_suffix(".part").replace(path)
    return pickle.loads(path.read_bytes())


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
    seconds = float(arguments.time_limit)
    return {"time_limit": seconds, "seed": arguments.seed, "threads": 2, "keep": arguments.keep}


def main(parser, parts):
    parser.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder in which scripts share their solves")
    arguments = parser.parse_args()
    for part in arguments.only:
        parts[part](arguments)
