"""`simulate` shows a solver only what has arrived, and what it flies is valid."""

import pandas as pd
import pytest
from brute_force import FEATURES, optimum, tiny_problem
from helpers import at, made_up

import pipeline as eosn

SIZE = 350_000  # Mbit, which fill a slot at nearly full power
FAST = {"lam": 0, "link": {"required_rate_mbps": SIZE / 10}}  # so no task can be stretched to save energy


def test_a_solver_sees_only_tasks_that_have_arrived_and_cannot_change_the_past(xband):
    problem, calls = xband.problem(num_tasks=12), []

    def spy(known, lam, seed):
        calls.append(known)
        return eosn.solve(known, "search", lam=lam, iterations=50).schedule

    result = eosn.simulate(problem, spy, every_s=1800)
    assert len(calls) > 2
    for known in calls:
        assert (known.replan.until - problem.grid.start).total_seconds() % 1800 == 0
        assert (known.tasks.earliest <= known.replan.until).all()
        assert (known.max_weight, known.max_energy_j) == (problem.max_weight, problem.max_energy_j)
        pd.testing.assert_frame_equal(known.replan.past, result.schedule[result.schedule.start < known.replan.until])
    assert (result.solver, eosn.check(problem, result.schedule)) == ("online spy", [])
    assert 0 < result.objective <= result.bound


@pytest.mark.parametrize(("every_s", "sent"), [(10, ["T1", "T2"]), (20, ["T1", "T2"]), (30, ["T1"])])
def test_a_task_waits_for_the_next_decision(every_s, sent):
    problem = made_up([("A", "X", 0, 60)], [("A", SIZE, 1, 0, 0), ("A", SIZE, 5, 15, 20)], **FAST)
    assert list(eosn.simulate(problem, "exact", every_s=every_s).schedule.task) == sent


def test_without_hindsight_a_long_task_blocks_a_better_one():
    problem = made_up([("A", "X", 0, 20)], [("A", 2 * SIZE, 1, 0, 0), ("A", SIZE, 5, 10, 10)], **FAST)
    result = eosn.simulate(problem, "exact", every_s=10)
    assert (result.weight, result.bound * problem.max_weight) == (1, pytest.approx(5, rel=0.05))


def test_a_full_recorder_loses_what_arrives_and_takes_more_once_it_has_sent():
    tasks = [("A", SIZE, 1, 0, 30), ("A", SIZE, 5, 10, 90), ("A", SIZE, 2, 40, 90)]
    problem = made_up([("A", "X", 30, 100)], tasks, spacecraft={"storage_gbit": 400}, **FAST)
    schedule = eosn.simulate(problem, "exact", every_s=20).schedule
    assert (list(schedule.task), schedule.start[0]) == (["T1", "T3"], at(30))


@pytest.mark.parametrize("feature", FEATURES)
def test_what_is_flown_is_valid_and_no_better_than_the_optimum(feature):
    problem = tiny_problem(3, setup_slots=1, antennas=2, **{feature: True})
    result, best = eosn.simulate(problem, "search", every_s=20, iterations=50), optimum(problem)
    assert result.objective - 1e-9 <= best <= result.bound + 1e-9


def test_with_every_task_known_at_the_start_it_is_the_offline_result_and_can_be_saved():
    problem = made_up([("A", "X", 0, 30)], [("A", SIZE, weight) for weight in (1, 2, 3, 4)])
    result = eosn.simulate(problem, "exact")
    assert result.objective == eosn.solve(problem, "exact").objective
    eosn.save_result(result, "flown")
    assert (eosn.load_result("flown").solver, eosn.load_result("flown").objective) == ("online exact", result.objective)


@pytest.mark.parametrize("every_s", [0, -1, "5", float("nan")])
def test_a_bad_interval_is_refused(paper, every_s):
    with pytest.raises(eosn.InputError, match="every_s"):
        eosn.simulate(paper.problem(num_tasks=3), every_s=every_s)


def test_own_costs_and_limits_hold_over_all_decisions():
    problem = made_up([("A", "X", 0, 90)], [("A", 1000, weight, 20 * weight, 80) for weight in (1, 2, 3)], **FAST)
    mine = problem.with_cost("fee", lambda t: 0.001).with_limit("count", lambda t: 1, at_most=2)
    result = eosn.simulate(mine, "greedy", every_s=10)
    assert (list(result.schedule.task), result.objective) == (["T1", "T2"], pytest.approx(3 / 400 - 0.002))
    env = eosn.gym_env(mine)
    assert sum(env.step(1)[1] for _ in range(3)) == pytest.approx(result.objective) == env.result().objective
    with pytest.raises(eosn.InputError, match="simulate cannot keep the limit 'some'"):
        eosn.simulate(problem.with_limit("some", lambda t: 1, at_least=1))
