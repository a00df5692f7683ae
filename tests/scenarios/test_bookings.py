"""Reading bookings, and whether they can all hold."""

import itertools
from pathlib import Path

import numpy as np
import pandas as pd
import plans
import pytest
from flow_plans import booking_rows, flow_plan, flow_scenario, in_seconds, result_of, timed
from helpers import at

import pipeline as eosn
from pipeline.flow.booked import confirmed, refused
from pipeline.flow.checker import check_flow
from pipeline.formats.export.write import save_csv
from pipeline.scenarios.antenna_choice import choose_antennas

WINDOWS = [("A", "North", 5, 205), ("B", "North", 100, 300), ("C", "North", 100, 300), ("A", "South", 150, 400)]
TASKS = [("a", "A", 500, 1), ("b", "B", 500, 1)]
RECORDED = [("a", "A", 0, 0, 500)]
NORTH = {"North": {"min_contact_s": 60, "price_per_contact": 7, "price_per_minute": 6}}


@pytest.fixture(scope="module")
def scenario():
    return flow_scenario(WINDOWS, TASKS, NORTH, setup_s=20)


def file_of(*rows):
    """A file whose second line is the first row."""
    table = booking_rows(*rows)
    save_csv(table.assign(antenna=table.antenna.astype("Int64")), Path("answers.csv"))
    return "answers.csv"


def rules(problem, *plan):
    return {message.partition(":")[0] for message in check_flow(problem, flow_plan(*plan))}


def test_confirmed_times_are_rounded_inwards_and_refused_ones_outwards(scenario):
    problem = scenario.problem(bookings=file_of(("A", "North", 11, 99, "Booked"), ("B", "North", 111, 199, "denied")))
    assert confirmed(problem).values.tolist() == [["A", "North", 1, 2, 9]]
    assert refused(problem).values.tolist() == [["B", "North", 11, 20]]


@pytest.mark.parametrize(
    ("rows", "says"),
    [
        ([("A", "North", 210, 290, "confirmed")], "line 2.* outside every window .* the nearest is from .*00:00:05"),
        ([("B", "South", 150, 250, "refused")], "line 2.* outside every window .* check the names"),
        ([("A", "North", 86_400, 86_500, "confirmed")], "line 2.* the horizon ends at"),
        ([("A", "Nroth", 10, 90, "confirmed")], "line 2.*'Nroth' is not among .*North"),
        ([("D", "North", 10, 90, "confirmed")], "line 2.*'D' is not among"),
        ([("A", "North", 10, 90, "confirmd")], "line 2.* no status of a booking.*confirmed"),
        ([("A", "North", 90, 10, "confirmed")], "line 2.* not after the start"),
        ([("A", "North", 11, 29, "confirmed")], "line 2.* no whole slot"),
        ([("A", "North", 10, 90, "confirmed", 2)], "line 2.* no antenna 2"),
        ([("A", "North", 10, 90, "confirmed", 0)], "line 2.* count them from 1"),
        ([("A", "North", 10, 90, "failed")], "line 2.* only in the past of a replan"),
        ([("A", "North", 80, 99, "refused"), ("A", "North", 10, 90, "confirmed")], "line 3.* line 2 refuses"),
        ([("A", "North", 100, 200, "confirmed"), ("A", "South", 190, 300, "confirmed")], "line 3.* line 2.* only one"),
        (
            [("A", "North", 10, 110, "confirmed", 1), ("B", "North", 120, 200, "confirmed", 1)],
            "3.* line 2.* set-up",
        ),
        ([("A", "North", 10, 110, "confirmed"), ("B", "North", 120, 200, "confirmed")], "line .* none is free.* line"),
    ],
)
def test_a_booking_that_cannot_hold_names_its_line(scenario, rows, says):
    with pytest.raises(eosn.InputError, match=f"answers.csv.*{says}"):
        scenario.problem(bookings=file_of(*rows))


def test_a_closed_station_takes_a_refusal_but_no_confirmed_contact(scenario):
    closed = scenario.replace(station_changes={"South": {"antennas": 0}})
    assert closed.problem(bookings=file_of(("A", "South", 200, 300, "refused"))).bookings is None
    with pytest.raises(eosn.InputError, match="line 2: 'South' is closed"):
        closed.problem(bookings=file_of(("A", "South", 200, 300, "confirmed")))


def test_an_answer_may_be_repeated_and_use_a_providers_words(scenario):
    rows = [("A", "North", 10, 90, "confirmed"), ("A", "North", 10, 90, "SCHEDULED")]
    problem = scenario.problem(bookings=file_of(*rows, ("B", "North", 100, 200, "Failed to schedule")))
    assert list(problem.bookings.status) == ["confirmed", "refused"]


def test_a_row_with_no_answer_binds_nothing(scenario):
    rows = [("A", "North", 10, 90, ""), ("A", "North", 10, 90, "pending"), ("B", "North", 100, 200, "confirmed")]
    assert list(scenario.problem(bookings=file_of(*rows)).bookings.satellite) == ["B"]
    with pytest.warns(eosn.InputWarning, match="the bookings change nothing"):
        assert scenario.problem(bookings=file_of(*rows[:2])).bookings is None


def test_a_results_contacts_with_a_status_are_bookings(scenario):
    contacts = [("A", "North", 1, 10, 70), ("B", "North", 1, 100, 160)]
    first = result_of(scenario.problem(), contacts, [("a", 0, 10, 60, 500)], RECORDED)
    answered = first.contacts.assign(status=["confirmed", "refused"])
    save_csv(answered, Path("answers.csv"))
    for bookings in (answered, "answers.csv"):
        problem = scenario.problem(bookings=bookings)
        assert confirmed(problem).values.tolist() == [["A", "North", 1, 1, 7]]
        assert refused(problem).values.tolist() == [["B", "North", 10, 16]]


def test_the_checker_wants_each_confirmed_contact_as_it_is_and_none_that_was_refused(scenario):
    problem = scenario.problem(
        bookings=file_of(("A", "North", 10, 40, "confirmed"), ("B", "North", 199, 201, "refused"))
    )
    booked = ("A", "North", 1, 10, 40)  # shorter than the station's shortest, but it has agreed
    assert rules(problem, [booked], [], []) == set()
    assert result_of(problem, [booked], [], []).cost == 10
    assert rules(problem, [], [], []) == {"booking"}
    assert rules(problem, [("A", "North", 1, 10, 70)], [], []) == {"booking"}
    assert rules(problem, [booked, ("B", "North", 1, 130, 190)], [], []) == set()
    assert rules(problem, [booked, ("B", "North", 1, 140, 200)], [], []) == {"booking"}


def test_a_shifted_window_or_an_outage_leaves_a_confirmed_contact_but_takes_its_pieces(scenario):
    outage = timed([("North", 61, 62)], ["station", "start", "end"])
    with pytest.warns(eosn.InputWarning, match="an outage touches 1 confirmed contact.* status to refused"):
        problem = scenario.problem(bookings=file_of(("A", "North", 0, 90, "confirmed")), outages=outage)
    contact = [("A", "North", 1, 0, 90)]
    assert rules(problem, contact, [("a", 0, 10, 60, 500)], RECORDED) == set()
    assert rules(problem, contact, [("a", 0, 9, 59, 500)], RECORDED) == {"window"}
    assert rules(problem, contact, [("a", 0, 69, 79, 100)], RECORDED) == {"outage"}


def test_a_confirmed_contact_that_is_mostly_out_of_view_is_pointed_out(scenario):
    with pytest.warns(eosn.InputWarning, match="line 2: most of the confirmed contact lies outside its window"):
        scenario.problem(bookings=file_of(("B", "North", 10, 120, "confirmed")))


def test_a_contact_with_no_antenna_avoids_those_that_are_given_or_out(scenario):
    rows = [("A", "North", 100, 200, "confirmed"), ("B", "North", 150, 250, "confirmed", 1)]
    outage = timed([("North", 2, 110, 120)], ["station", "antenna", "start", "end"])
    assert list(scenario.problem(antennas=3, bookings=file_of(*rows)).bookings.antenna) == [2, 1]
    assert list(scenario.problem(antennas=3, bookings=file_of(*rows), outages=outage).bookings.antenna) == [3, 1]


def test_antennas_are_found_whenever_trying_every_choice_finds_some():
    random = np.random.default_rng(1)

    def holds(rows, antennas):
        return not any(
            a == b and one.satellite != other.satellite and one.first < other.end + 2 and other.first < one.end + 2
            for (one, a), (other, b) in itertools.combinations(zip(rows, antennas, strict=True), 2)
        )

    outcomes = set()
    for _ in range(60):
        times = np.sort([random.choice(22, 4, replace=False) for _ in "ABC"]).reshape(6, 2)
        contacts = pd.DataFrame({"satellite": list("AABBCC"), "first": times[:, 0], "end": times[:, 1], "antenna": 0})
        contacts.loc[random.integers(6), "antenna"] = random.integers(3)
        rows = list(contacts.itertuples())
        choices = itertools.product(*([row.antenna] if row.antenna else [1, 2] for row in rows))
        chosen = choose_antennas(contacts, random.random((6, 2)), setup_slots=2)
        assert chosen.all() == any(holds(rows, choice) for choice in choices)
        assert not chosen.all() or holds(rows, chosen)
        outcomes.add(chosen.all())
    assert outcomes == {False, True}


def test_whole_tasks_take_a_refusal_and_are_told_what_a_confirmation_needs():
    whole = plans.scenario([("A", "X", 0, 100)], "A1", lam=0)
    result = eosn.solve(whole.problem(bookings=file_of(("A", "X", 0, 85, "refused"))), "random")
    assert in_seconds(result.schedule, "start", "end") == [(90, 100)]
    with pytest.raises(eosn.InputError, match=r'line 2.* no meaning .* set delivery = "split"'):
        whole.problem(bookings=file_of(("A", "X", 0, 80, "confirmed")))


def test_a_whole_task_in_a_failed_contact_is_sent_again():
    whole = plans.scenario([("A", "X", 0, 50), ("A", "X", 200, 250)], "A1", lam=0)
    first = plans.plan(whole.problem(), ("A1", "X", 10))
    problem = whole.problem(keep=first, keep_until=at(100), bookings=file_of(("A", "X", 0, 50, "failed")))
    second = eosn.load_result(plans.saved(eosn.solve(problem, "random"), "second"))
    assert second.tasks_sent == 1
    assert second.schedule.start[0] >= at(200)
