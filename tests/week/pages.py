"""Plans for the tests of the HTML page, and the means to read a page in Chromium."""

import functools
import json
import lzma
import shutil
from contextlib import contextmanager

import pytest

import lotsched
from tests.helpers import ROOT
from tests.week.samples import searched

LIT = "#ffd24d"  # the colour of a lot that a search finds
PART = "#8fc1f0"  # the colour of its components' lots
DRAWN = {"large": "plant-300x10x26", "days": "plant-factory-sauce-days"}
ONE_OF_EACH_PROBLEM = ["bottler", "stp6", "paint-shop", "gear-cells", "bakery", "bomberger"]

# This notes each text that is painted on a canvas with its box, and forgets it when that is wiped.
WATCH_CANVASES = """
const pen = CanvasRenderingContext2D.prototype, { fillText, clearRect } = pen;
pen.clearRect = function (...box) {
  this.canvas.texts = [];
  clearRect.apply(this, box);
};
pen.fillText = function (text, x, y) {
  const size = this.measureText(text), matrix = this.getTransform();
  const a = matrix.transformPoint({
    x: x - size.actualBoundingBoxLeft, y: y - size.actualBoundingBoxAscent });
  const b = matrix.transformPoint({
    x: x + size.actualBoundingBoxRight, y: y + size.actualBoundingBoxDescent });
  (this.canvas.texts ??= []).push({
    text, left: Math.min(a.x, b.x), right: Math.max(a.x, b.x),
    top: Math.min(a.y, b.y), bottom: Math.max(a.y, b.y) });
  fillText.call(this, text, x, y);
};
"""
# The charts have settled when they fill their containers, and no frame brings a change.
# Bokeh's own promise `ready` is of no use: it never resolves if one repaint overtakes another.
SETTLE = """async () => {
  const shown = Object.entries(planCharts.views)
    .map(([id, view]) => [document.getElementById(id), view]).filter(([box]) => box.offsetParent);
  for (let calm = 0, frames = 0, before; calm < 4; frames++) {
    if (frames > 600) throw new Error("The charts do not settle.");
    await new Promise(requestAnimationFrame);
    const now = JSON.stringify(shown.map(([, view]) => view.canvas_view.primary.canvas.texts));
    const fit = shown.every(([box, view]) => Math.abs(view.bbox.width - box.clientWidth) <= 1);
    const isDue = shown.some(([, view]) => view._invalidate_all || view._invalidated_painters.size);
    calm = fit && !isDue && now === before ? calm + 1 : 0;
    before = now;
  }
}"""


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with api.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@functools.cache
def solved(name):
    """Return an example or a drawn case, with a result."""
    if name in DRAWN:
        packed = ROOT / "benchmarks" / "drawn" / f"{DRAWN[name]}.json.xz"
        instance = lotsched.read(json.loads(lzma.decompress(packed.read_bytes())))
    else:
        instance = lotsched.example(name)
    return instance, searched(instance, threads=1)


@pytest.fixture
def show(browser, tmp_path_factory):
    """Give a function that opens the page of a case, which is written only once."""

    def page_of(name, width=1100):
        path = tmp_path_factory.getbasetemp() / f"page-{name}.html"
        if not path.exists():
            lotsched.write_report(*solved(name), path)
        return visited(browser, path, width)

    return page_of


def opened(browser, instance, result, path, width=1100):
    lotsched.write_report(instance, result, path)
    return visited(browser, path, width)


@contextmanager
def visited(browser, path, width):
    """Open the report, and assert that it makes no request and logs no error during the test."""
    page, mishaps = browser.new_page(viewport={"width": width, "height": 900}), []
    page.add_init_script(WATCH_CANVASES)
    page.on(
        "request",
        lambda r: r.url == path.as_uri() or r.url.startswith("data:") or mishaps.append(r.url),
    )
    page.on("console", lambda message: message.type != "error" or mishaps.append(message.text))
    page.on("pageerror", lambda error: mishaps.append(error))
    page.on("dialog", lambda dialog: (mishaps.append(dialog.message), dialog.dismiss()))
    page.goto(path.as_uri())
    page.wait_for_selector("body[data-ready]")
    yield page
    page.close()
    assert mishaps == []


def drawn(page, column):
    script = "c => ['bars', 'marks'].flatMap(each => [...planExplorer.gantt[each].data[c]])"
    return page.evaluate(script, column)


def painted(page, chart):
    """Return the texts on a chart's canvas, each with its box."""
    page.evaluate(SETTLE)
    return page.evaluate(f"planCharts.views.{chart}.canvas_view.primary.canvas.texts")


def words_on(page, chart):
    return [each["text"] for each in painted(page, chart)]


def search(page, text):
    page.fill("#search", text)
    page.wait_for_selector("#found:not(:empty)")
    return drawn(page, "colour")


def time_range(page):
    return page.evaluate("[planExplorer.range.start, planExplorer.range.end]")


def on_screen(page, time, row):
    page.locator("#lots").scroll_into_view_if_needed()
    page.evaluate(SETTLE)
    box, scales = page.locator("#lots").bounding_box(), "planCharts.views.lots.frame"
    x, y = page.evaluate(f"[{scales}.x_scale.compute({time}), {scales}.y_scale.compute({row})]")
    return box["x"] + x, box["y"] + y


def pointed_at(page, lot):
    page.mouse.move(*on_screen(page, (lot["left"] + lot["right"]) / 2, lot["line"]), steps=3)
    return page.locator(".tip:visible").first
