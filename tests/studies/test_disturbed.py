"""Studies that are killed, interrupted, or lose a worker end as an undisturbed one does."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import pandas as pd
import pytest

import lotsched
from tests.helpers import COMMAND, ROOT, run_command
from tests.studies import own

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals"),
]
SEEDS = 12
SAME = ["instance", "method", "seed", "status", "objective", "best_objective", "first_objective"]


def arguments(folder):
    """A user's heuristic that only this folder holds, and one of ours."""
    (folder / "mine.py").write_text((ROOT / "tests/studies/own.py").read_text())
    lotsched.write(lotsched.read(own.ROOMY), folder / "roomy.json")
    values = [f"--set={each}" for each in (f"log={folder / 'log'}", "pause=0.25", "iterations=300")]
    return [
        "compare",
        "roomy.json",
        "--methods=mine:counted,search",
        f"--seeds={SEEDS}",
        "--out=s",
        *values,
    ]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    run_command(*arguments(folder), "--set=pause=0", cwd=folder)
    runs = pd.read_csv(folder / "s/runs.csv")[SAME]
    assert runs["objective"].nunique() > SEEDS
    return runs


def started(stack, command, folder):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(command, cwd=folder, start_new_session=True, **quiet)
    stack.callback(process.wait)
    stack.callback(kill_group, process)
    return process


def kill_group(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)


def stored_runs(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("s/runs/[0-9a-f]*.json")}


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("sent", [signal.SIGKILL, signal.SIGINT], ids=lambda sent: sent.name)
def test_a_stopped_study_goes_on_with_nothing_lost_or_repeated(tmp_path, undisturbed, sent):
    command = arguments(tmp_path)
    with ExitStack() as stack:
        process = started(stack, [*COMMAND, *command], tmp_path)
        wait_until(lambda: len(stored_runs(tmp_path)) >= 3)
        process.send_signal(sent)
        assert process.wait(60) == (130 if sent == signal.SIGINT else -9)
    before = stored_runs(tmp_path)
    marks = (tmp_path / "log").read_text().split()
    assert len(before) < SEEDS
    if sent == signal.SIGINT:
        assert "runs are not finished" in (tmp_path / "s/report.html").read_text()
    done = run_command(*command, cwd=tmp_path)
    assert f"{2 * SEEDS - len(before)} runs to do, {len(before)} already stored" in done.stderr
    assert before.items() <= stored_runs(tmp_path).items()
    # Only a run that was stopped between its last line and being stored comes twice.
    repeats = len((tmp_path / "log").read_text().split()) - SEEDS
    assert repeats == len(marks) - len(before) <= 2
    assert pd.read_csv(tmp_path / "s/runs.csv")[SAME].equals(undisturbed)


def test_a_cluster_that_loses_a_worker_gives_the_same_rows(tmp_path, undisturbed):
    distributed = pytest.importorskip("distributed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    (elsewhere := tmp_path / "workers").mkdir()
    with ExitStack() as stack:
        started(stack, [*dask, "scheduler", f"--port={port}", *local], elsewhere)
        worker = [*dask, "worker", address, "--nthreads=1", "--no-nanny", *local]
        workers = [started(stack, worker, elsewhere) for _ in range(2)]
        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        study = started(stack, [*COMMAND, *arguments(tmp_path), f"--scheduler={address}"], tmp_path)
        wait_until(lambda: len(stored_runs(tmp_path)) >= 3 or study.poll() is not None)
        kill_group(workers[0])
        assert len(stored_runs(tmp_path)) < 2 * SEEDS - 2
        assert study.wait(120) == 0
    assert pd.read_csv(tmp_path / "s/runs.csv")[SAME].equals(undisturbed)
    assert not list(elsewhere.rglob("*.json"))
