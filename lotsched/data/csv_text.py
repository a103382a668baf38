"""CSV text, with names that stay text in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable

# A spreadsheet would take these for formulas. Apostrophes count too, so a guard can be undone.
FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guarded(text: str) -> str:
    return f"'{text}" if FORMULA.match(text) else text


def format_csv(rows: Iterable[Iterable[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([guarded(v) if isinstance(v, str) else v for v in row] for row in rows)
    content = text.getvalue()
    return content if content.isascii() else f"\ufeff{content}"  # Excel knows UTF-8 by this mark


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text
