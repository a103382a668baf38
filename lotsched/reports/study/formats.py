"""An exhibit as display text, CSV, Markdown and LaTeX."""

import math
import re
from typing import Any

import pandas as pd

from lotsched.data.csv_text import format_csv
from lotsched.reports.parts import Table, grouped_header
from lotsched.studies.exhibits import Exhibit
from lotsched.studies.study import Frame

DASH = "–"
LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # they could extend a \\ before them
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " ", DASH: "--"},
    **{"−": "$-$", "±": r"$\pm$", "×": r"$\times$", "·": r"$\cdot$", "√": r"$\surd$"},
    **{"Σ": r"$\Sigma$", "∫": r"$\int$", "²": "$^2$", "∞": r"$\infty$"},
}


def displayed(frame: Frame) -> Table:
    """Columns of the same figure have one number of decimals, so that they line up."""
    sizes: dict[str, list[float]] = {}
    for name, values in frame.items():
        if _is_numeric(values):
            finite = (abs(number) for number in _numbers(values) if math.isfinite(number))
            sizes.setdefault(_figure(name), []).extend(finite)
    decimals = {figure: _decimals(figure, each) for figure, each in sizes.items()}
    columns = [
        _column(name, values, decimals.get(_figure(name), 0)) for name, values in frame.items()
    ]
    numeric = tuple(k for k, (_, values) in enumerate(frame.items()) if _is_numeric(values))
    return Table(tuple(map(str, frame.columns)), list(zip(*columns, strict=True)), numeric)


def as_csv(frame: Frame) -> str:
    values = frame.astype(object).where(frame.notna(), None)
    return format_csv([list(frame.columns), *values.itertuples(index=False)])


def as_markdown(exhibit: Exhibit, table: Table) -> str:
    def line(cells: Any) -> str:
        return "| " + " | ".join(map(_markdown, cells)) + " |"

    rule = (
        "|"
        + "|".join("--:" if k in table.numeric else "---" for k in range(len(table.header)))
        + "|"
    )
    grid = "\n".join([line(table.header), rule, *map(line, table.rows)])
    parts = [
        f"### {_markdown(exhibit.title)}",
        grid,
        *map(_markdown, (exhibit.caption, exhibit.formula)),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def as_latex(exhibit: Exhibit, table: Table) -> str:
    """It needs the package booktabs. Columns that share a contender share a heading."""

    def line(cells: Any) -> str:
        return " & ".join(cells) + r" \\"

    groups, names = grouped_header(table.header)
    above = [rf"\multicolumn{{{span}}}{{c}}{{{_latex(name)}}}" for name, span in groups]
    alignment = "".join("r" if k in table.numeric else "l" for k in range(len(names)))
    caption = " ".join(filter(None, (f"{exhibit.title}.", exhibit.caption, exhibit.formula)))
    lines = [
        *(r"\begin{table}", r"\centering", rf"\caption{{{_latex(caption)}}}"),
        *(rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"),
        *([line(above)] if groups else []),
        *(line(map(_latex, names)), r"\midrule"),
        *(line(_latex(str(cell)) for cell in row) for row in table.rows),
        *(r"\bottomrule", r"\end{tabular}", r"\end{table}"),
    ]
    return "\n".join(lines) + "\n"


def _is_numeric(values: Any) -> bool:
    return bool(pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values))


def _numbers(values: Any) -> list[float]:
    return list(values.to_numpy(dtype=float, na_value=math.nan).tolist())


def _figure(name: str) -> str:
    """What a column shows, without whose it is."""
    group, _, figure = name.rpartition(": ")
    return group if figure in ("cold", "warm") else figure


def _column(name: str, values: Any, decimals: int) -> list[str]:
    if pd.api.types.is_bool_dtype(values):
        return ["yes" if value else "no" for value in values]
    if not _is_numeric(values):
        return [DASH if pd.isna(value) else str(value) for value in values]
    numbers = _numbers(values)
    if name == "p" or name.startswith("p ("):
        return ["< 0.001" if number < 0.001 else _number(number, 3) for number in numbers]
    return [_number(number, decimals) for number in numbers]


def _decimals(name: str, sizes: list[float]) -> int:
    if " %" in name:
        return 2
    if all(abs(size - round(size)) <= 1e-9 * size for size in sizes):
        return 0
    if "seconds" in name:
        return 3 if min(sizes) < 0.1 else 2
    return min(max(2, 1 - math.floor(math.log10(max(sizes)))), 12)


def _number(number: float, decimals: int) -> str:
    if math.isnan(number):
        return DASH
    return "∞" if math.isinf(number) else f"{number:z,.{decimals}f}"


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", text).replace("\n", " ")


def _latex(text: str) -> str:
    return "".join(LATEX.get(character, character) for character in text)
