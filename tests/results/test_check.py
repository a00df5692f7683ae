"""`eosn check` verifies every file of a folder, and every figure of its summary."""

import json
import shutil
from pathlib import Path

import pandas as pd
import plans
import pytest
from helpers import DATA, at, write

import pipeline as eosn
from pipeline.results.check import check_folder
from pipeline.results.summary import digest, figures_digest


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """A replan that has every table, each with a row."""
    eclipses = pd.DataFrame({"satellite": ["A"], "start": [at(50)], "end": [at(500)]})
    spacecraft = {"battery_wh": 100, "solar_w": 50, "bus_w": 10, "storage_gbit": 50}
    scenario = plans.scenario([("A", "X", 0, 600)], "A1 A2 A3", eclipses=eclipses, spacecraft=spacecraft)
    first = plans.plan(scenario.problem(), ("A1", "X", 100), ("A2", "X", 300))
    second = plans.plan(scenario.problem(keep=first, keep_until=at(200)), ("A2", "X", 400))
    return plans.saved(second, tmp_path_factory.mktemp("original"))


@pytest.fixture
def folder(original):
    return Path(shutil.copytree(original, "saved"))


def forge(folder, **figures):
    """Change figures of the summary, and bring its digests up to date, as a run with a fault would have them."""
    summary = json.loads((folder / "summary.json").read_text()) | figures
    summary["files"] = {name: digest((folder / name).read_bytes()) for name in summary["files"]}
    write(folder / "summary.json", json.dumps(summary | {"figures_digest": figures_digest(summary)}))


def edit(path, change):
    change(pd.read_csv(path, dtype=str)).to_csv(path, index=False)


def violations(folder):
    with pytest.raises(eosn.ScheduleError) as failure:
        check_folder(folder)
    return failure.value.violations


def culprits(folder):
    return {violation.replace(",", ":").partition(":")[0] for violation in violations(folder)}


TABLES = {"contacts.csv", "unscheduled.csv", "changes.csv", "charge.csv", "storage.csv"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.iloc[:0],
        lambda table: pd.concat([table, table.iloc[-1:]]),
        lambda table: table.drop(columns="satellite"),
        lambda table: table.assign(satellite="B"),
        lambda table: table.assign(**{table.columns[-1]: "7"}),
    ],
)
def test_a_wrong_table_fails_even_with_the_right_digest(folder, change):
    for name in TABLES:
        edit(folder / name, change)
    forge(folder)
    assert culprits(folder) == TABLES


def test_a_message_names_the_line_and_the_true_value(folder):
    edit(folder / "contacts.csv", lambda table: table.assign(start="2026-01-01T00:01:50Z"))
    write(folder / "charge.csv", "")
    assert violations(folder) == [
        "contacts.csv, line 2: start is '2026-01-01T00:01:50Z', but the plan gives '2026-01-01T00:01:40.000Z'",
        "charge.csv: it is not a table as a run writes it",
    ]


@pytest.mark.slow
def test_every_figure_is_verified(folder):
    true = eosn.load_result(folder).summary()
    vouched_for = {"solver": "exact", "status": "time_limit", "solve_s": 9.0}
    for name in true.keys() - vouched_for.keys() - {"bound"}:
        forge(folder, **true | {name: 7})
        assert culprits(folder) == {name}
    forge(folder, **true)
    stored = json.loads((folder / "summary.json").read_text())
    for name, value in vouched_for.items():
        write(folder / "summary.json", json.dumps(stored | {name: value}))
        assert culprits(folder) == {"summary.json"}
    del stored["data_mbit"]
    write(folder / "summary.json", json.dumps(stored))
    assert culprits(folder) == {"data_mbit"}


def test_an_edited_input_or_a_lost_table_fails_the_check_but_still_opens(folder):
    write(folder / "scenario.toml", (folder / "scenario.toml").read_text() + "# mine\n")
    edit(folder / "history.csv", lambda table: table.assign(seconds="5"))
    (folder / "contacts.csv").unlink()
    assert culprits(folder) == {"scenario.toml", "history.csv", "contacts.csv"}
    assert len(eosn.load_result(folder).contacts) == 1


def test_a_history_cannot_pass_the_bound(folder):
    edit(folder / "history.csv", lambda table: table.assign(objective="5"))
    forge(folder)
    assert culprits(folder) == {"history.csv"}


def test_a_picture_may_be_deleted_but_not_edited(folder):
    write(folder / "plan.html", "<p>")
    files = json.loads((folder / "summary.json").read_text())["files"]
    forge(folder, files=files | {"plan.html": ""})
    write(folder / "plan.html", "<b>")
    assert culprits(folder) == {"plan.html"}
    (folder / "plan.html").unlink()
    assert check_folder(folder).describe().endswith("\nnot verified: plan.html, which has been deleted")


def test_what_changes_no_meaning_passes(folder):
    respelled = {"start": "2026-01-01 01:01:40+01:00", "data_mbit": "1e4", "status": "confirmed"}
    edit(folder / "contacts.csv", lambda table: table.assign(**respelled))
    for path in folder.glob("*.csv"):
        write(path, b"\xef\xbb\xbf" + path.read_bytes().replace(b"\n", b"\r\n"))
    assert "every check passed" in check_folder(folder).describe()


def test_an_earlier_releases_reasons_are_taken_on_their_digest(folder):
    edit(folder / "unscheduled.csv", lambda table: table.assign(reason="as it was once worded"))
    forge(folder, versions={"eosn-offload": "0.1.0"})
    assert check_folder(folder).unverified == []
    edit(folder / "unscheduled.csv", lambda table: table.assign(reason="edited since"))
    assert culprits(folder) == {"unscheduled.csv"}


def test_a_released_folder_is_checked_too():
    folder = Path(shutil.copytree(DATA / "format-1-replan", "old"))
    edit(folder / "contacts.csv", lambda table: table.iloc[1:])
    forge(folder)
    assert culprits(folder) == {"contacts.csv"}


@pytest.mark.parametrize("kind", ["station", "satellite"])
def test_a_window_of_something_unknown_is_named(xband, kind):
    folder = plans.saved(eosn.solve(xband.problem(num_tasks=5), "greedy"), "by-range")
    edit(Path(folder, "windows.csv"), lambda table: table.assign(**{kind: ["Other", *table[kind][1:]]}))
    with pytest.raises(eosn.InputError, match=f"windows.csv has the {kind} 'Other'"):
        check_folder(Path(folder))
