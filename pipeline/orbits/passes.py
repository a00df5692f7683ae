"""The passes of one satellite over many sites, from its positions on an even grid.

Times count grid steps. Between samples the path is an 8-point Lagrange polynomial. Every turning point of
the elevation that could reach the mask is located, so a pass or a dip may be far shorter than a step.
A site is a row of position (3), zenith (3) and the sine of its mask.
"""

import math

from pipeline.tools.compiled import Array, inlined, kernel

POINTS = 8
_WEIGHTS = tuple((-1) ** (POINTS - 1 - k) / (math.factorial(k) * math.factorial(POINTS - 1 - k)) for k in range(POINTS))
_GOLDEN = (math.sqrt(5) - 1) / 2


@inlined
def _sight(x: float, y: float, z: float, site: Array) -> tuple[float, float]:
    """Clearance (the sine of the elevation, less that of the mask) and range."""
    x, y, z = x - site[0], y - site[1], z - site[2]
    distance = math.sqrt(x * x + y * y + z * z)
    return (x * site[3] + y * site[4] + z * site[5]) / distance - site[6], distance


@inlined
def _clearance(path: Array, site: Array, time: float) -> float:
    first = min(max(int(time) - POINTS // 2 + 1, 0), len(path) - POINTS)
    x = y = z = 0.0
    product = 1.0
    for k in range(POINTS):
        away = time - (first + k)
        x = x * away + product * _WEIGHTS[k] * path[first + k, 0]
        y = y * away + product * _WEIGHTS[k] * path[first + k, 1]
        z = z * away + product * _WEIGHTS[k] * path[first + k, 2]
        product *= away
    return _sight(x, y, z, site)[0]


@inlined
def _turning_point(path: Array, site: Array, low: float, high: float, sign: float) -> tuple[float, float]:
    """The time and clearance of a peak (sign 1) or trough (sign −1), by golden section."""
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = _clearance(path, site, left), _clearance(path, site, right)
    while high - low > 2e-4:
        if sign * at_left > sign * at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = _clearance(path, site, left)
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = _clearance(path, site, right)
    return left, at_left


@inlined
def _crossing(path: Array, site: Array, low: float, high: float, rising: bool) -> float:
    while high - low > 2e-6:
        middle = (low + high) / 2
        if (_clearance(path, site, middle) >= 0) == rising:
            high = middle
        else:
            low = middle
    return (low + high) / 2


@inlined
def _knots(path: Array, site: Array, stride_km: float, samples: Array, knots: Array) -> int:
    """Fill `knots` with (time, clearance), in order, such that the mask is crossed at most once between two."""
    last = len(path) - 1
    for step in range(last + 1):
        samples[step, 0], samples[step, 1] = _sight(path[step, 0], path[step, 1], path[step, 2], site)
    count = 0
    for step in range(last + 1):
        here, before, after = samples[step, 0], max(step - 1, 0), min(step + 1, last)
        knots[count, 0], knots[count, 1] = step, here
        count += 1
        peak = here >= samples[before, 0] and here >= samples[after, 0]
        trough = here <= samples[before, 0] and here <= samples[after, 0]
        near = abs(here) * samples[step, 1] < 2 * stride_km  # else a step cannot turn the sight line enough
        if (peak and (near or here >= 0)) or (trough and near and here >= 0):
            time, value = _turning_point(path, site, float(before), float(after), 1.0 if peak else -1.0)
            place = count
            while place > 0 and knots[place - 1, 0] > time:
                knots[place, 0], knots[place, 1] = knots[place - 1, 0], knots[place - 1, 1]
                place -= 1
            knots[place, 0], knots[place, 1] = time, value
            count += 1
    return count


@kernel
def find_passes(path: Array, sites: Array, stride_km: float, samples: Array, knots: Array, out: Array) -> int:
    """Write rows of (site, rise, set, sine of the peak elevation) while `out` has room; return their count.

    `stride_km` is the longest step of the path. `samples` and `knots` are scratch: one and two rows a step.
    """
    found = 0
    for number in range(len(sites)):
        site = sites[number]
        count = _knots(path, site, stride_km, samples, knots)
        k = 0
        while k < count:
            if knots[k, 1] >= 0:
                rise = 0.0 if k == 0 else _crossing(path, site, knots[k - 1, 0], knots[k, 0], True)
                peak = knots[k, 1]
                while k + 1 < count and knots[k + 1, 1] >= 0:
                    k += 1
                    peak = max(peak, knots[k, 1])
                end = knots[k, 0]
                if k + 1 < count:
                    end = _crossing(path, site, end, knots[k + 1, 0], False)
                if found < len(out):
                    out[found, 0], out[found, 1] = number, rise
                    out[found, 2], out[found, 3] = end, peak + site[6]
                found += 1
            k += 1
    return found
