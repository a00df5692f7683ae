"""What a replan takes over from the earlier plan, whichever solver then runs."""

import shutil
from pathlib import Path

import pandas as pd
import plans
import pytest
from helpers import TLE, at, write

import pipeline as eosn

WINDOWS = [("A", "X", 0, 600), ("B", "Y", 0, 600), ("A", "Y", 1000, 1600)]
BATTERY = {"battery_wh": 1, "solar_w": 2, "bus_w": 1}
UNTIL = at(105)  # in the middle of A2


@pytest.fixture(scope="module")
def scenario():
    return plans.scenario(WINDOWS, "A1 A2 A3 A4 B1 B2", antennas=2)


@pytest.fixture(scope="module")
def first(scenario):
    rows = [("A1", "X", 0, 2), ("B1", "Y", 20), ("A2", "X", 100, 2, 20), ("A3", "X", 300), ("B2", "Y", 400)]
    return plans.plan(scenario.problem(), *rows)


def replanned(scenario, first, **changes):
    return scenario.problem(**{"keep": first, "keep_until": UNTIL, "start": at(0), "hours": 1} | changes)


def assert_stands_alone(result, folder="second"):
    """It checks and gives the same problem again, moved away from everything else."""
    shutil.move(plans.saved(result, folder), "moved")
    shutil.rmtree("first", ignore_errors=True)
    loaded = eosn.load_result("moved")
    for table in ("schedule", "contacts", "changes"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(result, table), check_exact=True)
    again = eosn.load_scenario("moved").problem()
    pd.testing.assert_frame_equal(again.tasks, result.problem.tasks)
    pd.testing.assert_frame_equal(again.replan.schedule, result.problem.replan.schedule)
    assert again.replan.until == result.problem.replan.until
    assert eosn.check(again, result.schedule) == []
    return again


@pytest.mark.parametrize("form", ["result", "folder", "file", "table"])
def test_the_past_is_what_began_before_the_time(scenario, first, form):
    plans.saved(first, "first")
    keep = {"result": first, "folder": "first", "file": "first/schedule.csv", "table": first.schedule}[form]
    problem = replanned(scenario, keep)
    pd.testing.assert_frame_equal(problem.replan.past, first.schedule[:3], check_exact=True)
    assert list(problem.replan.future.task) == ["A3", "B2"]
    assert len(replanned(scenario, keep, keep_until=at(100)).replan.past) == 2
    assert_stands_alone(plans.plan(problem, ("A3", "X", 300)))


def test_changes_list_what_was_added_moved_and_dropped(scenario, first):
    second = plans.plan(replanned(scenario, first), ("A4", "X", 200), ("A3", "Y", 1000))
    assert Path(plans.saved(second, "second"), "changes.csv").read_text().replace(
        "2026-01-01T00:", ""
    ).splitlines() == [
        "task,satellite,change,station,antenna,start,end,old_station,old_antenna,old_start,old_end",
        "A4,A,added,X,1,03:20.000Z,03:30.000Z,,,,",
        "A3,A,moved,Y,1,16:40.000Z,16:50.000Z,X,1,05:00.000Z,05:10.000Z",
        "B2,B,dropped,,,,,Y,1,06:40.000Z,06:50.000Z",
    ]
    assert "1 added, 1 moved, 1 dropped" in repr(second)
    assert first.changes.empty
    plans.saved(first, "second")
    assert not any(Path("second", name).exists() for name in ("changes.csv", "kept.csv"))


def test_a_sent_task_counts_though_it_is_no_longer_listed(scenario, first):
    with pytest.warns(eosn.InputWarning, match="replace 3 tasks .* 'A3', 'A4', 'B2'; .*--add-tasks"):
        problem = replanned(scenario, first, tasks=plans.tasks("A9").assign(due=at(500)))
    assert list(problem.tasks.task) == ["A9", "A1", "A2", "B1"]
    second = plans.plan(problem, ("A9", "X", 200))
    assert second.weight == 4
    assert_stands_alone(second)


@pytest.mark.filterwarnings("ignore:the new tasks replace")
def test_a_sent_task_stays_as_it_was(scenario, first):
    tasks = plans.tasks("A1 A3 B1").assign(weight=[7, 7, 1], satellite=["A", "A", "A"])
    with pytest.warns(eosn.InputWarning, match="'A1', 'B1': sent before keep_until .* new name"):
        problem = replanned(scenario, first, tasks=tasks)
    kept = problem.tasks[["task", "satellite", "weight"]].values.tolist()
    assert kept == [["A1", "A", 1], ["A3", "A", 7], ["B1", "B", 1], ["A2", "A", 1]]


@pytest.mark.filterwarnings("ignore:an outage covers")
def test_the_past_outlives_its_window_station_antenna_and_satellite(scenario, first):
    down = plans.outages((0, 600, "X", 2, ""), (0, 600, "", 0, "B"), (0, 1100, "Y", 0, ""))
    with pytest.warns(eosn.InputWarning, match="left out 1 task of 'B', which the scenario no longer has"):
        problem = replanned(scenario, first, windows=plans.windows(WINDOWS[2]), antennas=1, outages=down)
    assert list(problem.outages.station) == ["Y"]
    second = plans.plan(problem, ("A3", "Y", 1100))
    assert second.changes[["task", "change"]].values.tolist() == [["A3", "moved"], ["B2", "dropped"]]
    assert_stands_alone(second)

    third = plans.plan(eosn.load_scenario("moved").problem(keep="moved", keep_until=at(1200)))
    pd.testing.assert_frame_equal(eosn.load_result(plans.saved(third, "third")).schedule, second.schedule)


def test_a_misspelt_satellite_is_still_refused(scenario, first):
    with pytest.raises(eosn.InputError, match="'C' is not among"):
        replanned(scenario, first, tasks=plans.tasks("C1"))


def test_batteries_keep_the_eclipses_that_they_went_through(scenario):
    def eclipses(*spans):
        rows = plans.windows(*(("A", "", *span) for span in spans)).drop(columns="station")
        return pd.concat([rows, pd.DataFrame({"satellite": ["B"]})])  # which stays in sunlight

    morning = scenario.replace(spacecraft=BATTERY, eclipses=eclipses((10, 50), (90, 200), (3000, 3500)))
    first = plans.plan(morning.problem(), ("A1", "X", 0))
    second = plans.plan(replanned(morning, first, eclipses=eclipses((0, 70), (95, 220), (3100, 3500))))
    spliced = second.problem.eclipses
    assert (plans.seconds(spliced.start), plans.seconds(spliced.end)) == ([10, 90, 3100], [50, 220, 3500])
    before = [result.charge[result.charge.time < UNTIL].values.tolist() for result in (first, second)]
    assert before[0] == before[1]
    pd.testing.assert_frame_equal(assert_stands_alone(second).eclipses, spliced)


def test_new_elements_move_neither_the_horizon_nor_past_eclipses():
    scenario = eosn.load_scenario("paper", start=None, hours=None, num_tasks=5, spacecraft=BATTERY | {"battery_wh": 9})
    first = plans.plan(scenario.problem(hours=10))
    until = scenario.start + pd.Timedelta(hours=5)
    newer = [one.replace(epoch=one.epoch + pd.Timedelta(hours=4)) for one in eosn.read_elements(TLE)]
    assert scenario.replace(tle=newer).start > scenario.start
    problem = scenario.problem(tle=newer, keep=plans.saved(first, "first"), keep_until=until)
    assert problem.grid == first.problem.grid
    old, new = (one.eclipses[one.eclipses.end < until] for one in (first.problem, problem))
    assert len(old) > 0
    assert sorted(new.values.tolist()) == sorted(old.values.tolist())
    pd.testing.assert_frame_equal(assert_stands_alone(plans.plan(problem)).eclipses, problem.eclipses)


@pytest.mark.parametrize(("start", "hours"), [(90, 1.025), (-1800, 0.5)])
def test_another_start_moves_only_the_horizons_end(scenario, first, start, hours):
    with pytest.warns(eosn.InputWarning, match=f"horizon begins with that of the kept result.* lasts {hours} h"):
        problem = replanned(scenario, first, start=at(start))
    assert (problem.grid.start, problem.grid.end) == (at(0), at(start + 3600))
    assert_stands_alone(plans.plan(problem))


@pytest.mark.filterwarnings("ignore:the new tasks replace")
def test_epoch_seconds_count_from_the_start_that_was_asked_for(scenario, first):
    report = """Satellite-A-To-Facility-X:  Access Summary Report

A-To-X
------
    Access   Start Time (EpSec)   Stop Time (EpSec)   Duration (sec)
    ------   ------------------   -----------------   --------------
         1              200.000             500.000          300.000
"""
    with pytest.warns(eosn.InputWarning, match="horizon begins with"):
        problem = replanned(scenario, first, windows=write("a.txt", report), start=at(100), tasks=plans.tasks("A3"))
    assert plans.seconds([problem.grid.start, *problem.windows.start]) == [0, 300]


def test_slots_may_be_divided(scenario, first):
    assert_stands_alone(plans.plan(replanned(scenario, first, slot_s=2.5), ("A3", "X", 122.5)))


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"slot_s": 20}, "'A1' .* does not fill whole slots of 20 s; set slot_s to 10"),
        ({"start": at(200)}, "start is after keep_until.* set start to 2026-01-01T00:00:00"),
        ({"start": at(-7200)}, "the horizon ends before the kept result begins"),
        ({"hours": 0.03, "windows": plans.windows(*WINDOWS[:2])}, "after the horizon ends; raise hours"),
        ({"keep_until": None}, "keep and keep_until go together"),
        ({"keep": None}, "keep and keep_until go together"),
        ({"keep_until": "noon"}, "keep_until = 'noon'.* write it like"),
        ({"keep": "nowhere"}, "there is no nowhere"),
        ({"keep": "."}, "holds no plan"),
        ({"keep": 3}, "give a result folder"),
    ],
)
def test_a_replan_that_cannot_be_is_told_why(scenario, first, changes, says):
    with pytest.raises(eosn.InputError, match=says):
        replanned(scenario, first, **changes)


@pytest.mark.parametrize(("until", "says", "past"), [(-60, "keeps nothing", 0), (3600, "nothing to replan", 5)])
def test_a_time_outside_the_horizon_is_pointed_out(scenario, first, until, says, past):
    with pytest.warns(eosn.InputWarning, match=says):
        assert len(replanned(scenario, first, keep_until=at(until)).replan.past) == past


def test_a_replan_of_a_replan_needs_its_own_time(scenario, first):
    plans.saved(plans.plan(replanned(scenario, first), ("A4", "X", 200)), "second")
    with pytest.raises(eosn.InputError, match="go together"):
        eosn.load_scenario("second", keep="second").problem()
    with pytest.warns(eosn.InputWarning, match="second took everything before .*00:01:45 UTC as flown"):
        eosn.load_scenario("second", keep="second", keep_until=at(10)).problem()
    third = eosn.load_scenario("second", keep="second", keep_until=at(350)).problem()
    assert list(third.replan.past.task) == ["A1", "B1", "A2", "A4"]


def test_a_failed_transmission_can_be_deleted_but_not_falsified(scenario, first):
    schedule = Path(plans.saved(first, "first"), "schedule.csv")
    header, _, *rest = schedule.read_text().splitlines(keepends=True)
    kept = scenario.replace(keep="first", keep_until=UNTIL)
    write(schedule, header + "".join(rest))
    assert list(kept.replace().problem().replan.past.task) == ["B1", "A2"]
    write(schedule, header + "".join(rest).replace("B1,B,Y", "B1,B,X"))
    with pytest.raises(eosn.InputError, match="first cannot be kept, as it fails its check: C3"):
        kept.replace()


@pytest.mark.parametrize(
    ("edit", "says"),
    [
        ({"task": ["A1", "B1", "A7", "A3", "B2"]}, "has sent 'A7', which the tasks do not list"),
        ({"task": ["A1", "B1", "A1", "A3", "B2"]}, "entry 3: task 'A1' is also on entry 1"),
        ({"antenna": 0}, "count them from 1"),
        ({"energy_j": -1}, "is negative"),
        ({"end": at(0)}, "is not after the start"),
        ({"end": at(500)}, "cannot be kept.* overlap"),
        ({"start": at(-10)}, "before the horizon begins"),
        ({"contact": "a b"}, "is not a contact's id"),
        ({"revision": -1}, "is not a count of plans"),
    ],
)
def test_a_bare_schedule_must_make_sense(scenario, first, edit, says):
    with pytest.raises(eosn.InputError, match=says):
        replanned(scenario, first.schedule.assign(**edit))


def test_a_changed_past_fails_the_check_of_a_folder(cli, scenario, first):
    schedule = Path(plans.saved(plans.plan(replanned(scenario, first)), "second"), "schedule.csv")
    write(schedule, schedule.read_text().replace("B1,B,Y", "B1,B,X"))
    outcome = cli("check", "second")
    assert (outcome.status, "past: task 'B1'" in outcome.err) == (1, True)


def test_the_kept_folder_is_never_written_into(cli, first):
    before = {path: path.read_bytes() for path in Path(plans.saved(first, "results")).iterdir()}
    shutil.copytree("results", "copy")
    for scenario in ([], ["copy"]):
        outcome = cli("run", *scenario, "--keep", "results", "--keep-until", UNTIL)
        assert (outcome.status, "would be overwritten; choose another --out" in outcome.err) == (2, True)
    assert {path: path.read_bytes() for path in Path("results").iterdir()} == before


def test_a_scenario_file_keeps_a_folder_beside_it(first):
    plans.saved(first, "day/first")
    write("day/noon.toml", 'base = "first"\nkeep = "first"\nkeep_until = 2026-01-01T01:01:45+01:00\n')
    assert eosn.load_scenario("day/noon.toml").problem().replan.until == UNTIL
