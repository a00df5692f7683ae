"""Result folders: they stand alone, and nothing is lost in writing them."""

import csv
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import plans
import pytest
from helpers import DATA, made_up, write

import pipeline as eosn
from pipeline.formats.export.write import replacing_files
from pipeline.plots import style
from pipeline.results.save import require_room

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


@pytest.fixture(scope="module")
def with_and_without_outages():
    scenario = plans.scenario([("A", "X", 0, 200)], "A1 A2")
    closed = scenario.problem(outages=plans.outages((100, 150, "X", 0, "")))
    return plans.plan(closed, ("A1", "X", 0)), plans.plan(scenario.problem(), ("A1", "X", 0), ("A2", "X", 100))


def test_a_save_killed_at_any_moment_leaves_one_whole_result_and_nothing_else(with_and_without_outages, monkeypatch):
    """A copy of the folder is taken before each change to it, which is what a kill at that moment would leave."""
    old, new = with_and_without_outages
    whole = [contents(plans.saved(old, "saved")), contents(plans.saved(new, "new"))]
    moments = []

    def after_a_copy(change):
        def copy_and_change(*arguments, **options):
            moments.append(shutil.copytree("saved", f"killed-{len(moments)}"))
            return change(*arguments, **options)

        return copy_and_change

    with monkeypatch.context() as patch:
        for change in ("rename", "replace", "unlink", "rmdir"):
            patch.setattr(Path, change, after_a_copy(getattr(Path, change)))
        plans.saved(new, "saved")
    assert len(moments) > 10
    for folder in moments:
        require_room(old.problem, Path(folder))  # as the next run does, which has outages again
    assert [whole.index(contents(folder)) for folder in moments] == [0] + [1] * (len(moments) - 1)


def test_runs_that_save_at_once_take_turns(with_and_without_outages):
    whole = [contents(plans.saved(result, f"alone-{n}")) for n, result in enumerate(with_and_without_outages)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(plans.saved, with_and_without_outages * 4, ["saved"] * 8))
    assert contents("saved") in whole


def test_without_locks_a_clash_is_explained_and_a_fresh_draft_is_spared(monkeypatch):
    monkeypatch.setitem(sys.modules, "fcntl", None)
    fresh, old = (Path("saved", f".draft-{digit * 32}") for digit in "01")
    fresh.mkdir(parents=True)
    old.mkdir()
    os.utime(old, (0, 0))
    with pytest.raises(eosn.InputError, match="another run is saving"), replacing_files(Path("saved")):
        Path("saved/.pending").mkdir()
        write("saved/.pending/theirs.csv", "")
    assert {path.name for path in Path("saved").iterdir()} == {fresh.name, "theirs.csv"}


@pytest.mark.parametrize("sample", ["format-1-flow", "format-1-bookings"])
def test_a_stored_replan_with_bookings_opens_whole(sample):
    """Every setting and every column that was stored is written again as it was."""
    old = DATA / sample
    new = Path(plans.saved(eosn.load_result(old), "new"))
    assert (new / "scenario.toml").read_text("utf-8") == (old / "scenario.toml").read_text("utf-8")
    for path in sorted(old.glob("*.csv")):
        stored = pd.read_csv(path)
        pd.testing.assert_frame_equal(pd.read_csv(new / path.name)[stored.columns], stored, obj=path.name)
