"""Dual prices on the steps of the batteries, the recorders and any own limits.

No run of steps may draw more than its inflow plus the capacity, which is 1. Put a price on any set of runs, and let q
be the total price of the runs that hold each step. Then a valid schedule pays at most

    Σ q·inflow + Σ (each rise of q)

for its draws, since every rise of q begins one run. That is what the levels add to the bound, for any q ≥ 0.
"""

import numpy as np

from pipeline.arrays.levels import FULL, Levels
from pipeline.solvers.bound.demand import AMOUNT, CURVATURE
from pipeline.solvers.bound.prices import MOMENTUM, Prices
from pipeline.tools.compiled import Array, kernel

# A step in which nothing is demanded has no curvature, and its price could move without limit. It gets this share of
# the mean, which is too little to slow the others.
_LEAST_CURVATURE = 1e-3

# The curvature counts every task, though only the undecided ones respond to a price, so Newton's step is far too short.
# Each level has a step size of its own, as in resilient backpropagation (Rprop): it grows slowly while the level's
# moves agree in direction, and is cut faster when they do not.
_STEP_GROWTH = 1.1
_STEP_CUT = 0.75
_STEP_SIZES = (1, 50)  # in Newton's steps. At the upper end, about one task in fifty is undecided
_BRAKE = 0.8  # the share of its velocity that a level keeps after overshooting


class LevelPrices:
    """The price of a whole capacity in each step."""

    def __init__(self, levels: Levels, tracks: Array) -> None:
        self._levels = levels
        self.price = np.zeros(len(levels.inflow))
        self._velocity = np.zeros(len(levels.inflow))
        self._first_steps = levels.starts
        self._step_size = np.ones(len(self._first_steps) - 1)
        self._track_steps = np.column_stack([tracks["step"] + tracks["opens"], tracks["step"] + tracks["closes"] + 1])

    def worth(self, price: Array) -> Array:
        """What each step adds to the bound at the given prices."""
        rise = np.maximum(0, np.diff(price, prepend=0))
        return price * self._levels.inflow + FULL * rise

    def write(self, price: Array, prices: Prices) -> None:
        """Put the given prices into the form that the hot loops read."""
        np.cumsum(price, out=prices.level_running[1:])
        edges = self._track_steps.ravel()  # every other stretch between these is a track
        prices.least_battery[:] = np.minimum.reduceat(price, edges)[::2]
        prices.most_recorder[:] = np.maximum.reduceat(price[self._levels.recorder_shift :], edges)[::2]

    def move(self, demand: Array) -> None:
        """Take a proximal gradient step, with momentum, given each thread's differences of demand."""
        total = np.cumsum(demand.sum(axis=0)[:-1], axis=0)
        curvature = np.maximum(total[:, CURVATURE], 0)
        curvature += _LEAST_CURVATURE * (curvature.mean() or 1.0)
        steps = np.diff(self._first_steps)
        curvature /= np.repeat(self._step_size, steps)
        excess = total[:, AMOUNT] - self._levels.inflow
        coasted = self.price + MOMENTUM * self._velocity
        moved = np.zeros(len(coasted))
        _taut_string(self._first_steps, curvature, curvature * coasted + excess, moved)

        # A level has overshot if its demand pushed back against its last move.
        pushed = curvature * (moved - np.maximum(coasted, 0))
        agreement = np.add.reduceat(pushed * self._velocity, self._first_steps[:-1])
        has_overshot = agreement < 0
        self._step_size[agreement > 0] *= _STEP_GROWTH
        self._step_size[has_overshot] *= _STEP_CUT
        np.clip(self._step_size, *_STEP_SIZES, out=self._step_size)
        self._velocity = (moved - self.price) * np.repeat(np.where(has_overshot, _BRAKE, 1), steps)
        self.price = moved


@kernel
def _taut_string(first_steps: Array, curvature: Array, pull: Array, price: Array) -> None:
    """For each level, find the prices ≥ 0 that minimise Σ (curvature·price² / 2 − pull·price) + Σ (each rise).

    This is the taut string method of total-variation denoising. Plot the running sum of the pulls against that of the
    curvaturees, and the same curve lowered by 1. The prices are the slopes of the shortest string between the two. So
    a price rises only where the level would be unused, and falls only where it would be at its limit.
    """
    for level in range(len(first_steps) - 1):
        anchor = first_steps[level] + 1  # the step that resets the level keeps a price of 0
        end = first_steps[level + 1]
        used = 0.0  # how far the string is below the upper curve at the anchor: 0 or 1
        while anchor < end:
            width = 0.0
            height = used
            steepest = np.inf  # the slopes at which the string can leave the anchor, and where each would touch
            flattest = -np.inf
            upper_touch = lower_touch = anchor
            ends_on_lower = True  # the string's far end is tied to the lower curve
            for step in range(anchor, end):
                width += curvature[step]
                height += pull[step]
                to_upper = height / width
                to_lower = (height - 1) / width
                if to_upper < flattest:
                    break
                if to_lower > steepest:
                    ends_on_lower = False
                    break
                if to_upper <= steepest:
                    steepest = to_upper
                    upper_touch = step
                if to_lower >= flattest:
                    flattest = to_lower
                    lower_touch = step
            touch = lower_touch if ends_on_lower else upper_touch
            slope = flattest if ends_on_lower else steepest
            for step in range(anchor, touch + 1):
                price[step] = max(0.0, slope)
            anchor = touch + 1
            used = 1.0 if ends_on_lower else 0.0
