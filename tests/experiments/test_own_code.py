"""A user's solvers, terms and metrics in a sweep: they reach the workers, an edit shows, and a failure is named."""

import functools
import json
import linecache
import os
import subprocess
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from helpers import write

import pipeline as eosn
from pipeline.experiments import runs
from pipeline.experiments.own_code import fingerprint, pack

CELL = """
import functools
import pipeline as eosn
LEVEL = 0

@functools.cache
def spacing():
    return 2

def lowest_power(child, rng):
    child.level[::spacing()] = LEVEL

class First(eosn.Solver):
    def solve(self, run):
        plan = eosn.Plan(run.problem, run.lam)
        plan.fill(run.problem.tasks.task[: LEVEL + 1])
        run.record(plan)
        assert run.seed < 3, "unlucky"
"""


def run_cell(text, name="<cell 1>"):
    """What a notebook's cell defines. Its code is in no file, and in no module that a worker could import."""
    linecache.cache[name] = (len(text), None, text.splitlines(keepends=True), name)
    names = {"__name__": "__main__"}
    exec(compile(text, name, "exec"), names)
    return names


@pytest.fixture
def small(paper):
    return paper.replace(num_tasks=12, genetic={"generations": 5})


@pytest.fixture
def solved(monkeypatch):
    """Has an item for each run that is solved in this process."""
    calls, real = [], runs.solve_as
    monkeypatch.setattr(runs, "solve_as", lambda *values, **named: calls.append(1) or real(*values, **named))
    return calls


@dataclass
class Best:
    rows: int

    def __call__(self, problem, lam, seed):
        return problem.candidates(lam).nlargest(self.rows, "value")


@pytest.mark.slow
def test_a_notebooks_operators_solvers_and_terms_reach_the_workers(small):
    def capped(problem, most):
        return problem.with_limit("count", lambda t: t.energy_j * 0 + 1, at_most=most)

    cell = run_cell(CELL)
    solvers = {"EDO": "edo", "Low": eosn.EDO(mutation=cell["lowest_power"]), "First": cell["First"](), "Best": Best(1)}
    table = eosn.sweep(small, {"most": [2, 99]}, solvers=solvers, seeds=2, change=capped, jobs=2)
    for most, solver, seed, objective, *_ in table.itertuples(index=False):
        assert objective == eosn.solve(capped(small.problem(seed=seed), most), solvers[solver], seed=seed).objective
    assert table.groupby("most").tasks_sent.max().to_dict() == {2: 2, 99: 12}
    assert table.query("most == 99").groupby("solver").objective.mean().nunique() == 4


def test_dataclasses_of_one_kind_go_by_their_fields(small):
    table = eosn.sweep(small, solvers=[Best(0), Best(1)], jobs=1)
    assert list(zip(table.solver, table.tasks_sent, strict=True)) == [("Best(rows=0)", 0), ("Best(rows=1)", 1)]


@pytest.mark.parametrize("edit", [("LEVEL = 0", "LEVEL = 9"), ("return 2", "return 1"), ("] = LEVEL", "] = 5")])
def test_an_edited_operator_runs_again_but_a_moved_one_does_not(small, solved, edit):
    def objective(text, name):
        solver = eosn.EDO(mutation=run_cell(text, name)["lowest_power"])
        return eosn.sweep(small, solvers=solver, out="kept", jobs=1).objective[0]

    first = objective(CELL, "<cell 1>")
    assert (objective("\n\n" + CELL, "<cell 2>"), len(solved)) == (first, 1)
    assert (objective(CELL.replace(*edit), "<cell 1>") != first, len(solved)) == (True, 2)


def test_a_class_sees_a_global_variable_that_is_changed_after_a_sweep(small):
    cell = run_cell(CELL)
    sent = []
    for level in (0, 4, 0):
        cell["LEVEL"] = level
        sent.append(eosn.sweep(small, solvers=cell["First"](), out="kept", jobs=1).tasks_sent[0])
    assert (sent, len(list(Path("kept/runs").iterdir()))) == ([1, 5, 1], 2)


def test_an_edited_term_runs_again(small):
    def sent(price):
        def change(problem):
            return problem.with_cost("fee", lambda t: t.energy_j * 0 + price)

        return eosn.sweep(small, solvers="greedy", change=change, out="kept", jobs=1).tasks_sent[0]

    assert (sent(0), sent(1)) == (12, 0)


def test_a_module_that_is_imported_inside_a_function_counts(monkeypatch):
    def solver():
        import my_constants  # noqa: F401

    monkeypatch.syspath_prepend(Path.cwd())
    keys = [write("my_constants.py", text) and fingerprint(solver) for text in ("A = 1", "A = 2", "A = 1")]
    assert keys[0] == keys[2] != keys[1]


@pytest.mark.slow
def test_a_fingerprint_is_the_same_in_another_process():
    script = "from pipeline.experiments.own_code import fingerprint\n"
    script += "class A:\n def f(self, x): return x in {'a', 'b', 'c'}\n"
    command = [sys.executable, "-c", script + "print(fingerprint(A()))"]
    printed = {subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"}
    assert len(printed) == 1


def test_what_cannot_be_sent_is_refused_by_name():
    with Path("log").open("w") as file, pytest.raises(eosn.InputError, match="the solver mine cannot be sent"):
        pack(functools.partial(print, file=file), "the solver mine")


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_failure_names_the_solver_and_the_seed_and_keeps_what_has_finished(small, solved, jobs):
    solvers = {"Mine": run_cell(CELL)["First"]()}
    with pytest.raises(Exception, match=r"(?s)the solver Mine with seed 3, lam = 0\.5: .*unlucky") as caught:
        eosn.sweep(small, {"lam": [0.5]}, solvers=solvers, seeds=4, out="kept", jobs=jobs)
    assert "assert run.seed < 3" in "".join(traceback.format_exception(caught.value))
    assert list(caught.value.runs.seed) == [1, 2]
    solved.clear()
    again = eosn.sweep(small, {"lam": [0.5]}, solvers=solvers, seeds=2, out="kept", jobs=1)
    assert (again.equals(caught.value.runs), solved) == (True, [])


def test_a_broken_schedule_stays_a_schedule_error(small):
    with pytest.raises(eosn.ScheduleError, match="the solver Best with seed 1"):
        eosn.sweep(small, solvers=Best(2), jobs=1)


@pytest.mark.slow
def test_results_and_metrics_come_back_the_same_from_stored_runs(xband, solved):
    scenario = xband.replace(num_tasks=15, link={"coding": "dvb-s2"})
    plan = {
        "vary": {"lam": [0.1, 0.9]},
        "solvers": [eosn.EDO(population=9), Best(0)],
        "iterations": 3,
        "out": "kept",
        "jobs": 1,
    }
    eosn.sweep(scenario, **plan)
    eosn.sweep(scenario, **plan, results=True)
    table = eosn.sweep(scenario, **plan, results=True, metrics={"rows": lambda result: len(result.schedule)})
    assert (len(solved), list(table.columns[-2:]), list(table.rows)) == (8, ["rows", "result"], list(table.tasks_sent))
    assert list(pd.read_csv("kept/sweep.csv")) == list(table)[:-1]
    assert all(json.loads(path.read_text()) for path in Path("kept/runs").iterdir())

    alone, kept = eosn.solve(scenario.problem(), eosn.EDO(population=9), lam=0.9, iterations=3), table.result[2]
    pd.testing.assert_frame_equal(kept.schedule, alone.schedule, check_exact=True)
    assert (list(kept.history.objective), kept.lam, kept.bound) == (list(alone.history.objective), 0.9, alone.bound)
    assert kept.method == alone.method
    assert table.result[3].schedule.dtypes.equals(alone.schedule.dtypes)
    eosn.save_result(kept, "saved")
    assert eosn.load_result("saved").objective == alone.objective


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"metrics": {"weight": len}}, "already has a column weight"),
        ({"metrics": [len]}, "metrics must map names to functions"),
        ({"metrics": {"odd": lambda result: 1 / 0}}, "the metric odd, on the result of the solver edo with seed 1"),
        ({"change": lambda problem: 1 / 0}, r"(?s)change <lambda>, on the problem of seed 1, raised Zero.*1 / 0"),
        ({"change": lambda problem: None}, "returned None; return the changed problem"),
        ({"change": lambda problem, cap: problem}, "missing a required argument: 'cap'"),
        ({"time_limt": 1}, "did you mean 'time_limit'"),
        ({"solvers": [3]}, "3"),
    ],
)
def test_a_mistake_is_named(small, arguments, message):
    with pytest.raises((eosn.InputError, ZeroDivisionError), match=message):
        eosn.sweep(small, jobs=1, **arguments)
