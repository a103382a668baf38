"""The cases in drawn/. To add some, run this on their JSON files and list them in its CSV."""

import argparse
import csv
import json
import lzma
from pathlib import Path

import lotsched

DRAWN = Path(__file__).with_name("drawn")


def reference_rows():
    """`best` is the cost of a checked plan and `bound` is proven; either may be empty."""
    with (DRAWN / "reference.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def best_costs():
    return {row["case"]: float(row["best"]) for row in reference_rows() if row["best"]}


def drawn_cases(*prefixes):
    """By name, those whose names begin with one of the prefixes."""
    names = (row["case"] for row in reference_rows())
    return {name: drawn_case(name) for name in names if name.startswith(prefixes)}


def drawn_case(name):
    return lotsched.read(json.loads(lzma.decompress((DRAWN / f"{name}.json.xz").read_bytes())))


def pack(path):
    """xz stores no name or date, so the same case gives the same bytes."""
    (DRAWN / f"{path.name}.xz").write_bytes(lzma.compress(path.read_bytes()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    for path in parser.parse_args().files:
        pack(path)
