"""Own costs and limits, against an enumeration that has the same terms written out by hand."""

import itertools
import math

import highspy
import numpy as np
import pytest
from brute_force import Judge, all_ways, tiny_problem
from helpers import SOLVERS, START, made_up

import pipeline as eosn
from pipeline.arrays.columns import tabulate
from pipeline.arrays.parts import independent_parts
from pipeline.results.check import check_folder
from pipeline.solvers.search.incumbent import Incumbent
from pipeline.solvers.search.recombine import recombine
from pipeline.tools.budget import Budget

KINDS = [
    {"setup_slots": 1},
    {"link": "range", "antennas": 2},
    {"battery": True, "storage": True, "setup_slots": 1},
    {"replan": True, "outages": True},
]


def valid_schedules(problem):
    judge = Judge(problem)
    ways = all_ways(problem)
    schedules = [judge.past]
    for task in problem.tasks.task:
        own = [way for way in ways if way.task == task]
        schedules += [[*chosen, way] for chosen in schedules for way in own if judge.may_join(way, chosen)]
    return schedules


def with_terms(seed, kind):
    """A tiny problem with a cost, which may be a bonus, and a cap that cuts into its optimum. Also the new optimum."""
    plain = tiny_problem(seed, tasks=3 if "antennas" in kind else 4, **kind)
    per_slot = [0.01, -0.01, 0.03][seed % 3]
    per_antenna = -0.02 * (seed % 2)

    def worth(ways):
        return sum(way.value - per_slot * way.end - per_antenna * way.antenna for way in ways)

    def most_slots(ways):
        return max([0, *(sum(w.end - w.start for w in ways if w.station == way.station) for way in ways)])

    def slots(times):
        return times.dt.total_seconds() / plain.rules.slot_s

    schedules = valid_schedules(plain)
    cap = max(most_slots(max(schedules, key=worth)) - 1, most_slots(schedules[0]))
    problem = plain.with_cost("late", lambda t: per_slot * slots(t.end - START) + per_antenna * t.antenna)
    problem = problem.with_limit("slots", lambda t: slots(t.end - t.start), by="station", at_most=cap)
    return problem, max(worth(ways) for ways in schedules if most_slots(ways) <= cap)


def solved_by_highs(problem, path):
    variables = eosn.write_milp(problem, path)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    x = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    return highs.getObjectiveValue(), variables[[x[name] > 0.5 for name in variables.index]]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("first", [0, *(pytest.param(first, marks=pytest.mark.slow) for first in (101, 202, 303, 404))])
def test_exact_and_a_written_milp_equal_brute_force_and_every_solver_keeps_the_terms(kind, first, tmp_path):
    seed = next(seed for seed in itertools.count(first) if with_terms(seed, kind)[1] > 0)  # many caps let nothing go
    problem, optimum = with_terms(seed, kind)
    result = eosn.solve(problem, "exact")
    assert (result.objective, result.status) == (pytest.approx(optimum, abs=1e-9), "optimal")
    for solver in ("edo", "random", "search", "greedy"):
        result = eosn.solve(problem, solver, iterations=20)  # which checks the limit
        assert result.objective - 1e-9 <= optimum <= result.bound + 1e-9
    if len(problem.candidates()):
        objective, rows = solved_by_highs(problem, tmp_path / f"model.{('mps', 'lp')[seed % 2]}")
        assert (objective, eosn.Plan(problem, schedule=rows).objective) == pytest.approx((optimum, optimum), abs=1e-6)


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 8))])
def test_exact_keeps_a_least_sum_and_a_difference(seed, tmp_path):
    plain = tiny_problem(seed, tasks=4, setup_slots=1, storage=True)
    first = plain.tasks.satellite[0]
    schedules = valid_schedules(plain)

    fair = plain.with_limit("fair", lambda t: 1, by="satellite", at_least=1)
    values = [
        sum(way.value for way in ways)
        for ways in schedules
        if {way.satellite for way in ways} == set(plain.tasks.satellite)
    ]
    if values:
        assert eosn.solve(fair, "exact").objective == pytest.approx(max(values))
        assert solved_by_highs(fair, tmp_path / "fair.lp")[0] == pytest.approx(max(values), abs=1e-6)
    else:
        with pytest.raises(eosn.InputError, match=r"no schedule keeps .*'fair'"):
            eosn.solve(fair, "exact")

    even = plain.with_limit("lead", lambda t: np.where(t.satellite == first, 1, -1), at_most=0)
    values = [
        sum(way.value for way in ways) for ways in schedules if 2 * sum(w.satellite == first for w in ways) <= len(ways)
    ]
    assert eosn.solve(even, "exact").objective == pytest.approx(max(values))


def test_recombining_finds_the_best_mix_of_schedules_that_keeps_an_own_limit():
    sizes_and_weights = [(6e3, 7), (3e3, 1), (4e3, 5), (5e3, 2), (7e3, 8)]
    windows = [(f"S{number}", f"X{number}", 0, 10) for number in range(5)]
    tasks = [(f"S{number}", *task) for number, task in enumerate(sizes_and_weights)]
    problem = made_up(windows, tasks).with_limit("data", lambda t: t.size_mbit, at_most=10_500)
    net = problem.network(problem.method.lam)
    plans = [eosn.Plan(problem).fill(order) for order in (["T1", "T2"], ["T3", "T4"], ["T5"])]
    schedules = [Incumbent(net, independent_parts(net), plan.transmissions.columns).sent for plan in plans]
    mixed = recombine(net, schedules, Budget(None, 1), math.inf)
    assert sorted(tabulate(problem.tables, net, mixed).task) == ["T1", "T3"]  # T3 and T5 would be too much data


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_search_is_within_one_percent_of_exact_on_forty_tasks(paper, seed):
    aged = paper.problem(num_tasks=40, seed=seed).with_cost(
        "age", lambda t: 1e-7 * (t.end - t.earliest).dt.total_seconds()
    )
    problem = aged.with_limit("data", lambda t: t.size_mbit, by="station", at_most=aged.tasks.size_mbit.sum() / 10)
    best = eosn.solve(problem, "exact", time_limit=3)
    assert 0.99 * best.objective <= eosn.solve(problem, "search").objective <= best.bound
    assert best.objective < 0.9 * eosn.solve(aged, "greedy").objective  # the limit binds


@pytest.fixture
def three():
    problem = made_up([("A", "X", 0, 60), ("B", "Y", 0, 60)], [("A", 1e4, 3), ("A", 1e4, 2), ("B", 1e4, 1)])
    problem.tasks["customer"] = ["Met", "Met", "Sea"]
    return problem


@pytest.mark.parametrize(
    ("limit", "sent"),
    [
        ({"at_most": 1}, "T1"),
        ({"at_most": 0}, ""),
        ({"by": "customer", "at_most": 1}, "T1 T3"),
        ({"by": "customer", "at_most": {"Sea": 0}}, "T1 T2"),
        ({"by": ["satellite", "station"], "at_most": {("A", "X"): 1}}, "T1 T3"),
        ({"by": lambda t: t.weight > 2, "at_most": 1}, "T1 T2"),
    ],
)
def test_groups_and_their_allowances(three, limit, sent):
    problem = three.with_limit("count", lambda t: 1, **limit)
    result = eosn.solve(problem, "greedy")
    assert sorted(result.schedule.task) == sent.split()
    assert set(result.unscheduled.reason) == {"own limit reached"}
    everything = eosn.solve(three, "greedy").schedule
    assert eosn.check(problem, everything)[0].startswith("limit: 'count' sums to")
    with pytest.raises(eosn.ScheduleError, match="limit: 'count'"):
        eosn.Plan(problem, schedule=everything)


def test_a_least_sum_that_is_out_of_reach_names_its_group(three):
    with pytest.raises(eosn.InputError, match="the sum for 'Sea' can reach 1 at most, but at_least is 2"):
        eosn.solve(three.with_limit("fair", lambda t: 1, by="customer", at_least=2), "exact")


def test_a_share_is_kept_however_short_the_time(paper):
    problem = paper.problem(num_tasks=40, seed=1)
    busiest = problem.tasks.satellite.mode()[0]
    problem = problem.with_limit("share", lambda t: (t.satellite == busiest) - 0.1, at_most=0)
    sent = eosn.solve(problem, "exact", time_limit=1e-3).schedule
    assert (sent.satellite == busiest).sum() <= 0.1 * len(sent)


def test_a_catalogue_number_names_a_group_but_equals_no_satellite(paper):
    problem = paper.problem(num_tasks=20)
    number = int(problem.tasks.satellite[0])
    capped = problem.with_limit("count", lambda t: 1, by="satellite", at_most={number: 1})
    assert (eosn.solve(capped, "greedy").schedule.satellite == str(number)).sum() == 1
    with pytest.warns(eosn.InputWarning, match="gives 0 for every transmission"):
        eosn.solve(problem.with_limit("count", lambda t: t.satellite == number, at_most=1), "greedy")


def test_all_the_ways_of_a_task_are_not_added_at_once(three):
    plan = eosn.Plan(three)
    with pytest.raises(eosn.ScheduleError, match=r"ways to send task 'T1'; add one of them"):
        plan.add(plan.options("T1"))


@pytest.mark.parametrize("solver", [name for name in SOLVERS if name != "exact"])
def test_only_exact_takes_a_least_sum(three, solver):
    with pytest.raises(eosn.InputError, match="at_least; use the solver exact"):
        eosn.solve(three.with_limit("fair", lambda t: 1, by="customer", at_least=1), solver)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda t: t.no_such_column, "raised AttributeError"),
        (lambda t: [1, 2], "returned 2 values for .* wrong length"),
        (lambda t: t.weight * math.nan, "gave NaN for task 'T1'"),
        (lambda t: t.end - t.start, "returned times"),
        (lambda t: t.station, "returned 'X'; return numbers"),
        (lambda t: t.weight / t.weight.sum(), "gave one transmission two different numbers"),
    ],
)
def test_a_faulty_function_is_named_with_its_line(three, function, message):
    for problem in (three.with_cost("mine", function), three.with_limit("mine", function, at_most=1)):
        with pytest.raises(eosn.InputError, match=f"'mine' {message}") as error:
            eosn.solve(problem, "greedy")
        assert f'test_own_terms.py", line {function.__code__.co_firstlineno}\n    (lambda t:' in str(error.value)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({}, "give at_most or at_least"),
        ({"by": "staton", "at_most": 1}, "did you mean 'station'"),
        ({"by": "station", "at_most": {"Z": 1}}, "names 'Z', but the groups are 'X', 'Y'"),
        ({"at_most": math.nan}, "give a number"),
        ({"at_most": 1, "at_least": 2}, "is above at_most"),
        ({"by": "antenna", "at_least": 2}, "as a dict"),
    ],
)
def test_a_faulty_limit_is_refused_at_once(three, limit, message):
    with pytest.raises(eosn.InputError, match=message):
        three.with_limit("mine", lambda t: 1, **limit)


def test_a_term_that_rewards_power_leaves_no_bound(three, tmp_path):
    problem = three.with_cost("loud", lambda t: -t.power_w)
    with pytest.warns(eosn.InputWarning, match="there is no bound"):
        result = eosn.solve(problem, "edo", iterations=2)
    assert (result.bound, result.gap, result.status) == (math.inf, 1, "feasible")
    eosn.save_result(result, tmp_path, pictures=False)
    assert eosn.load_result(tmp_path).bound == math.inf


def test_a_folder_names_the_terms_and_its_check_says_what_it_cannot_verify(three, tmp_path):
    problem = three.with_cost("fee", lambda t: 0.001).with_limit("count", lambda t: 1, by="customer", at_most=1)
    result = eosn.solve(problem, "exact")
    eosn.save_result(result, tmp_path, pictures=False)
    loaded = eosn.load_result(tmp_path)
    assert (loaded.own_costs, loaded.own_limits, loaded.objective) == ({"fee": 0.002}, ["count"], result.objective)
    assert list(loaded.unscheduled.reason) == ["own limit reached"]
    verdict = check_folder(tmp_path).describe()
    assert "not verified: the sum of the own cost 'fee'" in verdict
    assert "not verified: the own limit 'count'" in verdict

    path = tmp_path / "unscheduled.csv"
    path.write_text(path.read_text().replace("own limit reached", "battery too low"))
    with pytest.raises(eosn.ScheduleError, match=r"unscheduled\.csv"):
        check_folder(tmp_path)


@pytest.mark.parametrize(
    "function",
    [
        lambda t: t.energy_j / t.energy_j.max(),
        lambda t: t.energy_j - t.energy_j.min(),
        lambda t: t.weight / t.weight.max(),
        lambda t: t.energy_j / t.groupby("task").energy_j.transform("max"),
        lambda t: t.energy_j.clip(upper=t.energy_j.quantile(0.99)),
    ],
)
def test_a_function_that_looks_at_other_rows_is_refused(function):
    problem = eosn.load_scenario("heavy").problem(num_tasks=12)
    with pytest.raises(eosn.InputError, match="'c' gave one transmission two different numbers"):
        eosn.solve(problem.with_cost("c", function), "greedy")


def test_groups_that_depend_on_other_rows_are_refused(three):
    problem = three.with_limit("late", lambda t: 1, by=lambda t: t.start > t.start.min(), at_most=1)
    with pytest.raises(eosn.InputError, match="'late' gave one transmission two different groups"):
        eosn.solve(problem, "greedy")


@pytest.mark.parametrize("solver", ["search", "exact", "greedy"])
@pytest.mark.parametrize(("by", "at_most", "name"), [(None, 2, "few"), ("satellite", {"B": 2}, "few for B")])
def test_a_limit_that_binds_is_the_scarcest(solver, by, at_most, name):
    problem = made_up([("A", "X", 0, 600), ("B", "Y", 0, 600)], [("A", 1000, 1)] + [("B", 1000, 2)] * 5, lam=0.1)
    problem = problem.with_limit("loose", lambda t: 1, at_most=50).with_limit(
        "few", lambda t: 1, by=by, at_most=at_most
    )
    result = eosn.solve(problem, solver, iterations=500)
    assert result.limits()["scarcest"].startswith(f"the own limit {name} (worth")
    assert "loose" not in result.limits()["scarcest"]
    assert result.scarcity.worth[0] == pytest.approx(2 * problem.best_values(0.1).max(), rel=0.1)
