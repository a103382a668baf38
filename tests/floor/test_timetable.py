"""Timetables: by hand, against a simulation that is written here, and broken on purpose."""

import datetime
import json
import shutil
import subprocess
from collections import Counter, defaultdict
from itertools import pairwise

import openpyxl
import pytest

import lotsched
from tests.floor.samples import day, kitchen, kitchen_tables, order, plan_of, untidy_case
from tests.helpers import run_command

PLAN = plan_of(("Mon", "Bulk", 400), ("Mon", "Jar", 400))
CREW = {
    "resources": [{"resource": "Crew", "amount": 1}],
    "uses": [{"line": line, "resource": "Crew", "amount": 1} for line in ("Mixer", "Filler")],
}
SECOND = datetime.timedelta(seconds=1)
WEEKDAYS = {"Mon-Fri": range(5), "Sat": [5]}
at = datetime.datetime.fromisoformat


def timed(instance, plan, through=None, **options):
    return lotsched.timetable(
        instance, plan, through, **{"time_limit": 0.5, "threads": 1} | options
    )


def brief(timetable):
    return [(s.item, s.kind, s.start[8:16], s.end[8:16], s.batch) for s in timetable.steps]


def with_evening_overtime(**changes):
    evening = {
        "line": "Filler",
        "days": "Mon-Fri",
        "from": "14:00",
        "to": "18:00",
        "overtime": True,
    }
    lines = [{"line": "Mixer"}, {"line": "Filler", "overtime_cost": 50}]
    return kitchen(shifts=[*kitchen_tables()["shifts"], evening], lines=lines, **changes)


def test_a_fill_begins_when_the_first_batch_of_its_bulk_is_mixed():
    timetable = timed(kitchen(), PLAN)
    assert brief(timetable) == [
        ("Bulk", "run", "04T06:00", "04T08:00", 1),
        ("Bulk", "run", "04T08:00", "04T10:00", 2),
        ("Jar", "setup", "04T06:00", "04T07:00", None),
        ("Jar", "run", "04T08:00", "04T12:00", None),
    ]
    assert [step.quantity for step in timetable.steps] == [200, 200, 0, 400]
    assert (timetable.on_time_share, timetable.late_lots, timetable.setup_cost) == (1, (), 30)


def test_a_lot_that_must_end_late_is_listed_with_the_orders_that_it_delays():
    instance = kitchen(orders=[order("A", 600, 0, priority=1), order("B", 100, 0, priority=2)])
    timetable = timed(instance, plan_of(("Mon", "Bulk", 700), ("Mon", "Jar", 700)), "Mon")
    # The first of four batches is there at 07:45, so 625 jars are filled by 14:00.
    [late] = timetable.late_lots
    assert (late.item, late.end, late.orders) == ("Jar", f"{day(1)}T06:45:00", ("B",))
    assert timetable.on_time_share == pytest.approx(0.5)
    assert "0.75 hour(s) of work fall after period Mon" in timetable.notes[-1]


def test_a_lot_for_an_order_goes_before_one_for_stock():
    instance = kitchen(orders=[order("A", 200, 0, "Pail")])
    plan = plan_of(("Mon", "Bulk", 600), ("Mon", "Jar", 400), ("Mon", "Pail", 200))
    timetable = timed(instance, plan)
    assert [(lot.item, lot.orders) for lot in timetable.late_lots] == [("Jar", ())]


def test_a_lot_runs_before_its_period_to_keep_another_on_time():
    timetable = timed(
        kitchen(orders=[order("A", 700, 1)]), plan_of(("Tue", "Bulk", 700), ("Tue", "Jar", 700))
    )
    assert not timetable.late_lots and timetable.steps[0].start.startswith(day(0))


def test_with_room_every_lot_stays_in_its_period():
    timetable = timed(kitchen(), plan_of(("Wed", "Bulk", 200), ("Wed", "Jar", 200)))
    assert {step.start[:10] for step in timetable.steps} == {day(2)}


def test_overtime_is_used_only_against_lateness_and_is_reported():
    instance = with_evening_overtime(orders=[order("A", 700, 0)])
    timetable = timed(instance, plan_of(("Mon", "Bulk", 700), ("Mon", "Jar", 700)))
    assert not timetable.late_lots
    assert [(e.line, e.period, e.hours, e.cost) for e in timetable.extra_overtime] == [
        ("Filler", "Mon", 0.75, 37.5)
    ]
    relaxed = timed(
        instance, plan_of(("Mon", "Bulk", 400), ("Tue", "Bulk", 300), ("Tue", "Jar", 700))
    )
    assert not relaxed.extra_overtime and all(s.end[11:] <= "14:00:00" for s in relaxed.steps)


def test_a_crew_works_one_line_at_a_time():
    plan = plan_of(("Mon", "Bulk", 300), ("Mon", "Jar", 300))
    steps = sorted(timed(kitchen(**CREW), plan).steps, key=lambda step: step.start)
    assert all(a.end <= b.start for a, b in pairwise(steps)) and steps[-1].end[11:16] == "13:00"


def test_the_order_changes_to_save_a_changeover():
    changeovers = [{"line": "Filler", "from": "Jar", "to": "Pail", "time": 2, "cost": 400}]
    instance = kitchen(changeovers=changeovers, items={"Bulk": {"initial_stock": 200}})
    timetable = timed(instance, plan_of(("Mon", "Jar", 100), ("Mon", "Pail", 100)))
    assert [s.item for s in timetable.steps if s.kind == "run"] == ["Pail", "Jar"]
    assert (timetable.setup_cost, timetable.planned_setup_cost) == (60, 430)


def test_a_batch_that_must_wait_beyond_its_shelf_life_is_listed():
    instance = kitchen(
        items={"Bulk": {"shelf_days": 1, "disposal_cost": 1}},
        downtime=[
            {"line": "Filler", "from": day(0), "to": day(3)},
            {"line": "Mixer", "from": day(1), "to": day(300)},
        ],
    )
    [wait] = timed(instance, plan_of(("Mon", "Bulk", 200), ("Mon", "Jar", 200))).long_waits
    assert (wait.item, wait.days) == ("Bulk", pytest.approx(3 + 1 / 24, abs=0.01))


def test_a_purchase_is_there_when_its_period_starts_and_a_lead_time_is_kept():
    instance = kitchen(
        items={"Paste": {"initial_stock": 0}, "Bulk": {"lead_days": 1}},
        suppliers=[{"item": "Paste", "supplier": "S", "lead_days": 2}],
    )
    bought = [{"period": "Mon", "item": "Paste", "supplier": "S", "quantity": 200}]
    plan = plan_of(("Wed", "Bulk", 200), ("Thu", "Jar", 200), purchases=bought)
    runs = [step.start[8:16] for step in timed(instance, plan).steps if step.kind == "run"]
    assert runs == ["06T06:00", "07T08:00"]


def test_a_run_across_a_periods_end_counts_its_lead_time_from_the_later_period():
    periods = [{"period": f"T{n}", "start": f"{day(n)}T10:00"} for n in range(5)]
    instance = kitchen(
        periods=periods,
        items={"Bulk": {"lead_time": 1}},
        routes={"Bulk": {"max_batch": None}},
        orders=[order("A", 700, 2)],
        downtime=[{"line": "Mixer", "from": day(0), "to": day(1)}],
    )
    timetable = timed(instance, plan_of(("T0", "Bulk", 700), ("T1", "Jar", 700)))
    assert next(s.start for s in timetable.steps if (s.item, s.kind) == ("Jar", "run")) == clock(
        "10:00", 2
    )


def test_fewer_hours_in_the_calendar_are_kept_with_a_note():
    instance = kitchen(calendar=[{"line": "Filler", "period": "Mon", "capacity": 5}])
    timetable = timed(instance, PLAN)
    assert [s.end[8:16] for s in timetable.steps if s.item == "Jar"][1:] == ["04T11:00", "05T07:00"]
    assert "calendar changes the hours of Filler in Mon" in timetable.notes[-1]


def test_without_a_timetable_the_lot_and_the_cause_are_named(tmp_path):
    lotsched.write(kitchen(), tmp_path / "f.json")
    lotsched.write(plan_of(("Mon", "Bulk", 300), ("Mon", "Jar", 400)), tmp_path / "p.json")
    done = run_command("timetable", "f.json", "p.json", "--out", "t.xlsx", cwd=tmp_path)
    assert done.returncode == 1 and not (tmp_path / "t.xlsx").exists()
    assert "400 of Jar on line Filler in period Mon" in done.stderr
    assert "too little Bulk" in done.stderr


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (lambda: lotsched.example("bottler"), "needs dates and shifts"),
        (lambda: lotsched.example("paint-shop"), "is for a factory"),
        (
            lambda: kitchen(
                lines=[{"line": "Mixer", "capacity": 8}, {"line": "Filler"}],
                shifts=kitchen_tables()["shifts"][1:],
            ),
            "shifts has no row for Mixer",
        ),
    ],
)
def test_what_a_timetable_needs_is_said(instance, words):
    instance = instance()
    plan = lotsched.solve(instance, "search", params={"iterations": 3000})
    with pytest.raises(lotsched.InputError, match=words):
        lotsched.timetable(instance, plan)


def test_too_many_batches_are_refused():
    with pytest.raises(lotsched.InputError, match="at most 100,000"):
        timed(kitchen(routes={"Bulk": {"max_batch": 0.001}}), PLAN)


def test_a_plan_without_lots_has_an_empty_timetable_that_can_be_saved(tmp_path):
    timetable = timed(kitchen(), plan_of())
    lotsched.write(timetable, tmp_path / "t.xlsx")
    lotsched.write_report(kitchen(), timetable, tmp_path / "t.html")
    assert lotsched.read_timetable(kitchen(), tmp_path / "t.xlsx").steps == ()


def clock(time, number=0):
    return f"{day(number)}T{time}:00"


BROKEN = {
    "shift": (2, {"start": clock("05:00"), "end": clock("06:00")}),
    "overlap": (1, {"start": clock("07:30"), "end": clock("09:30")}),
    "lot": (3, {"quantity": 300, "end": clock("11:00")}),
    "run_time": (3, {"end": clock("11:00")}),
    "setup": (2, {"end": clock("06:30")}),
    "component": (3, {"start": clock("07:50"), "end": clock("11:50")}),
    "batch": (1, {"batch": 1}),
    "route": (2, {"line": "Mixer"}),
    "times": (2, {"start": clock("07:00"), "end": clock("06:00")}),
}


@pytest.mark.parametrize("rule", BROKEN)
def test_the_checker_rejects_a_broken_timetable(rule):
    timetable = timed(kitchen(), PLAN)
    assert lotsched.check(kitchen(), timetable).feasible
    number, change = BROKEN[rule]
    steps = list(timetable.steps)
    steps[number] = steps[number].model_copy(update=change)
    verdict = lotsched.check(kitchen(), timetable.model_copy(update={"steps": tuple(steps)}))
    assert rule in {each.rule for each in verdict.violations}


def test_the_checker_rejects_a_fill_that_overtakes_its_bulk_and_a_crew_in_two_places():
    timetable = timed(kitchen(), PLAN)
    steps = list(timetable.steps)
    steps[1] = steps[1].model_copy(update={"start": clock("08:10"), "end": clock("10:10")})
    [broken] = lotsched.check(kitchen(), timetable.model_copy(update={"steps": steps})).violations
    assert (broken.rule, broken.amount) == ("component", pytest.approx(100 / 6, abs=0.1))
    rules = [each.rule for each in lotsched.check(kitchen(**CREW), timetable).violations]
    assert rules.count("resource") == 3  # The plan has one, and the steps two.


def is_open(instance, line, moment):
    if any(r.line == line and at(r.from_) <= moment < at(r.to) for r in instance.downtime):
        return False
    for row in (row for row in instance.shifts if row.line == line):
        for date in (moment.date() - datetime.timedelta(back) for back in (0, 1)):
            start, end = (at(f"{date}T{time}") for time in (row.from_, row.to))
            end += datetime.timedelta(end <= start)
            if date.weekday() in WEEKDAYS[row.days] and start <= moment < end:
                return True
    return False


def simulate(instance, plan, timetable):
    """Go through the rules with nothing but the tables, at every moment at which a step ends."""
    routes = {(row.item, row.line): row for row in instance.routes}
    periods = [row.period for row in instance.periods]
    starts = [at(row.start) for row in instance.periods]
    wanted, made = Counter(), Counter()
    for lot in plan.lots:
        if periods.index(lot.period) <= periods.index(timetable.through) and lot.quantity:
            wanted[lot.item, lot.line, lot.period] += lot.quantity
    pieces = defaultdict(list)
    for number, step in enumerate(timetable.steps):
        moments = [at(step.start) + (at(step.end) - at(step.start)) * k / 20 for k in range(20)]
        assert step.start == step.end or all(is_open(instance, step.line, m) for m in moments)
        if step.kind == "run":
            made[step.item, step.line, step.period] += step.quantity
            pieces[step.item, step.line, step.period, step.batch or -number].append(step)
    assert made == pytest.approx(wanted)
    bill = {(row.item, row.component): row.quantity for row in instance.components}
    flows = [(r.item, starts[0], starts[0], r.initial_stock) for r in instance.items]
    for row in instance.receipts:
        start = max(each for each in starts if each <= at(row.period))
        flows.append((row.item, start, start, row.quantity))
    for row in plan.purchases:
        ready = starts[periods.index(row.period)] + datetime.timedelta(
            instance.suppliers[0].lead_days
        )
        flows += [(row.item, s, s, row.quantity) for s in starts if s >= ready][:1]
    for (item, line, _, batch), own in pieces.items():
        start, end, quantity = at(own[0].start), at(own[-1].end), sum(s.quantity for s in own)
        assert batch < 1 or quantity <= routes[item, line].max_batch + 1e-4
        flows.append((item, end if batch > 0 else start, end, quantity * routes[item, line].yield_))
        flows += [
            (component, start, start if batch > 0 else end, -each * quantity)
            for (parent, component), each in bill.items()
            if parent == item
        ]
    for now in {at(time) for step in timetable.steps for time in (step.start, step.end)}:
        for moment in (now - SECOND / 10, now):
            stock = Counter()
            for item, start, end, quantity in flows:
                done = (moment - start) / (end - start) if end > start else moment >= end
                stock[item] += quantity * min(1, max(0, done))
            assert min(stock.values()) > -0.06, (moment, stock)
        busy = [s.line for s in timetable.steps if at(s.start) <= now < at(s.end)]
        assert len(busy) == len(set(busy))
        for resource in instance.resources:
            uses = (u for u in instance.uses if u.resource == resource.resource and u.line in busy)
            assert sum(use.amount for use in uses) <= resource.amount


@pytest.mark.sampled(every=10)
@pytest.mark.parametrize("seed", range(40))
def test_an_untidy_factory_with_all_rules_gets_a_timetable_that_can_be_carried_out(seed):
    instance, result = untidy_case(seed)
    timetable = timed(instance, result, instance.periods[-1 - seed % 3].period, time_limit=0.2)
    assert timetable.steps
    simulate(instance, result.plan, timetable)


@pytest.mark.parametrize("name", ["t.json", "t.xlsx"])
def test_a_timetable_is_read_back_whole_and_serves_as_a_plan(tmp_path, name):
    instance, result = untidy_case(1)
    timetable = timed(instance, result, time_limit=0.2)
    lotsched.write(timetable, tmp_path / name, instance=instance)
    again = lotsched.read_timetable(instance, tmp_path / name)
    assert again.model_dump(exclude={"notes"}) == timetable.model_dump(exclude={"notes"})
    plan = lotsched.read_plan(tmp_path / name)
    assert plan == result.plan and not plan.notes


@pytest.mark.slow
def test_the_command_writes_run_lists_and_check_tests_an_edit(tmp_path):
    instance = kitchen(items={"Jar": {"description": "=1+1 <b>"}})
    lotsched.write(instance, tmp_path / "f.json")
    lotsched.write(PLAN, tmp_path / "p.json")
    options = ["--through", day(0), "--out", "t.xlsx", "--report", "t.html", "--json"]
    done = run_command("timetable", "f.json", "p.json", *options, cwd=tmp_path)
    assert json.loads(done.stdout)["steps"][0] == {
        "line": "Mixer",
        "item": "Bulk",
        "kind": "run",
        "start": clock("06:00"),
        "end": clock("08:00"),
        "quantity": 200,
        "batch": 1,
        "period": "Mon",
    }
    page = (tmp_path / "t.html").read_text(encoding="utf-8")
    assert "=1+1 &lt;b&gt;" in page and ">closed<" in page and "Mon 4 Jan 08:00" in page
    assert run_command("check", "f.json", "t.xlsx", "--strict", cwd=tmp_path).returncode == 0

    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    assert book.sheetnames[0] == "run list" and book["run list"]["B2"].value == at(clock("06:00"))
    assert [(c.value, c.data_type) for c in book["run list"]["G"]][-1] == ("=1+1 <b>", "s")
    book["steps"]["D5"] = at(clock("07:00"))
    book["steps"]["E5"] = at(clock("11:00"))
    book.save(tmp_path / "t.xlsx")
    done = run_command("check", "f.json", "t.xlsx", cwd=tmp_path)
    assert done.returncode == 1 and "lacks 100" in done.stdout.replace("99.9", "100")
    book["steps"]["B5"] = "Jars"
    book.save(tmp_path / "t.xlsx")
    done = run_command("check", "f.json", "t.xlsx", cwd=tmp_path)
    assert done.returncode == 2 and "row 5" in done.stderr and "'Jar'" in done.stderr


@pytest.mark.libreoffice
@pytest.mark.parametrize("sheet", ["run list", "runs"])
def test_each_lines_list_is_printed_on_its_own_pages_with_its_headings(tmp_path, sheet):
    instance, result = untidy_case(3)
    content = timed(instance, result) if sheet == "run list" else result
    lotsched.write(content, tmp_path / "t.xlsx", instance=instance)
    office = [shutil.which("soffice"), f"-env:UserInstallation={(tmp_path / 'home').as_uri()}"]
    subprocess.run(
        [*office, "--headless", "--convert-to", "pdf", "t.xlsx"], cwd=tmp_path, check=True
    )
    text = subprocess.check_output(["pdftotext", "-layout", "t.pdf", "-"], cwd=tmp_path, text=True)
    pages = [page.split() for page in text.split("\f") if f" {sheet}, page" in page]
    lines = [{word for word in page if word in ("M0", "M1", "F0", "F1")} for page in pages]
    assert all(len(own) == 1 for own in lines) and len(set().union(*lines)) > 2
    assert all({"line", "item", "quantity", "end"} <= set(page) for page in pages)


@pytest.mark.browser
def test_the_page_fits_a_narrow_window_and_a_lines_list_is_reached_by_keyboard(tmp_path):
    from playwright.sync_api import sync_playwright

    instance, result = untidy_case(3)
    lotsched.write_report(instance, timed(instance, result), tmp_path / "t.html")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 700, "height": 900})
        page.goto((tmp_path / "t.html").as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 700
        for key in ("Tab", "Tab", "Enter"):
            page.keyboard.press(key)
        second = page.locator("nav a").nth(1).inner_text()
        assert page.locator(":focus h2").inner_text() == f"Run list: {second}"
        browser.close()
