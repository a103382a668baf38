"""Workers that cannot do the runs are found out, and none is waited for without limit."""

import os
import shutil
import socket
import sys
import sysconfig
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

import lotsched
from tests.helpers import COMMAND, ROOT, run_command
from tests.open import own
from tests.studies.test_disturbed import started, wait_until

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals"),
]
LOCAL = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


def dask_without(folder, *absent, first=None):
    """A command for Dask in an environment like this one that lacks some packages."""
    (packages := folder / "packages").mkdir(parents=True)
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if not any(name in path.name.lower() for name in absent):
            (packages / path.name).symlink_to(path)
    paths = [str(each) for each in (first, packages) if each]
    return ["env", f"PYTHONPATH={os.pathsep.join(paths)}", sys.executable, "-S", "-m", "dask"]


@pytest.fixture
def cluster(tmp_path):
    """Its scheduler has no lotsched."""
    distributed = pytest.importorskip("distributed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    with ExitStack() as stack:
        scheduler = dask_without(tmp_path / "scheduler", "lotsched")
        started(stack, [*scheduler, "scheduler", f"--port={port}", *LOCAL], tmp_path)
        client = stack.enter_context(distributed.Client(address, timeout=60, set_as_default=False))

        def add_worker(*absent, source=ROOT):
            dask = dask_without(tmp_path / "worker", "lotsched", *absent, first=source)
            started(
                stack, [*dask, "worker", address, "--nthreads=1", "--no-nanny", *LOCAL], tmp_path
            )
            client.wait_for_workers(1, timeout=60)

        yield address, add_worker, stack


def comparing(address, folder):
    return ["compare", "paint-shop", "--methods=mip", f"--out={folder}/s", f"--scheduler={address}"]


def test_a_worker_without_lotsched_is_named(cluster, tmp_path):
    address, add_worker, _ = cluster
    add_worker(source=None)
    done = run_command(*comparing(address, tmp_path))
    assert done.returncode == 2 and "lacks lotsched" in done.stderr
    assert not (tmp_path / "s").exists()


def test_a_worker_without_the_solver_or_the_cores_does_only_what_it_can(cluster, tmp_path):
    address, add_worker, _ = cluster
    add_worker("pyscipopt")
    for option, message in (("--solvers=scip", "lacks pyscipopt"), ("--threads=999", "core(s)")):
        done = run_command(*comparing(address, tmp_path), option)
        assert done.returncode == 2 and message in done.stderr
    assert list(lotsched.compare("paint-shop", "mip", scheduler=address).status) == ["optimal"]


def test_a_worker_with_other_code_under_the_same_version_is_refused(cluster, tmp_path):
    address, add_worker, _ = cluster
    shutil.copytree(ROOT / "lotsched", tmp_path / "other/lotsched")
    with (tmp_path / "other/lotsched/core/clock.py").open("a") as file:
        file.write("CHANGED = True\n")
    add_worker(source=tmp_path / "other")
    assert "has another lotsched" in run_command(*comparing(address, tmp_path)).stderr


def test_an_unfit_worker_that_joins_later_stores_nothing(cluster, tmp_path):
    address, add_worker, stack = cluster
    study = started(stack, [*COMMAND, *comparing(address, tmp_path)], tmp_path)
    wait_until((tmp_path / "s/study.json").exists)
    add_worker(source=None)
    assert study.wait(60) == 2
    assert not list(tmp_path.glob("s/runs/*"))


def test_an_empty_cluster_is_not_waited_for_without_limit(cluster, tmp_path):
    environment = os.environ | {"LOTSCHED_WORKER_WAIT": "2"}
    done = run_command(*comparing(cluster[0], tmp_path), env=environment)
    assert done.returncode == 1 and "no worker for 2 s" in done.stderr


def test_a_worker_needs_no_copy_of_a_users_formulation_or_problem(cluster, tmp_path):
    address, add_worker, _ = cluster
    (tmp_path / "package").mkdir()
    (tmp_path / "package/lotsched").symlink_to(ROOT / "lotsched")
    add_worker(source=tmp_path / "package")
    runs = lotsched.compare("paint-shop", own.cuts, starts="groff", scheduler=address)
    assert runs.failure.dropna().tolist() == []
    assert list(runs.status) == ["optimal"] * 2 and runs.start_accepted.iloc[1]

    plugin = {"cwd": ROOT / "examples"}
    run_command("generate", "tardiness", f"--out={tmp_path}/a.json", "--plugin=tardiness", **plugin)
    study = ["compare", tmp_path / "a.json", "--methods=auto,mip", "--plugin=tardiness", "--logs"]
    done = run_command(*study, f"--out={tmp_path}/s", f"--scheduler={address}", **plugin)
    assert done.returncode == 0
    assert list(pd.read_csv(tmp_path / "s/runs.csv").status) == ["optimal"] * 2
    assert all("HiGHS" in log.read_text() for log in tmp_path.glob("s/logs/*"))
    assert len(list(tmp_path.glob("s/logs/*"))) == 2
