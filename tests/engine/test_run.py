"""Solvers as objects: what a run gives them, and what it keeps."""

import math
import signal

import pytest
from brute_force import Judge, all_ways, tiny_problem
from helpers import SOLVERS, made_up

import pipeline as eosn


class Restarts(eosn.Solver):
    def solve(self, run):
        while run.going():
            plan = eosn.Plan(run.problem, run.lam)
            plan.fill(run.rng.permutation(run.problem.tasks.task))
            run.record(plan)
            for task in plan.tasks:  # the run has its own copy
                plan.remove(task)


@pytest.fixture(scope="module")
def crowded():
    return eosn.load_scenario("heavy").problem(num_tasks=60)


def test_a_run_keeps_the_best_and_repeats_for_a_seed(crowded):
    result = eosn.solve(crowded, Restarts(), iterations=20, seed=2)
    assert (result.solver, len(result.history)) == ("Restarts", 20)
    assert result.history.objective.is_monotonic_increasing
    assert result.history.objective.iloc[0] < result.history.objective.iloc[-1] == pytest.approx(result.objective)
    assert result.schedule.equals(eosn.solve(crowded, Restarts(), iterations=20, seed=2).schedule)
    assert not result.schedule.equals(eosn.solve(crowded, Restarts(), iterations=20, seed=4).schedule)


def test_a_run_ends_at_the_time_limit_and_on_ctrl_c(crowded):
    class Impatient(eosn.Solver):
        def solve(self, run):
            while run.going():
                run.record(eosn.Plan(run.problem).fill())
                signal.raise_signal(signal.SIGINT)

    result = eosn.solve(crowded, Restarts(), time_limit=1e-6)
    assert (result.status, len(result.history)) == ("time_limit", 1)
    result = eosn.solve(crowded, Impatient())
    assert (result.status, len(result.history)) == ("interrupted", 1)


def test_a_plan_made_at_another_lambda_is_valued_at_the_runs(crowded):
    class Careless(eosn.Solver):
        def solve(self, run):
            run.record(eosn.Plan(run.problem, 0.0).fill(speed=1))

    result = eosn.solve(crowded, Careless(), lam=0.5)
    assert list(result.history.objective) == pytest.approx([result.objective])


def test_a_solver_that_is_a_class_or_finds_nothing_is_told_so(crowded):
    class Idle(eosn.Solver):
        def solve(self, run):
            pass

    with pytest.raises(eosn.InputError, match=r"as in Idle\(\)"):
        eosn.solve(crowded, Idle)
    with pytest.raises(eosn.InputError, match=r"call run\.record"):
        eosn.solve(crowded, Idle())


@pytest.mark.parametrize("kind", [eosn.EDO, eosn.GA, eosn.Random, eosn.Search, eosn.Greedy, eosn.EDF])
def test_a_name_is_short_for_an_object(crowded, kind):
    by_object, by_name = (eosn.solve(crowded, solver, iterations=5) for solver in (kind(), kind.name))
    assert by_object.schedule.equals(by_name.schedule)
    assert (by_object.solver, by_object.method) == (kind.name, by_name.method)


@pytest.mark.parametrize("solver", [*SOLVERS, "greedy", "edf", Restarts(), lambda *_: []])
def test_no_solver_ends_below_its_start(solver):
    problem = tiny_problem(4, setup_slots=1, battery=True, replan=True)
    best = eosn.solve(problem, "exact")
    assert eosn.solve(problem, solver, iterations=1, initial=best.schedule).objective >= best.objective - 1e-12


def test_edo_evolves_from_its_start_and_an_invalid_start_is_refused(crowded):
    start = eosn.solve(crowded, "edo", iterations=50)
    first_generation = eosn.solve(crowded, "edo", iterations=1, initial=start.schedule).history.objective[0]
    assert first_generation >= start.objective > start.history.objective[0]
    with pytest.raises(eosn.ScheduleError, match="energy"):
        eosn.solve(crowded, "search", initial=start.schedule.assign(energy_j=0.0))


def test_greedy_goes_by_value_per_slot_and_edf_by_deadline():
    # Two slots. T1 needs both and is the heaviest and most urgent; the others need one each.
    tasks = [("A", 700_000, 5, 0, 0), ("A", 100_000, 3, 0, 10), ("A", 100_000, 3, 0, 10)]
    problem = made_up([("A", "X", 0, 20)], tasks, lam=0.01)
    assert list(eosn.solve(problem, "greedy").schedule.task) == ["T2", "T3"]
    assert list(eosn.solve(problem, "edf").schedule.task) == ["T1"]


def test_greedy_keeps_a_pass_on_one_antenna():
    # B's only task frees the first antenna in the middle of A's pass.
    tasks = [("B", 1e4, 5, 0, 0), ("A", 1e4, 2, 0, 0), ("A", 1e4, 1, 40, 40)]
    schedule = eosn.solve(made_up([("A", "X", 0, 60), ("B", "X", 0, 60)], tasks, antennas=2), "greedy").schedule
    assert (len(schedule), schedule.antenna[schedule.satellite == "A"].nunique()) == (3, 1)


def best_weight_and_energy(problem):
    """By trying everything: the most weight, and the least energy for it."""
    judge = Judge(problem)
    schedules = [[]]
    for task in problem.tasks.task:
        ways = [way for way in all_ways(problem) if way.task == task]
        schedules += [[*chosen, way] for chosen in schedules for way in ways if judge.may_join(way, chosen)]
    return max((round(sum(w.value for w in ways), 9), -math.fsum(w.energy_j for w in ways)) for ways in schedules)


@pytest.mark.parametrize("seed", range(8))
def test_where_energy_is_free_exact_still_takes_the_least(seed):
    problem = tiny_problem(seed, tasks=4, setup_slots=seed % 2)
    problem = problem.copy(problem.method.replace(lam=0))
    objective, saved_j = best_weight_and_energy(problem)
    result = eosn.solve(problem, "exact")
    assert (result.objective, result.energy_j) == pytest.approx((objective, -saved_j))


@pytest.mark.parametrize("solver", ["search", "exact", "greedy"])
def test_so_do_the_others_where_no_task_is_in_anothers_way(paper, solver):
    problem = paper.problem(num_tasks=10)
    assert eosn.solve(problem, solver, lam=0).energy_j == pytest.approx(eosn.solve(problem, "exact").energy_j)


def test_what_takes_only_whole_tasks_refuses_flowing_data(xband, tmp_path):
    problem = xband.problem(num_tasks=3, delivery="split")
    calls = [
        lambda: eosn.Plan(problem),
        lambda: eosn.solve(problem, "edo"),
        lambda: eosn.solve(problem, Restarts()),
        lambda: eosn.solve(problem, lambda *_: []),
        lambda: eosn.write_milp(problem, tmp_path / "model.lp"),
        lambda: eosn.conflict_graph(problem),
        lambda: problem.with_cost("energy", lambda t: t.energy_j),
        problem.candidates,
    ]
    for call in calls:
        with pytest.raises(eosn.InputError, match="use the solver search or exact"):
            call()
    assert problem.method.solver == "search"
