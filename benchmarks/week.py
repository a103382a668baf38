"""The figures on replanning and reading of docs/benchmarks.md. Run it with nothing else running."""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import numpy as np
from cases import drawn_case
from measure import THREADS, main
from printing import print_header, print_row

import lotsched

CHANGED_SHARE, DRAWS, REPLANNING_SECONDS = 0.05, 3, 5
PAGES = ("clspsc-200x52", "plant-300x10x26", "glsp_fjs-LTP5-size")


def with_changed_demand(instance, seed):
    """Some demands are half as much again, or half as much."""
    rng, rows = np.random.default_rng(seed), [dict(row) for row in instance.demand]
    for k in rng.choice(len(rows), round(CHANGED_SHARE * len(rows)), replace=False):
        rows[k]["quantity"] *= rng.choice([0.5, 1.5])
    return instance.model_copy(update={"demand": rows})


def replanning(arguments):
    instance = drawn_case("plant-40x3x13")
    options = {"threads": THREADS, "seed": arguments.seed}
    old = lotsched.solve(instance, time_limit=arguments.time_limit, **options)
    move_cost = round(np.mean([route.setup_cost for route in instance.routes]) / 10)
    title = f"From the old plan with a move cost of {move_cost}, against a solve from nothing"
    print_header(title, "draw", "cost above it", "moved lots", "its moved lots")
    for seed in range(arguments.first or DRAWS):
        changed = with_changed_demand(instance, seed)
        fresh = lotsched.solve(changed, time_limit=arguments.time_limit, **options)
        near = lotsched.solve(
            changed, time_limit=REPLANNING_SECONDS, start=old, move_cost=move_cost, **options
        )
        counts = lotsched.diff(old, fresh).counts
        above = f"{near.objective / fresh.objective - 1:+.2%}"
        print_row(seed, above, near.moved_lots, counts["moved"] + counts["added"])


def pages(_):
    from playwright.sync_api import sync_playwright

    print_header("Pages in Chromium", "case", "lots", "MB", "ready s", "a search s")
    for name in PAGES:
        instance = drawn_case(name)
        result = lotsched.solve(instance, time_limit=5)
        with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
            lotsched.write_report(instance, result, path := Path(folder, "a.html"))
            page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            began = time.perf_counter()
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-ready]")
            ready = time.perf_counter()
            page.fill("#search", page.locator("#items option").last.get_attribute("value"))
            page.wait_for_function("'stock' in planCharts.views")
            figures = path.stat().st_size / 1e6, ready - began, time.perf_counter() - ready
        print_row(name, len(result.plan.lots), *(f"{each:.1f}" for each in figures))


if __name__ == "__main__":
    main(argparse.ArgumentParser(description=__doc__), {"replanning": replanning, "pages": pages})
