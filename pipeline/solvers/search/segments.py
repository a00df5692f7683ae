"""Cutting the horizon into segments that threads can work on at once."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays.network import Network
from pipeline.tools.compiled import Array

_FEWEST_TASKS = 20  # of a segment; with fewer, too many moves would run into its edges
_SPANS_PER_SHARE = 3


class Segment(NamedTuple):
    """Some slots, and the tasks that may be moved within them, in order of time."""

    first: int
    end: int
    tasks: Array


def most_shares(net: Network) -> float:
    """Into how many shares the horizon may be cut where contacts are rebuilt.

    A move of whole contacts does harm near a cut, where it lacks the tasks of the other side. So for such moves, a
    share must be several times as long as the span over which a typical task can be sent.
    """
    heads = np.unique(net.first_option[:-1][np.diff(net.first_option) > 0])
    spans = np.maximum.reduceat(net.options["closes"], heads) - np.minimum.reduceat(net.options["first"], heads)
    horizon = net.tracks["closes"].max() - net.tracks["opens"].min()
    return max(1, horizon // (_SPANS_PER_SHARE * np.median(spans)))


def cut_horizon(net: Network, sent: Array, tasks: Array, shares: int, random: np.random.Generator) -> list[Segment]:
    """Cut at random places into equal shares of the tasks. The first and the last segment make one share together.

    A sent task belongs to the segment that holds it, and an unsent one to that of a random start which it could have.
    Between two segments lies a set-up time in which nothing moves, so no move in one can clash with a move in another.
    """
    option = random.integers(net.first_option[tasks], net.first_option[tasks + 1])
    somewhere = random.integers(net.options["first"][option], net.options["last"][option] + 1)
    slots = sent["slots"][tasks]
    start = np.where(slots > 0, sent["start"][tasks], somewhere)
    by_time = np.argsort(start, kind="stable")
    tasks = tasks[by_time]
    start = start[by_time]
    end = start + slots[by_time]

    cuts = []
    shares = min(shares, len(tasks) // _FEWEST_TASKS)
    if shares > 1:
        quantiles = (np.arange(shares) + random.random()) / shares
        cuts = start[(quantiles * len(tasks)).astype(int)].tolist()
    firsts = [0, *cuts]
    ends = [*(cut - net.setup for cut in cuts), int(net.tracks["closes"].max())]
    return [
        Segment(first, last, tasks[(first <= start) & (start < last) & (end <= last)])
        for first, last in zip(firsts, ends, strict=True)
    ]
