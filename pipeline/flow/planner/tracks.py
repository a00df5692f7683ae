"""Tracks: the spans of slots in which one antenna may follow one satellite.

A contact is a part of a track, and is kept as the same kind of record. Outages, bookings and a replan's past are cut
out of the tracks here, so that the rest of the planner need not know of them.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pipeline.arrays.closures import Closure, cut_windows, outage_closures
from pipeline.flow.booked import confirmed, outages_and_refusals
from pipeline.flow.planner.ladders import NO_LINK, Qualities
from pipeline.flow.tables import of_stations
from pipeline.model.problem import Problem
from pipeline.model.replan import first_open_slot
from pipeline.tools.compiled import Array
from pipeline.tools.records import pick, records, spread

FRESH = -1  # the `begun` of a track that does not go on from a contact of the past


def new_tracks(count: int) -> Array:
    """Blank records. The quality of slot t is entry `quality_at + t * varies` of the network's qualities."""
    return records(
        count,
        antenna=np.int32,  # numbered through all stations, from 0
        station=np.int32,
        satellite=np.int32,
        opens=np.int32,
        closes=np.int32,
        shortest=np.int32,  # the fewest slots of a contact
        begun=np.int32,  # the first slot of a contact of the past that lasts until this track opens, or FRESH
        is_booked=np.bool_,  # every plan holds all of it
        varies=np.int8,
        quality_at=np.int64,
        fee=np.float64,  # in money
        slot_price=np.float64,
    )


def narrowed(tracks: Array, rows: Array, opens: Array, closes: Array) -> Array:
    """A part of each of some tracks."""
    parts = pick(tracks, rows)
    parts["begun"][parts["opens"] != opens] = FRESH
    parts["opens"] = opens
    parts["closes"] = closes
    return parts


def joined(*groups: Array) -> Array:
    """Several arrays of tracks as one, in order of time."""
    tracks = np.concatenate([group.view(np.uint8) for group in groups]).view(groups[0].dtype)
    return pick(tracks, np.argsort(tracks["opens"], kind="stable"))


def slots_of(tracks: Array) -> tuple[Array, Array]:
    """Each slot of each track in turn, as the track's place and the slot."""
    return spread(tracks["opens"], tracks["closes"] - tracks["opens"])


def fees(tracks: Array) -> Array:
    """What holding each track from its start costs once. A contact that goes on from the past has paid already."""
    return np.where(tracks["begun"] == FRESH, tracks["fee"], 0.0)


def fewest_slots(tracks: Array) -> Array:
    """The shortest time for which each track can be held from its start."""
    held_already = np.where(tracks["begun"] == FRESH, 0, tracks["opens"] - tracks["begun"])
    return np.maximum(tracks["shortest"] - held_already, 1)


def price(contacts: Array) -> float:
    """The money that some contacts cost."""
    return float((fees(contacts) + contacts["slot_price"] * (contacts["closes"] - contacts["opens"])).sum())


def typical_slot_price(tracks: Array) -> float:
    """What a slot costs if some tracks are held throughout, or 1 if they are free of charge."""
    return price(tracks) / max(1, int((tracks["closes"] - tracks["opens"]).sum())) or 1.0


def find_tracks(problem: Problem, qualities: Qualities, past_contacts: pd.DataFrame) -> tuple[Array, Array]:
    """The tracks of a problem in order of time, booked ones included, and the qualities that they refer to."""
    tables = problem.tables
    grid = problem.grid
    booked = confirmed(problem)
    past = past_contacts.assign(first=grid.before(past_contacts.start), end=grid.after(past_contacts.end))
    closures = [*outages_and_refusals(problem), *_kept_clear(pd.concat([booked, past]), tables.setup_slots)]
    free = _on_each_antenna(problem, qualities, closures)
    held, own_qualities = _booked_tracks(problem, qualities, booked)

    tracks = joined(free, held)
    stations = tables.stations.to_numpy()
    shortest = np.ceil((of_stations(problem, stations, "min_contact_s") / grid.slot_s).round(9)).clip(1, grid.slots + 1)
    tracks["shortest"] = np.where(tracks["is_booked"], 1, shortest[tracks["station"]])
    tracks["fee"] = of_stations(problem, stations, "price_per_contact")[tracks["station"]]
    tracks["slot_price"] = of_stations(problem, stations, "price_per_minute")[tracks["station"]] * grid.slot_s / 60

    tracks["begun"] = FRESH
    now = first_open_slot(problem)
    for contact in past[(past.end == now) & past.station.isin(stations)].itertuples():
        station = tables.stations.get_loc(contact.station)
        is_same = (tracks["station"] == station) & (tracks["opens"] == now)
        is_same &= tracks["antenna"] == tables.first_antenna[station] + contact.antenna - 1
        is_same &= tracks["satellite"] == tables.fleet.index.get_indexer([contact.satellite])
        tracks["begun"][is_same] = contact.first
    is_long_enough = tracks["closes"] - tracks["opens"] >= fewest_slots(tracks)
    return tracks[is_long_enough], np.concatenate([qualities.of_slot, *own_qualities])


def _kept_clear(contacts: pd.DataFrame, setup: int) -> Iterator[Closure]:
    """What contacts that are settled already take from the others."""
    for row in contacts.itertuples():
        yield Closure(row.first, row.end, satellite=row.satellite)
        yield Closure(row.first - setup, row.end + setup, row.station, row.antenna, but_for=row.satellite)


def _on_each_antenna(problem: Problem, qualities: Qualities, closures: list[Closure]) -> Array:
    tables = problem.tables
    stretches = cut_windows(tables, closures)
    stretch, antenna = spread(stretches.first_antenna, stretches.end_antenna - stretches.first_antenna)
    window = stretches.window[stretch]
    tracks = new_tracks(len(window))
    tracks["station"] = tables.window_station[window]
    tracks["antenna"] = tables.first_antenna[tracks["station"]] + antenna
    tracks["satellite"] = tables.window_satellite[window]
    tracks["opens"] = stretches.opens[stretch]
    tracks["closes"] = stretches.closes[stretch]
    tracks["varies"] = qualities.varies
    tracks["quality_at"] = qualities.offset[window]
    return tracks


def _booked_tracks(problem: Problem, qualities: Qualities, booked: pd.DataFrame) -> tuple[Array, list[Array]]:
    """A confirmed contact may reach past its window or into an outage, so each gets qualities of its own."""
    tables = problem.tables
    tracks = new_tracks(len(booked))
    if booked.empty:
        return tracks, []
    lengths = (booked.end - booked["first"]).to_numpy()
    tracks["station"] = tables.stations.get_indexer(booked.station)
    tracks["antenna"] = tables.first_antenna[tracks["station"]] + booked.antenna - 1
    tracks["satellite"] = tables.fleet.index.get_indexer(booked.satellite)
    tracks["opens"] = booked["first"]
    tracks["closes"] = booked.end
    tracks["is_booked"] = True
    tracks["varies"] = 1
    tracks["quality_at"] = len(qualities.of_slot) + np.cumsum(lengths) - lengths - tracks["opens"]

    usable = _on_each_antenna(problem, qualities, list(outage_closures(tables)))
    own_qualities = []
    for track in tracks:
        of_slot = np.full(track["closes"] - track["opens"], NO_LINK, np.int32)
        for other in usable[(usable["antenna"] == track["antenna"]) & (usable["satellite"] == track["satellite"])]:
            slots = np.arange(max(track["opens"], other["opens"]), min(track["closes"], other["closes"]))
            of_slot[slots - track["opens"]] = qualities.of_slot[other["quality_at"] + slots * qualities.varies]
        own_qualities.append(of_slot)
    return tracks, own_qualities
