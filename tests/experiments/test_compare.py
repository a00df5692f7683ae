"""Paired comparisons, against SciPy's own tests and a count of all signs."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pipeline as eosn

SHIFTS = {"base": 0, "R&D_1": 0.8, "near": 0.1}


@pytest.fixture
def runs():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(product([100, 200], SHIFTS, range(1, 11)), columns=["num_tasks", "solver", "seed"])
    table["objective"] = 10 * table.seed + table.solver.map(SHIFTS) + rng.normal(0, 0.3, len(table))
    return table.assign(rows=rng.integers(99, size=len(table)))


def signed_ranks(differences):
    """The two-sided p-value, from every way to sign the ranks."""
    ranks = stats.rankdata(abs(differences))
    sums = np.array(list(product([-1, 1], repeat=len(ranks)))) @ ranks
    return np.mean(abs(sums) >= abs(np.sign(differences) @ ranks))


def test_a_metric_without_any_value_is_refused(runs):
    with pytest.raises(eosn.InputError, match="rows is NaN in every run"):
        eosn.compare(runs.assign(rows=np.nan), metric="rows")


def test_differences_are_paired_and_p_values_are_holms(runs):
    table = eosn.compare(runs, baseline="base")
    assert list(table) == [
        *runs.columns[:2],
        "mean",
        "difference",
        "difference_low",
        "difference_high",
        "p_value",
        "seeds",
    ]
    assert list(table.solver) == [*SHIFTS] * 2
    tested, raw = table[table.solver != "base"], []
    for row in tested.itertuples():
        values = runs[runs.num_tasks == row.num_tasks].groupby("solver").objective.apply(np.array)
        ours, theirs = values[row.solver], values["base"]
        assert (row.mean, row.difference) == pytest.approx((ours.mean(), (ours - theirs).mean()))
        assert (row.difference_low, row.difference_high) == pytest.approx(
            stats.ttest_rel(ours, theirs).confidence_interval()
        )
        raw.append(signed_ranks(ours - theirs))
    holm = [min(1, max(q * sum(r >= q for r in raw) for q in raw if q <= p)) for p in raw]
    assert list(tested.p_value) == pytest.approx(holm)


def test_the_order_of_rows_and_columns_does_not_matter(runs):
    shuffled = eosn.compare(runs.sample(frac=1, random_state=0).iloc[:, ::-1], "base")
    by = ["num_tasks", "solver"]
    pd.testing.assert_frame_equal(shuffled.set_index(by).sort_index(), eosn.compare(runs).set_index(by).sort_index())


def test_ties_and_missing_runs(runs):
    base = runs.query("solver == 'base' and num_tasks == 100")
    twin = base.assign(solver="twin", objective=base.objective * (1 + 1e-15)).iloc[3:]
    row = eosn.compare(pd.concat([base, twin])).iloc[1]
    assert (row.difference, row.p_value, row.seeds) == (0, 1, 7)


def test_latex_is_escaped_and_rounded(runs, tmp_path):
    table = eosn.compare(runs)
    lines = table.to_latex(caption="Ours").splitlines()
    row = table.iloc[1]
    interval = f"$[{row.difference_low:+.2f}, {row.difference_high:+.2f}]$"
    assert rf"100 & R\&D\_1 & ${row['mean']:.2f}$ & ${row.difference:+.2f}$ & {interval} & $0.008$ & 10 \\" in lines
    assert rf"100 & base & ${table['mean'][0]:.2f}$ &  &  &  & 10 \\" in lines
    assert {r"\caption{Ours}", r"\begin{tabular}{rlrrrrr}"} < set(lines)
    table[["solver", "p_value"]].to_latex(tmp_path / "table.tex")
    assert r"Solver & $p$ \\" in (tmp_path / "table.tex").read_text()


@pytest.mark.parametrize(
    ("edit", "arguments", "message"),
    [
        (pd.DataFrame.copy, {"baseline": "Base"}, "did you mean 'base'"),
        (pd.DataFrame.copy, {"metric": "row"}, "did you mean 'rows'"),
        (lambda runs: runs.query("solver == 'base'"), {}, "nothing to compare"),
        (lambda runs: runs.iloc[10:], {"baseline": "base"}, "base has no run with num_tasks = 100"),
        (lambda runs: pd.concat([runs, runs]), {}, "two runs of one solver"),
    ],
)
def test_a_mistake_is_named(runs, edit, arguments, message):
    with pytest.raises(eosn.InputError, match=message):
        eosn.compare(edit(runs), **arguments)
