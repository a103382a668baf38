"""Taillard's flow-shop files, and the same with the setups that Ruiz and co-authors added."""

from typing import Any

from lotsched.data.number_lines import NumberLines, first_line_widths


def recognise(text: str) -> bool:
    return first_line_widths(text, 2) == [1, 1] and NumberLines(text, "").has_more_numbers()


def parse(text: str, source: str) -> dict[str, Any]:
    lines = NumberLines(text, source)
    [job_count] = lines.take_counts(1, "the number of jobs")
    [machine_count] = lines.take_counts(1, "the number of machines")
    jobs, machines = range(1, job_count + 1), range(1, machine_count + 1)
    times = [
        {"part": job, "machine": machine, "time": time}
        for job in jobs
        for machine, time in enumerate(lines.take(machine_count, f"job {job}'s times"), start=1)
    ]
    has_setups = lines.has_more_numbers()
    setups = [
        {"machine": machine, "from": before, "to": job, "time": time}
        for machine in (machines if has_setups else ())
        for before in jobs
        for job, time in enumerate(
            lines.take(job_count, f"machine {machine}'s setups after job {before}"), start=1
        )
        if job != before and time
    ]
    lines.finish()
    return {
        "machines": [{"machine": machine} for machine in machines],
        "parts": [{"part": job, "family": job if has_setups else 1} for job in jobs],
        "times": times,
        "setups": setups,
    }
