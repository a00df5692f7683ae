"""What a replan of flowing data takes over, from plans that are small enough to work out on paper."""

import pytest
from flow_plans import booking_rows, flow_plan, flow_scenario, in_seconds, result_of, task_table, timed
from helpers import at

import pipeline as eosn
from pipeline.flow.checker import check_flow
from pipeline.flow.past import flown

WINDOWS = [("A", "North", 0, 100), ("A", "South", 150, 300), ("B", "South", 100, 400)]
TASKS = [("one", "A", 400, 4), ("two", "A", 600, 6, 100, 160), ("log", "B", 300, 1, 200)]
CONTACTS = [("A", "North", 1, 20, 60), ("A", "South", 1, 150, 210), ("B", "South", 1, 300, 330)]
PIECES = [("one", 0, 20, 60, 400), ("two", 1, 150, 210, 600), ("log", 2, 300, 330, 300)]
RECORDINGS = [("one", "A", 0, 0, 400), ("two", "A", 100, 160, 600), ("log", "B", 200, 200, 300)]
FAILED = booking_rows(("A", "North", 20, 60, "failed"))


@pytest.fixture(scope="module")
def scenario():
    return flow_scenario(WINDOWS, TASKS, spacecraft={"storage_gbit": 0.7}, setup_s=20, delivery="partial")


@pytest.fixture(scope="module")
def first(scenario):
    return result_of(scenario.problem(), CONTACTS, PIECES, RECORDINGS)


@pytest.fixture
def replan(scenario, first):
    return lambda until, **changes: scenario.problem(**{"keep": first, "keep_until": at(until)} | changes)


def amounts(table):
    return in_seconds(table, "task", "start", "end", "size_mbit")


def rules(problem, contacts=CONTACTS, pieces=PIECES, recordings=RECORDINGS):
    return {message.partition(":")[0] for message in check_flow(problem, flow_plan(contacts, pieces, recordings))}


def test_history_is_cut_at_the_next_boundary(replan):
    history = flown(replan(151))
    assert in_seconds(history.contacts, "start", "end") == [(20, 60), (150, 160)]
    assert amounts(history.schedule) == [("one", 20, 60, 400), ("two", 150, 160, 100)]
    assert amounts(flown(replan(121)).recordings) == [("one", 0, 0, 400), ("two", 100, 130, 300)]


def test_the_checker_wants_history_as_it_was(replan):
    problem = replan(130)
    assert rules(problem) == set()
    assert rules(problem, pieces=PIECES[1:]) == {"past", "storage"}
    assert rules(problem, pieces=[("one", 0, 20, 60, 399), *PIECES[1:]]) == {"past"}
    assert rules(problem, contacts=[("A", "North", 1, 20, 70), *CONTACTS[1:]]) == {"past"}
    assert rules(problem, contacts=[*CONTACTS, ("B", "South", 1, 100, 120)]) == {"past"}
    unsent = [PIECES[0], PIECES[2]]
    assert rules(problem, pieces=unsent, recordings=[RECORDINGS[0], RECORDINGS[2]]) == {"past"}
    assert rules(problem, pieces=unsent, recordings=[*RECORDINGS[::2], ("two", "A", 100, 130, 300)]) == set()


def test_history_is_not_judged_by_todays_windows_and_link_but_holds_its_antenna(replan):
    windows = timed(WINDOWS[1:], ["satellite", "station", "start", "end"])
    sites = [eosn.Station(name="South", lat_deg=0, lon_deg=0)]
    today = {"windows": windows, "stations": sites, "start": at(0), "hours": 1, "link": {"rate_mbps": 5}}
    problem = replan(210, **today)
    assert rules(problem, pieces=PIECES[:2]) == set()
    assert rules(problem, [*CONTACTS[:2], ("B", "South", 1, 220, 240)], PIECES[:2]) == {"set-up"}


def test_a_failed_contact_leaves_its_data_on_board_and_the_recorder_then_overflows(replan):
    history = flown(replan(200, bookings=FAILED))
    assert in_seconds(history.contacts, "start", "end") == [(20, 60), (150, 200)]
    # The 400 Mbit of "one" leave room for 300 of "two", and for what comes while it is being sent.
    assert amounts(history.recordings) == [("one", 0, 0, 400), ("two", 100, 130, 300), ("two", 150, 160, 100)]
    assert amounts(history.schedule) == [("two", 150, 190, 400)]


def test_a_contact_may_fail_in_part(replan):
    history = flown(replan(100, bookings=booking_rows(("A", "North", 35, 50, "failed"))))
    assert amounts(history.schedule) == [("one", 20, 30, 100), ("one", 50, 60, 100)]


def test_a_failure_stays_when_later_bookings_no_longer_list_it(scenario, replan):
    second = result_of(replan(100, bookings=FAILED), CONTACTS[:1], [], RECORDINGS[:1])
    assert (second.data_mbit, second.on_board_mbit) == (0, 400)
    assert flown(scenario.problem(keep=second, keep_until=at(120))).schedule.empty


def test_a_failure_must_have_been_planned_and_have_begun(replan):
    with pytest.warns(eosn.InputWarning, match="the kept plan had no such contact"):
        replan(100, bookings=booking_rows(("A", "North", 70, 90, "failed")))
    with pytest.raises(eosn.InputError, match="begins after keep_until"):
        replan(10, bookings=FAILED)


def test_an_outage_in_the_past_points_to_failed(replan):
    outage = timed([("North", 0, 100)], ["station", "start", "end"])
    with pytest.warns(eosn.InputWarning, match="an outage covers what was sent of 'one'.* status failed"):
        replan(100, outages=outage)
    assert flown(replan(100, outages=outage, bookings=FAILED)).schedule.empty  # and with no warning


def test_bookings_that_are_forgotten_are_pointed_out(scenario):
    answers = booking_rows(("A", "North", 20, 60, "confirmed"), ("B", "South", 300, 330, "confirmed"))
    booked = result_of(scenario.problem(bookings=answers), CONTACTS, PIECES, RECORDINGS)
    with pytest.warns(eosn.InputWarning, match="1 booking of the kept result will no longer hold.* 'B' at 'South'"):
        scenario.problem(keep=booked, keep_until=at(100), bookings=FAILED)


def test_a_confirmed_contact_that_is_over_stays_confirmed_under_new_bookings(scenario):
    answers = booking_rows(("A", "North", 20, 60, "confirmed"))
    booked = result_of(scenario.problem(bookings=answers), CONTACTS, PIECES, RECORDINGS)
    for new, statuses in [(None, ["confirmed"]), (answers, ["confirmed"]), (FAILED, ["confirmed", "failed"])]:
        assert list(scenario.problem(keep=booked, keep_until=at(100), bookings=new).bookings.status) == statuses


def test_added_tasks_join_those_that_wait_and_get_only_the_room_that_history_left(replan):
    added = task_table([("late", "A", 500, 9, 110), ("next", "A", 100, 1, 250)])
    problem = replan(140, add_tasks=added)
    assert list(problem.tasks.task) == ["one", "two", "log", "late", "next"]
    assert amounts(flown(problem).recordings)[1:] == [("two", 100, 140, 400), ("late", 110, 110, 300)]
    with pytest.raises(eosn.InputError, match="already another task called 'two'"):
        replan(140, add_tasks=task_table([("two", "A", 1, 1)]))


def test_new_tasks_replace_only_what_has_not_been_recorded(replan):
    with pytest.warns(eosn.InputWarning, match="replace 1 task .* 'log'; .*--add-tasks"):
        problem = replan(140, tasks=task_table([("next", "A", 100, 1, 250)]))
    assert set(problem.tasks.task) == {"one", "two", "next"}


def test_a_recorded_task_may_get_a_new_weight_but_not_a_new_size(replan):
    with pytest.warns(eosn.InputWarning, match="'two': recorded before keep_until with another"):
        problem = replan(140, tasks=task_table([TASKS[0], ("two", "A", 50, 99, 100, 160), TASKS[2]]))
    assert in_seconds(problem.tasks, "task", "size_mbit", "weight")[1] == ("two", 600, 99)


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"delivery": "whole"}, "has data that flows, and a replan cannot change that"),
        ({"slot_s": 5}, "has slots of 10 s; set slot_s to that"),
        ({"spacecraft": {"storage_gbit": 0.3}}, "overfill the recorder .* raise spacecraft.storage_gbit to 0.4"),
    ],
)
def test_a_replan_that_cannot_be_is_told_why(replan, changes, says):
    with pytest.raises(eosn.InputError, match=says):
        replan(140, **changes)
