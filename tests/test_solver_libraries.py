"""Where the solvers' libraries do what one would not expect."""

import os

import pytest

import lotsched
from lotsched.solvers.catalogue import SOLVERS
from tests.clspsc.samples import OPTIMA, case, hard_instance, optimal_plan
from tests.helpers import Findings


@pytest.fixture
def gurobipy():
    if not SOLVERS["gurobi"].is_installed() and not os.environ.get("CI"):
        pytest.skip("gurobi is not installed")
    return __import__("gurobipy")


class OwnError(Exception):
    pass


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("callback", ["solution", "bound", "suggestion"])
def test_an_error_in_a_callback_ends_the_solve(solver, callback):
    calls = []

    def fail_once(self, *_):
        calls.append(callback)
        if len(calls) == 1:
            raise OwnError

    with pytest.raises(OwnError):
        type("Failing", (Findings,), {callback: fail_once})(case(2), "paper", solver)


def test_gurobi_opens_one_environment_for_a_whole_solve(gurobipy, monkeypatch):
    opened, environment = [], gurobipy.Env
    monkeypatch.setattr(gurobipy, "Env", lambda **given: opened.append(1) or environment(**given))
    monkeypatch.setattr("lotsched.solvers.program.Program.is_met_exactly", lambda *_: False)
    assert Findings(case(1), "paper", "gurobi").cost == pytest.approx(OPTIMA[1])
    assert Findings(case(8), "paper", "gurobi").is_infeasible
    assert len(opened) == 2


@pytest.mark.parametrize("takes_plans", [True, False])
def test_gurobi_without_node_callbacks(gurobipy, monkeypatch, takes_plans):
    """As on a Compute Server, which may also refuse plans."""
    from lotsched.solvers.gurobi import _Callback

    class Remote:
        def __init__(self, model):
            self.model = model

        def __getattr__(self, name):
            if name == "cbSetSolution" and not takes_plans:
                raise gurobipy.GurobiError(gurobipy.GRB.Error.NOT_SUPPORTED, "not supported")
            return getattr(self.model, name)

    def remotely(self, model, where):
        if where != gurobipy.GRB.Callback.MIPNODE:
            listen(self, Remote(model), where)

    listen = _Callback.__call__
    monkeypatch.setattr(_Callback, "__call__", remotely)
    found = Findings(case(2), "paper", "gurobi", hint=optimal_plan(2))
    assert found.hint is None and found.cost == pytest.approx(OPTIMA[2])
    assert any("takes no plans" in note for note in found.notes) != takes_plans


def test_a_limit_in_gurobi_env_is_named_and_loses_nothing(gurobipy, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gurobi.env").write_text("NodeLimit 1\n")
    result = lotsched.solve(hard_instance(6, 16), "mip-paper", "gurobi")
    assert result.status == "feasible" and 0 < result.bound < result.objective
    assert "stopped at its NodeLimit" in result.notes[0]


@pytest.mark.parametrize("line", ["PoolSearchMode 2", "Cutoff 10"])
def test_gurobi_env_cannot_falsify_the_bound(gurobipy, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gurobi.env").write_text(f"{line}\n")
    found = Findings(case(1), "paper", "gurobi")
    assert max(found.bounds) == pytest.approx(OPTIMA[1]) == found.cost


def test_an_expired_licence_gets_the_upgrade(gurobipy, monkeypatch):
    def expired(**_):
        raise gurobipy.GurobiError(gurobipy.GRB.Error.NO_LICENSE, "License expired 2026-11-23")

    monkeypatch.setattr(gurobipy, "Env", expired)
    with pytest.raises(lotsched.SolverUnavailableError, match="pip install --upgrade gurobipy"):
        Findings(case(1), "paper", "gurobi")
