"""Small plans whose every row is chosen by the test, on the paper's link. Times are in seconds from `START`."""

import pandas as pd
from helpers import START, at

import pipeline as eosn

SIZE_MBIT = 5000  # takes one slot at 500 Mbit/s, or two at the required 250
_SNR_PER_WATT = 10**7.2 * 1e-23 / 5.16e-20


def windows(*rows):
    """From rows of (satellite, station, start, end)."""
    timed = [(satellite, station, at(start), at(end)) for satellite, station, start, end in rows]
    return pd.DataFrame(timed, columns=["satellite", "station", "start", "end"])


def tasks(names):
    """From names such as "A1 A2 B1", each of which begins with its satellite."""
    names = names.split()
    return pd.DataFrame({"task": names, "satellite": [name[0] for name in names], "size_mbit": SIZE_MBIT, "weight": 1})


def outages(*rows):
    """From rows of (start, end, station, antenna, satellite)."""
    timed = [(at(start), at(end), *rest) for start, end, *rest in rows]
    return pd.DataFrame(timed, columns=["start", "end", "station", "antenna", "satellite"])


def scenario(window_rows, task_names, **settings):
    defaults = {"windows": windows(*window_rows), "tasks": tasks(task_names), "start": START, "hours": 1}
    return eosn.load_scenario("paper", **defaults | settings)


def schedule(problem, *rows):
    """From rows of (task, station, start[, antenna[, seconds]]), each at the least power for its duration."""
    owners = problem.tasks.set_index("task").satellite

    def transmission(task, station, start, antenna=1, seconds=10):
        power_w = (2 ** (SIZE_MBIT / seconds / 2200) - 1) / _SNR_PER_WATT
        return task, owners[task], station, at(start), at(start + seconds), power_w, power_w * seconds, antenna

    types = {"task": str, "satellite": str, "station": str, "start": "datetime64[us, UTC]"}
    types |= {"end": "datetime64[us, UTC]", "power_w": float, "energy_j": float, "antenna": int}
    return pd.DataFrame([transmission(*row) for row in rows], columns=list(types)).astype(types)


def plan(problem, *rows):
    """A checked result of these rows, after whatever the problem keeps. Its bound is that of sending all for free."""
    table = schedule(problem, *rows)
    if problem.replan is not None:
        table = pd.concat([problem.replan.past, table])
    table = table.sort_values(["start", "station", "antenna"], ignore_index=True)
    assert eosn.check(problem, table) == []
    weight = float(problem.tasks.set_index("task").weight[table.task].sum())
    energy_j = float(table.energy_j.sum())
    return eosn.Result(
        problem=problem,
        method=problem.method,
        solver="given",
        schedule=table,
        objective=problem.objective(weight, energy_j, problem.method.lam),
        weight=weight,
        energy_j=energy_j,
        bound=float(problem.objective(problem.tasks.weight.sum(), 0, problem.method.lam)),
        status="feasible",
        solve_s=0.0,
        history=pd.DataFrame({"step": [0], "seconds": 0.0, "objective": 0.0}),
    )


def saved(result, folder):
    eosn.save_result(result, folder, pictures=False)
    return folder


def seconds(times):
    return [(time - START).total_seconds() for time in times]
