"""The benchmarks' cases, and fetching their public files from a server on loopback."""

import csv
import functools
import hashlib
import http.server
import importlib
import re
import threading

import pytest

import lotsched
from tests.helpers import ROOT

CONTENT = b"2 2\r\n1 2\r\n3 4\r\n\x1a\x00"  # every byte has to arrive as it is


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module


def test_the_drawn_cases_load_and_are_those_of_their_list(script):
    cases = script("cases")
    rows = cases.reference_rows()
    packed = sorted(path.name for path in cases.DRAWN.glob("*.xz"))
    assert sorted(f"{row['case']}.json.xz" for row in rows) == packed
    for row in rows:
        assert cases.drawn_case(row["case"]).problem == row["case"].split("-")[0]
        assert not row["bound"] or float(row["bound"]) <= float(row["best"])
        assert row["status"] != "optimal" or row["bound"] == row["best"]


@pytest.mark.parametrize("name", ["cell-P1-1", "cyclic_hfs-01-3x3", "glsp_fjs-STP1-size"])
def test_a_drawn_case_has_its_listed_optimum(script, name):
    cases = script("cases")
    result = lotsched.solve(cases.drawn_case(name), threads=1)
    assert result.objective == pytest.approx(cases.best_costs()[name], rel=1e-4)


def test_every_public_instance_has_a_hash_and_every_address_a_commit(script):
    files = script("fetch").listed_files()
    for entry in files:
        assert re.fullmatch("[0-9a-f]{64}", entry["sha256"])
        assert not entry["path"] or re.fullmatch("[0-9a-f]{40}", entry["commit"])
    costs = script("public").reference_costs
    needed = {f"trigeiro/{name}.DAT" for name in costs("carry-over") | costs("classic")}
    needed |= {f"flowshop/{name}.txt" for name in costs("flow-shops") if "SDST" in name}
    needed |= {f"pcmax/{name}.txt" for name in costs("pcmax")}
    needed |= {f"layouts/{name.partition('#')[0]}" for name in costs("layouts")}
    assert needed and needed <= {entry["file"] for entry in files}


def test_parallel_machines_become_one_stage(script):
    instance = script("public").parallel_machines("p p_cmax 5 2\n3 3 2 2 2 0")
    assert len(instance.products) == 5
    assert lotsched.solve(instance, threads=1).objective == pytest.approx(6)


def test_an_absent_file_says_how_to_fetch_it(script, monkeypatch, tmp_path, capsys):
    public = script("public")
    monkeypatch.setattr(public, "FOLDER", tmp_path)
    with pytest.raises(public.NotFetchedError, match=r"G30\.DAT is missing.*benchmarks/fetch\.py"):
        public.trigeiro(["G30"], carry_over=True)
    (tmp_path / "layouts").mkdir()
    lotsched.write(lotsched.example("gear-cells"), tmp_path / "layouts" / "here.json")
    assert list(public.those_here("layouts", ["absent.txt", "here.json"])) == ["here.json"]
    assert "absent.txt is missing" in capsys.readouterr().err


@pytest.fixture
def fetch(script, tmp_path, monkeypatch):
    """Runs fetch.py on a list with a row for each argument: the good row, with those changes."""
    home = tmp_path / "server" / "owner" / "repository" / "commit" / "flow shops"
    home.mkdir(parents=True)
    (home / "1.txt").write_bytes(CONTENT)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "server")
    good = {"file": "shops/good.txt", "repository": "owner/repository", "commit": "commit"}
    good |= {"path": "flow shops/1.txt", "sha256": hashlib.sha256(CONTENT).hexdigest()}

    def run(*changes):
        with (tmp_path / "list.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(good))
            writer.writeheader()
            writer.writerows(good | change for change in changes)
        base = f"http://127.0.0.1:{server.server_port}"
        places = f"--folder={tmp_path / 'got'}", f"--list={tmp_path / 'list.csv'}"
        return script("fetch").main([f"--base={base}", *places])

    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield run
        server.shutdown()


def fetched(tmp_path):
    return {path.name: path.read_bytes() for path in tmp_path.glob("got/*/*")}


def test_a_file_is_fetched_once_and_again_if_it_is_damaged(fetch, tmp_path, capsys):
    assert fetch({}) == 0
    assert fetched(tmp_path) == {"good.txt": CONTENT}
    assert fetch({"path": "would-fail-if-asked-for"}) == 0
    assert capsys.readouterr().out == "shops/good.txt: fetched\nshops/good.txt: already here\n"
    (tmp_path / "got" / "shops" / "good.txt").write_bytes(CONTENT[:5])
    assert fetch({}) == 0
    assert fetched(tmp_path) == {"good.txt": CONTENT}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sha256": "0" * 64}, r"1\.txt has the SHA-256 hash [0-9a-f]{64}, not 0{64}"),
        ({"path": "gone.txt"}, r"cannot fetch .*/commit/gone\.txt: HTTP Error 404"),
    ],
)
def test_a_bad_file_is_named_and_not_kept_and_the_rest_is_fetched(
    fetch, tmp_path, capsys, change, message
):
    assert fetch({"file": "shops/bad.txt", **change}, {}) == 1
    assert re.search(f"shops/bad.txt: .*{message}", capsys.readouterr().err)
    assert fetched(tmp_path) == {"good.txt": CONTENT}


def test_a_write_that_fails_leaves_no_part_behind(fetch, tmp_path):
    (tmp_path / "got" / "shops" / "good.txt").mkdir(parents=True)
    assert fetch({}) == 1
    assert [path.name for path in tmp_path.glob("got/shops/*")] == ["good.txt"]


def test_a_file_without_an_address_names_its_repository(fetch, tmp_path, capsys):
    assert fetch({"path": ""}) == 0
    assert "copy it from owner/repository" in capsys.readouterr().out
    assert not fetched(tmp_path)
