"""A satellite's horizon as a row of passes, with its data and its battery on a coarse grid of levels."""

from typing import NamedTuple

import numpy as np

from pipeline.flow.planner.network import Network, Satellite
from pipeline.flow.planner.offers import mean_rungs
from pipeline.tools.compiled import Array
from pipeline.tools.records import pick, records

DATA_LEVELS, DRAIN_LEVELS = 20, 48  # finer grids take several times as long, and gain about 0.1 %


class Day(NamedTuple):
    """What a satellite meets. Its *drain* is how far its charge lies below what it would be if nothing were sent."""

    passes: Array  # each has the tracks from `first` up to `end`, one for each antenna, and a `longest` useful contact
    held: Array  # the present contact in each pass: a `track`, a `start` and so many `slots`, which may be 0
    tracks: Array
    gain: Array  # by pass and k: the worth of the best k levels of the data that has come since the pass before
    data: Array  # by pass and rung: the levels that one slot sends
    energy: Array  # and the energy that it takes
    drain_rate: float  # levels for a unit of energy
    energy_cost: float
    money_cost: float
    setup: int


def day_of(net: Network, satellite: Satellite) -> Day:
    """A satellite that holds no contact yet. Each pass takes place at its middle."""
    tracks = satellite.tracks
    keys = np.stack([tracks["opens"] + tracks["closes"], tracks["opens"], tracks["station"]])
    order = np.lexsort(keys[::-1])
    tracks = pick(tracks, order)
    first = np.unique(keys[:, order], axis=1, return_index=True)[1]
    opens, closes = tracks["opens"][first], tracks["closes"][first]
    fields = ["first", "end", "longest", "comes", "room", "refill", "spare"]
    passes = records(len(first), **dict.fromkeys(fields, np.int64))
    passes["first"], passes["end"] = first, np.append(first, len(tracks))[1:]

    moment = (opens + closes) // 2
    level, gain = _add_data(passes, satellite, moment)
    drain_rate = _add_battery(passes, net, satellite, moment)
    data, energy = mean_rungs(net, net.safe, tracks, first, opens, closes)
    slowest = np.divide(passes["room"] * level, data[:, 0], np.zeros(len(first)), where=data[:, 0] > 0)
    passes["longest"] = np.minimum(np.maximum(np.ceil(slowest), tracks["shortest"][first]), closes - opens)
    held = records(len(passes), track=np.int64, start=np.int64, slots=np.int64)
    return Day(passes, held, tracks, gain, data / level, energy, drain_rate, net.energy_cost, net.money_cost, net.setup)


def _add_data(passes: Array, satellite: Satellite, moment: Array) -> tuple[float, Array]:
    """Fill in the data that `comes` before each pass, and the `room` for all. Return a level's size, and the gains."""
    tasks = satellite.tasks
    has_come = satellite.data_by(moment)
    is_useful = (moment[:, None] < tasks["deadline"]) & (tasks["value"] > 0)
    room = np.minimum((has_come * is_useful).sum(axis=1), satellite.storage)
    level = room.max(initial=0) / DATA_LEVELS or 1.0
    passes["room"] = np.round(room / level)

    best_first = np.argsort(-tasks["density"])
    new = (np.diff(has_come, axis=0, prepend=0) * is_useful)[:, best_first]
    comes = np.diff(np.round(np.cumsum(new.sum(axis=1)) / level), prepend=0)  # so that errors do not add up
    passes["comes"] = np.minimum(comes, DATA_LEVELS)
    gain = np.zeros((len(passes), DATA_LEVELS + 1))
    for number in np.flatnonzero(comes):
        levels = np.append(0, new[number]) * (comes[number] / new[number].sum())
        worth = levels * level * np.append(0, tasks["density"][best_first])
        gain[number] = np.interp(np.arange(DATA_LEVELS + 1), np.cumsum(levels), np.cumsum(worth))
    return level, gain


def _add_battery(passes: Array, net: Network, satellite: Satellite, moment: Array) -> float:
    """Fill in the drain that sunlight can `refill` before each pass, and the most that the battery can then `spare`."""
    battery = satellite.battery
    if battery is None:
        return 0.0
    idle, spilled = battery.left_alone(net.now)
    spare = (idle - battery.reserve())[moment].clip(0)
    drain_rate = (DRAIN_LEVELS - 1) / (spare.max(initial=0) or battery.capacity)
    passes["spare"] = np.round(spare * drain_rate)
    passes["refill"] = np.minimum(np.diff(np.round(spilled[moment] * drain_rate), prepend=0), DRAIN_LEVELS - 1)
    return drain_rate
