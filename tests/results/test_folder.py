"""Result folders: they stand alone, and nothing is lost in writing them."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from helpers import DATA, TLE, made_up, write

import pipeline as eosn
from pipeline.plots import style

AWKWARD = ["=1+1", "@x", "-5", "'=quoted", "'plain", "$\\bad{$", "a,b;c", '"q"', "[red]x[/]", "NA", "007", "#1", "北京"]


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture(scope="module")
def result(paper):
    return eosn.solve(paper.problem(num_tasks=20))


@pytest.mark.parametrize(
    "arguments", [["xband", "--set", "antennas=2"], ["--windows", DATA / "windows-2021-01-30.csv"]]
)
def test_a_moved_folder_runs_again_to_the_same_schedule(cli, arguments):
    assert cli("run", *arguments, "--num-tasks", 30, "--seed", 7, "--lambda", 0.6, "--no-pictures").status == 0
    shutil.move("results", "moved")
    assert cli("run", "moved", "--out", "again", "--no-pictures").status == 0
    first, again = contents("moved"), contents("again")
    assert all(first[name] == again[name] for name in ("schedule.csv", "tasks.csv", "windows.csv", "scenario.toml"))


def test_a_result_reads_back_equal(result):
    eosn.save_result(result, "saved", pictures=False)
    loaded = eosn.load_result("saved")
    assert loaded.summary() == result.summary()
    for table in ("schedule", "unscheduled", "history"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(result, table), check_exact=True)


def test_a_folder_of_format_1_opens_whole():
    stored = eosn.load_result(DATA / "format-1")
    assert (stored.solver, stored.lam, stored.problem.rules.setup_s, len(stored.schedule)) == ("search", 0.3, 60, 6)
    assert eosn.solve(eosn.load_scenario(DATA / "format-1").problem()).objective == pytest.approx(stored.objective)


def test_names_stay_text_and_read_back(cli):
    stations = [eosn.Station(name=name, lat_deg=30 + n, lon_deg=100) for n, name in enumerate(AWKWARD[:8])]
    tasks = pd.DataFrame({"task": AWKWARD, "satellite": 32382, "size_mbit": 1000, "weight": 1})
    eosn.save_result(eosn.solve(eosn.load_scenario(stations=stations).problem(tasks=tasks), "search"), "saved")
    loaded = eosn.load_result("saved")
    assert list(loaded.problem.tasks.task) == AWKWARD
    assert list(loaded.problem.stations) == stations
    for name in ("tasks", "schedule", "windows", "stations"):
        rows = csv.reader(Path(f"saved/{name}.csv").read_text("utf-8").splitlines())
        assert [cell for row in rows for cell in row if cell.startswith(("=", "+", "-", "@"))] == []


def test_a_name_cannot_drive_the_terminal_or_a_notebook(cli):
    outcome = cli("run", "--tasks", write("t.csv", "task,satellite,size,weight\na,\x1b[2J,1,1\n"))
    assert outcome.status == 2
    assert "\x1b" not in outcome.err
    scenario = eosn.load_scenario(stations=[eosn.Station(name="<b>\x1b", lat_deg=1, lon_deg=2)])
    assert "&lt;b&gt;" in scenario._repr_html_()
    assert "\x1b" not in repr(scenario)


def test_output_never_replaces_an_input(cli):
    cli("init", "mine")
    Path("link").symlink_to("mine")
    before = contents("mine")
    for arguments in (
        ["run", "mine/scenario.toml", "--out", "mine"],
        ["run", "--tasks", "mine/tasks.csv", "--out", "link"],
        ["run", "--out", "mine"],
        ["windows", "--tle", "mine/elements.tle", "--out", "link/elements.tle"],
    ):
        outcome = cli(*arguments)
        assert outcome.status == 2
        assert "would be overwritten" in outcome.err
    assert contents("mine") == before


@pytest.mark.parametrize("name", ["windows.csv", "summary.json", "gantt.png", "tasks.csv"])
def test_only_a_results_own_files_are_replaced(result, name):
    Path("saved").mkdir()
    if name in ("gantt.png", "tasks.csv"):
        eosn.save_result(result, "saved", pictures=False)
    write(f"saved/{name}", "mine")
    with pytest.raises(eosn.InputError, match=f"{name} is not as a run wrote it"):
        eosn.save_result(result, "saved")
    assert Path("saved", name).read_text() == "mine"


def test_a_task_whose_satellite_has_no_window_in_the_horizon_reads_back(result):
    with pytest.warns(eosn.InputWarning, match="left out 1 imported window"):
        problem = made_up([("A", "X", 0, 100), ("B", "X", 7200, 7300)], [("A", 1, 1), ("B", 1, 1)], hours=1)
    eosn.save_result(result, "saved", pictures=False)
    eosn.save_result(eosn.solve(problem), "saved", pictures=False)
    assert list(eosn.load_result("saved").unscheduled.reason) == ["no window in range"]
    assert not Path("saved/elements.csv").exists()


def test_a_satellites_link_settings_merge_whatever_it_is_called(xband):
    link = xband.problem(link={"satellites": {32382: {"tx_gain_db": 12}, "RADARSAT-2": {"max_power_w": 5}}}).rules.link
    assert link.terms("32382", "GS1") == (65, 5, 100)


def test_a_failed_save_leaves_the_earlier_result(result, monkeypatch):
    def fail(*_):
        raise OSError("the disk is full")

    eosn.save_result(result, "saved", pictures=False)
    before = contents("saved")
    monkeypatch.setattr(style, "save", fail)
    with pytest.raises(OSError, match="disk is full"):
        eosn.save_result(eosn.solve(result.problem, "random"), "saved")
    assert contents("saved") == before


@pytest.mark.parametrize(("step", "survivor"), [("rename", "edo"), ("replace", "random")])
def test_a_killed_save_leaves_one_whole_result(result, step, survivor):
    """Killed just before the draft is complete, and between two moves of its files."""
    eosn.save_result(result, "saved", pictures=False)
    script = f"""
import os, pathlib, pipeline as eosn
result = eosn.solve(eosn.load_scenario(tle={str(TLE)!r}).problem(num_tasks=5), "random")
real = pathlib.Path.{step}
pathlib.Path.{step} = lambda *paths: ({step == "replace"} and real(*paths), os._exit(9))
eosn.save_result(result, "saved", pictures=False)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 9
    assert eosn.load_result("saved").solver == survivor
