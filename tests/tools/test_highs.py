"""HiGHS on packing models: against enumeration, against the clock, and when its process dies."""

import itertools
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.sparse import csc_array

import pipeline as eosn
from pipeline.tools import highs
from pipeline.tools.highs import Model, maximise


def never():
    return False


def knapsacks(seed, columns=10, rows=4, step=0.0):
    random = np.random.default_rng(seed)
    sizes = random.integers(1, 100, (rows, columns)).astype(float)
    value = random.integers(1, 9, columns) * step if step else (sizes.mean(axis=0) + random.random(columns)) / 1e4
    ones = np.ones(columns)
    return Model(value, csc_array(sizes), np.zeros(rows), sizes.sum(axis=1) / 2, 0 * ones, ones, ones > 0)


def optimum(model):
    every = np.array(list(itertools.product([0, 1], repeat=len(model.value))))
    return (every @ model.value)[(every @ model.matrix.T <= model.row_upper).all(axis=1)].max()


@pytest.fixture
def children(monkeypatch):
    """Send every model to a child process, and list those processes."""
    started, popen = [], subprocess.Popen

    def start(*arguments, **options):
        started.append(popen(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(highs, "_IN_PROCESS_ENTRIES", -1)
    monkeypatch.setattr(subprocess, "Popen", start)
    return started


@pytest.mark.parametrize("step", [0.0, 1 / 297])
def test_several_threads_each_find_their_optimum(step):
    models = [knapsacks(seed, step=step) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda model: maximise(model, 0, math.inf, never, step=step), models))
    for model, (x, bound) in zip(models, answers, strict=True):
        assert (model.matrix @ x <= model.row_upper + 1e-6).all()
        assert (model.value @ x, bound) == pytest.approx((optimum(model), optimum(model)))


def test_a_linear_program_with_an_equation_and_an_infeasible_one():
    # 3x + y with x + y = 4, x ≤ 2.5
    four = np.array([4.0])
    model = Model(np.array([3.0, 1]), csc_array([[1.0, 1]]), four, four, np.zeros(2), np.array([2.5, 9]), np.zeros(2))
    x, bound = maximise(model, 0, math.inf, never)
    assert [*x, bound] == pytest.approx([2.5, 1.5, 9])
    assert maximise(model._replace(upper=np.ones(2)), 0, math.inf, never) == (None, -math.inf)


def test_a_child_finds_the_optimum_and_ends(children):
    model = knapsacks(1)
    x, bound = maximise(model, 0, math.inf, never, start=np.zeros(10))
    assert (model.value @ x, bound) == pytest.approx((optimum(model), optimum(model)))
    assert children[0].returncode is not None


def test_highs_starts_from_the_given_solution():
    hard = knapsacks(0, 300, 30)
    start = (np.arange(300) < 100).astype(float)
    reported = []
    highs.highs_run.solve(highs._request(hard, 1e4, {}, start), reported.append, must_stop=lambda: True)
    assert list(next(news["x"] for news in reported if "x" in news)) == list(start)


def test_a_child_that_is_stopped_keeps_its_solution_and_bound(children, monkeypatch):
    model, seen, update = knapsacks(0, 300, 30), set(), highs._Best.update
    monkeypatch.setattr(highs._Best, "update", lambda best, news: (seen.update(news), update(best, news)))
    x, bound = maximise(model, 0, math.inf, lambda: {"x", "bound"} <= seen)
    assert "finished" not in seen
    assert model.value @ x < bound < model.value.sum()
    assert children[0].returncode is not None


def test_no_time_gives_the_start_and_no_bound(children):
    start = np.zeros(300)
    x, bound = maximise(knapsacks(0, 300, 30), 0, 0.0, never, start)
    assert x is start
    assert bound == math.inf


@pytest.mark.skipif(sys.platform == "win32", reason="it has no signals")
def test_a_child_that_is_killed_is_reported_as_killed(children):
    def kill():
        for child in children:
            child.kill()
        return False

    with pytest.warns(eosn.InputWarning, match="ended by signal 9 .* memory"):
        maximise(knapsacks(0, 300, 30), 0, math.inf, kill)


def test_a_child_that_cannot_start_gives_its_reason(children, tmp_path, monkeypatch):
    (tmp_path / "highspy.py").write_text("raise ImportError('a broken install')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.warns(eosn.InputWarning, match="exit status 1: ImportError: a broken install"):
        assert maximise(knapsacks(0), 0, math.inf, never) == (None, math.inf)


def test_a_child_leaves_once_nobody_listens(children):
    def stop_listening():
        if children:
            children[0].stdout.close()
            assert children[0].wait(timeout=60) == 1
        return bool(children)

    maximise(knapsacks(0, 300, 30), 0, math.inf, stop_listening)
    assert children[0].returncode == 1
