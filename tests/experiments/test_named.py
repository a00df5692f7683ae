"""The table of named problems is true, and is the one that the manual shows."""

import pytest
from helpers import ROOT

import pipeline as eosn
from pipeline.experiments.named import SCHEDULES
from pipeline.formats.inputs.schedule import read_schedule

NAMED = list(eosn.named_problems().itertuples())


def problem_of(known):
    return eosn.load_scenario(known.scenario).problem(num_tasks=known.num_tasks, seed=known.seed)


@pytest.mark.parametrize("known", NAMED, ids=lambda known: known.Index)
def test_a_valid_schedule_has_the_best_value(known):
    problem, schedule = problem_of(known), read_schedule(SCHEDULES / f"{known.Index}.csv")
    weight = problem.tasks.set_index("task").weight[schedule.task].sum()
    assert (known.Index, known.lam) == (f"{known.scenario}-{known.num_tasks}-{known.seed}", problem.method.lam)
    assert eosn.check(problem, schedule) == []
    assert (
        known.best
        <= problem.objective(weight, schedule.energy_j.sum(), known.lam)
        <= min(known.best + 1e-6, known.bound)
    )
    assert f"| `{known.Index}` | {known.lam} | {known.best:.6f} | {known.bound:.6f} |" in (
        ROOT / "docs/sweeps.md"
    ).read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("known", NAMED, ids=lambda known: known.Index)
def test_a_new_search_and_its_bound_agree_with_the_table(known):
    result = eosn.solve(problem_of(known), "search", iterations=2_000)
    assert result.objective <= known.bound
    assert known.best <= result.bound
