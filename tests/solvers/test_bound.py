"""The bound is a proof: it holds at any prices, and its parts agree with plain computations."""

import numpy as np
import pytest
from brute_force import optimum, tiny_problem
from helpers import made_up, slow
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import pipeline as eosn
from pipeline.solvers.bound import Bound, demand
from pipeline.solvers.bound.level_prices import _taut_string
from pipeline.tools.budget import Budget

KINDS = {
    "set-up": {"setup_slots": 2},
    "antennas by range": {"setup_slots": 3, "antennas": 2, "link": "range"},
    "outages": {"setup_slots": 3, "antennas": 2, "outages": True, "due": True},
    "levels": {"setup_slots": 1, "battery": True, "storage": True},
}
SEEDS = st.integers(0, 2**32)


@pytest.mark.parametrize("kind", ["set-up", *slow(KINDS.keys() - {"set-up"})])
@settings(max_examples=10)
@given(seed=SEEDS)
def test_converged_prices_of_contacts_never_pass_below_the_optimum(kind, seed):
    problem = tiny_problem(seed, tasks=6, **KINDS[kind])
    assume(len(problem.network(0).options))
    bound = Bound(problem, problem.method.lam, Budget(None, 1))
    bound.tighten(10, stage=(0, 0.2))
    bound.price_contacts(costly=seed % 2 == 0)
    bound.tighten(200, stage=(0.2, 1))
    assert bound.value >= optimum(problem) - 1e-9


@settings(max_examples=15)
@given(seed=SEEDS)
def test_each_surplus_is_the_best_of_all_candidates_at_wild_prices_of_storage(seed):
    problem = tiny_problem(seed, storage=True)
    net = problem.network(problem.method.lam)
    assume(len(net.options))
    bound = Bound(problem, problem.method.lam, Budget(None, 1))
    price = np.random.default_rng(seed).uniform(0, 5, len(net.levels.inflow))  # where it rises, holding a task pays
    bound._slots.begin_at(0)
    bound._levels.price = price.copy()
    bound.tighten(1)

    ways = problem.candidates()
    for task, own in ways.groupby(problem.tasks.task.searchsorted(ways.task)):
        step = net.levels.recorder_shift + net.options["step"][net.first_option[task]]
        paid = net.levels.stored[task] * (price[net.levels.release[task]] - price[step + own.slot + own.slots])
        assert bound.demand.choices["surplus"][task] >= (own.value - paid).max() - 1e-12


def test_the_bound_sees_that_an_antenna_cannot_turn_in_time():
    problem = made_up([("A", "X", 0, 40), ("B", "X", 0, 40)], [("A", 1000, 2), ("B", 1000, 3)], setup_s=30, lam=0)
    result = eosn.solve(problem, "search")
    assert (result.status, result.weight) == ("optimal", 3)


def test_an_antenna_needs_no_set_up_between_two_windows_of_one_satellite():
    windows = [("A", "X", 0, 10), ("A", "X", 20, 30), ("B", "X", 0, 30)]
    problem = made_up(windows, [("A", 9, 2), ("A", 9, 2), ("B", 9, 3)], setup_s=60)
    bound = Bound(problem, 0, Budget(None, 1))
    bound.price_contacts()
    bound.tighten(300)
    assert bound.value == pytest.approx(4 / problem.max_weight)


@pytest.mark.parametrize(
    ("weights", "lam", "step"), [((4, 6), 0, 2), ((0.25, 1), 0, 0.25), ((4, 6), 0.1, 0), ((1 / 3, 1), 0, 0)]
)
def test_the_step_of_the_objective(weights, lam, step):
    problem = made_up([("A", "X", 0, 40)], [("A", 1000, weight) for weight in weights], max_weight=1)
    assert problem.value_step(lam) == step


@pytest.mark.slow
def test_search_proves_a_real_day_by_rounding_its_bound_down(shared):
    problem = eosn.load_scenario(shared / "references/afscn/A4/scenario.toml").problem()
    result = eosn.solve(problem, "search")
    assert (result.status, len(result.unscheduled)) == ("optimal", 2)


def test_partial_pricing_leaves_the_bound_valid(monkeypatch):
    monkeypatch.setattr(demand, "_LISTED_OPTIONS", 0.2)
    problem = eosn.load_scenario("heavy").problem(num_tasks=60)
    bound = Bound(problem, 0.3, Budget(None, 1))
    trivial = bound.value
    bound.tighten(200)
    assert bound.demand.prices_partially
    assert eosn.solve(problem, "search", iterations=20_000).objective <= bound.value < trivial


@pytest.mark.parametrize("seed", range(5))
def test_the_taut_string_equals_a_general_minimiser(seed):
    random = np.random.default_rng(seed)
    curvature = random.uniform(0.2, 2, 7)
    pull = random.normal(0.6, 1, 7)
    price = np.zeros(7)
    _taut_string(np.array([0, 7]), curvature, pull, price)

    def cost(prices, rises):
        return curvature[1:] @ prices**2 / 2 - pull[1:] @ prices + rises.sum()

    covers_rises = {"type": "ineq", "fun": lambda x: x[6:] - np.diff(x[:6], prepend=0)}
    best = minimize(
        lambda x: cost(x[:6], x[6:]), np.ones(12), bounds=[(0, None)] * 12, constraints=covers_rises, tol=1e-12
    )
    assert price[1:] == pytest.approx(best.x[:6], abs=1e-4)
