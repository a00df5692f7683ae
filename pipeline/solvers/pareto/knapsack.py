"""The best trades of weight against cost when one choice is made from each of several menus.

This is Nemhauser and Ullmann's method for the knapsack. The menus are taken one at a time. Each sum so far is tried
with each choice of the next menu, and the sums that another beats are dropped.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pipeline.tools.compiled import Array

MOST_POINTS = 4_000  # weights that are not round can give millions; past this, the points are thinned
TIE = 1e-11  # sums that differ by a smaller share are equal but for rounding


class Menu(NamedTuple):
    """Some pairs of a weight and a cost, in rising order of both."""

    weight: Array
    cost: Array

    def least_cost(self, weight: float) -> float:
        """The lowest cost of this weight or more."""
        place = np.searchsorted(self.weight, weight)
        return float(self.cost[place]) if place < len(self.cost) else np.inf

    def plus(self, other: "Menu") -> "Menu":
        """Every sum of a pair from each, in no order. The place in `other` changes fastest."""
        return Menu(np.add.outer(self.weight, other.weight).ravel(), np.add.outer(self.cost, other.cost).ravel())

    def take(self, places: Array) -> "Menu":
        """Some of its pairs."""
        return Menu(self.weight[places], self.cost[places])


_NOTHING = Menu(np.zeros(1), np.zeros(1))


def take_or_leave(weights: Array, costs: Array) -> list[Menu]:
    """A menu for each item: choice 0 leaves it, and choice 1 takes it."""
    return [Menu(np.array([0, weight]), np.array([0, cost])) for weight, cost in zip(weights, costs, strict=True)]


def efficient(pairs: Menu) -> Array:
    """The places of the pairs that no other beats, in order of weight. Of equal pairs, one stays."""
    weight, cost = pairs
    order = np.lexsort((-cost, weight))
    cheapest_heavier = np.append(np.minimum.accumulate(cost[order][::-1])[-2::-1], np.inf)
    order = order[cost[order] < cheapest_heavier * (1 - TIE)]
    return order[np.diff(weight[order], prepend=-np.inf) > TIE * weight[order]]


def ideal_sums(menus: Iterable[Menu]) -> Menu:
    """Pairs such that every sum is matched or beaten by one. They are the best sums, unless there are too many."""
    sums = _NOTHING
    for menu in menus:
        sums = sums.plus(menu)
        sums = sums.take(efficient(sums))
        while len(sums.weight) > MOST_POINTS:  # two neighbours become one that is better than both
            sums = Menu(np.maximum.reduceat(sums.weight, np.arange(0, len(sums.weight), 2)), sums.cost[::2])
    return sums


def best_sums(menus: list[Menu]) -> tuple[Menu, Array]:
    """The sums that no other beats, or MOST_POINTS of them; and for each, a row with its choice from each menu."""
    sums = _NOTHING
    origins = []  # for each menu and each sum then kept: the sum that it came from, and its choice
    for menu in menus:
        sums = sums.plus(menu)
        kept = efficient(sums)
        if len(kept) > MOST_POINTS:
            kept = kept[np.linspace(0, len(kept) - 1, MOST_POINTS).round().astype(int)]
        sums = sums.take(kept)
        origins.append(np.array(np.divmod(kept, len(menu.weight)), np.int32))

    choices = np.zeros((len(sums.weight), len(menus)), np.int32)
    place: Array = np.arange(len(sums.weight))
    for number in reversed(range(len(menus))):
        place, choices[:, number] = origins[number][:, place]
    return sums, choices
