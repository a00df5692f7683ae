"""The reproduction, its statistics and its verdicts."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from scipy import stats

import pipeline as eosn
from pipeline.experiments.claims import FAILS, HOLDS, IN_PART, judge, trend
from pipeline.experiments.measurements import FIGURES, Measurements
from pipeline.tools.statistics import summarise


@pytest.mark.slow
def test_the_same_bytes_whatever_the_jobs(cli):
    for jobs in (1, 2):
        outcome = cli("reproduce", "--quick", "--jobs", jobs, "--out", jobs)
        assert (outcome.status, len(outcome.out.splitlines())) == (0, 10)
    files = {"report.md", *(f"{name}.{kind}" for name in FIGURES for kind in ("csv", "png", "pdf"))}
    assert {path.name for path in Path("1").iterdir()} == files
    assert [name for name in files if Path("1", name).read_bytes() != Path("2", name).read_bytes()] == []
    report = Path("1/report.md").read_text("utf-8")
    assert "Under paper, the optimum shows no clear trade-off" in report
    assert "A plain greedy schedule beats EDO at every number of tasks" in report
    assert re.findall(r"^\| (\d+) \|", report.partition("| Power levels")[2], re.M)[:3] == ["10", "30", "100"]
    assert not re.search(r"\d+ of 10", report + outcome.out + outcome.err)  # so few runs give no score


@pytest.mark.slow
def test_a_committed_figure_is_what_the_solver_gives(paper):
    row = pd.read_csv(ROOT / "figures" / "weight_vs_lambda.csv").query("num_tasks == 100 and lam == 0.5").iloc[0]
    weights = [eosn.solve(paper.problem(num_tasks=100, seed=seed), lam=0.5).weight for seed in range(1, 11)]
    assert row.weight == pytest.approx(np.mean(weights))


def test_intervals_are_students():
    values = np.random.default_rng(0).normal(size=10)
    row = summarise(pd.DataFrame({"group": 1, "x": values}), ["group"], ["x"]).iloc[0]
    assert (row.x_low, row.x_high) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


@pytest.mark.parametrize(
    ("means", "noise", "verdict"),
    [([3, 2, 1], 0.01, HOLDS), ([3, 4, 1], 0.01, IN_PART), ([1, 2, 3], 0.01, FAILS), ([3, 2, 1], 50, FAILS)],
)
@pytest.mark.parametrize("seeds", [2, 10])
def test_a_falling_trend(means, noise, verdict, seeds):
    scatter = noise * np.outer([1, -1] * (seeds // 2), [1, 0, -1])
    assert trend(pd.DataFrame(means + scatter), -1) == verdict


@pytest.mark.parametrize(("sign", "verdict"), [(1, HOLDS), (-1, FAILS)])
def test_every_claim_can_hold_and_can_fail(sign, verdict):
    def runs(**axes):
        return pd.MultiIndex.from_product([[1, 2, 3], *axes.values()], names=["seed", *axes]).to_frame(index=False)

    level = {"edo": 2**sign, "ga": 1, "random": 1}
    by_lambda = runs(num_tasks=[10], lam=[0.1, 0.5, 0.9]).eval(f"objective = 2 - {sign} * lam")
    by_lambda = by_lambda.assign(weight=by_lambda.objective, energy_j=by_lambda.objective)
    by_tasks, steps = runs(solver=list(level), num_tasks=[10, 20]), runs(solver=["edo", "ga"], generation=range(201))
    by_tasks["objective"] = by_tasks.solver.map(level) * (50 + sign * by_tasks.num_tasks)
    steps["objective"] = steps.solver.map(level) * (
        steps.generation.clip(upper=100) if sign > 0 else 900 - steps.generation
    )
    assert [claim.verdict for claim in judge(Measurements(by_lambda, by_tasks, steps, None, None))] == [verdict] * 10
