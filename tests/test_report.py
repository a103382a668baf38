import re

import pytest

import lotsched
from lotsched.reports.parts import amount, percent, summary
from tests.clspsc.samples import INFEASIBLE_CASE, case, hard_instance, make
from tests.week.samples import planned


def page_for(tmp_path, instance, result):
    lotsched.write_report(instance, result, tmp_path / "report.html")
    return (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_page_has_every_chart_and_needs_no_network(tmp_path):
    page = page_for(tmp_path, case(5), lotsched.solve(case(5)))
    titles = [
        "Cost by part",
        "Lots by period",
        "Capacity use",
        "Stocks",
        "Cost and bound over time",
    ]
    assert re.findall(r'role="img" aria-label="([^"]*)"><svg', page) == titles
    assert "<b>10,054</b>" in page
    assert not re.search(r"https?:|src=", page.partition("<script")[0])


def test_names_stay_text(tmp_path):
    instance = make([50, 50], {"<b>&": [1, 2], "$x_$": [3, 4], "رنگ آبی": [1, 1]})
    page = page_for(tmp_path, instance, lotsched.solve(instance, "groff"))
    assert "<b>&" not in page.partition("<script>")[0]
    for name in ("&lt;b&gt;&amp;", "$x_$", "\u2067رنگ آبی\u2069"):
        assert f">{name}</text>" in page


def test_a_large_plan_keeps_the_page_small(tmp_path):
    instance = hard_instance(200, 52)
    page = page_for(tmp_path, instance, lotsched.solve(instance, "groff"))
    assert "Lots by period" not in page  # a still picture of so many is only noise
    assert len(page) < 4_000_000


@pytest.mark.parametrize("instance", [case(INFEASIBLE_CASE), make([0], {"A": [0]})])
def test_no_plan_and_an_empty_plan_still_get_a_page(tmp_path, instance):
    result = lotsched.solve(instance)
    assert f"<b>{result.status}</b>" in page_for(tmp_path, instance, result)


def test_a_result_for_other_settings_is_refused(tmp_path):
    with pytest.raises(lotsched.InputError, match="does not belong"):
        page_for(
            tmp_path, case(1).with_settings(carry_over=False), lotsched.solve(case(1), "groff")
        )


def test_numbers_keep_the_digits_that_matter():
    values = [1234567.891, 100.0, 0.000123456, -1e-12, None]
    assert list(map(amount, values)) == ["1,234,567.89", "100", "0.0001235", "0", "none"]
    assert list(map(percent, [0.0234, 0.00004, 0.0])) == ["2.34%", "0.0040%", "0.00%"]


def test_only_a_pipe_gets_the_raw_names_of_costs():
    _, result = planned("plant")
    assert " + lost_sales " in dict(summary(result, None))["cost"]
    assert " + lost sales " in dict(summary(result, "cost"))["cost"]


def test_the_job_shop_page_has_its_charts(tmp_path):
    stp6 = lotsched.example("stp6")
    page = page_for(tmp_path, stp6, lotsched.solve(stp6))
    titles = ["Cost by part", "Schedule", "Load and overtime", "Stocks", "Cost and bound over time"]
    assert re.findall(r'role="img" aria-label="([^"]*)"><svg', page) == titles
    assert ">O1.2 × 35</text>" in page


def test_the_cell_page_has_its_charts(tmp_path):
    instance = lotsched.example("gear-cells")
    page = page_for(tmp_path, instance, lotsched.solve(instance, "cmn"))
    titles = ["Schedule", "Load of each machine", "Makespan and bound over time"]
    assert re.findall(r'role="img" aria-label="([^"]*)"><svg', page) == titles
    for text in ("Gear cutting", "Pinions", "critical path", "Hobber"):
        assert f">{text}</text>" in page


def test_the_cyclic_page_has_its_charts_and_measures(tmp_path):
    bakery = lotsched.example("bakery")
    page = page_for(tmp_path, bakery, lotsched.solve(bakery))
    titles = ["Three cycles", "Load of each machine", "Learning over the cycles"]
    assert re.findall(r'role="img" aria-label="([^"]*)"><svg', page)[:3] == titles
    for text in (
        ">cycle 3</text>",
        ">bottleneck</text>",
        "<dt>set length</dt>",
        "<dt>total time</dt>",
    ):
        assert text in page


@pytest.mark.slow
def test_the_cycles_page_has_its_charts_and_the_papers_table_10(tmp_path):
    instance = lotsched.example("bomberger")
    page = page_for(tmp_path, instance, lotsched.solve(instance, "sa"))
    titles = ["The cycle", "Stocks", "Between the bounds and the common cycle"]
    assert re.findall(r'role="img" aria-label="([^"]*)"><svg', page)[1:4] == titles
    for text in ("126% of its time, so they do not fit", ">10.81<", ">489.87<", ">1,311.07<"):
        assert text in page
