"""Passes cut down to the parts that clear each site's horizon mask.

A mast can hide a satellite for a fraction of a second, so no fixed sampling would do. Instead, a stretch of a pass
is given bounds on its azimuth and elevation. If those lie wholly above or below the mask, the stretch is settled;
otherwise it is split. Times count grid steps, and paths, sites and passes are laid out as in `passes.py`.
"""

import math

from pipeline.orbits.horizon import TURNS
from pipeline.orbits.passes import (
    EAST,
    EDGE_STEPS,
    MINIMUM,
    NORTH,
    PATH,
    PEAK,
    POSITION,
    RISE,
    SET,
    SITE,
    UP,
    position_at,
    record_pass,
    turning_point,
)
from pipeline.tools.compiled import Array, Record, inlined
from pipeline.tools.records import records

_BRIEFEST_STEPS = 1.5e-4  # 9 ms at steps of 60 s. A glimpse or a blink that is briefer may be missed
_DEEPEST_AIMED = 24  # from this level of the stack on, stretches are only halved
_DEEPEST = _DEEPEST_AIMED + 21  # halving a step down to EDGE_STEPS takes 19 levels
_LEAST_SHARE = 0.01  # an aimed split keeps this far from the ends, so that the next one closes in from the other side


def workspace() -> Array:
    """Room for `cut_passes` to keep its views of the satellite."""
    fields = ("time", "east", "north", "up", "ground_km", "range_km", "azimuth_deg", "elevation_deg", "above_deg")
    return records(_DEEPEST, **dict.fromkeys(fields, float), point=int, clear=bool)


def cut_passes(
    paths: Array, sites: Array, masks: Array, firsts: Array, bends_km: Array, passes: Array, views: Array, out: Array
) -> int:
    """Keep the parts of passes that clear their sites' masks. This runs as plain Python or as a compiled kernel.

    Args:
        paths: For each satellite, three rows: x, y and z in km, at each step.
        sites: A row for each site.
        masks: The unrolled masks of the sites, one after another.
        firsts: The row of `masks` at which each site's mask begins, and then their end. A site may have none.
        bends_km: A bound on each path's acceleration, in km per step squared.
        passes: A row for each pass above the minimum elevation.
        views: From `workspace()`.
        out: Gets a row for each part, while it has room.

    Returns:
        The number of parts, which may be more than `out` holds.
    """
    found = 0
    for row in range(len(passes)):
        whole = passes[row]
        path = int(whole[PATH])
        site = int(whole[SITE])
        mask = masks[firsts[site] : firsts[site + 1]]
        if len(mask):
            found = _cut_pass(paths[path], sites[site], mask, bends_km[path], whole, views, out, found)
        else:
            record_pass(out, found, path, site, whole[RISE], whole[SET], whole[PEAK])
            found += 1
    return found


@inlined
def _cut_pass(
    path: Array, site: Array, mask: Array, bend_km: float, whole: Array, views: Array, out: Array, found: int
) -> int:
    """Walk along one pass. `views[0]` is where the walk stands, and the rest is a stack of views ahead of it."""
    here = views[0]
    _view(path, site, mask, whole[RISE], len(mask) // 2, here)
    rise = peak_time = here["time"]
    peak_deg = here["elevation_deg"]
    top = 0
    while here["time"] < whole[SET]:
        if top == 0:
            top = 1
            _view(path, site, mask, min(here["time"] + 1, whole[SET]), here["point"], views[top])
        ahead = views[top]
        if _must_split(here, ahead, mask, bend_km):
            top += 1
            share = _split_share(here, ahead) if top < _DEEPEST_AIMED else 0.5
            _view(path, site, mask, here["time"] + share * (ahead["time"] - here["time"]), here["point"], views[top])
            continue
        if ahead["clear"] and not here["clear"]:
            rise = ahead["time"]
            peak_deg = -math.inf
        if ahead["clear"] and ahead["elevation_deg"] > peak_deg:
            peak_time = ahead["time"]
            peak_deg = ahead["elevation_deg"]
        if here["clear"] and (not ahead["clear"] or ahead["time"] == whole[SET]):
            end = ahead["time"]
            peak = turning_point(path, site, max(rise, peak_time - 1), min(end, peak_time + 1), 1.0)[1]
            record_pass(out, found, int(whole[PATH]), int(whole[SITE]), rise, end, peak + site[MINIMUM])
            found += 1
        views[0] = ahead
        top -= 1
    return found


@inlined
def _view(path: Array, site: Array, mask: Array, time: float, near_point: int, view: Record) -> None:
    """Fill in where the satellite is seen at a time. `near_point` is a row of the mask to search from."""
    x, y, z = position_at(path, time)
    x -= site[POSITION]
    y -= site[POSITION + 1]
    z -= site[POSITION + 2]
    view["time"] = time
    view["east"] = x * site[EAST] + y * site[EAST + 1] + z * site[EAST + 2]
    view["north"] = x * site[NORTH] + y * site[NORTH + 1] + z * site[NORTH + 2]
    view["up"] = x * site[UP] + y * site[UP + 1] + z * site[UP + 2]
    view["ground_km"] = math.sqrt(view["east"] ** 2 + view["north"] ** 2)
    view["range_km"] = math.sqrt(x * x + y * y + z * z)
    view["azimuth_deg"] = math.degrees(math.atan2(view["east"], view["north"]))
    view["elevation_deg"] = math.degrees(math.atan2(view["up"], view["ground_km"]))
    view["point"] = _point_before(mask, view["azimuth_deg"], near_point)
    view["above_deg"] = view["elevation_deg"] - _skyline_deg(mask, view["point"], view["azimuth_deg"])
    view["clear"] = view["above_deg"] >= 0


@inlined
def _split_share(here: Record, ahead: Record) -> float:
    """Where to split a stretch: aimed by false position if it crosses one straight piece of the mask, or in half."""
    if here["clear"] == ahead["clear"] or here["point"] != ahead["point"]:
        return 0.5
    share = here["above_deg"] / (here["above_deg"] - ahead["above_deg"])
    return min(max(share, _LEAST_SHARE), 1 - _LEAST_SHARE)


@inlined
def _must_split(here: Record, ahead: Record, mask: Array, bend_km: float) -> bool:
    """Whether the satellite may cross the mask between two views, and they are still too far apart to say when."""
    steps = ahead["time"] - here["time"]
    if here["clear"] != ahead["clear"]:
        return steps > EDGE_STEPS
    if steps < _BRIEFEST_STEPS:
        return False

    # The path strays no further than this from the straight chord between the views.
    stray_km = bend_km * steps**2 / 8
    ground_chord_km = math.sqrt((ahead["east"] - here["east"]) ** 2 + (ahead["north"] - here["north"]) ** 2)
    chord_km = math.sqrt(ground_chord_km**2 + (ahead["up"] - here["up"]) ** 2)
    least_ground_km = (here["ground_km"] + ahead["ground_km"] - ground_chord_km) / 2 - stray_km
    least_range_km = (here["range_km"] + ahead["range_km"] - chord_km) / 2 - stray_km
    if least_ground_km <= 0:  # it may pass right overhead, and so through any azimuth
        return True

    # Along the chord, the azimuth turns one way, and the elevation bulges as along any great circle.
    turn_deg = (ahead["azimuth_deg"] - here["azimuth_deg"] + 180) % 360 - 180
    azimuth_slack_deg = min(180.0, math.degrees(stray_km / least_ground_km))
    least_azimuth_deg = here["azimuth_deg"] + min(turn_deg, 0.0) - azimuth_slack_deg
    most_azimuth_deg = here["azimuth_deg"] + max(turn_deg, 0.0) + azimuth_slack_deg
    steepness = (max(abs(here["up"]), abs(ahead["up"])) + stray_km) / least_ground_km
    bulge = steepness * (chord_km / least_range_km) ** 2 / 8
    elevation_slack_deg = math.degrees(bulge + stray_km / least_range_km)

    point = here["point"]
    if mask[point, 0] <= least_azimuth_deg and most_azimuth_deg < mask[point + 1, 0]:
        # Over one straight piece, the height above the mask sags from a straight line in time by a parabola at most.
        # This settles the stretches right beside a crossing, which no bounding box can.
        slope = abs(mask[point + 1, 1] - mask[point, 1]) / (mask[point + 1, 0] - mask[point, 0])
        uneven_pace = (chord_km / least_range_km) ** 2 + slope * (ground_chord_km / least_ground_km) ** 2
        sag_deg = elevation_slack_deg + slope * azimuth_slack_deg + math.degrees(uneven_pace / 8)
        if max(abs(here["above_deg"]), abs(ahead["above_deg"])) > 4 * sag_deg:
            return False

    side = 1.0 if here["clear"] else -1.0
    nearest_deg = side * (min(side * here["elevation_deg"], side * ahead["elevation_deg"]) - elevation_slack_deg)
    return _skyline_passes(mask, least_azimuth_deg, most_azimuth_deg, point, nearest_deg, side)


@inlined
def _skyline_passes(
    mask: Array, first_deg: float, last_deg: float, near_point: int, level_deg: float, side: float
) -> bool:
    """Whether the mask rises above a level (side 1), or sinks below it (side −1), anywhere between two azimuths."""
    point = _point_before(mask, first_deg, near_point)
    if side * _skyline_deg(mask, point, first_deg) > side * level_deg:
        return True
    while mask[point + 1, 0] <= last_deg:
        point += 1
        if side * mask[point, 1] > side * level_deg:
            return True
    return side * _skyline_deg(mask, point, last_deg) > side * level_deg


@inlined
def _point_before(mask: Array, azimuth_deg: float, point: int) -> int:
    """The mask's last point at or before an azimuth. It leaps from a given point as if all were evenly spaced."""
    point += int((azimuth_deg - mask[point, 0]) * (len(mask) / (360 * TURNS)))
    while mask[point, 0] > azimuth_deg:
        point -= 1
    while mask[point + 1, 0] <= azimuth_deg:
        point += 1
    return point


@inlined
def _skyline_deg(mask: Array, point: int, azimuth_deg: float) -> float:
    """The mask's elevation at an azimuth between a point and the next."""
    share = (azimuth_deg - mask[point, 0]) / (mask[point + 1, 0] - mask[point, 0])
    return mask[point, 1] + share * (mask[point + 1, 1] - mask[point, 1])
