"""Booking, replanning and asking what is scarce, with the real planner."""

import numpy as np
import pandas as pd
import plans
import pytest
from flow_plans import flow_scenario, task_table
from helpers import at

import pipeline as eosn

WINDOWS = [
    (name, "North", start + lag, start + lag + 100) for name, lag in (("A", 0), ("B", 60)) for start in (0, 300, 600)
]
TASKS = [("a", "A", 1500, 15), ("b", "B", 900, 9)]
PRICES = {"North": {"price_per_contact": 2, "price_per_minute": 3, "min_contact_s": 30}}
PLACE = ["satellite", "station", "antenna", "start", "end"]


@pytest.fixture(scope="module")
def scenario():
    return flow_scenario(WINDOWS, TASKS, PRICES, setup_s=20, weight_worth=10, solver="exact")


@pytest.fixture(scope="module")
def first(scenario):
    return eosn.solve(scenario.problem())


@pytest.mark.parametrize("solver", ["search", "exact"])
def test_a_refusal_moves_no_confirmed_contact(scenario, first, solver):
    answers = first.contacts.assign(status="confirmed")
    answers.loc[0, "status"] = "refused"
    second = eosn.solve(scenario.problem(bookings=answers, keep=first, keep_until=at(0)), solver)
    assert len(answers[1:].merge(second.contacts, on=PLACE)) == len(answers) - 1
    assert [change for change in second.contact_changes.change if change != "added"] == ["dropped"]


def test_a_failed_contact_is_paid_for_and_its_data_goes_again_beside_new_tasks(first):
    folder = plans.saved(first, "first")
    lost = first.contacts.head(1)
    changes = {"bookings": lost.assign(status="failed"), "add_tasks": task_table([("new", "B", 100, 9, 650)])}
    second = eosn.solve(eosn.load_scenario(folder, keep=folder, keep_until=at(200), **changes).problem())
    second = eosn.load_result(plans.saved(second, "second"))
    assert second.contacts.loc[0, ["data_mbit", "cost"]].tolist() == [0, lost.cost[0]]
    assert (second.tasks_sent, second.data_mbit) == (3, pytest.approx(2500))
    pd.testing.assert_frame_equal(second.contacts[PLACE].head(1), lost[PLACE])


@pytest.mark.parametrize("setup_s", [0, pytest.param(20, marks=pytest.mark.slow)])
def test_a_stations_worth_is_close_to_what_another_antenna_adds(setup_s):
    random = np.random.default_rng(2)
    windows = []
    for satellite in "ABCD":
        for number, (station, chance) in enumerate({"N": 0.9, "E": 0.6, "S": 0.35}.items()):
            for orbit in np.flatnonzero(random.random(2) < chance):
                start = 900 * orbit + 300 * number + 10 * random.integers(0, 10)
                windows.append((satellite, station, start, start + 10 * random.integers(8, 18)))
    tasks = [(satellite, satellite, 30_000, int(random.integers(1, 9))) for satellite in "ABCD"]
    scenario = flow_scenario(windows, tasks, delivery="partial", setup_s=setup_s, gap=1e-3)

    result = eosn.solve(scenario.problem())
    worth = result.scarcity.query("resource == 'station'").set_index("name").worth.reindex(list("NES"), fill_value=0)
    better = [eosn.solve(scenario.problem(**{f"stations.{name}.antennas": 2})) for name in worth.index]
    gain = pd.Series([other.objective - result.objective for other in better], worth.index)
    assert worth.idxmax() == gain.idxmax()
    assert worth.to_numpy() == pytest.approx(gain.to_numpy(), abs=0.15 * gain.max())
