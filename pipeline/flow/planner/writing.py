"""The satellites' rotas as the three tables of a plan."""

import numpy as np
import pandas as pd

from pipeline.flow.amounts import SIZE_SLACK
from pipeline.flow.planner.flight import Flight
from pipeline.flow.planner.network import Network, Satellite
from pipeline.flow.planner.rota import Rota
from pipeline.flow.planner.tracks import FRESH
from pipeline.flow.tables import CONTACT, RECORDING, TURN, FlowPlan, piece_columns
from pipeline.tools.compiled import Array


def write_plan(net: Network, rotas: list[Rota]) -> FlowPlan:
    """The whole plan, with a replan's history."""
    contacts = np.concatenate([rota.contacts for rota in rotas])
    tables = (_contacts(net, contacts), _schedule(net, rotas, contacts), _recordings(net, rotas))
    past = net.past

    # A contact of the past that goes on is one row.
    going_on = tables[0][contacts["begun"] != FRESH]
    is_replaced = _keys(past.contacts).isin(_keys(going_on))
    history = (past.contacts[~is_replaced][list(CONTACT)], past.schedule, past.recordings)
    return FlowPlan(*(pd.concat([old, new], ignore_index=True) for old, new in zip(history, tables, strict=True)))


def _keys(contacts: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(contacts[[*TURN, "start"]])


def _times(net: Network, ms: Array) -> pd.DatetimeIndex:
    return net.problem.grid.times(np.zeros(len(ms), int)) + np.rint(ms).astype("timedelta64[ms]")


def _in_mbit(net: Network, amounts: Array) -> Array:
    """To eleven digits, so that 500 does not read 499.99999999999994."""
    size_mbit = amounts * net.units.mbit
    scale = 10 ** (10 - np.floor(np.log10(size_mbit, out=np.zeros(len(amounts)), where=size_mbit > 0)))
    return np.rint(size_mbit * scale) / scale


def _turns(net: Network, contacts: Array) -> pd.DataFrame:
    tables = net.problem.tables
    return pd.DataFrame(
        {
            "satellite": tables.fleet.index[contacts["satellite"]],
            "station": tables.stations[contacts["station"]],
            "antenna": contacts["antenna"] - tables.first_antenna[contacts["station"]] + 1,
        }
    )


def _contacts(net: Network, contacts: Array) -> pd.DataFrame:
    grid = net.problem.grid
    start = np.where(contacts["begun"] == FRESH, contacts["opens"], contacts["begun"])
    return _turns(net, contacts).assign(start=grid.times(start), end=grid.times(contacts["closes"])).astype(CONTACT)


def _schedule(net: Network, rotas: list[Rota], contacts: Array) -> pd.DataFrame:
    problem = net.problem
    own = [rota.flight.pieces for rota in rotas]
    pieces = np.concatenate(own)
    row = np.concatenate([satellite.tasks["row"][p["task"]] for satellite, p in zip(net.satellites, own, strict=True)])
    first_contact = np.cumsum([0] + [len(rota.contacts) for rota in rotas[:-1]])
    contact = pieces["contact"] + np.repeat(first_contact, [len(p) for p in own])
    rung = (pieces["quality"], pieces["rung"])
    names = np.array([*(coding.name for coding in problem.rules.link.codings or ()), ""])
    table = _turns(net, contacts[contact]).assign(
        task=problem.tasks.task.array[row],
        start=_times(net, pieces["start_ms"]),
        end=_times(net, pieces["end_ms"]),
        power_w=net.ladder.power_w[rung],
        energy_j=net.ladder.drawn_w[rung] * (pieces["end_ms"] - pieces["start_ms"]) / 1000,
        coding=names[net.ladder.coding[rung]],
        size_mbit=_in_mbit(net, pieces["size"]),
    )
    return table[list(piece_columns(problem))].astype(piece_columns(problem))


def _recordings(net: Network, rotas: list[Rota]) -> pd.DataFrame:
    found = []
    for satellite, rota in zip(net.satellites, rotas, strict=True):
        kept, portions = rota.flight.recordings, rota.flight.portions
        spare = _kept_for_later(net, satellite, rota.flight)
        row = satellite.tasks["row"][portions["task"]]
        found.append(np.column_stack([row[kept["portion"]], kept["start"], kept["end"], kept["size"]]))
        found.append(np.column_stack([row, portions["start"], portions["end"], spare])[spare > 0])
    rows = pd.DataFrame(np.concatenate(found), columns=["row", "start", "end", "amount"])
    rows[["start", "end"]] = (rows[["start", "end"]] * 1000 * net.problem.grid.slot_s).round()
    rows = rows.groupby(["row", "start", "end"], as_index=False).amount.sum()

    # Rows that follow each other at the same rate are one.
    rate = (rows.amount / (rows.end - rows.start)).where(rows.end > rows.start)
    goes_on = (rows.row.diff() == 0) & (rows.start == rows.end.shift()) & (rate.pct_change().abs() < 1e-10)
    rows = rows.groupby((~goes_on).cumsum()).agg({"row": "first", "start": "first", "end": "last", "amount": "sum"})
    tasks = net.problem.tasks.iloc[rows.row.astype(int)][["task", "satellite"]].reset_index(drop=True)
    start, end = _times(net, rows.start.to_numpy()), _times(net, rows.end.to_numpy())
    return tasks.assign(start=start, end=end, size_mbit=_in_mbit(net, rows.amount.to_numpy())).astype(RECORDING)


def _kept_for_later(net: Network, satellite: Satellite, flight: Flight) -> Array:
    """How much more of each portion is recorded, though it is not sent, because there is room for it to the end.

    What can still be sent after the horizon comes first, and of that the tasks that fit whole, by weight per bit.
    """
    tasks, portions = satellite.tasks, flight.portions
    kept = np.bincount(flight.recordings["portion"], flight.recordings["size"], len(portions))
    rest = portions["size"] - kept
    rest[portions["is_old"] | (rest < SIZE_SLACK * portions["size"] / 10)] = 0
    is_missed = (rest > 0) & (flight.room <= SIZE_SLACK * min(satellite.storage, portions["size"].sum()))
    rest[is_missed] = 0
    if rest.sum() <= flight.room[rest > 0].min(initial=np.inf):
        return rest

    room = np.where(rest > 0, flight.room, np.inf)
    spare = np.zeros(len(portions))
    outlives = (tasks["deadline"] >= net.slots)[portions["task"]]
    hopeful = np.setdiff1d(portions["task"][outlives & (rest > 0)], portions["task"][is_missed])
    for task in hopeful[np.argsort(-tasks["density"][hopeful], kind="stable")]:
        with_it = np.where(portions["task"] == task, rest, spare)
        if (np.cumsum(with_it) <= room).all():
            spare = with_it
    for has_turn in (outlives, ~outlives):
        left = np.minimum.accumulate((room - np.cumsum(spare))[::-1])[::-1]
        wanted = np.cumsum((rest - spare) * has_turn)
        taken = wanted + np.minimum.accumulate(np.minimum(left - wanted, 0))
        spare += np.diff(taken, prepend=0)
    return np.where(spare > SIZE_SLACK * portions["size"], np.minimum(spare, rest), 0)
