"""A satellite's horizon cut into periods, within each of which nothing changes; and the data that comes in each."""

from typing import NamedTuple

import numpy as np

from pipeline.flow.planner.network import Network, Satellite
from pipeline.tools.compiled import Array
from pipeline.tools.records import pick, records, spread


class Periods(NamedTuple):
    """Period p holds the slots from `cuts[p]` up to `cuts[p + 1]`. It is open if it lies in a track."""

    cuts: Array
    is_open: Array

    @property
    def lengths(self) -> Array:
        return np.diff(self.cuts)

    def holding(self, slots: Array) -> Array:
        """The period of each slot."""
        return np.searchsorted(self.cuts, slots, "right") - 1

    def overlaps(self, starts: Array, ends: Array) -> tuple[Array, Array, Array, Array]:
        """Cut spans at the periods' edges. Returns each part's span, period, start and end."""
        first = self.holding(starts)
        span, period = spread(first, np.where(ends > starts, np.searchsorted(self.cuts, ends) - first, 0))
        return span, period, np.maximum(starts[span], self.cuts[period]), np.minimum(ends[span], self.cuts[period + 1])


def cut_periods(net: Network, satellite: Satellite, tracks: Array, more_cuts: Array) -> Periods:
    """The periods of a satellite that can use some tracks, which are in order of time.

    Between two tracks, data only piles up. So when exactly it comes or falls due there makes no cut.
    """
    closed_by = np.maximum.accumulate(np.append(-1, tracks["closes"]))
    begins_spell = tracks["opens"] > closed_by[:-1]
    spell_starts = tracks["opens"][begins_spell]
    spell_ends = np.append(closed_by[:-1][begins_spell], closed_by[-1])[1:]

    def is_open(slots: Array) -> Array:
        return np.searchsorted(spell_starts, slots, "right") > np.searchsorted(spell_ends, slots, "right")

    tasks = satellite.tasks
    times = np.concatenate([tasks["start"], tasks["end"]])
    events = [np.floor(times), np.ceil(times), tasks["deadline"], more_cuts]
    if satellite.pauses:  # what comes at once depends on the slot before it and the slot after it
        instants = tasks["start"][tasks["at_once"] > 0]
        events += [instants - 1, instants + 1]
    inner = np.concatenate(events)
    cuts = [np.array([net.now, net.slots]), spell_starts, spell_ends, inner[is_open(inner)]]
    if satellite.battery is not None:
        cuts.append(np.flatnonzero(np.diff(satellite.battery.gain)) + 1)
    unique = np.unique(np.concatenate(cuts).clip(net.now, net.slots).astype(np.int64))
    return Periods(unique, is_open(unique[:-1]))


def cut_portions(satellite: Satellite, periods: Periods) -> Array:
    """Each task's data by the period in which it comes, in order of time. What is on board comes in the first.

    A portion has its `task` (a place among the satellite's), `period`, `start`, `end` and `size`. What comes at the
    horizon's very end has the period after the last.
    """
    tasks = satellite.tasks
    on_board = np.flatnonzero(tasks["on_board"])
    at_once = np.flatnonzero(tasks["at_once"])
    even, _, starts, ends = periods.overlaps(tasks["start"], tasks["end"])
    now = np.full(len(on_board), periods.cuts[0])

    fields = dict.fromkeys(["start", "end", "size"], np.float64)
    portions = records(len(on_board) + len(at_once) + len(even), task=np.int64, period=np.int64, is_old=bool, **fields)
    portions["task"] = np.concatenate([on_board, at_once, even])
    portions["start"] = np.concatenate([now, tasks["start"][at_once], starts])
    portions["end"] = np.concatenate([now, tasks["start"][at_once], ends])
    even_sizes = tasks["per_slot"][even] * (ends - starts)
    portions["size"] = np.concatenate([tasks["on_board"][on_board], tasks["at_once"][at_once], even_sizes])
    portions["is_old"][: len(on_board)] = True
    portions["period"] = periods.holding(portions["start"])
    return pick(portions, np.lexsort([portions["end"], portions["start"]]))
