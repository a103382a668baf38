"""What the page shows is true, and it says what it leaves out. Tested in Chromium."""

import re

import pytest

from tests.week.pages import (
    LIT,
    ONE_OF_EACH_PROBLEM,
    drawn,
    search,
    solved,
    time_range,
    words_on,
)

pytestmark = pytest.mark.browser


def stretches(page, kind, row, period):
    """Return the parts of a period's width that are marked on a row of the Gantt chart."""
    data = page.evaluate(f"planExplorer.gantt.{kind}.data")
    return [
        pytest.approx((left - period, right - period))
        for y, left, right in zip(data["y"], data["left"], data["right"], strict=True)
        if y == row and period < (left + right) / 2 < period + 1
    ]


def test_the_load_charts_caption_and_axis_follow_the_choice_of_a_line(show):
    with show("days") as page:
        assert "percent" in page.inner_text("#load-caption")
        page.select_option("#line", label="FIL1")
        caption = page.inner_text("#load-caption")
        assert "FIL1" in caption and "in hours" in caption and "percent" not in caption
        assert "hours" in words_on(page, "load")
        assert "setups" in page.inner_text("#load-legend")
        page.select_option("#line", "")
        assert "hours" not in words_on(page, "load")
        assert page.locator("#load-legend").is_hidden()


def test_closed_time_and_overtime_are_marked_apart(show):
    """Small bottles has 36 and 6 of overtime in most weeks, and only 24 in W25."""
    with show("bottler") as page:
        assert stretches(page, "closed", 0, 2) == [(24 / 42, 1)]
        assert stretches(page, "overtime", 0, 2) == []
        assert stretches(page, "closed", 0, 0) == []
        assert stretches(page, "overtime", 0, 0) == [(36 / 42, 1)]
        assert re.search("overtime.*closed", page.inner_text("#lots-legend"))
        still = page.locator("[aria-label='The order of lots'] text").all_text_contents()
        assert {"closed", "overtime"} <= set(still)


def test_days_among_weeks_have_their_own_scale(show):
    with show("days") as page:
        lots = page.evaluate("planExplorer.lots")
        on_monday = [lot for lot in lots if lot["period"] == 0 and lot["line"] == 0]
        assert on_monday
        for lot in on_monday:
            assert lot["right"] == pytest.approx(lot["end"] / 16)  # MIX1 works 16 hours a day.
        assert stretches(page, "closed", 0, 2) == [(0, 1)]  # The third day is a holiday.


def test_each_item_of_a_family_has_its_own_curve_and_safety_stock(show):
    family = [row for row in solved("large")[0].items if row.family == "F16"]
    with show("large") as page:
        search(page, "F16")
        titles = {f"{row.item}, safety stock {row.safety_stock:g}" for row in family}
        assert len(titles) == 15 and titles <= set(words_on(page, "stock"))
        assert page.evaluate("planExplorer.stock.safeties.data.y.length") == 15
        page.fill("#search", "I")
        page.wait_for_selector("#stock-caption:has-text('the first 24 of 300')")


def test_the_charts_agree_with_the_controls_after_back(show):
    lots = solved("bottler")[1].plan.lots
    with show("bottler") as page:
        search(page, "Cola syrup")
        page.select_option("#line", label="Syrup room")
        page.goto("about:blank")
        page.go_back()
        page.wait_for_selector("#window:has-text('Only Syrup room')")
        assert page.input_value("#search") == "Cola syrup"
        colours = drawn(page, "colour")
        assert len(colours) == sum(lot.line == "Syrup room" for lot in lots)
        assert colours.count(LIT) == sum(lot.item == "Cola syrup" for lot in lots)


def test_a_search_says_which_lots_the_filter_or_the_zoom_hides(show):
    lots = [lot for lot in solved("bottler")[1].plan.lots if lot.item == "Cola syrup"]
    with show("bottler") as page:
        page.select_option("#line", label="Small bottles")
        assert LIT not in search(page, "Cola syrup")
        assert f"{len(lots)} hidden by the filter on Small bottles" in page.inner_text("#found")
        assert "yellow" not in page.inner_text("#found")
        page.click("#whole")
        assert page.input_value("#line") == ""
        assert page.inner_text("#found") == f"Cola syrup: {len(lots)} lot(s), in yellow."
        page.click("#closer")
        page.click("#later")
        earlier = sum(lot.period in ("W23", "W24") for lot in lots)
        assert f"{earlier} outside the time shown" in page.inner_text("#found")


def test_a_printout_has_a_tables_rows_or_says_where_they_are(show):
    result = solved("large")[1]
    with show("large") as page:
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        page.emulate_media(media="print")
        late, plan = (
            page.locator(f"section:has(h2:text-is('{title}'))")
            for title in ("Late and lost demand", "The plan")
        )
        assert late.locator("tbody tr:visible").count() == len(result.shortages) > 40
        assert "not printed" not in late.inner_text()
        assert "260 rows are not printed" in plan.inner_text()
        assert re.search(r"These are the first 12 of \d+", page.inner_text(".concerns"))
        assert page.locator("#lots .printed").is_visible()
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        assert page.locator("details[open]").count() == 0


def test_a_products_components_have_their_lots_listed(show):
    items = [lot.item for lot in solved("bottler")[1].plan.lots]
    with show("bottler") as page:
        search(page, "Cola 0.5")
        own, syrup = page.locator("#item-lots tbody").all()
        for group, item in ((own, "Cola 0.5"), (syrup, "Cola syrup")):
            assert group.locator("td:first-child").all_inner_texts() == [item] * items.count(item)
        assert "Made from Cola syrup" in syrup.locator("th").inner_text()


@pytest.mark.parametrize(
    ("name", "sought", "group"),
    [("stp6", "operation or job", "J1"), ("gear-cells", "part or family", "Pinions")],
)
def test_the_search_box_names_and_suggests_the_groups(show, name, sought, group):
    with show(name) as page:
        assert page.get_attribute("#search", "placeholder") == f"Find: {sought}"
        assert page.locator(f"#items option[value='{group}']").count() == 1
        assert LIT in search(page, group)


def test_the_zoom_is_told_outlives_a_search_and_leads_the_stock_chart(show):
    with show("large") as page:
        width = time_range(page)[1]
        assert page.inner_text("#window").endswith(f"{width} of 26 periods.")
        page.click("#later")
        search(page, "I36")
        assert time_range(page) == [width, 2 * width]
        page.click("#later")
        weeks = [word for word in words_on(page, "stock") if word.startswith("W")]
        assert weeks == [f"W{t + 1:02}" for t in range(2 * width, 3 * width)]
        page.click("#whole")
        assert page.inner_text("#window") == "Showing the whole horizon."


def test_an_entry_opens_on_the_period_that_it_names(show):
    with show("large") as page:
        first_width = time_range(page)[1]
        entries = page.locator(".concerns li").all_text_contents()
        weeks = [int(re.search(r" in W(\d+)", text)[1]) for text in entries]
        assert max(weeks) > first_width
        for at in (weeks.index(max(weeks)), len(weeks) - 1):
            page.locator(".concerns button").nth(at).click()
            start, end = time_range(page)
            assert start < weeks[at] <= end == start + first_width


def test_a_list_says_how_much_of_it_is_in_view(show):
    with show("large") as page:
        box = page.locator(".concerns div", has_text="Below safety stock")
        count = box.locator("li").count()
        assert re.match(rf"Showing \d of {count};", box.locator(".count").inner_text())
        box.locator("li").last.scroll_into_view_if_needed()
        box.locator(".count", has_text=f"to {count} of {count}").wait_for()
        search(page, "F16")
        rows = page.locator("#item-lots tbody tr").count()
        assert re.match(rf"Showing \d of {rows};", page.inner_text("#item-count"))


@pytest.mark.parametrize("name", [*ONE_OF_EACH_PROBLEM, "days"])
def test_names_are_words_and_times_have_a_unit(show, name):
    unit = "hours" if name == "days" else "time units"
    with show(name) as page:
        charts = page.locator("svg text").all_text_contents()
        assert not re.search(r"[a-z]_[a-z]|\w=\w", " ".join([page.inner_text("dl"), *charts]))
        assert not [text for text in charts if text.startswith("time") and unit not in text]
        page.locator("#lots").press("ArrowRight")
        assert re.search(rf"runs from \S+ to \S+ {unit}", page.inner_text("#lots-readout"))
        if name == "bottler":
            assert "carry over: yes" in page.inner_text("dl")
