"""Long transmissions are tried at only some of their starts and durations.

In slots of a second, a task in a day-long window has a hundred million columns, and neighbouring ones hardly differ.
"""

from pipeline.arrays.network import Network, has_power
from pipeline.tools.compiled import Record, inlined

_RESOLUTION = 48  # a stride is this fraction of the duration, about 2 %. Any shorter duration is tried slot by slot
_VAST = 1_000_000  # columns of one option. Up to this, looking at all of them takes under a millisecond


@inlined
def stride(slots: int) -> int:
    """How many slots lie between two starts, or two durations, that are worth telling apart."""
    return 1 + slots // _RESOLUTION


@inlined
def next_duration(net: Network, option: Record, slots: int) -> int:
    """The first duration at least a stride longer that the transmitter can send; beyond `option.longest` if none."""
    slots += stride(slots)
    while slots <= option.longest and not has_power(net, option, slots, option.least_loss):
        slots += 1  # a modem has no coding for this duration
    return slots


@inlined
def is_vast(option: Record) -> bool:
    """Whether an option has too many columns for the bound to look at each."""
    return (option.last - option.first + 1) * (option.longest - option.shortest + 1) > _VAST
