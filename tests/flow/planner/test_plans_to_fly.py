"""Among plans that are worth the same, the planner gives the one that an operator would fly."""

import numpy as np
import pandas as pd
import pytest
from flow_plans import booking_rows, flow_scenario, in_seconds, result_of, timed
from helpers import at

import pipeline as eosn
from pipeline.flow.planner import search

TWO_PASSES = [("A", "X", 100, 200), ("A", "X", 400, 500)]


def solved(*arguments, **settings):
    return eosn.solve(flow_scenario(*arguments, **settings).problem(), threads=1)


def test_the_oldest_data_goes_first_and_no_millisecond_is_wasted():
    result = solved(TWO_PASSES, [("new", "A", 1234, 9, 50), ("old", "A", 333, 1, 10)])
    assert in_seconds(result.schedule, "task", "start", "end", "size_mbit") == [
        ("old", 100, 133.3, 333),
        ("new", 133.3, 200, 667),
        ("new", 400, 456.7, 567),
    ]
    assert in_seconds(result.contacts, "start", "end") == [(100, 200), (400, 460)]
    assert result.status == "optimal"


def test_what_cannot_go_down_is_recorded_while_there_is_room():
    tasks = [("sent", "A", 2000, 9, 0), ("kept", "A", 1500, 2, 600), ("cut", "A", 1500, 1, 600)]
    result = solved(TWO_PASSES, tasks, seconds=700, spacecraft={"storage_gbit": 2})
    assert sorted(in_seconds(result.recordings, "task", "size_mbit")) == [("cut", 500), ("kept", 1500), ("sent", 2000)]
    assert (result.data_mbit, result.on_board_mbit, result.lost_mbit) == pytest.approx((2000, 2000, 1000))


def test_a_pass_stays_on_one_antenna():
    windows = [("A", "X", 0, 600), ("B", "X", 200, 800), ("C", "X", 700, 900)]
    tasks = [(name, name, 20_000, weight) for name, weight in zip("ABC", (1, 5, 9), strict=True)]
    result = solved(windows, tasks, {"X": {"antennas": 2}}, delivery="partial", setup_s=20)
    assert in_seconds(result.contacts, "satellite", "start", "end") == [("A", 0, 600), ("B", 200, 800), ("C", 700, 900)]


@pytest.mark.parametrize(("worth", "weight", "cost"), [(None, 3, 35), (100, 3, 35), (10, 2, 5)])
def test_cost_is_kept_low_and_outweighs_data_only_at_a_given_worth(worth, weight, cost):
    windows = [("A", "Dear", 0, 100), ("A", "Dearest", 100, 200), ("A", "Cheap", 300, 400)]
    sites = {name: {"price_per_contact": fee} for name, fee in (("Dear", 30), ("Dearest", 90), ("Cheap", 5))}
    result = solved(windows, [("first", "A", 1000, 2), ("second", "A", 1000, 1)], sites, weight_worth=worth)
    assert (result.weight, result.cost) == (weight, cost)


def test_a_confirmed_contact_is_used_before_another_is_paid_for():
    sites = {"X": {"price_per_contact": 10, "min_contact_s": 60}}
    result = solved(TWO_PASSES, [("T", "A", 100, 1)], sites, bookings=booking_rows(("A", "X", 420, 490, "confirmed")))
    assert in_seconds(result.contacts, "start", "end") == [(420, 490)]
    assert result.tasks_sent == 1


def crowded_day(seed, **settings):
    """Five satellites on two stations for two hours, in which no amount is a round number."""
    random = np.random.default_rng(seed)
    windows = [
        (satellite, station, start := round(1200 * orbit + random.uniform(0, 700), 3), start + random.integers(90, 400))
        for satellite in "ABCDE"
        for station in "XY"
        for orbit in range(6)
    ]
    tasks = []
    for number, earliest in enumerate(random.uniform(0, 6000, 90).round(3)):
        until = earliest + random.integers(5, 300) if number % 2 else None
        due = earliest + random.integers(600, 4000) if number % 3 else None
        size, weight = random.uniform(50, 1500), random.integers(1, 9)
        tasks.append((f"T{number}", random.choice(list("ABCDE")), size, weight, earliest, until, None, due))
    spacecraft = {"storage_gbit": 2.5, "records_while_sending": bool(random.random() < 0.7)}
    if random.random() < 0.5:
        spacecraft |= {"battery_wh": 0.11, "solar_w": 0.3, "bus_w": 0.05, "final_charge": 0.3}
        shadows = [(name, start, start + 1200) for name in "ABCDE" for start in (0, 3000, 6000)]
        settings["eclipses"] = timed(shadows, ["satellite", "start", "end"])
    link = {"rate_mbps": 9.7, "max_power_w": 2}
    if random.random() < 0.5:
        link = {"tx_gain_db": 0, "rx_gain_db": 0, "free_space_factor": 1, "noise_w": 0.7, "max_power_w": 2}
        link |= {"bandwidth_mhz": 5, "required_rate_mbps": 2}
    sites = {"X": {"antennas": int(random.integers(1, 3))}, "Y": {"min_contact_s": 60, "price_per_minute": 1}}
    drawn = {"delivery": str(random.choice(["split", "partial"])), "lam": float(random.choice([0, 0.2])), "setup_s": 30}
    return flow_scenario(windows, tasks, sites, 7200, spacecraft=spacecraft, link=link, **drawn | settings).problem()


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 5))])
def test_rounding_to_milliseconds_breaks_no_rule_of_a_tight_plan(seed):
    result = eosn.solve(crowded_day(seed), iterations=4, gap=0.5, threads=1)
    assert eosn.check(result.problem, result.plan) == []
    assert result.lost_mbit > 0
    assert result.objective > 0.6 * result.bound


def test_without_a_time_limit_the_plan_does_not_depend_on_the_cores(monkeypatch):
    monkeypatch.setattr(search, "_SMALL_SLOTS", -1)
    problem = crowded_day(1, delivery="partial")
    one, two = (eosn.solve(problem, iterations=2, gap=0.5, threads=threads) for threads in (1, 2))
    pd.testing.assert_frame_equal(one.schedule, two.schedule)


def test_a_limit_that_is_over_at_once_still_gives_a_plan():
    result = eosn.solve(flow_scenario(TWO_PASSES, [("T", "A", 1500, 1)]).problem(), time_limit=1e-6)
    assert result.tasks_sent == 1


@pytest.mark.parametrize("delivery", ["split", "partial"])
def test_of_a_backlog_of_equal_data_the_oldest_goes_down(delivery):
    tasks = [(f"T{second}", "A", 500, 1, second) for second in (30, 0, 50, 20, 60, 10, 40)]
    assert list(solved(TWO_PASSES, tasks, delivery=delivery).schedule.task) == ["T0", "T10", "T20", "T30"]


def test_a_replan_with_nothing_new_keeps_the_contacts_that_it_had():
    windows = [(name, "X", start, start + 100) for name in "AB" for start in (0, 200, 400, 600)]
    scenario = flow_scenario(windows, [("a", "A", 9000, 1), ("b", "B", 9000, 1)], delivery="partial")
    contacts = [("B", "X", 1, 0, 100), ("A", "X", 1, 200, 300), ("B", "X", 1, 400, 500), ("A", "X", 1, 600, 700)]
    pieces = [(name.lower(), number, start, end, 1000) for number, (name, _, _, start, end) in enumerate(contacts)]
    earlier = result_of(scenario.problem(), contacts, pieces, [("a", "A", 0, 0, 9000), ("b", "B", 0, 0, 9000)])
    result = eosn.solve(scenario.problem(keep=earlier, keep_until=at(150)), threads=1)
    assert in_seconds(result.contacts, "satellite", "station", "antenna", "start", "end") == contacts
