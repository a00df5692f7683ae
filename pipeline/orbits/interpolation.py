"""Positions between the states of an ephemeris, which may be unevenly spaced."""

import numpy as np

from pipeline.tools.compiled import Array

POINTS = 8  # good to a metre in low orbit at steps of 240 s, where a cubic is 95 m off
_GOOD_KM = 0.1  # about 0.01 s of flight. Where positions alone do worse, the velocities are tried too
_CLOSEST_SHARE = 0.25  # of the step at hand. Nodes any closer together would magnify their own rounding


def interpolate(times: Array, position: Array, velocity: Array, wanted: Array) -> tuple[Array, Array]:
    """Interpolate by Lagrange's polynomial, or by Hermite's where the states are too few or too far apart for that.

    Args:
        times: The rising times of two or more states, in seconds.
        position: In km, a row for each state.
        velocity: In km/s, likewise.
        wanted: Times within the span of `times`.

    Returns:
        A row of position for each wanted time, and an estimate of its error in km.
    """
    nodes = _nodes(times, wanted)
    offsets = times[nodes] - wanted
    found, error_km = _newton(offsets, position[nodes])
    poor = np.flatnonzero(error_km > _GOOD_KM)
    if len(poor):
        again, again_error_km = _newton(offsets[:, poor], position[nodes[:, poor]], velocity[nodes[:, poor]])
        better = again_error_km < error_km[poor]
        found[poor[better]] = again[better]
        error_km[poor[better]] = again_error_km[better]
    return found, error_km


def _nodes(times: Array, wanted: Array) -> Array:
    """The states to interpolate from: a column for each wanted time, which begins with the two around it.

    It grows outwards, always to the nearer side, and passes over states that crowd together, as during a burn.
    """
    last = len(times) - 1
    left = np.clip(np.searchsorted(times, wanted, side="right") - 1, 0, last - 1)
    right = left + 1
    spacing = _CLOSEST_SHARE * (times[right] - times[left])
    nodes = [left, right]
    for still_needed in reversed(range(min(POINTS, len(times)) - 2)):
        before = np.searchsorted(times, times[left] - spacing, side="right") - 1
        after = np.searchsorted(times, times[right] + spacing)
        # Near both ends of a short ephemeris, no state can be spared.
        too_few = np.minimum(before + 1 + last - right, left + last + 1 - after) <= still_needed
        before = np.where(too_few, left - 1, before)
        after = np.where(too_few, right + 1, after)
        to_before = np.where(before >= 0, wanted - times[np.maximum(before, 0)], np.inf)
        to_after = np.where(after <= last, times[np.minimum(after, last)] - wanted, np.inf)
        goes_left = to_before <= to_after
        nodes.append(np.where(goes_left, before, after))
        left = np.where(goes_left, before, left)
        right = np.where(goes_left, right, after)
    return np.array(nodes)


def _newton(offsets: Array, position: Array, velocity: Array | None = None) -> tuple[Array, Array]:
    """The polynomial through the nodes, at offset 0, by divided differences; and the size of its last term.

    The first axis runs over the nodes. With velocities each node counts twice, which gives Hermite's polynomial.
    """
    offsets = offsets[..., None]
    differences = np.diff(position, axis=0) / np.diff(offsets, axis=0)
    if velocity is not None:
        offsets = np.repeat(offsets, 2, axis=0)
        slopes = differences
        differences = np.repeat(velocity, 2, axis=0)[:-1]
        differences[1::2] = slopes
    product = -offsets[0]
    term = product * differences[0]
    total = position[0] + term
    for order in range(2, len(offsets)):
        differences = np.diff(differences, axis=0) / (offsets[order:] - offsets[:-order])
        product = product * -offsets[order - 1]
        term = product * differences[0]
        total += term
    return total, np.linalg.norm(term, axis=1)
