"""The best trades of weight against cost among the subsets of some items, by Nemhauser and Ullmann's method.

The items are taken one at a time. Each subset so far is tried with and without the new one, and those that another
beats are dropped.
"""

from typing import NamedTuple

import numpy as np

from pipeline.tools.compiled import Array

MOST_POINTS = 4_000  # weights that are not round can give millions; past this, neighbours are merged
_TIE = 1e-11  # sums that differ by a smaller share are equal but for rounding


class LeastCosts(NamedTuple):
    """A staircase: no subset with more than one of these weights costs less than the next of these costs."""

    weight: Array
    cost: Array

    def at(self, weight: float) -> float:
        """No subset of this weight or more costs less."""
        step = np.searchsorted(self.weight, weight)
        return float(self.cost[step]) if step < len(self.cost) else np.inf


def efficient(weight: Array, cost: Array) -> Array:
    """The places of the points that no other beats, in order of weight. Of equal points, one stays."""
    order = np.lexsort((-cost, weight))
    cheapest_heavier = np.append(np.minimum.accumulate(cost[order][::-1])[-2::-1], np.inf)
    order = order[cost[order] < cheapest_heavier * (1 - _TIE)]
    return order[np.diff(weight[order], prepend=-np.inf) > _TIE * weight[order]]


def least_costs(weights: Array, costs: Array) -> LeastCosts:
    """A lower bound on the cost of each weight. It is exact unless there are more than MOST_POINTS."""
    weight, cost = np.zeros((2, 1))
    for item_weight, item_cost in zip(weights, costs, strict=True):
        weight, cost = np.append(weight, weight + item_weight), np.append(cost, cost + item_cost)
        kept = efficient(weight, cost)
        weight, cost = weight[kept], cost[kept]
        while len(weight) > MOST_POINTS:  # two neighbours become one that is better than both
            weight, cost = np.maximum.reduceat(weight, np.arange(0, len(weight), 2)), cost[::2]
    return LeastCosts(weight, cost)


def best_subsets(weights: Array, costs: Array) -> Array:
    """The subsets that no other beats, or MOST_POINTS of them: a row for each, which says which items it holds."""
    weight, cost = np.zeros((2, 1))
    origins = []  # for each item and each subset then kept: whether it holds the item, and the subset that it came from
    for item_weight, item_cost in zip(weights, costs, strict=True):
        before = len(weight)
        weight, cost = np.append(weight, weight + item_weight), np.append(cost, cost + item_cost)
        kept = efficient(weight, cost)
        if len(kept) > MOST_POINTS:
            kept = kept[np.linspace(0, len(kept) - 1, MOST_POINTS).round().astype(int)]
        weight, cost = weight[kept], cost[kept]
        origins.append((kept >= before, (kept % before).astype(np.int16)))

    holds = np.zeros((len(weight), len(weights)), bool)
    subset: Array = np.arange(len(weight))
    for item in reversed(range(len(weights))):
        has_item, came_from = origins[item]
        holds[:, item] = has_item[subset]
        subset = came_from[subset]
    return holds
