"""Sweeps: on local cores, resumed, and on a Dask cluster on the loopback interface."""

import importlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from helpers import write
from servers import wait_for

import pipeline as eosn
from pipeline import geometry
from pipeline.experiments import runs

TASKS = "task,satellite,size_mbit,weight\na,31113,900,2\nb,32382,1200,{}\n"
OWN = "def mine(problem, lam, seed):\n    return problem.candidates(lam).nlargest({}, 'value')\n"


def finished(folder):
    return len(list(Path(folder).glob("runs/[!.]*.json")))


@pytest.fixture
def own_solver(monkeypatch):
    """A solver in a module that only this process can import."""
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(rows):
        write("my_solver.py", OWN.format(rows))
        sys.modules.pop("my_solver", None)
        importlib.invalidate_caches()
        return importlib.import_module("my_solver").mine

    yield load
    sys.modules.pop("my_solver", None)


def test_a_row_for_each_run_equal_to_solving_it_alone(paper):
    vary = {"lambda": [0.1, 0.9], "link.max_power_w": [10, 100]}
    table = eosn.sweep(paper.replace(num_tasks=30), vary, solvers=["edo", "random"], seeds=2, jobs=1)
    assert list(table.columns[:5]) == ["lam", "link.max_power_w", "solver", "seed", "objective"]
    assert len(table) == 16
    for lam, power, solver, seed, objective, *_ in table.itertuples(index=False):
        problem = paper.problem(num_tasks=30, seed=seed, link={"max_power_w": power})
        assert objective == eosn.solve(problem, solver, lam=lam, seed=seed).objective


def test_windows_are_computed_once_for_each_geometry(monkeypatch):
    calls, real = [], geometry.find_windows
    monkeypatch.setattr(geometry, "find_windows", lambda *values: calls.append(values[-1]) or real(*values))
    eosn.sweep("paper", {"min_elevation_deg": [5, 20], "num_tasks": [5, 9]}, solvers="random", seeds=2, jobs=1)
    assert calls == [5, 20]


def test_a_bad_value_is_refused_before_anything_runs(cli):
    assert cli("sweep", "--vary", "lambda=0.5,1").status == cli("sweep", "--vary", "lamda=0.5").status == 2
    assert not Path("results").exists()


def test_a_killed_sweep_resumes_to_the_same_table(cli, monkeypatch):
    arguments = ["sweep", "--vary", "lambda=0.2,0.7", "--seeds", "15", "--num-tasks", "80", "--jobs"]
    with subprocess.Popen([sys.executable, "-m", "pipeline", *arguments, "1"]) as process:
        wait_for(lambda: finished("results") >= 3)
        process.kill()
    assert cli(*arguments, 2, "--out", "whole").status == 0
    kept, calls, real = finished("results"), [], runs.solve_as
    monkeypatch.setattr(runs, "solve_as", lambda *values, **named: calls.append(1) or real(*values, **named))
    assert cli(*arguments, 1).status == 0
    assert 0 < len(calls) == 30 - kept < 30
    assert Path("results/sweep.csv").read_bytes() == Path("whole/sweep.csv").read_bytes()


def test_changed_inputs_or_code_never_reuse_a_run(own_solver):
    def weight(second_weight, solver):
        scenario = eosn.load_scenario(tasks=write("tasks.csv", TASKS.format(second_weight)))
        os.utime("tasks.csv", (0, 0))
        return eosn.sweep(scenario, solvers=solver, out="kept", jobs=1).weight[0]

    assert [weight(3, "search"), weight(4, "search"), weight(4, own_solver(1)), weight(4, own_solver(0))] == [
        5,
        6,
        4,
        0,
    ]
    for path in Path("kept/runs").iterdir():
        path.write_text("{")
    assert weight(3, "search") == 5


def test_an_edited_file_is_read_again_by_the_same_scenario():
    scenario = eosn.load_scenario(stations=write("stations.csv", "name,lat,lon\nA,40,116\n"))
    before = eosn.sweep(scenario, out="kept")
    write("stations.csv", "name,lat,lon\nA,78,115\n")
    assert eosn.sweep(scenario, out="kept").equals(eosn.sweep(eosn.load_scenario(stations="stations.csv")))
    assert not eosn.sweep(scenario, out="kept").equals(before)


def test_a_worker_that_dies_is_an_error_not_a_hang():
    with pytest.raises(OSError, match="a worker process died"):
        eosn.sweep(solvers=lambda *_: os._exit(1), seeds=2, jobs=2)


def test_a_cluster_gives_the_local_table_without_the_users_files_and_despite_a_lost_worker(cli, cluster, own_solver):
    address, workers = cluster
    cli("init", "mine")
    scenario = eosn.load_scenario("mine/scenario.toml")
    plan = {"vary": {"lam": [0.2, 0.7]}, "solvers": ["edo", "search", own_solver(1)], "seeds": 10}
    local = eosn.sweep(scenario, **plan, jobs=1)
    Path("mine/elements.tle").unlink()
    Path("mine/stations.csv").unlink()
    Path("my_solver.py").unlink()
    with ThreadPoolExecutor() as pool:
        running = pool.submit(eosn.sweep, scenario, **plan, scheduler=address, out="remote")
        wait_for(lambda: finished("remote") >= 3 or running.done())
        workers[0].kill()
        assert finished("remote") < len(local)
        pd.testing.assert_frame_equal(running.result(120), local, check_exact=True)
    assert cli("sweep", "--seeds", 2, "--scheduler", address).out == cli("sweep", "--seeds", 2, "--out", "here").out
