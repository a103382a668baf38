"""Start-up, first-run compilation, and auto at ten times each paper's largest size."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from measure import main
from memory import solved_apart
from printing import print_header, print_row, print_runs

import lotsched
from lotsched import registry

COMMAND = str(Path(sys.executable).with_name("lotsched"))
# Ten times the items, parts, jobs or products; also the machines, or lot sizing's periods.
TENFOLD = {
    "clspsc": {"items": 100, "periods": 100},
    "cell": {"parts": 300, "machines": 200, "cells": 50},
    "cyclic_hfs": {"size": 15, "jobs": 1000, "stages": 100},
    "glsp_fjs": {"size": "LTP5", "jobs": 120, "operations": 500, "machines": 80},
    "elsp": {"products": 100},
}


def whole_process(*arguments, **options):
    began = time.perf_counter()
    done = subprocess.run([COMMAND, *arguments], check=True, capture_output=True, **options)
    return time.perf_counter() - began, done.stdout


def commands(_):
    print_header("A whole process, after the first run", "command", "median of five, s")
    for arguments in (["--help"], ["solve", "stp6"]):
        seconds = [whole_process(*arguments)[0] for _ in range(6)][1:]
        print_row(f"`lotsched {' '.join(arguments)}`", f"{statistics.median(seconds):.2f}")


def compilation(_):
    print_header("The first run of auto, with an empty cache", "example", "compiling s")
    for example in registry.examples():
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            _, output = whole_process("solve", example, "--time-limit=2", "--json", env=environment)
        print_row(example, f"{json.loads(output)['compile_seconds']:.1f}")


def tenfold(arguments):
    instances = {name: lotsched.generate(name, params=params) for name, params in TENFOLD.items()}
    runs = solved_apart(arguments, instances)
    print_runs("Ten times the papers' sizes", runs, "case", "status", "gap", "seconds", "MB")


if __name__ == "__main__":
    parts = {"commands": commands, "compilation": compilation, "tenfold": tenfold}
    main(argparse.ArgumentParser(description=__doc__), parts)
