"""The page in a real browser."""

import shutil
from contextlib import contextmanager

import pytest

import lotsched
from lotsched import registry
from tests.plant import samples as factories
from tests.week.samples import planned, searched

pytestmark = pytest.mark.browser
LOTS = "document.getElementById('lots')"
LIT, PART = "#ffd24d", "#8fc1f0"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with api.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@contextmanager
def opened(browser, instance, result, path):
    """Whatever the test does, the page makes no request and logs no error."""
    lotsched.write_report(instance, result, path)
    page, mishaps = browser.new_page(viewport={"width": 1100, "height": 1400}), []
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


def search(page, text):
    page.fill("#search", text)
    page.wait_for_selector("#found:not(:empty)")
    return page.evaluate(f"{LOTS}.data[1].marker.color")


def pointed_at(page, number=0):
    page.locator("#lots").scroll_into_view_if_needed()
    box = page.locator("#lots .trace.bars").last.locator(".point path").nth(number).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=3)
    return page.locator("#lots .hovertext").text_content()


def time_range(page):
    return page.evaluate(f"{LOTS}.layout.xaxis.range")


def test_a_search_lights_up_an_items_lots_stock_and_components(browser, tmp_path):
    instance, result = planned("plant")
    items = [lot.item for lot in result.plan.lots]
    with opened(browser, instance, result, tmp_path / "a.html") as page:
        colours = search(page, "cola 0.5")
        assert (colours.count(LIT), colours.count(PART)) == (
            items.count("Cola 0.5"),
            items.count("Cola syrup"),
        )
        assert page.locator("#item-lots tr").count() == 1 + items.count("Cola 0.5")
        curves = page.evaluate("document.getElementById('stock').data")
        assert [each["name"] for each in curves] == ["Cola 0.5", "Cola syrup", "its safety stock"]
        assert curves[0]["y"][0] == pytest.approx(-result.shortages[0].late)


def test_it_zooms_filters_and_opens_on_what_needs_attention(browser, tmp_path):
    instance, result = planned("plant")
    with opened(browser, instance, result, tmp_path / "a.html") as page:
        assert page.locator("h2").first.text_content() == "What needs attention"
        assert time_range(page) == [0, 4]
        box = page.locator("#lots .nsewdrag").bounding_box()
        page.mouse.move(box["x"] + 0.25 * box["width"], box["y"] + 20)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 20, steps=5)
        page.mouse.up()
        page.wait_for_function(f"{LOTS}.data[1].x.length < {len(result.plan.lots)}")
        assert time_range(page) == pytest.approx([1, 2], abs=0.02)
        page.click("#whole")
        page.select_option("#line", label="Syrup room")
        drawn = page.evaluate(f"{LOTS}.data[1].x.length")
        assert drawn == sum(lot.line == "Syrup room" for lot in result.plan.lots)
        page.locator(".concerns button").first.click()
        assert page.input_value("#search") == result.shortages[0].item


@pytest.mark.parametrize("example", registry.examples())
def test_every_problems_lots_show_their_details_and_print(browser, tmp_path, example):
    instance = lotsched.example(example)
    with opened(browser, instance, searched(instance), tmp_path / "a.html") as page:
        widths = page.evaluate(f"{LOTS}.data[1].x")
        assert "runs from" in pointed_at(page, widths.index(max(widths)))
        name = page.locator("#items option").first.get_attribute("value")
        assert LIT in search(page, name)
        assert len(page.pdf()) > 20_000


def test_names_stay_text(browser, tmp_path):
    names = ["</script><img src=x onerror=alert(1)>", "<b>%{x}&amp;$x$", "رنگ آبی"]
    instance = factories.make({name: [30] for name in names}, line={"capacity": 90})
    result = searched(instance)
    with opened(browser, instance, result, tmp_path / "a.html") as page:
        for number, lot in enumerate(result.plan.lots):
            page.mouse.move(0, 0)
            page.wait_for_selector("#lots .hovertext", state="detached")
            assert pointed_at(page, number).startswith(lot.item)
        search(page, names[0])
        assert page.locator("#item-lots td").first.text_content() == names[0]
        assert page.locator("img").count() == 0
