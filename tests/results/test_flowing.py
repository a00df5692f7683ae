"""Result folders and exports of flowing data."""

import json
from pathlib import Path

import icalendar
import pandas as pd
import plans
import pytest
from helpers import write
from written_plan import flowing_plans

import pipeline as eosn
from pipeline.results import export
from pipeline.results.check import check_folder

TABLES = "contacts schedule recordings unscheduled storage changes contact_changes scarcity history"


@pytest.fixture(scope="module")
def results():
    return flowing_plans()


@pytest.mark.parametrize("number", [0, 1], ids=["plan", "replan"])
def test_a_flowing_result_reads_back_equal(results, number):
    result = results[number]
    verdict = check_folder(Path(plans.saved(result, "saved")))
    assert "every check passed; 4 pieces" in verdict.describe()
    loaded = verdict.result
    assert (loaded.summary(), loaded.limits()) == (result.summary(), result.limits())
    for table in TABLES.split():
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(result, table), obj=table)
    pd.testing.assert_frame_equal(loaded.problem.tasks, result.problem.tasks)
    assert loaded.problem.stations == result.problem.stations


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("contacts.csv", ",16.0", ",15.0"),
        ("contacts.csv", "00:06:20", "00:06:30"),
        ("schedule.csv", ",300.0", ",299.0"),
        ("recordings.csv", "1000.0", "999.0"),
        ("bookings.csv", "North", "South"),
        ("contact_changes.csv", "dropped", "moved"),
        ("unscheduled.csv", "400.0", "0.0"),
        ("summary.json", '"lost_mbit": 1000.0', '"lost_mbit": 0.0'),
        ("summary.json", "feasible", "optimal"),
    ],
)
def test_a_wrong_file_of_a_flowing_replan_fails(results, name, old, new):
    path = Path(plans.saved(results[1], "saved"), name)
    assert old in path.read_text()
    write(path, path.read_text().replace(old, new))
    with pytest.raises((eosn.ScheduleError, eosn.InputError)):
        eosn.load_result("saved")


def test_a_plain_result_leaves_no_file_of_a_replan_behind(results):
    plans.saved(results[1], "saved")
    plans.saved(results[0], "saved")
    listed = json.loads(Path("saved/summary.json").read_text())["files"]
    assert {path.name for path in Path("saved").iterdir()} == {*listed, "summary.json"}


def test_an_export_knows_bookings_and_costs(results, monkeypatch):
    monkeypatch.setattr(export, "_wait_for_next_second", lambda written: None)
    found = []
    for result in results:
        eosn.export_contacts(result, "plan.ics", cancellations=True)
        found.append(icalendar.Calendar.from_ical(Path("plan.ics").read_bytes()).walk("VEVENT"))
    first, second = found
    assert [event["status"] for event in second] == ["TENTATIVE", "CONFIRMED", "TENTATIVE", "CANCELLED"]
    assert [event["uid"] for event in first] == [second[number]["uid"] for number in (0, 1, 3)]
    assert first[0]["description"] == "1 task, 0.6 Gbit, 120 J, cost 16.00"
