"""The plain MILP, by which planners are judged, against answers worked out on paper and against the checker."""

import pytest
from flow_milp import RULES, best_flow, milp_result, random_flow_problem, random_ranged_problem
from flow_plans import booking_rows, flow_scenario, timed

WINDOWS = [("A", "North", 0, 60), ("B", "North", 40, 100)]  # at 10 Mbit/s, the antenna takes 1,000 Mbit
TASKS = [("a", "A", 600, 6), ("b", "B", 600, 12)]
DARK = timed([("A", 0, 100), ("B", 0, 100)], ["satellite", "start", "end"])


@pytest.mark.parametrize(
    ("settings", "worth"),
    [
        ({}, 4 + 12),
        ({"delivery": "split"}, 12),
        ({"antennas": 2}, 18),
        ({"setup_s": 15}, 2 + 12),
        ({"setup_s": 15, "stations": {"North": {"min_contact_s": 30}}}, 3 + 10),
        ({"stations": {"North": {"price_per_contact": 5}}, "weight_worth": 1}, 12 - 5),
        ({"stations": {"North": {"price_per_minute": 3}}, "weight_worth": 1}, 16 - 5),
        ({"spacecraft": {"storage_gbit": 0.25}}, 2.5 + 5),
        ({"spacecraft": {"battery_wh": 50 / 3600, "solar_w": 0, "bus_w": 0}, "eclipses": DARK}, 2.5 + 5),
        ({"outages": timed([("B", 85, 95)], ["satellite", "start", "end"])}, 4 + 8),
        ({"bookings": booking_rows(("A", "North", 30, 60, "confirmed"))}, 6 + 8),
        ({"bookings": booking_rows(("B", "North", 40, 55, "refused"))}, 6 + 8),
        ({"tasks": [TASKS[0], ("b", "B", 600, 12, None, None, None, 75)]}, 4 + 6),
        ({"tasks": [("a", "A", 600, 6, 20, 140), TASKS[1]]}, 1 + 12),
        ({"tasks": [("a", "A", 600, 6, 0, 60)], "spacecraft": {"records_while_sending": False}}, 3),
    ],
)
def test_the_optimum_of_each_rule(settings, worth):
    problem = flow_scenario(WINDOWS, **{"tasks": TASKS, "delivery": "partial", "max_weight": 1} | settings).problem()
    assert best_flow(problem).objective == pytest.approx(worth)


def test_energy_is_spent_only_where_it_pays():
    problem = flow_scenario(WINDOWS, TASKS, delivery="partial", lam=0.5, max_weight=1, max_energy_j=15).problem()
    assert best_flow(problem).objective == pytest.approx(0.5 * 12 - 0.5 * 120 / 15)


def assert_checker_agrees(problem):
    """`milp_result` checks the plan, and works out its objective from the three tables."""
    result = milp_result(problem)
    assert result.objective == pytest.approx(result.bound, rel=2e-3, abs=1e-4)


@pytest.mark.parametrize("seed", [0, 5, 8, 14, *(pytest.param(n, marks=pytest.mark.slow) for n in range(15, 27))])
def test_its_plans_pass_the_checker(seed):
    assert_checker_agrees(random_flow_problem(seed))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_its_plans_pass_the_checker_on_real_passes(seed):
    assert_checker_agrees(random_ranged_problem(seed))


def test_random_problems_have_the_rules_that_are_asked_for():
    off = dict.fromkeys(RULES, False)
    plain = random_flow_problem(1, **off)
    assert (plain.bookings, plain.outages, plain.replan, plain.eclipses, plain.rules.setup_s) == (*[None] * 4, 0)
    mixed = random_flow_problem(1, **off | dict.fromkeys(["replan", "failed", "added", "battery", "setup"], True))
    assert list(mixed.bookings.status) == ["failed"]
    assert "new" in set(mixed.tasks.task)
    assert mixed.rules.spacecraft.has_battery and mixed.rules.setup_s > 0
