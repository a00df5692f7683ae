"""What earlier releases stored still opens whole, and a run that uses nothing new stores nothing new."""

import json
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from helpers import DATA

import pipeline as eosn
from pipeline.results.check import check_folder


def settings_in(folder):
    return tomllib.loads(Path(folder, "scenario.toml").read_text("utf-8"))


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("folder", sorted(DATA.glob("format-1*/summary.json")), ids=lambda path: path.parent.name)
def test_every_stored_result_passes_its_check(folder):
    assert check_folder(folder.parent).unverified == []


def test_a_released_folder_is_saved_again_as_it_was_with_its_contacts():
    old = DATA / "format-1"
    result = eosn.load_result(old)
    eosn.save_result(result, "new", pictures=False)
    assert settings_in("new") == settings_in(old)
    before, after = contents(old), contents("new")
    assert after.keys() - before.keys() == {Path("contacts.csv")}
    assert [name for name in before if name.suffix == ".csv" and before[name] != after[name]] == []
    summaries = [json.loads(files[Path("summary.json")]) for files in (before, after)]
    assert [key for key, value in summaries[0].items() if summaries[1][key] != value] in (
        ["files"],
        ["versions", "files"],
    )
    assert result.contacts.tasks.sum() == 6
    assert result.contacts.data_mbit.sum() == result.problem.tasks.size_mbit.sum()


def test_a_released_folder_can_be_exported_kept_and_replaced(cli):
    shutil.copytree(DATA / "format-1", "old")
    assert cli("export", "old", "--out", "plan.xml").status == 0
    problem = eosn.load_scenario("old", keep="old", keep_until="2021-01-31T00:00Z").problem()
    assert 0 < len(problem.replan.past) < 6
    assert contents("old") == contents(DATA / "format-1")
    assert cli("run", "--num-tasks", 5, "--solver", "random", "--no-pictures", "--out", "old").status == 0


def test_the_papers_user_meets_no_new_setting(paper):
    def keys(folder):
        return {key: set(value) if isinstance(value, dict) else None for key, value in settings_in(folder).items()}

    eosn.save_result(eosn.solve(paper.problem(num_tasks=5), "random"), "new", pictures=False)
    assert keys("new") == keys(DATA / "format-1")


def test_a_released_sweep_resumes_to_the_same_figures_and_loses_no_run():
    old = DATA / "format-1-sweep"
    shutil.copytree(old, "sweep")
    eosn.sweep("paper", {"lam": [0.1, 0.5]}, out="sweep", jobs=1)
    stored, table = pd.read_csv(old / "sweep.csv"), pd.read_csv("sweep/sweep.csv")
    assert list(table.columns[: stored.shape[1]]) == list(stored.columns)
    schedules_own = stored.columns.drop(["bound", "gap"])  # a later release may prove a tighter bound
    pd.testing.assert_frame_equal(table[schedules_own], stored[schedules_own])
    assert list(table.bound) == pytest.approx(list(stored.bound), rel=0.01)
    assert contents(old / "runs").items() <= contents("sweep/runs").items()


def test_a_stored_replan_opens_whole():
    """It has an outage, batteries and recorders. Such folders only add files and settings, so they are format 1 too."""
    old = DATA / "format-1-replan"
    result = eosn.load_result(old)
    eosn.save_result(result, "new", pictures=False)
    assert settings_in("new") == settings_in(old)
    for table in sorted(old.glob("*.csv")):
        pd.testing.assert_frame_equal(pd.read_csv(Path("new", table.name)), pd.read_csv(table), obj=table.name)

    eosn.export_contacts(result, "plan.ics")
    flown = pd.read_csv(old / "kept.csv").contact[0]
    assert f"UID:{flown}" in Path("plan.ics").read_text("utf-8")
