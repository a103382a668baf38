"""The interactive part of the page: its data, and the scripts that draw it."""

import importlib.util
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from lotsched.core.arrays import Floats
from lotsched.problems.names import numbered
from lotsched.reports.view import PlanView

BUNDLES = ("bokeh", "bokeh-widgets", "bokeh-tables", "bokeh-api")  # the last needs the others


def explorer(view: PlanView) -> dict[str, Any]:
    folder = resources.files("lotsched.reports") / "templates"
    own = ((folder / name).read_text("utf-8") for name in ("charts.js", "explorer.js"))
    return {"data": _data(view), "scripts": [*_bokeh(), *own], "view": view}


def _bokeh() -> Iterator[str]:
    """Only its scripts are needed, so the package is not imported."""
    package = importlib.util.find_spec("bokeh")
    assert package is not None and package.origin is not None
    for name in BUNDLES:
        script = Path(package.origin).with_name("server") / "static" / "js" / f"{name}.min.js"
        yield script.read_text("utf-8").replace("</script", r"<\/script")


def _data(view: PlanView) -> dict[str, Any]:
    groups, loads = numbered(view.groups), view.loads
    return {
        "itemWord": view.item_word,
        "items": view.items,
        "groups": view.groups,
        "colours": [groups[name] for name in view.groups],
        "lines": view.lines,
        "periods": view.periods,
        "begins": view.begins,
        "spans": _short(_spans(view)),
        "lots": [[*run[:3], *map(_short, run[3:])] for run in view.runs],
        "loads": {name: _short(each) for name, each in loads._asdict().items()},
        "stock": _short(view.stock),
        "safety": _short(view.safety_stock),
        "curves": {i: list(map(_short, curve)) for i, curve in view.curves.items()},
        "components": view.components,
    }


def _spans(view: PlanView) -> Floats:
    """By line, the time that one period's width stands for. Lines on one clock share it."""
    latest = np.zeros(len(view.lines))
    for run in view.runs:
        latest[run.line] = max(latest[run.line], run.end)
    # A capacity that stands for "unlimited" would shrink the lots to nothing.
    spans = np.maximum(latest, np.minimum(view.loads.capacity.max(axis=1), 2 * latest))
    spans = np.full(len(spans), spans.max(initial=0)) if view.begins else spans
    return np.where(spans > 0, 1.02 * spans, 1.0)


def _short(value: Any) -> Any:
    """With as many digits as a page shows."""
    if isinstance(value, np.ndarray):
        return list(map(_short, value))
    if value is None:
        return None
    number = float(f"{round(float(value), 7):.9g}")
    return int(number) if number.is_integer() else number
