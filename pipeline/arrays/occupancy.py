"""Which task holds each cell. `holder` has −1 for a free one."""

import numpy as np

from pipeline.arrays.network import Network
from pipeline.tools.compiled import Array, Record, inlined, kernel


def empty(net: Network) -> Array:
    return np.full(net.cells, -1, np.int32)


@inlined
def hold(holder: Array, option: Record, start: int, slots: int, task: int) -> None:
    for slot in range(start, start + slots):
        holder[option.antenna_cell + slot] = task
        holder[option.satellite_cell + slot] = task


@inlined
def is_free(net: Network, holder: Array, option: Record, start: int, slots: int) -> bool:
    """Whether both resources are free, and no other satellite has the antenna within the set-up time."""
    for slot in range(start, start + slots):
        if holder[option.antenna_cell + slot] >= 0 or holder[option.satellite_cell + slot] >= 0:
            return False
    for away in range(net.setup):
        for slot in (start - 1 - away, start + slots + away):
            task = holder[option.antenna_cell + slot]
            if task >= 0 and net.satellite[task] != option.satellite:
                return False
    return True


@kernel
def keep_in_turn(net: Network, offered: Array, holder: Array, kept: Array) -> None:
    """Go through the columns, keeping each whose task is unsent and whose slots are free: `kept[task]` = its place."""
    for number, column in enumerate(offered):
        option = net.options[column.option]
        if kept[option.task] < 0 and is_free(net, holder, option, column.start, column.slots):
            hold(holder, option, column.start, column.slots, option.task)
            kept[option.task] = number
