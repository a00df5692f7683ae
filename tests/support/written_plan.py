"""A small plan, written out by hand, that has something of everything that a picture can show."""

from dataclasses import replace

import pandas as pd
from helpers import START, at

import pipeline as eosn
from pipeline.model.replan import Replan


def table(columns, *rows):
    """A table whose times are given in seconds."""
    frame = pd.DataFrame(rows, columns=columns.split())
    for column in frame.columns.intersection(["start", "end", "earliest"]):
        frame[column] = frame[column].map(at).astype("datetime64[us, UTC]")
    return frame


def written_plan(a="A", x="X", t1="T1", t5="T5"):
    """An hour of satellites A and B over stations X, with two antennas, and Y. The arguments rename things.

    A has a battery of 10 Wh that gains 36 W in sunlight and loses 36 W in its eclipse. Both have 10 Gbit recorders.
    The powers are round numbers, and not those that the link would need.
    """
    windows = table(
        "satellite station start end",
        (a, x, 600, 1200),
        ("B", x, 900, 1800),
        (a, "Y", 2400, 3000),
        ("B", "Y", 3200, 3500),
    )
    tasks = table(
        "task satellite size_mbit weight earliest",
        (t1, a, 2000, 3, 0),
        ("T2", a, 4000, 1, 300),
        ("T3", "B", 5000, 2, 600),
        ("T4", a, 1000, 2, 1800),
        (t5, "B", 1e9, 1, 0),
        ("T6", "B", 3000, 1, 3550),
    )
    schedule = table(
        "task satellite station start end power_w energy_j antenna",
        (t1, a, x, 600, 700, 36.0, 3600.0, 1),
        ("T2", a, x, 700, 900, 18.0, 3600.0, 1),
        ("T3", "B", x, 1200, 1500, 2.0, 600.0, 1),
        ("T4", a, "Y", 2400, 2500, 5.0, 500.0, 1),
    )
    outages = table("start end station antenna satellite", (1000, 2000, x, 2, ""), (2700, 3300, "", 0, a))
    battery = {"battery_wh": 10, "solar_w": 72, "bus_w": 36}
    problem = eosn.load_scenario(
        "paper",
        start=START,
        hours=1,
        setup_s=120,
        windows=windows,
        stations=[
            eosn.Station(name=x, lat_deg=40, lon_deg=10, antennas=2),
            eosn.Station(name="Y", lat_deg=0, lon_deg=30),
        ],
        tasks=tasks,
        outages=outages,
        eclipses=table("satellite start end", (a, 500, 1000)),
        spacecraft={"storage_gbit": 10, "satellites": {a: battery}},
    ).problem()
    problem = replace(problem, replan=Replan(schedule.iloc[:3], at(1600)))
    objective = problem.objective(8, 8300, problem.method.lam)
    return eosn.Result(
        problem=problem,
        method=problem.method,
        solver="search",
        schedule=schedule,
        objective=objective,
        weight=8.0,
        energy_j=8300.0,
        bound=objective / 0.98766,  # a gap of 1.234 %
        status="feasible",
        solve_s=0.0,
        history=pd.DataFrame(),
    )
