"""One run of HiGHS through highspy. `highs.py` calls it directly, or starts this file as a child process.

It imports nothing of ours and no SciPy, so that the child starts in a tenth of a second.
"""

import math
import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

_HEARTBEAT_S = 0.05  # the parent looks at its clock only between messages, so this is how late it can be

# Two rules of presolve, by their bits. They try out variables against the rows of the form "one at most". Ours are
# long, so on 25,000 columns that can take minutes, where the whole proof takes seconds.
_PROBING = 1 << 15
_ENUMERATION = 1 << 16


class Request(TypedDict):
    """A model with its matrix in compressed columns, and when to stop."""

    value: NDArray[np.float64]
    column_starts: NDArray[np.integer]
    rows: NDArray[np.integer]
    entries: NDArray[np.float64]
    row_lower: NDArray[np.float64]
    row_upper: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    is_integer: NDArray[np.int32]
    options: dict[str, Any]
    start: NDArray[np.float64] | None


class News(TypedDict, total=False):
    """What HiGHS has to report. Any key may be missing."""

    x: NDArray[np.float64]  # a feasible solution
    bound: float  # an upper bound on the optimum
    finished: bool  # more time would change nothing
    failure: str  # what went wrong, as the end of a sentence about HiGHS


def solve(
    request: Request,
    report: Callable[[News], None],
    seconds: float = math.inf,
    must_stop: Callable[[], bool] = lambda: False,
) -> None:
    """Run HiGHS on a model.

    Args:
        request: The model.
        report: Called with each better solution, each lower bound, and the outcome.
        seconds: The time limit, which HiGHS may overrun.
        must_stop: Asked now and then; HiGHS stops once it returns True.
    """
    import highspy  # only now, because it cannot share a process with the copy of HiGHS in OR-Tools

    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("presolve_rule_off", _PROBING | _ENUMERATION)
    highs.setOptionValue("time_limit", max(seconds, 0.0))
    for name, value in request["options"].items():
        highs.setOptionValue(name, value)
    if _pass_model(highs, request) == highspy.HighsStatus.kError:
        report(News(finished=True, failure="refused the model"))
        return
    if request["start"] is not None:
        start = highspy.HighsSolution()
        start.col_value = np.asarray(request["start"], float)
        highs.setSolution(start)
    lowest = math.inf

    def on_solution(event: Any) -> None:
        report(News(x=np.array(event.data_out.mip_solution)))

    def on_poll(event: Any) -> None:
        nonlocal lowest
        if -event.data_out.mip_dual_bound < lowest:
            lowest = -event.data_out.mip_dual_bound
            report(News(bound=lowest))
        if must_stop():
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_poll)
    try:
        highs.run()
    except MemoryError:
        report(News(finished=True, failure="ran out of memory"))
    else:
        report(_outcome(highs, has_integers=bool(request["is_integer"].any())))


def _pass_model(highs: Any, request: Request) -> Any:
    """Hand the model over as a minimisation of −value, which is the sense in which HiGHS reports its bounds."""
    import highspy

    columns = len(request["value"])
    rows = len(request["row_upper"])
    return highs.passModel(
        columns,
        rows,
        len(request["entries"]),
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,  # the objective's constant term
        -request["value"],
        request["lower"],
        request["upper"],
        request["row_lower"],
        request["row_upper"],
        request["column_starts"],
        request["rows"],
        request["entries"],
        request["is_integer"],
    )


def _outcome(highs: Any, has_integers: bool) -> News:
    import highspy

    statuses = highspy.HighsModelStatus
    status = highs.getModelStatus()
    if status in (statuses.kTimeLimit, statuses.kInterrupt):
        news = News(finished=False)
    elif status in (statuses.kOptimal, statuses.kModelEmpty, statuses.kSolutionLimit):  # the last is a limit on nodes
        news = News(finished=True)
    elif status == statuses.kInfeasible:
        return News(finished=True, bound=-math.inf)
    else:
        return News(finished=True, failure=f'gave up with the status "{highs.modelStatusToString(status)}"')
    info = highs.getInfo()
    if has_integers:
        news["bound"] = -info.mip_dual_bound
    elif news["finished"]:
        news["bound"] = -info.objective_function_value
    if info.primal_solution_status == highspy.kSolutionStatusFeasible:
        news["x"] = np.array(highs.getSolution().col_value)
    return news


def _serve() -> None:
    """Read a request from standard input, and write news to standard output until the parent ends this process.

    A parent that has died no longer reads, so the next write fails. That is how this process knows to leave: no
    thread waits on standard input, which on Windows would block the loading of libraries.
    """
    request = pickle.load(sys.stdin.buffer)
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever HiGHS prints must not land among the news
    unsent: queue.SimpleQueue[News] = queue.SimpleQueue()

    def send() -> None:
        while True:
            try:
                news = unsent.get(timeout=_HEARTBEAT_S)
            except queue.Empty:
                news = News()
            try:
                pickle.dump(news, output)
                output.flush()
            except OSError:
                os._exit(1)
            if news.get("finished"):
                return

    sender = threading.Thread(target=send, daemon=True)
    sender.start()
    solve(request, unsent.put)
    sender.join()


if __name__ == "__main__":
    _serve()
