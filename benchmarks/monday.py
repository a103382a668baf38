"""A planner's commands on the sauce factory, each as a whole process. Run it alone."""

import argparse
import csv
import json
import random
import statistics
import subprocess
import sys
import time
from pathlib import Path

from cases import drawn_case
from measure import main
from printing import print_header, print_row

import lotsched

EXPORTS = Path(__file__).parents[1] / "examples" / "sauce-exports"
SHARED_FILES = ("changeover_minutes", "crews", "downtime", "work_centers")
COPIES = 10
SEEDS = 3
DRAWS = 20
TEN_DAYS = "2027-01-15"
INQUIRIES = (
    ("FG-KET-250", 3000, "2027-01-07"),
    ("FG-SAT-500", 500, "2027-01-12"),
    ("FG-CAE-250", 1500, "2027-01-05"),
    ("FG-KET-500", 30000, "2027-01-12"),
    ("FG-MAY-5KG", 6000, "2027-01-08"),
)


def command(arguments, *words):
    """Run lotsched in the folder of the benchmark, and return its seconds and its JSON, if any."""
    arguments.out.mkdir(parents=True, exist_ok=True)
    began = time.perf_counter()
    line = [sys.executable, "-m", "lotsched", *map(str, words)]
    done = subprocess.run(line, cwd=arguments.out, capture_output=True, text=True, check=True)
    return time.perf_counter() - began, "--json" in words and json.loads(done.stdout)


def planned(arguments, seed=0):
    """Return the names of the factory's workbook and of a plain solve's, which are made once."""
    factory, plan = "sauce.xlsx", f"sauce-plan-{seed}.xlsx"
    if not (arguments.out / plan).exists():
        command(arguments, "compile")
        lotsched.write(drawn_case("plant-factory-sauce-days"), arguments.out / factory)
        options = "--time-limit", arguments.time_limit, "--seed", seed
        command(arguments, "solve", factory, "--out", plan, *options)
    return factory, plan


def importing(arguments):
    folder = arguments.out / "tenfold"
    folder.mkdir(parents=True, exist_ok=True)
    for path in EXPORTS.glob("*.csv"):
        header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines(), delimiter=";")
        if path.stem not in SHARED_FILES:
            rows = [
                [f"{cell}-{n}" if cell[:3] in ("FG-", "SF-", "RM-") and n else cell for cell in row]
                for n in range(COPIES)
                for row in rows
            ]
        with (folder / path.name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter=";").writerows([header, *rows])
    print_header("import, to a workbook", "exports", "seconds")
    for name, own in (("ten times the rows", folder.resolve()), ("as they are", EXPORTS)):
        words = "import", EXPORTS / "mapping.toml", "--folder", own, "--out", "imported.xlsx"
        print_row(name, f"{command(arguments, *words)[0]:.1f}")
    factory, plan = planned(arguments)
    own, imported = (
        command(arguments, "check", each, plan, "--json")[1]["objective"]
        for each in (factory, "imported.xlsx")
    )
    print(f"\nOne plan passes both checks, at costs that differ by {imported / own - 1:.4%}.")


def timetables(arguments):
    columns = "run hours on time", "late lots", "delayed orders", "extra overtime h", "setups"
    print_header("timetable of ten days, with a limit of 18 s", "plan's seed", *columns, "seconds")
    for seed in range(arguments.first or SEEDS):
        factory, plan = planned(arguments, seed)
        options = "--through", TEN_DAYS, "--time-limit", 18, "--out", "runs.xlsx", "--json"
        seconds, found = command(arguments, "timetable", factory, plan, *options)
        command(arguments, "check", factory, "runs.xlsx")
        print_row(
            seed,
            f"{found['on_time_share']:.1%}",
            len(found["late_lots"]),
            len({order for lot in found["late_lots"] for order in lot["orders"]}),
            f"{sum(each['hours'] for each in found['extra_overtime']):.1f}",
            f"{found['setup_cost'] / found['planned_setup_cost'] - 1:+.0%}",
            f"{seconds:.1f}",
        )


def reasons(arguments):
    factory, plan = planned(arguments)
    late = {each.order for each in lotsched.read_result(arguments.out / plan).orders if each.late}
    runs = [command(arguments, "why", factory, plan, order, "--json") for order in sorted(late)]
    first = [found["explanations"][0]["reasons"][0] for _, found in runs]
    print_header("why", "late orders", "proven", "slowest s")
    print_row(len(late), sum(each["is_proven"] for each in first), f"{max(s for s, _ in runs):.2f}")


def promises(arguments):
    factory, plan = planned(arguments)
    print_header("promise", "order", "earliest", "delayed as asked", "seconds")
    for item, quantity, due in INQUIRIES[: arguments.first]:
        options = "--item", item, "--quantity", quantity, "--due", due, "--json"
        seconds, found = command(arguments, "promise", factory, plan, *options)
        delayed = len(found["as_asked"]["delayed"]) if found["as_asked"] else "no plan"
        earliest = found["earliest"] and found["earliest"]["date"]
        print_row(f"{quantity} of {item} by {due}", earliest, delayed, f"{seconds:.1f}")


def what_ifs(arguments):
    """Each draw takes some hours of one day from one line."""
    base = drawn_case("plant-factory-sauce-days")
    options = {"time_limit": arguments.time_limit, "seed": arguments.seed}
    print_header("what-if", "less capacity", "difference", "least", "most", "seconds")
    rng = random.Random(arguments.seed)
    for number in range(1 + (arguments.first or DRAWS)):
        day = rng.choice(base.periods).start
        line = rng.choice(base.lines).line
        stop = {"line": line, "from": f"{day}T08:00", "to": f"{day}T{rng.randint(9, 20):02}:00"}
        changed = base.model_copy(update={"downtime": [*base.downtime, *[stop] * bool(number)]})
        began = time.perf_counter()
        found = lotsched.what_if(base, changed, **options)
        figures = (f"{each:+,.1f}" for each in (found.difference, found.least, found.most))
        name = " ".join(stop.values()) if number else "none"
        print_row(name, *figures, f"{time.perf_counter() - began:.1f}")


def same_again(arguments):
    print_header("The same data again", "seed", "change cost", "lots", "changed", "cost")
    for seed in range(arguments.first or SEEDS):
        factory, plan = planned(arguments, seed)
        routes = lotsched.read(arguments.out / factory).routes
        cost = statistics.median(row.setup_cost for row in routes)
        options = "--change-cost", cost, "--time-limit", arguments.time_limit, "--seed", seed + 9
        command(arguments, "solve", factory, "--start", plan, "--out", "again.xlsx", *options)
        found = lotsched.diff(arguments.out / plan, arguments.out / "again.xlsx")
        lots = len(lotsched.read_plan(arguments.out / plan).lots)
        saving = f"{found.objective[1] / found.objective[0] - 1:+.2%}"
        print_row(seed, cost, lots, f"{len(found.lots) / lots:.1%}", saving)


if __name__ == "__main__":
    parts = {
        "import": importing,
        "timetable": timetables,
        "why": reasons,
        "promise": promises,
        "what-if": what_ifs,
        "again": same_again,
    }
    main(argparse.ArgumentParser(description=__doc__), parts)
