"""HiGHS on a packing model. It can overrun a time limit and ignores Ctrl-C, so large models get their own process."""

import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

_IN_PROCESS_ENTRIES = 30_000
_IN_PROCESS_S = 1.0


class Packing(NamedTuple):
    """Maximise value·x with matrix·x ≤ upper, x in [0, 1], and x whole wherever its value is not 0."""

    value: Any
    matrix: Any
    upper: Any


def maximise(model: Packing, gap: float, seconds: float, cancelled: Callable[[], bool]) -> tuple[Any, float]:
    """The best x found, or None; and an upper bound, infinite if none was found in time."""
    deadline = time.time() + seconds
    if model.matrix.nnz <= _IN_PROCESS_ENTRIES:
        x, ceiling, finished = _solve(*model, gap, min(deadline, time.time() + _IN_PROCESS_S))
        if finished or seconds < 3 * _IN_PROCESS_S:
            return x, ceiling
    with tempfile.TemporaryFile() as reply:
        command = [sys.executable, "-P", __file__]
        with subprocess.Popen(
            command, bufsize=0, stdin=subprocess.PIPE, stdout=reply, start_new_session=True
        ) as process:
            try:
                assert process.stdin
                with suppress(BrokenPipeError), open(process.stdin.fileno(), "wb", closefd=False) as request:
                    pickle.dump((*model, gap, deadline - min(2.0, 0.2 + 0.05 * seconds)), request)
                while process.poll() is None and not cancelled() and time.time() < deadline:
                    time.sleep(0.01)
            finally:
                process.kill()
        if process.returncode:
            return None, np.inf
        reply.seek(0)
        return pickle.load(reply)[:2]


def _solve(value: Any, matrix: Any, upper: Any, gap: float, deadline: float) -> tuple[Any, float, bool]:
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import, and only `exact` needs it

    scale = 1e4 / value.max()  # so that HiGHS's absolute tolerances are far below ours
    found = milp(
        -value * scale,
        integrality=value != 0,
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(matrix, ub=upper),
        options={"time_limit": min(max(deadline - time.time(), 0.01), 1e9), "mip_rel_gap": gap},
    )
    proven = found.status in (0, 1) and found.mip_dual_bound is not None
    return found.x, -found.mip_dual_bound / scale if proven else np.inf, found.status == 0


def _serve() -> None:
    """Answer one request, or leave as soon as the process that made it has gone."""

    def watch() -> None:
        os.read(0, 1)
        os._exit(1)

    with os.fdopen(os.dup(1), "wb") as reply:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS may print
        request = pickle.load(sys.stdin.buffer)
        threading.Thread(target=watch, daemon=True).start()
        pickle.dump(_solve(*request), reply)


if __name__ == "__main__":
    _serve()
