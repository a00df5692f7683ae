"""Sweeps: on local cores, resumed, and on a Dask cluster on the loopback interface."""

import importlib
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from helpers import DATA, TLE, write
from servers import wait_for

import pipeline as eosn
from pipeline.experiments import cluster as on_dask
from pipeline.experiments import runs
from pipeline.experiments.identity import digest
from pipeline.scenarios import geometry

TASKS = "task,satellite,size_mbit,weight\na,31113,900,2\nb,32382,1200,{}\n"
OWN = "def mine(problem, lam, seed):\n    return problem.candidates(lam).nlargest({}, 'value')\n"
DELIVERY = ["data_mbit", "mean_latency_s", "p95_latency_s"]
BATTERY = {"battery_wh": 50, "solar_w": 40, "bus_w": 5}
SPAN = "2021-01-30T16:00Z,2021-01-30T16:{}Z"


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


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE


@pytest.mark.slow
def test_a_killed_sweep_leaves_no_worker_and_resumes_to_the_same_table(cli, monkeypatch):
    arguments = ["sweep", "--vary", "lambda=0.2,0.7", "--seeds", "15", "--num-tasks", "50", "--jobs"]
    with subprocess.Popen([sys.executable, "-m", "pipeline", *arguments, "2"]) as process:
        wait_for(lambda: finished("results") >= 3)
        children = psutil.Process(process.pid).children(recursive=True)
        process.kill()
    assert len(children) >= 2
    wait_for(lambda: not any(map(is_running, children)))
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


def ephemeris(minutes_late):
    """An OEM of the first satellite over the paper's horizon, somewhat behind on its orbit."""
    model = eosn.read_elements(TLE)[0].satrec()
    times = pd.date_range("2021-01-30T14:00", "2021-01-31T04:00", freq="120s")
    days = times.to_julian_date().to_numpy() - minutes_late / 1440
    _, position, velocity = model.sgp4_array(days, np.zeros(len(days)))
    states = pd.DataFrame(np.hstack([position, velocity]), times.strftime("%Y-%m-%dT%H:%M:%S"))
    head = "CCSDS_OEM_VERS = 2.0\nMETA_START\nOBJECT_NAME = A\nCENTER_NAME = EARTH\nREF_FRAME = TEME\n"
    head += f"TIME_SYSTEM = UTC\nSTART_TIME = {states.index[0]}\nSTOP_TIME = {states.index[-1]}\nMETA_STOP\n"
    return head + states.to_csv(sep=" ", header=False)


SITE = {"name": "A", "lat_deg": 78, "lon_deg": 15}
EDITABLE = {  # settings that name `file.csv`, and its text for a number
    "coding": ({"link.coding": "file.csv"}, "name,rate_mbps,snr_db\nonly,200,{}\n".format),
    "attenuation": (
        {"stations": [SITE], "link.attenuation": "file.csv"},
        "station,elevation_deg,loss_db\nA,0,{}\nA,90,1\n".format,
    ),
    "eclipses": ({"spacecraft": BATTERY, "eclipses": "file.csv"}, f"satellite,start,end\n31113,{SPAN}\n".format),
    "outages": ({"outages": "file.csv"}, f"satellite,start,end\n31113,{SPAN}\n".format),
    "due": ({"tasks": "file.csv"}, "task,satellite,size_mbit,weight,due\na,31113,9,2,2021-01-30T22:{}Z\n".format),
    "mask": (
        {"stations": [SITE | {"horizon_file": "file.csv"}]},
        "azimuth_deg,elevation_deg\n0,{}\n180,12\n".format,
    ),
    "ephemeris": ({"tle": "file.csv"}, ephemeris),
}


@pytest.mark.filterwarnings("ignore::pipeline.tools.errors.InputWarning")
@pytest.mark.parametrize("kind", EDITABLE)
def test_a_problem_is_known_by_what_its_files_hold(xband, kind):
    settings, text = EDITABLE[kind]

    def key(number):
        write("file.csv", text(number))
        return digest(eosn.load_scenario("xband", num_tasks=5).problem(**settings))

    assert key(15) == key(15) != key(20)


def test_a_problem_is_known_by_its_spacecraft_and_by_the_whole_plan_that_it_keeps(xband):
    variants = [{}, {"storage_gbit": 900}, {"satellites": {"31113": {"storage_gbit": 900}}}, BATTERY]
    variants += [BATTERY | {"final_charge": 0.5}, {"transmitter_w": 3}]
    assert len({digest(xband.problem(num_tasks=5, spacecraft=variant)) for variant in variants}) == len(variants)

    scenario = eosn.load_scenario(num_tasks=150)
    schedule = eosn.solve(scenario.problem(), "random").schedule
    unseen = schedule.index[len(schedule) // 2]  # a printed table leaves out its middle
    plans = [(schedule, "16:00"), (schedule, "17:00"), (schedule.drop(unseen), "16:00"), (schedule, "16:00")]
    keys = [digest(scenario.problem(keep=plan, keep_until=f"2021-01-30T{time}Z")) for plan, time in plans]
    assert (len(set(keys)), keys[0]) == (3, keys[-1])


def test_delivery_comes_last_and_is_a_number_even_if_nothing_is_sent():
    files = [
        write("small.csv", TASKS.format(3)),
        write("huge.csv", "task,satellite,size_mbit,weight\na,31113,1e12,1\n"),
    ]
    table = eosn.sweep("paper", {"tasks": files}, solvers="search", timing=True, jobs=1)
    assert list(table.columns[-5:]) == ["tasks_sent", "solve_s", *DELIVERY]
    assert (list(table.tasks), list(table.data_mbit)) == (["small.csv", "huge.csv"], [2100, 0])
    assert (list(table.mean_latency_s > 0), list(table.p95_latency_s.isna())) == ([True, False], [False, True])


def test_sets_of_stations_and_the_spacecraft_can_be_varied(xband):
    scenario = xband.replace(num_tasks=20, solver="random")
    sets = [scenario.stations[:1], scenario.stations[:2]]
    draws = [None, 25]
    table = eosn.sweep(scenario, {"stations": sets, "spacecraft.transmitter_w": draws}, jobs=1)
    first, second = (station.name for station in sets[1])
    assert list(table.stations.unique()) == [first, f"{first} + {second}"]
    assert list(table["spacecraft.transmitter_w"].unique()) == ["none", 25]
    problems = [scenario.problem(stations=some, spacecraft={"transmitter_w": w}) for some in sets for w in draws]
    assert list(table.energy_j) == [eosn.solve(problem).energy_j for problem in problems]


def test_the_command_compares_a_file_with_none(cli):
    write("down.csv", "station,start,end\n" + "".join(f"GS{n},2021-01-30,2021-02-01\n" for n in range(1, 5)))
    outcome = cli("sweep", "--vary", "outages=none,down.csv", "--num-tasks", 9, "--solver", "search", "--jobs", 1)
    assert (outcome.status, "data_mbit" in outcome.out) == (0, True)
    table = pd.read_csv("results/sweep.csv")
    assert (list(table.outages), list(table.tasks_sent)) == (["none", "down.csv"], [9, 0])


def test_a_combination_that_cannot_be_flown_is_named(xband):
    with pytest.raises(eosn.InputError, match=r"with spacecraft\.battery_wh = 0\.1: "):
        eosn.sweep(xband.replace(spacecraft=BATTERY), {"spacecraft.battery_wh": [50, 0.1]}, out="kept")
    assert finished("kept") == 0


def test_a_sweep_of_the_first_release_goes_on_in_its_folder():
    stored = DATA / "format-1-sweep"
    shutil.copytree(stored, "kept")
    table = eosn.sweep("paper", {"lam": [0.1, 0.5]}, out="kept", jobs=1)
    before = pd.read_csv(stored / "sweep.csv")
    assert list(table) == [*before, *DELIVERY]
    pd.testing.assert_frame_equal(
        table[list(before)].drop(columns=["bound", "gap"]), before.drop(columns=["bound", "gap"])
    )
    assert all(Path("kept/runs", path.name).read_bytes() == path.read_bytes() for path in stored.glob("runs/*"))


def test_an_edited_file_is_read_again_by_the_same_scenario():
    scenario = eosn.load_scenario(stations=write("stations.csv", "name,lat,lon\nA,40,116\n"))
    before = eosn.sweep(scenario, out="kept")
    write("stations.csv", "name,lat,lon\nA,78,115\n")
    assert eosn.sweep(scenario, out="kept").equals(eosn.sweep(eosn.load_scenario(stations="stations.csv")))
    assert not eosn.sweep(scenario, out="kept").equals(before)


def test_a_worker_that_dies_is_an_error_not_a_hang():
    with pytest.raises(OSError, match="a worker process died"):
        eosn.sweep(solvers=lambda *_: os._exit(1), seeds=2, jobs=2)


@pytest.mark.slow
def test_a_worker_with_another_pandas_is_refused_by_name(cli, cluster):
    from distributed import Client

    def pretend(version):
        import pandas

        from pipeline.experiments.cluster import versions

        pandas.__version__ = version
        versions.cache_clear()

    address, _ = cluster
    with Client(address, set_as_default=False) as client:
        odd_one = [min(client.nthreads())]
        client.run(pretend, "2.2.3", workers=odd_one)
        try:
            outcome = cli("sweep", "--scheduler", address)
        finally:
            client.run(pretend, pd.__version__, workers=odd_one)
    assert (outcome.status, finished("results")) == (2, 0)
    assert f"{odd_one[0]} has pandas 2.2.3 (here {pd.__version__})" in outcome.err


@pytest.mark.parametrize("name", ["Python", "eosn-offload", "numpy", "pandas", "pyarrow", "pydantic", "cloudpickle"])
def test_a_worker_that_joins_late_compares_versions_before_it_unpickles(name):
    assert name in on_dask.versions() or name == "pyarrow"
    with pytest.raises(eosn.InputError, match=rf"has {name} .*\(here 0\.1\)"):
        on_dask._call(on_dask.versions() | {name: "0.1"}, b"not a pickle")


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_sweep_of_flowing_data_trades_cost_against_delivery_and_keeps_its_results():
    svalbard = {"name": "Svalbard", "lat_deg": 78.2, "lon_deg": 15.4, "price_per_minute": 3}
    stations = [svalbard, {"name": "Inuvik", "lat_deg": 68.4, "lon_deg": -133.7}]
    scenario = eosn.load_scenario("sentinel", hours=3, stations=stations, time_limit=None, iterations=3)
    plan = {"vary": {"stations.Svalbard.antennas": [0, 1]}, "results": True, "out": "kept", "jobs": 1}
    closed, opened = eosn.sweep(scenario, **plan).to_dict("records")
    assert (closed["cost"], opened["cost"] > 0, opened["data_mbit"] > closed["data_mbit"]) == (0, True, True)
    came_mbit = [sum(run[name] for name in ("data_mbit", "on_board_mbit", "lost_mbit")) for run in (closed, opened)]
    assert came_mbit[0] == pytest.approx(came_mbit[1])

    kept, alone = eosn.sweep(scenario, **plan).result[1], eosn.solve(scenario.problem(), threads=1)
    for table, expected in zip(kept.plan, alone.plan, strict=True):
        pd.testing.assert_frame_equal(table, expected, check_exact=True)
    assert (kept.cost, finished("kept")) == (opened["cost"], 2)
