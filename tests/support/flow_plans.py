"""Small problems of flowing data, and plans for them, written in seconds from the start."""

import pandas as pd
from helpers import START, at

import pipeline as eosn
from pipeline.flow.result import flow_result
from pipeline.flow.tables import CONTACT, RECORDING, FlowPlan

_TASK_TIMES = ("earliest", "recorded_until", "latest", "due")


def timed(rows, columns, times=("start", "end")):
    """A table whose times are given in seconds, or as None."""
    table = pd.DataFrame(rows, columns=list(columns))
    for column in table.columns.intersection(times):
        stamps = [None if pd.isna(seconds) else at(seconds) for seconds in table[column]]
        table[column] = pd.Series(stamps, dtype="datetime64[us, UTC]")
    return table


def task_table(tasks):
    """From rows of (task, satellite, size, weight[, earliest[, recorded_until[, latest[, due]]]])."""
    rows = [(*row, *[None] * (8 - len(row))) for row in tasks]
    return timed(rows, ["task", "satellite", "size_mbit", "weight", *_TASK_TIMES], _TASK_TIMES)


def booking_rows(*rows):
    """From rows of (satellite, station, start, end, status[, antenna])."""
    return timed([(*row, None)[:6] for row in rows], ["satellite", "station", "start", "end", "status", "antenna"])


def flow_scenario(windows, tasks, stations=None, seconds=None, **settings):
    """A scenario from rows of (satellite, station, start, end), and of tasks. Its modem sends 10 Mbit/s at 2 W.

    `stations` gives the settings of some stations, by name.
    """
    names = dict.fromkeys([*(row[1] for row in windows), *(stations or ())])
    sites = [eosn.Station(name=name, lat_deg=0, lon_deg=0, **(stations or {}).get(name, {})) for name in names]
    given = {
        "windows": timed(windows, ["satellite", "station", "start", "end"]),
        "tasks": task_table(tasks),
        "stations": sites,
        "start": START,
        "hours": (seconds or max(row[3] for row in windows)) / 3600,
        "delivery": "split",
        "solver": "search",
        "lam": 0,
        "max_weight": "auto",
        "max_energy_j": "auto",
        "link": {"rate_mbps": 10, "max_power_w": 2},
    }
    return eosn.load_scenario("paper", **given | settings)


def flow_plan(contacts, pieces, recordings, power_w=2.0):
    """A plan from rows of (satellite, station, antenna, start, end), of (task, the contact's number, start, end, size)
    and of (task, satellite, start, end, size)."""
    rows = [
        (task, *contacts[number][:3], start, end, power_w, power_w * (end - start), float(size))
        for task, number, start, end, size in pieces
    ]
    columns = ["task", "satellite", "station", "antenna", "start", "end", "power_w", "energy_j", "size_mbit"]
    return FlowPlan(timed(contacts, CONTACT), timed(rows, columns), timed(recordings, RECORDING))


def result_of(problem, contacts, pieces, recordings, bound=1.0):
    """The checked result of a written plan."""
    history = pd.DataFrame({"step": [0], "seconds": [0.0], "objective": [0.0]})
    plan = flow_plan(contacts, pieces, recordings)
    return flow_result(
        problem, problem.method, "search", plan, bound=bound, solve_s=0, history=history, stopped="feasible"
    )


def in_seconds(table, *columns):
    """Some columns of a table as a list of rows, with times in seconds and numbers rounded."""
    table = table[list(columns)]
    times = {name: (table[name] - START).dt.total_seconds() for name in table.select_dtypes("datetimetz")}
    return list(table.assign(**times).round(6).itertuples(index=False, name=None))
