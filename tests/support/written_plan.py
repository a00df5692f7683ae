"""Small plans, written out row by row, that have something of everything that a picture can show."""

from dataclasses import replace

import pandas as pd
from flow_plans import booking_rows, flow_plan, flow_scenario
from helpers import START, at

import pipeline as eosn
from pipeline.flow.result import flow_result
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
        eclipses=table("satellite start end", (a, 500, 1000), ("B", -600, 0)),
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


def flowing_plans():
    """Ten minutes of flowing data at 10 Mbit/s, and its replan at 300 s with bookings.

    A's strip goes down in two contacts. B's log is partly sent, partly left on board and partly lost. In the replan,
    A's second contact is confirmed, and B's is refused and moves to South.
    """
    windows = [("A", "North", 0, 100), ("A", "South", 320, 420), ("B", "North", 400, 500), ("B", "South", 500, 600)]
    tasks = [("strip", "A", 900, 6, 0, 90), ("photo", "A", 100, 1, 200), ("log", "B", 2000, 4)]
    prices = {"North": {"price_per_contact": 10, "price_per_minute": 6}}
    scenario = flow_scenario(windows, tasks, prices, delivery="partial", spacecraft={"storage_gbit": 1})
    recordings = [("strip", "A", 0, 90, 900), ("photo", "A", 200, 200, 100), ("log", "B", 0, 0, 1000)]

    def result(problem, station, start):
        contacts = [("A", "North", 1, 40, 100), ("A", "South", 1, 330, 380), ("B", station, 1, start, start + 60)]
        pieces = [("strip", 0, 40, 100, 600), ("strip", 1, 330, 360, 300), ("photo", 1, 360, 370, 100)]
        plan = flow_plan(contacts, [*pieces, ("log", 2, start, start + 60, 600)], recordings)
        history = pd.DataFrame({"step": [0], "seconds": [0.0], "objective": [0.0]})
        scarcity = pd.DataFrame({"resource": ["recorder", "station"], "name": ["B", "North"], "worth": [0.2, 0.05]})
        given = {"bound": 0.9, "solve_s": 0.0, "history": history, "stopped": "feasible", "scarcity": scarcity}
        return flow_result(problem, problem.method, "search", plan, **given)

    first = result(scenario.problem(), "North", 420)
    bookings = booking_rows(("A", "South", 330, 380, "confirmed"), ("B", "North", 400, 500, "refused"))
    return first, result(scenario.problem(keep=first, keep_until=at(300), bookings=bookings), "South", 520)
