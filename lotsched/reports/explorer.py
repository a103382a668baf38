"""The interactive charts of a result's page: their data, and the scripts that draw them."""

import importlib.util
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from lotsched.problems.names import numbered
from lotsched.reports.attention import FULL
from lotsched.reports.time_scale import closed_and_overtime, period_spans
from lotsched.reports.view import PlanView

# The files of BokehJS to embed, of which the last needs the others.
BUNDLES = ("bokeh", "bokeh-widgets", "bokeh-tables", "bokeh-api")
# Our own scripts, each after those that it needs.
SCRIPTS = (
    "charts",
    "gantt_chart",
    "load_chart",
    "stock_chart",
    "chart_keys",
    "lists",
    "search",
    "explorer",
)
MOST_SUGGESTIONS = 5_000  # under the search box


def explorer(view: PlanView) -> dict[str, Any]:
    """Return the values that the template explorer.html needs."""
    items = set(view.items)
    groups = [name for name in dict.fromkeys(view.groups) if name not in items]
    sought = f"{view.item_word} or {view.group_word}" if groups else view.item_word
    return {
        "data": _data(view) | {"sought": sought},
        "scripts": [*_bokeh(), *own_scripts(*SCRIPTS)],
        "suggestions": [*view.items[:MOST_SUGGESTIONS], *groups[:MOST_SUGGESTIONS]],
        "view": view,
    }


def own_scripts(*names: str) -> list[str]:
    """Return the text of these scripts in `templates/`."""
    folder = resources.files("lotsched.reports") / "templates"
    return [(folder / f"{name}.js").read_text("utf-8") for name in names]


def _bokeh() -> Iterator[str]:
    """Yield the scripts of BokehJS, without importing the Python package that ships them."""
    package = importlib.util.find_spec("bokeh")
    assert package is not None and package.origin is not None
    for name in BUNDLES:
        script = Path(package.origin).with_name("server") / "static" / "js" / f"{name}.min.js"
        yield script.read_text("utf-8").replace("</script", r"<\/script")


def _data(view: PlanView) -> dict[str, Any]:
    """Return the plan as the JSON data that explorer.js reads."""
    groups = numbered(view.groups)
    loads = view.loads
    spans = period_spans(view)
    closed, overtime = closed_and_overtime(view, spans)
    return {
        "itemWord": view.item_word,
        "lineWord": view.line_word,
        "timeUnit": view.time_unit,
        "full": FULL,
        "items": view.items,
        "groups": view.groups,
        "colours": [groups[name] for name in view.groups],
        "lines": view.lines,
        "periods": view.periods,
        "begins": view.begins,
        "spans": _short(spans),
        "closed": [list(map(_short, stretch)) for stretch in closed],
        "overtime": [list(map(_short, stretch)) for stretch in overtime],
        "lots": [[*run[:3], *map(_short, run[3:])] for run in view.runs],
        "loads": {name: _short(each) for name, each in loads._asdict().items()},
        "stock": _short(view.stock),
        "safety": _short(view.safety_stock),
        "curves": {i: list(map(_short, curve)) for i, curve in view.curves.items()},
        "components": view.components,
    }


def _short(value: Any) -> Any:
    """Round a number or an array to the digits that a page shows, which keeps the page small."""
    if isinstance(value, np.ndarray):
        return list(map(_short, value))
    if value is None:
        return None
    number = float(f"{round(float(value), 7):.9g}")
    return int(number) if number.is_integer() else number
