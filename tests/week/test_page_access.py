"""Every job on the page can be done by keyboard, and in a narrow window. Tested in Chromium."""

from itertools import combinations

import pytest

from lotsched.reports.html import rendered
from lotsched.reports.parts import Section, Table, amount
from tests.plant import samples as factories
from tests.week.pages import ONE_OF_EACH_PROBLEM, opened, painted, search, solved, time_range
from tests.week.samples import searched

pytestmark = pytest.mark.browser
NARROW = 700  # pixels


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def focused(page):
    return page.evaluate("document.activeElement.id")


def tab_to(page, name, most):
    for _ in range(most):
        press(page, "Tab")
        if focused(page) == name:
            return
    pytest.fail(f"{name} is more than {most} presses away")


def readout(page, chart):
    """Return the details under the keyboard's cursor, which must be within the window."""
    box = page.locator(f"#{chart}-readout").bounding_box()
    assert 0 <= box["y"] <= page.viewport_size["height"] - box["height"] + 1
    return page.inner_text(f"#{chart}-readout")


def overlaps(texts):
    def shared(a, b, low, high):
        return min(a[high], b[high]) - max(a[low], b[low])

    return [
        (a["text"], b["text"])
        for a, b in combinations(texts, 2)
        if shared(a, b, "left", "right") > 0.5 and shared(a, b, "top", "bottom") > 0.5
    ]


def assert_it_fits(page):
    for chart in page.locator(".chart:visible").all():
        texts = painted(page, chart.get_attribute("id"))
        assert texts and overlaps(texts) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def test_a_large_plan_is_searched_filtered_zoomed_and_read_by_keyboard(show):
    instance, result = solved("large")
    on_line = [lot for lot in result.plan.lots if lot.line == "L1"]
    item = on_line[-1].item
    with show("large", NARROW) as page:
        tab_to(page, "search", most=2)
        page.keyboard.type(item)
        page.wait_for_selector(f"#found:has-text('{item}:')")
        press(page, "Tab", "ArrowDown")
        assert "Only L1" in page.inner_text("#window")

        tab_to(page, "lots", most=6)
        for lot in on_line[:3]:
            assert readout(page, "lots").startswith(f"{lot.item} (")
            assert f"L1, {lot.period} · quantity {amount(lot.quantity)}" in readout(page, "lots")
            press(page, "ArrowRight")
        width = time_range(page)[1]
        press(page, "Shift+ArrowRight")
        assert time_range(page) == [width, 2 * width]
        press(page, "+")
        start, end = time_range(page)
        assert end - start == pytest.approx(width / 2)
        press(page, "p")
        assert readout(page, "lots").startswith(f"{item} (")
        assert f"L1, {on_line[-1].period}" in readout(page, "lots")
        assert time_range(page)[1] > int(on_line[-1].period[1:]) - 1
        press(page, "0")
        assert time_range(page) == [0, 26]

        tab_to(page, "stock", most=1)
        press(page, "Home", "ArrowRight")
        assert readout(page, "stock").startswith(item)
        assert "at the end of W02" in readout(page, "stock")

        tab_to(page, "item-rows", most=1)
        page.evaluate("document.getElementById('item-rows').style.maxHeight = '3rem'")
        press(page, "End")
        page.wait_for_function("document.getElementById('item-rows').scrollTop > 0")

        tab_to(page, "load", most=1)
        press(page, "End", "ArrowLeft")
        assert readout(page, "load").startswith("L1, W25 · load ")
        assert f"of {instance.lines[0].capacity:g} time units" in readout(page, "load")
        press(page, "Enter")
        assert focused(page) == "lots"
        assert time_range(page)[0] <= 24 < time_range(page)[1] < time_range(page)[0] + 26


def test_the_focus_follows_an_entry_to_the_chart_and_back(show):
    with show("large", NARROW) as page:
        press(page, "Tab", "ArrowLeft", "End")
        last = page.locator(".concerns ul").last
        assert last.evaluate("list => list.scrollTop") > 0
        line = last.locator("button").last.inner_text()
        press(page, "Enter")
        assert focused(page) == "lots"
        assert f" · {line}, W" in readout(page, "lots")
        press(page, "Escape")
        assert page.locator(".concerns button:focus").inner_text() == line
        tab_to(page, "search", most=1)


@pytest.mark.parametrize("name", ONE_OF_EACH_PROBLEM)
def test_the_arrows_reach_every_lot_of_every_problem(show, name):
    with show(name, NARROW) as page:
        lots = page.evaluate("planExplorer.lots")
        tab_to(page, "lots", most=9)
        seen = set()
        for line in sorted({lot["line"] for lot in lots}):
            press(page, "Home")
            for _ in (lot for lot in lots if lot["line"] == line):
                seen.add(page.inner_text("#lots-readout"))
                press(page, "ArrowRight")
            press(page, "ArrowDown")
        assert len(seen) == len(lots)


@pytest.mark.parametrize("name", [*ONE_OF_EACH_PROBLEM, "days", "large"])
def test_nothing_overlaps_or_overflows_after_the_window_narrows(show, name):
    with show(name, 1200) as page:
        page.set_viewport_size({"width": NARROW, "height": 900})
        assert_it_fits(page)
        search(page, page.locator("#items option").last.get_attribute("value"))
        page.click("#whole")
        assert_it_fits(page)


def test_names_that_fit_side_by_side_only_in_a_wide_window_are_refitted(browser, tmp_path):
    names = [f"ORANGE-{n:03}" for n in range(10)]
    instance = factories.make({name: [10] for name in names})
    with opened(browser, instance, searched(instance), tmp_path / "a.html", 1200) as page:
        for width in (1200, NARROW, 1200):
            page.set_viewport_size({"width": width, "height": 900})
            assert_it_fits(page)
            labels = [each for each in painted(page, "lots") if each["text"] in names]
            assert len(labels) == 10 or width == NARROW


def test_long_and_wide_names_fit_a_narrow_window(browser, tmp_path):
    names = ["W" * 90, "MMMM WWWW MMMM", "WM" * 6]
    instance = factories.make({name: [10, 20, 30] for name in names})
    with opened(browser, instance, searched(instance), tmp_path / "a.html", NARROW) as page:
        search(page, "W")
        assert_it_fits(page)


def test_a_wide_table_is_named_and_scrolls_by_keyboard(browser):
    table = Table(tuple(f"column{n}" for n in range(30)), [["1"] * 30])
    page = browser.new_page(viewport={"width": NARROW, "height": 900})
    page.set_content(rendered("page.html", title="", sections=[Section("Wide", "", table=table)]))
    press(page, "Tab", "ArrowRight")
    page.wait_for_function("document.activeElement.scrollLeft > 0")
    assert page.get_attribute(":focus", "aria-label") == "Table: Wide"
    assert page.evaluate("document.documentElement.scrollWidth") <= NARROW
    page.close()
