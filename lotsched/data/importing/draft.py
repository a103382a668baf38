"""A first mapping for a folder of exports, guessed from their headings and values.

If the files are those of a known system, its own mapping is the draft. Otherwise each file goes to
the table whose columns its headings match best, by the words that ERP systems use for them. Every
guess is marked, and a part that lacks a required column is written as a comment.
"""

import datetime
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from lotsched.core.errors import InputError
from lotsched.data.importing.exports import Export, Exports
from lotsched.data.importing.mapping import parse_mapping, shipped_mappings
from lotsched.data.tables.values import is_number
from lotsched.problems.base import Instance
from lotsched.problems.dates import is_date
from lotsched.problems.fields import IsDate, OrDate
from lotsched.problems.names import spelling
from lotsched.problems.period_matching import ISO_WEEK
from lotsched.problems.validation import row_kind

ITEM = r"^(material|item|product|article|artikel|produkt|sku|part)( ?(no|nr|number|code|id))?$"
LINE = r"^(work ?cent(er|re)|line|machine|resource|arbeitsplatz|maschine)( ?(no|code|id))?$"
QUANTITY = r"^(open |remaining )?(qty|quantity|menge)|^amount$"
PRICE = r"price|^cost$|preis"
# For each table: the words in a file's name that suggest it, and those in each column's heading.
WORDS: Mapping[str, tuple[str, Mapping[str, str]]] = {
    "items": (
        r"master|item|product|material|artikel",
        {
            "item": ITEM + "|^name$",
            "holding_cost": "holding|" + PRICE,
            "description": "descr|bezeichnung",
            "family": "family|class|group",
            "safety_stock": "safety|sicherheit",
            "shelf_days": "shelf|haltbar",
        },
    ),
    "lines": (
        r"cent(er|re)|line|machine|resource",
        {"line": LINE + "|^name$", "capacity": "capacity|kapazit"},
    ),
    "shifts": (
        r"shift|cent(er|re)|schicht",
        {"line": LINE, "days": "days$|tage$", "from": "start|^from|beginn", "to": "end|^to$"},
    ),
    "routes": (
        r"rout|operation|arbeitsplan",
        {
            "item": ITEM,
            "line": LINE,
            "unit_time": "rate|per hour|/h|unit time|cycle",
            "setup_time": "set ?up|rüst",
            "min_batch": "min.* (lot|batch)",
            "max_batch": "max.* (lot|batch)",
        },
    ),
    "components": (
        r"bom|bill|stückliste|recipe",
        {
            "item": ITEM + "|^parent",
            "component": "^(component|child|ingredient|komponente)( ?(no|code|id|item))?$",
            "quantity": "component q|" + QUANTITY,
        },
    ),
    "orders": (
        r"sales|order|auftr",
        {
            "order": "sales|^order|auftrag|^name$",
            "item": ITEM,
            "quantity": QUANTITY,
            "due": "date|due|termin",
            "customer": "sold|customer|kunde",
            "priority": "prio",
        },
    ),
    "receipts": (
        r"purch|pos?\b|receipt|bestell",
        {"item": ITEM, "period": "date|termin", "quantity": QUANTITY},
    ),
    "stock": (
        r"stock|invent|bestand",
        {
            "item": ITEM,
            "quantity": "unrestricted|on ?hand|stock|" + QUANTITY,
            "expires": "sled|bbd|expir|mhd",
        },
    ),
    "suppliers": (
        r"suppl|vendor|master|lieferant",
        {
            "item": ITEM,
            "supplier": "vendor|supplier|lieferant",
            "lead_days": "deliv.*time|lead",
            "min_order": "min.*order|moq",
            "multiple": "round|multiple",
        },
    ),
    "demand": (
        r"forecast|demand|bedarf",
        {"item": ITEM, "period": "date|period|week", "quantity": QUANTITY},
    ),
}
WEEKLY_HOLDING = 0.005  # of a price
HEAD = """\
# A draft. Check every line that is marked as a guess; the manual's page on importing has the keys.
today = {today}  # guess
folder = {folder}

[horizon]
weeks = 13  # guess
days = 0
"""


def draft(folder: Path, seen_from: str, kind: type[Instance]) -> str:
    """Return the text of a mapping that names the folder as `seen_from`."""
    exports = Exports(folder, None, [])
    if not exports.files:
        raise InputError(f"{folder}: has no CSV files or workbooks")
    for name, text in shipped_mappings().items():
        patterns = {part.options.file for part in parse_mapping(text, name, folder, kind).parts}
        if all(exports.matching(pattern) for pattern in patterns if pattern) and _fits(
            text, folder, kind
        ):
            return f"folder = {_quoted(seen_from)}\n{text}"
    today = datetime.date.today()
    parts = [
        HEAD.format(today=today - datetime.timedelta(today.weekday()), folder=_quoted(seen_from))
    ]
    for path in exports.files:
        [export] = exports.named(path.name, [], path.name)
        found = list(_parts_for(export, kind))
        headings = " | ".join(" ".join(heading.split()) for heading in export.headings.values())
        parts += [
            f"# {path.name} has: {headings}" + "\n# No table was guessed for it.\n" * (not found)
        ]
        parts += found
    return "\n".join(parts)


def _fits(text: str, folder: Path, kind: type[Instance]) -> bool:
    """Return whether the first file of a known system's mapping has that system's first column."""
    part = next(each for each in parse_mapping(text, "", folder, kind).parts if each.options.file)
    column = str(next(iter(part.formulas.values()))).strip("[]")
    return all(
        each.has(column)
        for each in Exports(folder, None, []).named(str(part.options.file), [column], "")
    )


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _parts_for(export: Export, kind: type[Instance]) -> Iterator[str]:
    """Yield a part for each table that a file's name suggests, or else for the best match."""
    if wide := _wide_demand(export):
        yield wide
        return
    matches = {
        table: _matched(export, row_kind(kind, table), words) for table, (_, words) in WORDS.items()
    }
    lacking = {table: _lacking(row_kind(kind, table), found) for table, found in matches.items()}
    named = [
        table for table, (words, _) in WORDS.items() if re.search(words, export.name.casefold())
    ]
    whole = [table for table in matches if not lacking[table]]
    best = sorted(
        (table for table in whole if len(matches[table]) > 2),
        key=lambda table: -len(matches[table]),
    )
    for table in [each for each in named if each in whole] or best[:1] or named[:1]:
        lines = [f"[[{table}]]", f"file = {_quoted(export.name)}"]
        lines += _lines(export, table, matches[table])
        lines += (f'{column} = ""  # no column was found' for column in lacking[table])
        yield "".join(f"{'# ' * bool(lacking[table])}{line}\n" for line in lines)


def _lacking(row_class: Any, found: Mapping[str, str]) -> list[str]:
    required = (
        spelling(name) for name, field in row_class.model_fields.items() if field.is_required()
    )
    return [column for column in required if column not in found]


def _matched(export: Export, row_class: Any, words: Mapping[str, str]) -> dict[str, str]:
    """Return for each column the heading that has its words and values of its kind.

    Of several, the one with the most different values is taken, so an item's code beats a position.
    """
    attributes = {spelling(name): name for name in row_class.model_fields}
    found: dict[str, str] = {}
    for column, pattern in words.items():
        marks = row_class.model_fields[attributes[column]].metadata
        test = is_number if row_class.holds(attributes[column]) == "number" else bool
        test = is_date if IsDate() in marks or OrDate() in marks else test
        fitting = [
            heading
            for heading in export.headings.values()
            if re.search(pattern, heading.casefold().replace("_", " "))
            and heading not in found.values()
            and all(map(test, {cell for cell in export.values(heading) if cell is not None}))
        ]
        if fitting:
            found[column] = max(fitting, key=lambda heading: len(set(export.values(heading))))
    return found


def _lines(export: Export, table: str, found: Mapping[str, str]) -> Iterator[str]:
    """Yield a part's guessed lines, with the conversions that the headings suggest."""
    base = [h for h in export.headings.values() if re.search(r"base q|basismenge", h.casefold())]
    if table == "components" and "item" in found and None in export.values(found["item"]):
        yield f"fill_down = [{', '.join(map(_quoted, [found['item'], *base]))}]  # guess"
    if (supplier := found.get("supplier")) and None in export.values(supplier):
        yield f"where = {_quoted(f'not blank([{supplier}])')}  # guess"
    for column, heading in found.items():
        words = heading.casefold()
        formula, why = f"[{heading}]", ""
        if column == "holding_cost" and "holding" not in words:
            formula, why = f"{formula} * {WEEKLY_HOLDING}", ": 0.5% of the price, for a week"
        elif column == "unit_time" and re.search("rate|per hour|/h", words):
            formula, why = f"1 / {formula}", ": units in an hour"
        elif column.endswith("_time") and re.search(r"\bmin", words):
            formula, why = f"{formula} / 60", ": minutes"
        elif column == "quantity" and table == "components" and base:
            formula += f" / [{base[0]}]"
        yield f"{column} = {_quoted(formula)}  # guess{why}"


def _wide_demand(export: Export) -> str | None:
    """Return the part for a file with weeks or dates across, or None if it has none."""
    headings = list(export.headings.values())
    weeks = [heading for heading in headings if ISO_WEEK.fullmatch(heading.casefold())]
    periods = weeks or list(filter(is_date, headings))
    if len(periods) < 2 or not (others := [h for h in headings if h not in periods]):
        return None
    lines = [
        "[[demand]]",
        f"file = {_quoted(export.name)}",
        f"across = [{', '.join(map(_quoted, others))}]  # guess",
        f"item = {_quoted(f'[{others[0]}]')}  # guess",
        f"period = {_quoted('week([heading])' if weeks else '[heading]')}  # guess",
        'quantity = "[value]"',
        "less_orders = 7  # guess: a week's orders use up its forecast",
    ]
    return "".join(f"{line}\n" for line in lines)
