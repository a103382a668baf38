"""The reference cases and their known values."""

import csv

import lotsched


def reference_cases(folder, *prefixes):
    """The name, instance, best known cost and best known bound of each case in bench/."""
    with (folder / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        name = row["case"].removeprefix("bench/").removesuffix(".json")
        if name.startswith(prefixes):
            best, bound = (float(row[key]) if row[key] else None for key in ("best", "bound"))
            yield name, lotsched.read(folder / row["case"]), best, bound
