"""A linear or mixed-integer model solved by HiGHS, within a time limit and with Ctrl-C.

HiGHS looks at neither its clock nor its interrupt callback during long stretches of presolve and of the root LP: on
25,000 columns it ran 7.5 s against a limit of 3 s. So only small models are solved in this process. The others go to
a child process, which reports its progress as it goes and can therefore be ended at any moment with nothing lost.
"""

import math
import pickle
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, sparray

from pipeline.tools import highs_run
from pipeline.tools.compiled import Array
from pipeline.tools.errors import warn

_IN_PROCESS_ENTRIES = 30_000  # up to this size, HiGHS overruns its limit by only a fraction of a second
_IN_PROCESS_S = 1.0  # most small models take far less; for the others, the cost of a new process no longer matters
_LARGEST_COST = 1e4  # values are scaled up to this, so that HiGHS's absolute tolerances are far below ours
_STEP_GAP = 0.99  # in steps: a bound less than one step above a solution proves it, with a margin for rounding
_STEP_ROUNDING = 1e-3  # in steps: a bound this close below a whole number may be that number, computed inexactly


class Model(NamedTuple):
    """Maximise value·x, with row_lower ≤ matrix·x ≤ row_upper and lower ≤ x ≤ upper. A bound may be infinite."""

    value: Array
    matrix: sparray
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    is_integer: Array


class Solution(NamedTuple):
    """The best x that was found, or None; and an upper bound on value·x.

    The bound is ∞ if none was found in time, and −∞ if the model is infeasible.
    """

    x: Array | None
    bound: float


def maximise(
    model: Model,
    gap: float,
    seconds: float,
    cancelled: Callable[[], bool],
    start: Array | None = None,
    step: float = 0.0,
    options: Mapping[str, Any] | None = None,
) -> Solution:
    """Solve a model. Several threads may call this at once.

    If HiGHS fails or its process dies, a warning says how, and what it had found until then is returned.

    Args:
        model: The model.
        gap: HiGHS stops once it has proved this relative gap.
        seconds: The time limit, which may be infinite.
        cancelled: Asked many times a second; HiGHS is stopped once it returns True.
        start: A feasible x to start from, with a value for every column.
        step: If not 0, every value is a whole multiple of it, so the bound is rounded down to a multiple too.
        options: Further options of HiGHS, by its names for them.

    Returns:
        The best x and the lowest bound.
    """
    deadline = time.monotonic() + seconds
    scale = 1 / step if step else _LARGEST_COST / (np.abs(model.value).max(initial=0) or 1.0)
    gaps = {"mip_rel_gap": float(gap)} | ({"mip_abs_gap": _STEP_GAP} if step else {})
    request = _request(model, scale, gaps | dict(options or {}), start)
    best = _Best(model.value * scale, start)

    def must_stop() -> bool:
        return cancelled() or time.monotonic() >= deadline

    if model.matrix.nnz <= _IN_PROCESS_ENTRIES:
        # A short limit is spent here in full, since starting again elsewhere would waste much of it.
        limit_s = seconds if seconds < 3 * _IN_PROCESS_S else _IN_PROCESS_S
        highs_run.solve(request, best.update, limit_s, must_stop)
    if not best.finished and not must_stop():
        _solve_in_child(request, best, must_stop)
    if best.failure:
        warn(f"HiGHS, the MILP solver, {best.failure}; the schedule is valid, but it may not be proved optimal")
    if step and math.isfinite(best.bound):
        return Solution(best.x, math.floor(best.bound + _STEP_ROUNDING) * step)
    return Solution(best.x, best.bound / scale)


def _request(model: Model, scale: float, options: dict[str, Any], start: Array | None) -> highs_run.Request:
    matrix = csc_array(model.matrix)
    matrix.sum_duplicates()  # HiGHS refuses a column that names a row twice
    return highs_run.Request(
        value=model.value * scale,
        column_starts=matrix.indptr,
        rows=matrix.indices,
        entries=matrix.data,
        row_lower=np.asarray(model.row_lower, float),
        row_upper=np.asarray(model.row_upper, float),
        lower=np.asarray(model.lower, float),
        upper=np.asarray(model.upper, float),
        is_integer=np.asarray(model.is_integer, np.int32),
        options=options,
        start=start,
    )


class _Best:
    """The best solution and the lowest bound that HiGHS has reported, in scaled units."""

    def __init__(self, value: Array, start: Array | None) -> None:
        self._value = value
        self.x = start
        self.bound = math.inf
        self.finished = False
        self.failure = ""

    def update(self, news: highs_run.News) -> None:
        x = news.get("x")
        # The last x is taken even if it only ties, so that a finished run does not depend on when others were stopped.
        if x is not None and (self.x is None or news.get("finished") or self._value @ x > self._value @ self.x):
            self.x = x
        self.bound = min(self.bound, news.get("bound", math.inf))
        self.finished = news.get("finished", self.finished)
        self.failure = news.get("failure", self.failure)


def _solve_in_child(request: highs_run.Request, best: _Best, must_stop: Callable[[], bool]) -> None:
    """Run `highs_run` as a script, and pass its news to `best` until it finishes, dies or must stop."""
    command = [sys.executable, "-P", str(Path(highs_run.__file__))]  # -P: its folder's files must not shadow libraries
    with tempfile.TemporaryFile() as question, tempfile.TemporaryFile() as errors:
        pickle.dump(request, question)
        question.seek(0)
        # In a session of its own, the child does not see the Ctrl-C that asks us for the best schedule so far.
        child = subprocess.Popen(command, stdin=question, stdout=subprocess.PIPE, stderr=errors, start_new_session=True)
        with child:
            assert child.stdout
            try:
                while not best.finished and not must_stop():
                    best.update(pickle.load(child.stdout))  # it writes several times a second, even with no news
            except (EOFError, pickle.UnpicklingError):
                with suppress(subprocess.TimeoutExpired):
                    child.wait(timeout=1)  # it has closed its output, so it is about to end
                best.failure = _cause_of_death(child.returncode, errors)
            finally:
                child.kill()


def _cause_of_death(status: int | None, errors: IO[bytes]) -> str:
    if status is not None and status < 0:
        cause = f"was ended by signal {-status} ({signal.strsignal(-status)})"
        if -status == signal.SIGKILL:
            return f"{cause}, which is how the system ends a process when memory runs out"
        return cause
    errors.seek(0)
    lines = errors.read().decode(errors="replace").strip().splitlines()
    return f"stopped with exit status {status}: {lines[-1] if lines else 'it gave no reason'}"
