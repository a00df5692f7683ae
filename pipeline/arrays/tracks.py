"""From windows to tracks: their cells, and the loss in each of their slots."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.closures import open_stretches
from pipeline.arrays.network import MARGIN, TRACK
from pipeline.arrays.tables import FIX_FOR_SIZE, Tables
from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.records import offsets, records, spread

_APART = 2**32  # more than any slot number


class Layout(NamedTuple):
    """The tracks, and the fields of `Network` that follow from them."""

    tracks: Array
    loss: Array
    cells: int
    antenna_shift: Array
    antenna_cells: int


def sort_key(group: Array, slot: Array) -> Array:
    """One number that sorts by group, such as the satellite, and then by slot."""
    return group.astype("int64") * _APART + slot


def lay_out(tables: Tables) -> Layout:
    """The tracks in order of satellite and time, with their cells and losses."""
    tracks = _list_tracks(tables)
    margin = tables.setup_slots + MARGIN
    antennas = tracks["end_antenna"] - tracks["first_antenna"]
    size = np.dot(tracks["closes"] - tracks["opens"] + float(margin), antennas)
    limits.require(size, limits.CONTACT_SLOTS, "slots in contact or set-up, over all antennas", FIX_FOR_SIZE)

    tracks["station_cell"], station_cells = _number_cells(tracks, "station", margin)
    tracks["satellite_cell"], satellite_cells = _number_cells(tracks, "satellite", margin)
    tracks["satellite_cell"] += station_cells
    cells = station_cells + satellite_cells
    antenna_shift, antenna_cells = _shift_antennas(tables, tracks, margin, cells)
    return Layout(tracks, _fill_in_loss(tables, tracks), cells, antenna_shift, antenna_cells)


def track_slots(tracks: Array) -> tuple[Array, Array]:
    """Every slot of every track, as (number of the track, slot)."""
    return spread(tracks["opens"], tracks["closes"] - tracks["opens"])


def _list_tracks(tables: Tables) -> Array:
    stretches = open_stretches(tables)
    order = np.lexsort((stretches.window, stretches.opens, tables.window_satellite[stretches.window]))
    window = stretches.window[order]
    station = tables.window_station[window]

    tracks = records(len(window), **TRACK)
    tracks["window"] = window
    tracks["satellite"] = tables.window_satellite[window]
    tracks["station"] = station
    tracks["first_antenna"] = tables.first_antenna[station] + stretches.first_antenna[order]
    tracks["end_antenna"] = tables.first_antenna[station] + stretches.end_antenna[order]
    tracks["opens"] = stretches.opens[order]
    tracks["closes"] = stretches.closes[order]
    _, tracks["max_power"], tracks["required_rate"] = tables.terms[window].T
    return tracks


def _number_cells(tracks: Array, resource: str, margin: int) -> tuple[Array, int]:
    """Lay the busy spells of each station or satellite end to end. Return each track's offset, and the total length."""
    begin = sort_key(tracks[resource], tracks["opens"] - margin)
    end = sort_key(tracks[resource], tracks["closes"] + margin)
    order = np.argsort(begin)
    reach = np.maximum.accumulate(end[order])
    idle_before = np.maximum(0, begin[order][1:] - reach[:-1])
    skipped = np.empty(len(tracks), "int64")  # the keys before each track that get no cell
    skipped[order] = np.cumsum(np.concatenate([begin[order][:1], idle_before]))
    slot_zero = sort_key(tracks[resource], np.zeros(len(tracks), int))
    return slot_zero - skipped, int((end - skipped).max(initial=0))


def _shift_antennas(tables: Tables, tracks: Array, margin: int, cells: int) -> tuple[Array, int]:
    """A station's first antenna uses the station's cells. Each other antenna gets a copy of them, after all cells."""
    shift = np.zeros(tables.first_antenna[-1], np.int64)
    total = cells
    for station in np.flatnonzero(np.diff(tables.first_antenna) > 1):
        own = tracks[tracks["station"] == station]
        if len(own):
            first_cell = (own["station_cell"] + own["opens"]).min() - margin
            end_cell = (own["station_cell"] + own["closes"]).max() + margin
            for antenna in range(tables.first_antenna[station] + 1, tables.first_antenna[station + 1]):
                shift[antenna] = total - first_cell
                total += int(end_cell - first_cell)
    return shift, total


def _fill_in_loss(tables: Tables, tracks: Array) -> Array:
    """The loss in each slot of each track, and one spare entry after each track. Sets the tracks' fields on it."""
    if not len(tracks):
        return np.zeros(0)
    track, boundary = spread(tracks["opens"], tracks["closes"] - tracks["opens"] + 1)
    edges = offsets(track, len(tracks))
    heads = edges[:-1]
    spares = edges[1:] - 1
    loss = 1 / tables.snr_per_watt(tracks["window"][track], tables.grid.posix(boundary))
    # A modem with one rate counts as needing an SNR of 1, which full power gives in every slot.
    is_fixed = tables.has_fixed_rate(tracks)[track]
    loss[is_fixed] = tracks["max_power"][track[is_fixed]]
    loss[:-1] = np.maximum(loss[:-1], loss[1:])  # a slot is as bad as the worse of its ends
    loss[spares] = loss[spares - 1]

    change = np.diff(loss, append=loss[-1])
    change[spares] = 0
    entry = np.arange(len(loss))
    last_fall = np.maximum.reduceat(np.where(change < 0, entry, -1), heads)
    first_rise = np.minimum.reduceat(np.where(change > 0, entry, len(loss)), heads)

    tracks["offset"] = heads - tracks["opens"]
    tracks["least_loss"] = np.minimum.reduceat(loss, heads)
    tracks["most_loss"] = np.maximum.reduceat(loss, heads)
    tracks["is_valley"] = last_fall < first_rise
    return loss
