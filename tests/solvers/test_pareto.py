"""`pareto` gives the front that brute force does, and claims no more than it has proved."""

import dataclasses
from itertools import product

import numpy as np
import pytest
from brute_force import FEATURES, Judge, all_ways, tiny_problem
from helpers import made_up

import pipeline as eosn
from pipeline.solvers.pareto import knapsack


def front_of(points):
    """Of (weight, energy) pairs, those that no other beats, lightest first."""
    front = []
    for weight, energy_j in sorted(points, key=lambda point: (-round(point[0], 9), point[1])):
        if not front or energy_j < front[-1][1] * (1 - 1e-9):
            front.append((weight, energy_j))
    return np.array(front[::-1])


def true_front(problem):
    judge, weight = Judge(problem), dict(zip(problem.tasks.task, problem.tasks.weight, strict=True))
    ways = all_ways(problem)
    schedules = [list(judge.past)]
    for task in weight:
        own = [way for way in ways if way.task == task]
        schedules += [[*chosen, way] for chosen in schedules for way in own if judge.may_join(way, chosen)]
    return front_of({(sum(weight[w.task] for w in ways), sum(w.energy_j for w in ways)) for ways in schedules})


def mixed_problem(seed):
    random = np.random.default_rng(seed)
    rules = {name: random.random() < 0.3 for name in FEATURES}
    rules |= {"link": random.choice(["fixed", "range"]), "billing": random.choice(["slots", "seconds"])}
    problem = tiny_problem(seed, tasks=4, setup_slots=random.integers(2), antennas=random.integers(1, 3), **rules)
    if seed % 3 == 0:  # weights that are not round
        problem = dataclasses.replace(problem, tasks=problem.tasks.assign(weight=random.uniform(1, 5, 4)))
    return problem


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 30))])
def test_the_front_is_that_of_brute_force(seed):
    problem = mixed_problem(seed)
    front = eosn.pareto(problem, None, schedules=True)
    np.testing.assert_allclose(front[["weight", "energy_j"]], true_front(problem), rtol=1e-6)
    assert front.proven.all()
    for point in front.itertuples():
        assert eosn.check(problem, point.schedule) == []
        assert (len(point.schedule), point.schedule.energy_j.sum()) == pytest.approx((point.tasks_sent, point.energy_j))


def test_the_fronts_of_independent_parts_add_up():
    windows = [("A", "X", 0, 30), ("B", "Y", 0, 20), ("B", "Y", 60, 90)]
    tasks = [("A", 300_000, 1, 0, 20), ("A", 500_000, 4, 0, 20), ("B", 350_000, 2, 0, 10), ("B", 250_000, 3, 0, 10)]
    problem = made_up(windows, [*tasks, ("B", 600_000, 2, 60, 80), ("B", 1000, 0, 0, 90)])
    front = eosn.pareto(problem)
    np.testing.assert_allclose(front[["weight", "energy_j"]], true_front(problem), rtol=1e-6)
    assert front.proven.all()


def test_it_has_a_point_that_no_lambda_finds():
    # There is room for one task. The light one is the poorer trade, so it lies under the line to the heavy one.
    problem = made_up([("A", "X", 0, 10)], [("A", 300_000, 1), ("A", 310_000, 5)])
    assert list(eosn.pareto(problem).weight) == [0, 1, 5]
    assert {eosn.solve(problem, "exact", lam=lam).weight for lam in (0, 0.9, 0.999, 0.999999)} == {0, 5}


def test_out_of_time_it_gives_what_it_has_and_marks_it_unproven(xband):
    front = eosn.pareto(xband.problem(num_tasks=60), time_limit=0.05)
    assert (front[["weight", "energy_j"]].diff().dropna() > 0).all(axis=None)
    assert (len(front) > 20, front.proven[0], front.proven.all()) == (True, True, False)


@pytest.mark.slow
def test_a_point_is_proven_only_if_it_is_on_the_true_front(monkeypatch):
    monkeypatch.setattr("pipeline.tools.limits.COLUMNS", 0)  # so there are no MILPs
    proven = []
    for problem in map(mixed_problem, range(4)):
        front, truth = eosn.pareto(problem), true_front(problem)
        for point in front[front.proven].itertuples():
            assert np.isclose(truth, (point.weight, point.energy_j)).all(axis=1).any()
        proven += list(front.proven)
    assert set(proven) == {True, False}


@pytest.mark.parametrize("most", [4, 1000])
def test_the_knapsack_brackets_every_subset(most, monkeypatch):
    monkeypatch.setattr(knapsack, "MOST_POINTS", most)
    weights, costs = np.random.default_rng(1).uniform(1, 5, (2, 9))
    subsets = np.array(list(product([0, 1], repeat=9)))
    truth = front_of(zip(subsets @ weights, subsets @ costs, strict=True))
    menus = knapsack.take_or_leave(weights, costs)
    ideal, (_, held) = knapsack.ideal_sums(menus), knapsack.best_sums(menus)
    floors = np.array([ideal.least_cost(weight - 1e-9) for weight in truth[:, 0]])
    assert (floors <= truth[:, 1] + 1e-9).all()
    assert len(held) == min(most, len(truth))
    if most == 1000:
        np.testing.assert_allclose(np.c_[held @ weights, held @ costs], truth)
        np.testing.assert_allclose(floors, truth[:, 1])


def test_own_limits_count_and_own_costs_do_not():
    problem = made_up([("A", "X", 0, 90)], [("A", 1000, weight) for weight in (1, 2, 4)])
    front = eosn.pareto(problem.with_cost("fee", lambda t: 1).with_limit("count", lambda t: 1, at_most=2))
    assert (list(front.weight), front.proven.all()) == ([0, 4, 6], True)


@pytest.mark.parametrize(("name", "tasks", "least_j"), [("xband", 10, 505.21), ("cubesats", 20, 3812.60)])
def test_exact_breaks_ties_as_the_proven_front_ends(name, tasks, least_j):
    result = eosn.solve(eosn.load_scenario(name).problem(num_tasks=tasks), "exact", lam=0, iterations=10_000)
    assert result.energy_j == pytest.approx(least_j, abs=0.01)
