"""The HTML report of a plan, tested in a real browser."""

import pytest

from lotsched import registry
from tests.plant import samples as factories
from tests.week.pages import (
    LIT,
    PART,
    drawn,
    on_screen,
    opened,
    pointed_at,
    search,
    solved,
    time_range,
    words_on,
)
from tests.week.samples import searched

pytestmark = pytest.mark.browser


def test_a_search_lights_up_an_items_lots_stock_and_components(show):
    _, result = solved("bottler")
    items = [lot.item for lot in result.plan.lots]
    with show("bottler") as page:
        colours = search(page, "cola 0.5")
        assert (colours.count(LIT), colours.count(PART)) == (
            items.count("Cola 0.5"),
            items.count("Cola syrup"),
        )
        assert {"Cola 0.5, safety stock 40", "Cola syrup"} <= set(words_on(page, "stock"))
        [late] = (s.late for s in result.shortages if (s.item, s.period) == ("Cola 0.5", "W23"))
        assert page.evaluate("planExplorer.stock.rows()[0][0].stock") == pytest.approx(-late)


def test_it_zooms_filters_and_opens_on_what_needs_attention(show):
    _, result = solved("bottler")
    with show("bottler") as page:
        assert page.locator("h2").first.text_content() == "What needs attention"
        assert time_range(page) == [0, 4]
        page.mouse.move(*on_screen(page, 1, 0))
        page.mouse.down()
        page.mouse.move(*on_screen(page, 2, 0), steps=5)
        page.mouse.up()
        page.wait_for_function("planExplorer.range.start > 0")
        assert len(drawn(page, "lot")) < len(result.plan.lots)
        assert time_range(page) == pytest.approx([1, 2], abs=0.02)
        page.click("#whole")
        page.select_option("#line", label="Syrup room")
        assert len(drawn(page, "lot")) == sum(lot.line == "Syrup room" for lot in result.plan.lots)
        page.locator(".concerns button").first.click()
        assert page.input_value("#search") in {each.item for each in result.shortages}


@pytest.mark.parametrize("example", registry.examples())
def test_every_problems_lots_show_their_details_and_print(show, example):
    with show(example) as page:
        page.click("#whole")
        widest = max(page.evaluate("planExplorer.lots"), key=lambda lot: lot["right"] - lot["left"])
        assert "runs from" in pointed_at(page, widest).text_content()
        name = page.locator("#items option").first.get_attribute("value")
        assert LIT in search(page, name)
        assert len(page.pdf()) > 20_000


def test_names_stay_text(browser, tmp_path):
    names = ["</script><img src=x onerror=alert(1)>", "<b>@x&amp;$$x$$", "رنگ آبی"]
    instance = factories.make({name: [30] for name in names}, line={"capacity": 90})
    result = searched(instance)
    with opened(browser, instance, result, tmp_path / "a.html") as page:
        for lot in page.evaluate("planExplorer.lots"):
            pointed_at(page, lot).filter(has_text=names[lot["item"]]).wait_for(timeout=5_000)
        search(page, "$$")
        page.fill("#search", "")
        page.wait_for_selector("#found:empty", state="attached")
        search(page, names[0])
        assert page.locator("#item-lots td").first.text_content() == names[0]
        assert names[0] in words_on(page, "stock")
        assert page.locator("img").count() == 0
