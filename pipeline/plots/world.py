"""Ground tracks and station footprints on a world map."""

import math
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pipeline.orbits.propagation import ground_track
from pipeline.orbits.station import Station
from pipeline.plots.style import COLOURS, FONT_PT, HALO, axes, finish, legend, plain
from pipeline.scenarios.scenario import Scenario
from pipeline.tools.compiled import Array
from pipeline.tools.display import clock, count
from pipeline.tools.errors import InputError, expect
from pipeline.tools.resources import DATA

_EARTH_KM = 6371.0
_NAMED_STATIONS = 20
_TRACK_HOURS = 40  # drawn by default, over all satellites


@cache
def _land() -> list[Array]:
    rings = [ring.to_numpy()[:, 1:] for _, ring in pd.read_csv(DATA / "maps" / "land.csv").groupby("ring")]
    return _wrapped(rings)


def _wrapped(rings: list[Array]) -> list[Array]:
    """Each ring wherever it shows on the map."""
    copies = (ring + np.array([shift, 0]) for ring in rings for shift in (-360, 0, 360))
    return [ring for ring in copies if ring[:, 0].min() < 180 and ring[:, 0].max() > -180]


def footprint(station: Station, mask_deg: float, radius_km: float) -> Array:
    """The (longitude, latitude) ring within which a satellite at that radius clears the mask, on a round Earth."""
    mask, lat = math.radians(mask_deg), math.radians(station.lat_deg * (1 - 1e-9))
    bearing = np.linspace(0, math.tau, 181)
    reach = math.acos(min(1.0, _EARTH_KM / radius_km * math.cos(mask))) - mask
    sine = math.sin(lat) * math.cos(reach) + math.cos(lat) * math.sin(reach) * np.cos(bearing)
    ahead = math.cos(lat) * math.cos(reach) - math.sin(lat) * math.sin(reach) * np.cos(bearing)
    east = np.arctan2(np.sin(bearing) * math.sin(reach), ahead)
    ring = np.column_stack([station.lon_deg + np.degrees(np.unwrap(east)), np.degrees(np.arcsin(np.clip(sine, -1, 1)))])
    if abs(ring[0, 0] - ring[-1, 0]) > 180:  # it goes round a pole
        ring = np.vstack([ring, [[ring[end, 0], math.copysign(90, lat)] for end in (-1, 0)]])
    return ring - np.array([360 * round(ring[:, 0].mean() / 360), 0])


def ground_tracks(scenario: Scenario, ax: Axes | None = None, *, hours: float | None = None) -> Axes:
    """Tracks from the horizon's start, each ending in a dot. The more satellites, the fewer `hours` by default.

    Footprints are for the satellites' median altitude.
    """
    expect(scenario, Scenario, "what load_scenario() returns")
    satellites, stations = scenario.satellites, scenario.stations
    if not satellites:
        raise InputError("imported windows carry no orbits to draw; give elements and stations instead")
    hours = hours or min(scenario.hours, float(np.clip(round(_TRACK_HOURS / len(satellites), 1), 0.1, 3)))
    times = scenario.start.timestamp() + np.linspace(0, hours * 3600, int(hours * 120) + 2)
    lon, lat, radius_km = np.stack([ground_track(satellite, times) for satellite in satellites], axis=1)

    ax, radius = axes(ax, (9.5, 4.6)), float(np.nanmedian(radius_km))
    rings = [footprint(station, station.mask_deg(scenario.settings.min_elevation_deg), radius) for station in stations]
    shade: dict[str, Any] = {"facecolor": "#E69F00", "alpha": 0.28, "linewidth": 0}
    ax.add_collection(PolyCollection(_land(), facecolor="0.88", linewidth=0))
    ax.add_collection(PolyCollection(_wrapped(rings), **shade))
    if len(satellites) <= len(COLOURS):
        tracks = [_track(ax, lon[[n]], lat[[n]], COLOURS[n], plain(s.label, 32)) for n, s in enumerate(satellites)]
    else:
        tracks = [_track(ax, lon, lat, COLOURS[0], count(len(satellites), "satellite"))]
    ax.set(xlim=(-180, 180), ylim=(-90, 90), xticks=range(-180, 181, 60), yticks=range(-90, 91, 30), aspect="equal")
    view = Patch(label=f"in view at {radius - _EARTH_KM:,.0f} km", **shade)
    legend(ax, [*tracks, _sites(ax, stations), view], beside=True)
    return finish(ax, "Longitude (°)", "Latitude (°)", f"{hours:g} h from {clock(scenario.start)}")


def _track(ax: Axes, lon: Array, lat: Array, colour: str, label: str) -> Line2D:
    """One line through a row for each satellite, broken between rows and at the date line."""
    x, y = (np.pad(values, ((0, 0), (0, 1)), constant_values=np.nan).ravel() for values in (lon, lat))
    jumps, size = np.flatnonzero(abs(np.diff(x)) > 180) + 1, 0.9 if len(lon) == 1 else 0.4
    ax.plot(lon[:, -1], lat[:, -1], "o", color=colour, markersize=4.5 * size)
    x, y = np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)
    return ax.plot(x, y, color=colour, linewidth=size, label=label)[0]


def _sites(ax: Axes, stations: list[Station]) -> Line2D:
    places = np.array([((station.lon_deg + 180) % 360 - 180, station.lat_deg) for station in stations])
    style: dict[str, Any] = {"textcoords": "offset points", "va": "center", "fontsize": FONT_PT, "path_effects": HALO}
    for station, (x, y) in zip(stations if len(stations) <= _NAMED_STATIONS else [], places, strict=False):
        offset, align = (-5, "right") if x > 140 else (5, "left")
        ax.annotate(plain(station.name), (x, y), (offset, 0), ha=align, **style)
    return ax.plot(*places.T, "^", color="black", mec="white", ms=7, mew=0.6, label="station")[0]
