"""On tiny problems that mix every rule, both solvers bracket the optimum of a plain MILP, and `exact` reaches it.

`solve()` has the independent checker pass every plan, so each of these tests that too.
"""

import pytest
from flow_milp import best_flow, random_flow_problem, random_ranged_problem, seeds

import pipeline as eosn
from pipeline.flow.planner import search

MILLISECONDS = 2e-4  # what pieces of whole milliseconds may cost in these 140 s


def assert_bracketed(problem, monkeypatch):
    best = best_flow(problem)
    exact = eosn.solve(problem, "exact", threads=1)
    assert exact.objective > best.objective - MILLISECONDS
    assert exact.bound < exact.objective + MILLISECONDS

    monkeypatch.setattr(search, "_SMALL_SLOTS", -1)  # or else `search` would solve so small a problem exactly too
    searched = eosn.solve(problem, "search", iterations=6, threads=1)
    for result in (exact, searched):
        assert result.bound > best.objective - 1e-7
        assert result.objective < (best.objective if best.is_exact else exact.bound) + 1e-6


@pytest.mark.parametrize("seed", seeds(3, 24))
def test_a_first_plan(seed, monkeypatch):
    assert_bracketed(random_flow_problem(seed, replan=False), monkeypatch)


@pytest.mark.parametrize("seed", seeds(1, 8))
def test_a_replan(seed, monkeypatch):
    assert_bracketed(random_flow_problem(100 + seed, replan=True, shannon=False), monkeypatch)


@pytest.mark.parametrize("seed", seeds(1, 4))
def test_a_rate_that_follows_the_pass(seed, monkeypatch):
    assert_bracketed(random_ranged_problem(seed), monkeypatch)


@pytest.mark.parametrize("seed", seeds(2, 12))
def test_the_programme_of_several_satellites_bounds_the_optimum(seed, monkeypatch):
    problem = random_flow_problem(200 + seed, replan=False, setup=True, shannon=False)
    monkeypatch.setattr(search, "_TINY_SLOTS", -1)
    result = eosn.solve(problem, "search", iterations=1, threads=1)
    assert result.objective - 1e-6 < best_flow(problem).objective < result.bound + 1e-7
