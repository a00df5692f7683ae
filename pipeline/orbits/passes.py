"""The passes of satellites over sites, from their Earth-fixed positions on an even grid.

Times count grid steps. Between samples the path is an 8-point Lagrange polynomial. Every peak and dip of the
elevation that could reach the minimum is located, so a pass or a dip may be far shorter than a step.

*Clearance* is the sine of the elevation, less the sine of the minimum elevation. Seeded results depend on edges to
the millisecond, so the brackets and tolerances here must stay as they are.
"""

import math

from pipeline.orbits.interpolation import POINTS
from pipeline.tools.compiled import Array, inlined

# A site is a row of four vectors in the Earth-fixed frame, and then the sine of its minimum elevation.
POSITION, EAST, NORTH, UP, MINIMUM = 0, 3, 6, 9, 12
# A pass is a row of the numbers of its path and its site, its rise and set, and the sine of its peak elevation.
PASS_FIELDS = 5
PATH, SITE, RISE, SET, PEAK = range(PASS_FIELDS)

EDGE_STEPS = 2e-6  # 0.12 ms at steps of 60 s, well within the millisecond that edges are rounded to
_PEAK_STEPS = 2e-4  # 12 ms, in which even an overhead pass moves only 0.01°
_GOLDEN = (math.sqrt(5) - 1) / 2
_LAGRANGE_WEIGHTS = tuple(
    (-1) ** (POINTS - 1 - node) / (math.factorial(node) * math.factorial(POINTS - 1 - node)) for node in range(POINTS)
)


def find_passes(paths: Array, sites: Array, strides_km: Array, samples: Array, knots: Array, out: Array) -> int:
    """Find every pass of each path over each site. This runs as plain Python or compiled, with equal results.

    Args:
        paths: For each satellite, three rows: x, y and z in km, at each step.
        sites: A row for each site.
        strides_km: The longest step of each path.
        samples: Workspace of two rows, as long as a path.
        knots: Workspace of two columns, twice as long as a path.
        out: Gets a row for each pass, while it has room.

    Returns:
        The number of passes, which may be more than `out` holds.
    """
    found = 0
    for path_number in range(len(paths)):
        path = paths[path_number]
        for site_number in range(len(sites)):
            site = sites[site_number]
            count = _find_knots(path, site, strides_km[path_number], samples, knots)
            first = 0
            while first < count:
                if knots[first, 1] < 0:
                    first += 1
                    continue
                last, peak = _run_in_view(knots, first, count)
                rise = 0.0 if first == 0 else _crossing(path, site, knots, first - 1)
                end = knots[last, 0] if last == count - 1 else _crossing(path, site, knots, last)
                record_pass(out, found, path_number, site_number, rise, end, peak + site[MINIMUM])
                found += 1
                first = last + 1
    return found


@inlined
def record_pass(out: Array, row: int, path: int, site: int, rise: float, end: float, peak_sine: float) -> None:
    """Write a pass, if there is room for it."""
    if row < len(out):
        out[row, PATH] = path
        out[row, SITE] = site
        out[row, RISE] = rise
        out[row, SET] = end
        out[row, PEAK] = peak_sine


@inlined
def _run_in_view(knots: Array, first: int, count: int) -> tuple[int, float]:
    """The last knot of the run in view that begins at `first`, and the run's highest clearance."""
    last = first
    peak = knots[first, 1]
    while last + 1 < count and knots[last + 1, 1] >= 0:
        last += 1
        peak = max(peak, knots[last, 1])
    return last, peak


@inlined
def _find_knots(path: Array, site: Array, stride_km: float, samples: Array, knots: Array) -> int:
    """Fill `knots` with (time, clearance) in order, such that the clearance changes sign at most once between two."""
    clearances = samples[0]
    ranges_km = samples[1]
    last = len(clearances) - 1
    for step in range(last + 1):
        clearances[step], ranges_km[step] = _sight(path[0, step], path[1, step], path[2, step], site)
    count = 0
    for step in range(last + 1):
        before = max(step - 1, 0)
        after = min(step + 1, last)
        here = clearances[step]
        near = abs(here) * ranges_km[step] < 2 * stride_km  # otherwise a step cannot turn the line of sight enough
        if not near and max(clearances[before], here, clearances[after]) < 0:
            continue
        count = _insert_knot(knots, count, float(step), here)
        is_peak = here >= clearances[before] and here >= clearances[after]
        is_dip = here <= clearances[before] and here <= clearances[after]
        if (is_peak and (near or here >= 0)) or (is_dip and near and here >= 0):
            time, clearance = turning_point(path, site, float(before), float(after), 1.0 if is_peak else -1.0)
            count = _insert_knot(knots, count, time, clearance)
    return count


@inlined
def _insert_knot(knots: Array, count: int, time: float, clearance: float) -> int:
    """Add a knot in order of time, and return the new count."""
    place = count
    while place > 0 and knots[place - 1, 0] > time:
        knots[place, 0] = knots[place - 1, 0]
        knots[place, 1] = knots[place - 1, 1]
        place -= 1
    knots[place, 0] = time
    knots[place, 1] = clearance
    return count + 1


@inlined
def turning_point(path: Array, site: Array, low: float, high: float, sign: float) -> tuple[float, float]:
    """The time and clearance of the peak (sign 1) or dip (sign −1) between two times, by golden section."""
    left = high - _GOLDEN * (high - low)
    right = low + _GOLDEN * (high - low)
    at_left = _clearance(path, site, left)
    at_right = _clearance(path, site, right)
    while high - low > _PEAK_STEPS:
        if sign * at_left > sign * at_right:
            high = right
            right = left
            at_right = at_left
            left = high - _GOLDEN * (high - low)
            at_left = _clearance(path, site, left)
        else:
            low = left
            left = right
            at_left = at_right
            right = low + _GOLDEN * (high - low)
            at_right = _clearance(path, site, right)
    return left, at_left


@inlined
def _crossing(path: Array, site: Array, knots: Array, knot: int) -> float:
    """When the clearance changes sign between a knot and the next, by bisection.

    Most halvings need no look at the satellite, because false position soon confines the crossing to far less than the
    interval being halved. It is the Illinois variant, which halves the weight of an end that stays put.
    """
    low = before = knots[knot, 0]
    high = after = knots[knot + 1, 0]
    at_before = knots[knot, 1]
    at_after = knots[knot + 1, 1]
    rising = at_before < 0
    moved = 0  # which end of the confinement moved last: −1 or 1
    while high - low > EDGE_STEPS:
        middle = (low + high) / 2
        while before < middle < after:
            probe = before + (after - before) * at_before / (at_before - at_after)
            if not before < probe < after:
                probe = middle
            clearance = _clearance(path, site, probe)
            if (clearance >= 0) == rising:
                after = probe
                at_after = clearance
                at_before *= 0.5 if moved > 0 else 1.0
                moved = 1
            else:
                before = probe
                at_before = clearance
                at_after *= 0.5 if moved < 0 else 1.0
                moved = -1
        if middle >= after:
            high = middle
        else:
            low = middle
    return (low + high) / 2


@inlined
def _clearance(path: Array, site: Array, time: float) -> float:
    x, y, z = position_at(path, time)
    return _sight(x, y, z, site)[0]


@inlined
def _sight(x: float, y: float, z: float, site: Array) -> tuple[float, float]:
    """The clearance and the range of a position."""
    x -= site[POSITION]
    y -= site[POSITION + 1]
    z -= site[POSITION + 2]
    range_km = math.sqrt(x * x + y * y + z * z)
    height_km = x * site[UP] + y * site[UP + 1] + z * site[UP + 2]
    return height_km / range_km - site[MINIMUM], range_km


@inlined
def position_at(path: Array, time: float) -> tuple[float, float, float]:
    """The Lagrange polynomial through the nearest samples, nested so that it needs no division."""
    first = min(max(int(time) - POINTS // 2 + 1, 0), path.shape[1] - POINTS)
    x = y = z = 0.0
    product = 1.0
    for node in range(POINTS):
        step = first + node
        offset = time - step
        weight = product * _LAGRANGE_WEIGHTS[node]
        x = x * offset + weight * path[0, step]
        y = y * offset + weight * path[1, step]
        z = z * offset + weight * path[2, step]
        product *= offset
    return x, y, z
