"""What `search` promises beyond a valid schedule: with set-up, with levels, and from an earlier plan."""

import pandas as pd
import pytest
from helpers import at, made_up

import pipeline as eosn


@pytest.fixture(scope="module")
def busy():
    """48 satellites that compete for two antennas, which need five minutes to turn."""
    fleet = eosn.load_scenario("fleet")
    changes = {"walker": {"total": 48, "planes": 4}, "stations": fleet.stations[:2], "hours": 12, "time_limit": None}
    return fleet.replace(**changes, num_tasks=900, setup_s=300)


@pytest.mark.slow
def test_the_gap_stays_small_when_set_up_keeps_tasks_out(busy):
    result = eosn.solve(busy.problem(), "search", iterations=15_000)
    instant = eosn.solve(busy.problem(setup_s=0), "search", iterations=15_000)
    assert result.bound < 0.95 * instant.objective  # so the bound does see the set-up time
    assert result.gap < 0.04


@pytest.mark.slow
def test_a_seed_repeats_on_any_number_of_threads_with_set_up_and_levels(busy):
    problem = busy.problem(spacecraft={"storage_gbit": 2500}, hours=24, setup_s=60)
    one, three = (eosn.solve(problem, "search", iterations=4000, threads=threads) for threads in (1, 3))
    assert one.schedule.equals(three.schedule)
    assert one.bound == three.bound
    assert (one.unscheduled.reason == "recorder full").any()


def test_more_antennas_add_no_options(busy):
    assert len(busy.problem(antennas=10).network(0).options) == len(busy.problem().network(0).options)


def test_the_reason_names_the_level_that_keeps_a_task_out():
    windows = [("A", "X", 0, 100), ("B", "Y", 0, 100), ("C", "Z", 0, 10)]
    tasks = [(satellite, 300_000, weight) for satellite in "ABC" for weight in (5, 4)]
    one_slot_wh = (10 * 10 + 50) / 3600  # the transmitter's 10 W, and a little for the amplifier
    satellites = {
        "A": {"transmitter_w": 10, "battery_wh": one_slot_wh, "solar_w": 0, "bus_w": 0},
        "B": {"storage_gbit": 400},
    }
    no_eclipses = pd.DataFrame({"satellite": list("ABC"), "start": at(200), "end": at(300)})
    problem = made_up(windows, tasks, spacecraft={"satellites": satellites}, eclipses=no_eclipses)
    left_out = eosn.solve(problem, "exact").unscheduled
    assert dict(zip(left_out.task, left_out.reason, strict=True)) == {
        "T2": "battery too low",
        "T4": "recorder full",
        "T6": "crowded out",
    }


@pytest.fixture(scope="module")
def first_plan(busy):
    return eosn.solve(busy.problem(), "search", iterations=40_000)


@pytest.mark.slow
def test_a_replan_never_returns_less_and_changes_nothing_for_no_gain(busy, first_plan):
    problem = busy.problem(keep=first_plan, keep_until=busy.start + pd.Timedelta(hours=2))
    again = eosn.solve(problem, "search", seed=7, iterations=2000)
    assert again.objective >= first_plan.objective
    assert again.changes.empty or again.objective > first_plan.objective
    assert len(again.changes) < 0.15 * len(first_plan.schedule)


@pytest.mark.slow
def test_a_replan_moves_few_tasks_beyond_those_of_a_lost_contact(busy, first_plan):
    lost = first_plan.contacts.iloc[[len(first_plan.contacts) // 2]]
    outages = lost[["satellite", "station", "start", "end"]]
    problem = busy.problem(keep=first_plan, keep_until=busy.start + pd.Timedelta(hours=2), outages=outages)
    again = eosn.solve(problem, "search", iterations=2000)
    assert lost.tasks.item() <= len(again.changes) < 0.2 * len(first_plan.schedule)
    assert again.objective > 0.97 * first_plan.objective
