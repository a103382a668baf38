"""The scale of each period in a Gantt chart, and where closed time and overtime are marked."""

import numpy as np

from lotsched.reports.time_scale import closed_and_overtime, period_spans
from lotsched.reports.view import Loads, PlanView, Run


def one_line(capacity, overtime, lots, **more):
    """Each of `lots` is a period, a start and an end."""
    work = np.zeros((1, len(capacity)))
    for t, start, end in lots:
        work[0, t] += end - start
    loads = Loads(work, 0 * work, np.array([capacity], float), np.array([overtime], float))
    runs = [Run(0, 0, t, 1, 0, start, end) for t, start, end in lots]
    periods = [str(t) for t in range(len(capacity))]
    return PlanView("item", "line", ["A"], ["A"], ["X"], runs, loads, periods, **more)


def test_a_short_week_keeps_the_weeks_scale_and_days_without_dates_get_their_own():
    view = one_line([8, 6, 40, 24], [0] * 4, [(0, 0, 8), (2, 0, 30)])
    assert period_spans(view).tolist() == [[8, 8, 40, 40]]


def test_a_week_with_one_working_day_is_still_a_week_if_its_length_is_known():
    view = one_line([40, 8], [0, 0], [(0, 0, 30)], lengths=[168, 168])
    assert closed_and_overtime(view, period_spans(view)) == ([(0, 1, 8, 40)], [])


def test_an_unlimited_capacity_leaves_the_lots_visible():
    assert period_spans(one_line([1e9], [0], [(0, 0, 10)])).tolist() == [[40]]


def test_closed_time_goes_around_lots_that_have_their_own_times():
    view = one_line([50], [10], [(0, 0, 20), (0, 70, 90)], begins=[0], lengths=[100])
    closed, overtime = closed_and_overtime(view, period_spans(view))
    assert closed == [(0, 0, 40, 70), (0, 0, 90, 100)]
    assert overtime == [(0, 0, 30, 40)]


def test_used_and_unused_overtime_are_one_stretch():
    view = one_line([40], [10], [(0, 0, 44)])
    assert closed_and_overtime(view, period_spans(view)) == ([], [(0, 0, 40, 50)])
