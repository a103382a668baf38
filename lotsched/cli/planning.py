"""`lotsched timetable`, `why`, `promise` and `what-if`."""

import logging
from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from lotsched import registry
from lotsched.api import planning
from lotsched.api.replanning import diff
from lotsched.api.writing import FILE_SUFFIXES, write
from lotsched.cli import BAD_INPUT, NO_PLAN, screen, terminal
from lotsched.cli.parsing import load_with_settings, require_output
from lotsched.data.documents import to_document
from lotsched.data.files import PathLike, write_somewhere
from lotsched.problems.base import Instance
from lotsched.problems.notes import refuse_if
from lotsched.problems.questions import Promise, Quote, Reason, WhatIf
from lotsched.problems.result import Result
from lotsched.reports.changes import (
    cost_table,
    newly_late_lines,
    order_in_words,
    signed,
    write_changes,
)
from lotsched.reports.parts import amount, percent
from lotsched.reports.run_lists import findings_of, run_tables, summary_of

Lines = Iterator[tuple[str, str]]
PAGES = (".html", ".htm")


class Inputs(NamedTuple):
    """The files of a question about a plan, and how the first is read."""

    source: str
    plan_file: str
    assignments: list[str] | None
    strict: bool

    def instance(self) -> Instance:
        instance = load_with_settings(self.source, self.assignments)
        refuse_if(self.strict, instance.notes)
        return instance

    def require_output(self, path: str | None, *suffixes: str) -> None:
        for source in (self.source, self.plan_file) if path is not None else ():
            require_output(str(path), source, *suffixes)


def run_timetable(
    inputs: Inputs,
    through: str | None,
    budget: dict[str, Any],
    out: str | None,
    report: str | None,
    as_json: bool,
    in_full: bool,
) -> int:
    """Find, save and print a timetable, and return the exit status."""
    inputs.require_output(out, *FILE_SUFFIXES)
    inputs.require_output(report, *PAGES)
    instance = inputs.instance()
    with terminal.logging_to(logging.StreamHandler()):
        timetable = planning.timetable(instance, inputs.plan_file, through, **budget)
    errors = []
    if out is not None:
        errors.append(write_somewhere(out, partial(write, timetable, instance=instance)))
    if report is not None:
        from lotsched.reports.page import write_report  # matplotlib is slow to import

        title = f"Timetable of {Path(inputs.source).name}"
        errors.append(
            write_somewhere(report, partial(write_report, instance, timetable, title=title))
        )
    if as_json:
        terminal.echo_notes(timetable.notes, as_json)
        terminal.show_json(to_document(timetable))
    else:
        is_whole = in_full or not (screen.is_terminal() or out or report)
        tables = findings_of(timetable)
        rest = (
            "--all prints the run lists; --out runs.xlsx and --report runs.html are easier to read"
        )
        first = None if is_whole else tables.get("late lots")
        screen.show_what_fits(summary_of(timetable), first, is_whole, rest)
        for name, table in [*tables.items(), *run_tables(timetable, instance).items()] * is_whole:
            print(f"\n{name}")
            terminal.show_table(table)
    return BAD_INPUT if terminal.show_errors(filter(None, errors)) else 0


def run_why(inputs: Inputs, name: str, as_json: bool) -> None:
    """Print why an order or an item is late."""
    found = planning.why(inputs.instance(), inputs.plan_file, name)
    if as_json:
        terminal.show_json({"explanations": list(map(asdict, found))})
        return
    for number, each in enumerate(found):
        print("\n" * bool(number) + terminal.wrapped(each.words))
        for reason in each.reasons:
            print(terminal.wrapped(_reason_in_words(reason)))


def _reason_in_words(reason: Reason) -> str:
    return f"{'Proven' if reason.is_proven else 'Not proven'}: {reason.words}"


def run_promise(inputs: Inputs, arguments: dict[str, Any], out: str | None, as_json: bool) -> int:
    """Print when a new order could ship. The exit status is 1 if no date was found."""
    inputs.require_output(out)
    with terminal.logging_to(logging.StreamHandler()):
        found = planning.promise(inputs.instance(), inputs.plan_file, **arguments)
    quote = found.as_asked or found.earliest
    error = write_somewhere(out, partial(write, quote.plan)) if quote and out else None
    if as_json:
        quotes = {name: _as_json(getattr(found, name)) for name in ("earliest", "as_asked")}
        obstacle = found.obstacle and asdict(found.obstacle)
        terminal.show_json(vars(found) | quotes | {"obstacle": obstacle})
    else:
        wrote = (
            [("wrote", f"{out}, the plan for {quote.date}")] if quote and out and not error else []
        )
        terminal.show_lines([*_promise_lines(found), *wrote])
    return BAD_INPUT if terminal.show_errors(filter(None, [error])) else 0 if quote else NO_PLAN


def _as_json(quote: Quote | None) -> dict[str, Any] | None:
    if quote is None:
        return None
    figures = {name: value for name, value in vars(quote).items() if name != "plan"}
    return figures | {"delayed": [each.model_dump() for each in quote.delayed]}


def _promise_lines(found: Promise) -> Lines:
    def price(quote: Quote) -> str:
        cost = amount(round(abs(quote.extra_cost), 2))
        verb = "saves" if round(quote.extra_cost, 2) < 0 else "costs"
        return f"{verb} {cost} and changes {quote.changed_lots:,} lot(s)"

    yield "order", f"{amount(found.quantity)} of {found.item}, asked for {found.due}"
    if earliest := found.earliest:
        yield "earliest", f"{earliest.date} without delaying another order; that {price(earliest)}"
    else:
        yield "earliest", "no date was found in the horizon that delays no other order"
    if found.is_ruled_out or found.not_before:
        when = f"before {found.not_before}" if found.not_before else "within the horizon"
        yield "proven", f"behind all that is due before it, no plan has it {when}"
    if asked := found.as_asked:
        delays = f"{len(asked.delayed):,} order(s)" if asked.delayed else "no order"
        yield "as asked", f"{asked.date} {price(asked)}, and delays {delays}"
        yield from (("delays", order_in_words(each)) for each in asked.delayed)
    elif found.obstacle:
        yield "as asked", f"no plan was found. {_reason_in_words(found.obstacle)}"
    yield from (("note", note) for note in found.notes)


def run_what_if(
    base: str,
    changed: str,
    options: dict[str, Any],
    out: str | None,
    report: str | None,
    as_json: bool,
    strict: bool,
) -> int:
    """Print what a change costs. The exit status is 1 unless both sides have a plan."""
    inputs = Inputs(base, changed, None, strict)
    inputs.require_output(out)
    inputs.require_output(report, *PAGES)
    before, after = inputs.instance(), inputs._replace(source=changed).instance()
    with terminal.logging_to(logging.StreamHandler()):
        found = planning.what_if(before, after, **options)
    has_plans = found.difference is not None
    errors = []
    if out is not None:
        errors.append(write_somewhere(out, partial(write, found.changed, instance=after)))
    if report is not None and has_plans:
        errors.append(write_somewhere(report, lambda path: _write_page(found, path)))
    if as_json:
        terminal.echo_notes(found.notes, as_json)
        sides = {name: _figures(getattr(found, name)) for name in ("base", "changed")}
        orders = [each.model_dump() for each in found.late_orders]
        terminal.show_json(vars(found) | sides | {"late_orders": orders})
    else:
        has_lots = has_plans and registry.problem_for(before).lot_columns
        table = cost_table(diff(found.base, found.changed)) if has_lots else None
        screen.show_what_fits(list(_what_if_lines(found)), table, False, "--json has all of it")
    return BAD_INPUT if terminal.show_errors(filter(None, errors)) else NO_PLAN * (not has_plans)


def _write_page(found: WhatIf, path: PathLike) -> None:
    write_changes(diff(found.base, found.changed), path, "With the change against without")


def _figures(result: Result) -> dict[str, Any]:
    return result.model_dump(include={"status", "objective", "bound", "gap", "costs", "notes"})


def _what_if_lines(found: WhatIf) -> Lines:
    if found.difference is not None and found.least is not None and found.most is not None:
        yield "difference", signed(round(found.difference, 6))
        yield (
            "proven",
            f"between {signed(round(found.least, 6))} and {signed(round(found.most, 6))}",
        )
    for name, result in (("base", found.base), ("changed", found.changed)):
        if result.plan is None:
            yield name, f"{result.status}: " + " ".join(result.notes or ["no plan was found"])
        else:
            figures = f"{amount(result.objective)}, bound {amount(result.bound)}"
            yield name, f"{result.status}, {figures}, gap {percent(result.gap)}"
    yield from newly_late_lines(found.late_orders)
    yield from (("note", note) for note in found.notes)
