"""The figures and tables of a result, against plans that are small enough to work out on paper."""

import json

import flow_plans
import pytest
from flow_plans import flow_scenario, in_seconds, timed

from pipeline import ScheduleError

WINDOWS = [("A", "North", 0, 100), ("B", "North", 0, 200)]
TASKS = [("strip", "A", 400, 8, 0, 40), ("photo", "A", 300, 3, 45), ("log", "B", 1000, 5)]
PLAN = (
    [("B", "North", 1, 100, 160), ("A", "North", 1, 20, 80)],
    [("photo", 1, 60, 75, 150), ("strip", 1, 20, 60, 400), ("log", 0, 100, 160, 300)],
    [("strip", "A", 0, 40, 400), ("photo", "A", 50, 50, 200), ("log", "B", 0, 0, 300)],
)
PRICES = {"North": {"price_per_contact": 10, "price_per_minute": 5}}


def result_of(scenario, plan=PLAN, bound=1.0):
    return flow_plans.result_of(scenario.problem(), *plan, bound)


def test_the_figures_of_split_delivery():
    result = result_of(flow_scenario(WINDOWS, TASKS, PRICES, spacecraft={"storage_gbit": 0.3}))
    expected = {
        "objective": 0.5,
        "weight": 8,
        "energy_j": 230,
        "tasks_sent": 1,
        "data_mbit": 850,
        "on_board_mbit": 50,
        "lost_mbit": 800,
        "peak_on_board_mbit": 300,
        "mean_rate_mbps": 850 / 115,
        "mean_latency_s": 20,
        "cost": 30,
        "gap": 0.5,
    }
    summary = json.loads(json.dumps(result.summary()))
    assert {name: summary[name] for name in expected} == pytest.approx(expected)
    assert in_seconds(result.contacts, "satellite", "tasks", "data_mbit", "cost") == [
        ("A", 2, 550, 15),
        ("B", 1, 300, 15),
    ]
    assert in_seconds(result.unscheduled, "task", "sent_mbit", "on_board_mbit", "lost_mbit") == [
        ("photo", 150, 50, 100),
        ("log", 300, 0, 700),
    ]
    on_a = result.storage[result.storage.satellite == "A"]
    levels = [(0, 0), (20, 0.2), (40, 0.2), (50, 0.3), (60, 0.2), (70, 0.1), (80, 0.05), (200, 0.05)]
    assert in_seconds(on_a, "time", "stored_gbit") == levels
    for words in ("1 of 3 tasks in full", "7.4 Mbit/s", "0.8 Gbit not recorded", "they cost 30.00", "2 recorder full"):
        assert words in str(result)
    assert result.changes.empty and result.contact_changes.empty


def test_partial_delivery_counts_shares_and_the_objective_counts_cost_and_energy():
    settings = {"delivery": "partial", "weight_worth": 10, "lam": 0.25, "max_energy_j": 1000}
    result = result_of(flow_scenario(WINDOWS, TASKS, PRICES, **settings))
    assert result.weight == pytest.approx(8 + 1.5 + 1.5)
    assert result.objective == pytest.approx(0.75 * (11 - 3) / 16 - 0.25 * 0.23)


def test_the_battery_pays_in_each_slot_for_the_seconds_of_sending():
    eclipses = timed([("A", 0, 200), ("B", 0, 200)], ["satellite", "start", "end"])
    battery = {"battery_wh": 1, "solar_w": 0, "bus_w": 0}
    charge = result_of(flow_scenario(WINDOWS, TASKS, spacecraft=battery, eclipses=eclipses)).charge
    used_j = (1 - charge[charge.satellite == "A"].charge_wh) * 3600
    spent = in_seconds(charge[charge.satellite == "A"].assign(used_j=used_j), "time", "used_j")
    assert spent == [(0, 0), (20, 0), (60, 80), (70, 100), (80, 110), (200, 110)]


def test_a_broken_plan_or_a_false_bound_gives_no_result():
    scenario = flow_scenario(WINDOWS, TASKS)
    assert result_of(scenario, bound=0.5).status == "optimal"
    with pytest.raises(ScheduleError, match="bound"):
        result_of(scenario, bound=0.499)
    with pytest.raises(ScheduleError, match="on board"):
        result_of(scenario, (*PLAN[:2], []))


NOTHING = ([], [], [])
A_IS_BUSY = ([("A", "North", 1, 0, 100)], [], [])
B_IS_BUSY = ([("B", "North", 1, 0, 200)], [], [])
DARK = timed([("A", 0, 200), ("B", 0, 200)], ["satellite", "start", "end"])


@pytest.mark.parametrize(
    ("task", "settings", "plan", "reason"),
    [
        ((100, 1, 100), {}, NOTHING, "no window in range"),
        ((100, 1), {"stations": {"North": {"min_contact_s": 101}}}, NOTHING, "windows too short"),
        ((100, 1), {"outages": timed([("A", 0, 95)], ["satellite", "start", "end"])}, NOTHING, "no window in range"),
        ((100, 1, 0, 201), {}, NOTHING, "recorded past the horizon"),
        ((501, 1, 0, None, None, 55), {}, NOTHING, "too large for its windows"),
        ((100, 1), {"lam": 0.5, "max_energy_j": 19}, NOTHING, "not worth its energy"),
        ((100, 1), {"lam": 0.5, "max_energy_j": 21}, B_IS_BUSY, "crowded out"),
        ((100, 1), {"spacecraft": {"storage_gbit": 0.09}}, NOTHING, "recorder full"),
        ((100, 1, 50), {"spacecraft": {"records_while_sending": False}}, A_IS_BUSY, "comes during a contact"),
        (
            (100, 1),
            {"spacecraft": {"battery_wh": 0.005, "solar_w": 0, "bus_w": 0}, "eclipses": DARK},
            NOTHING,
            "battery too low",
        ),
        ((100, 1), {"stations": PRICES, "weight_worth": 5}, NOTHING, "not worth its cost"),
        ((100, 1), {"stations": PRICES, "weight_worth": 50}, B_IS_BUSY, "crowded out"),
        ((100, 0), {}, NOTHING, "has no weight"),
    ],
)
def test_why_a_task_has_not_arrived(task, settings, plan, reason):
    result = result_of(flow_scenario(WINDOWS, [("T", "A", *task)], **settings), plan)
    assert result.unscheduled.reason.tolist() == [reason]
