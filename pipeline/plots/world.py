"""Ground tracks and station footprints on a world map."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pipeline.orbits.horizon import lowest_visible_deg, outline_azimuths
from pipeline.orbits.propagation import ground_track
from pipeline.orbits.station import Station
from pipeline.plots.land import land, wrapped
from pipeline.plots.style import COLOURS, HALO, axes, finish, font_pt, legend, plain
from pipeline.scenarios.scenario import Scenario
from pipeline.tools.compiled import Array
from pipeline.tools.display import clock, count
from pipeline.tools.errors import InputError, expect

_EARTH_KM = 6371.0
_NAMED_STATIONS = 20  # more names would overlap
_TRACK_HOURS = 40  # drawn by default, over all satellites; more would hide the map
_POINTS_AN_HOUR = 120


def ground_tracks(scenario: Scenario, ax: Axes | None = None, *, hours: float | None = None) -> Axes:
    """Draw each satellite's track from the horizon's start to a dot, and each station's footprint.

    A footprint is the ground over which a satellite at the median altitude clears the station's masks.

    Args:
        scenario: What `load_scenario()` returns.
        ax: The axes to draw on; by default, new ones.
        hours: The length of the tracks. By default, the more satellites, the fewer hours.

    Returns:
        The axes.
    """
    expect(scenario, Scenario, "what load_scenario() returns")
    satellites = scenario.satellites
    stations = scenario.stations
    if not satellites:
        raise InputError("imported windows carry no orbits to draw; give elements and stations instead")
    if not hours:
        share = round(_TRACK_HOURS / len(satellites), 1)
        hours = min(max(share, 0.1), 3.0, scenario.hours)
    period = f"{hours:g} h from {clock(scenario.start)}"
    times = scenario.start.timestamp() + np.linspace(0, hours * 3600, int(hours * _POINTS_AN_HOUR) + 2)
    lon, lat, radius_km = np.stack([ground_track(satellite, times) for satellite in satellites], axis=1)
    if np.isnan(radius_km).all():
        raise InputError(f"no satellite's position is known in the {period}; change start, or give other orbits")

    ax = axes(ax, (9.5, 4.6))
    median_km = float(np.nanmedian(radius_km))
    default_deg = scenario.settings.min_elevation_deg
    rings = [footprint(station, station.mask_deg(default_deg), median_km) for station in stations]
    shade: dict[str, Any] = {"facecolor": "#E69F00", "alpha": 0.28, "linewidth": 0}
    ax.add_collection(PolyCollection(land(), facecolor="0.88", linewidth=0))
    ax.add_collection(PolyCollection(wrapped(rings), **shade))
    if len(satellites) <= len(COLOURS):
        tracks = []
        for row, satellite in enumerate(satellites):
            tracks.append(_track(ax, lon[[row]], lat[[row]], COLOURS[row], plain(satellite.label, 32)))
    else:
        tracks = [_track(ax, lon, lat, COLOURS[0], count(len(satellites), "satellite"))]
    ax.set(xlim=(-180, 180), ylim=(-90, 90), xticks=range(-180, 181, 60), yticks=range(-90, 91, 30), aspect="equal")
    view = Patch(label=f"in view at {median_km - _EARTH_KM:,.0f} km", **shade)
    legend(ax, [*tracks, _sites(ax, stations), view], beside=True)
    return finish(ax, "Longitude (°)", "Latitude (°)", period)


def footprint(station: Station, mask_deg: float, radius_km: float) -> Array:
    """The ground over which a satellite is in a station's view, on a round Earth.

    Args:
        station: The station, whose horizon mask counts too.
        mask_deg: Its minimum elevation.
        radius_km: The satellite's distance from the Earth's centre.

    Returns:
        A ring of (longitude, latitude) in degrees.
    """
    azimuth_deg = outline_azimuths(station.horizon)
    azimuth = np.radians(azimuth_deg)
    lowest = np.radians(lowest_visible_deg(station.horizon, mask_deg, azimuth_deg))
    reach = np.arccos(np.minimum(1.0, _EARTH_KM / radius_km * np.cos(lowest))) - lowest  # an angle at the centre

    lat = math.radians(station.lat_deg * (1 - 1e-9))  # at the pole itself, azimuth has no meaning
    northward = np.sin(reach) * np.cos(azimuth)
    ring_lat = np.arcsin(np.clip(math.sin(lat) * np.cos(reach) + math.cos(lat) * northward, -1, 1))
    outward = math.cos(lat) * np.cos(reach) - math.sin(lat) * northward
    east = np.unwrap(np.arctan2(np.sin(azimuth) * np.sin(reach), outward))
    ring = np.column_stack([station.lon_deg + np.degrees(east), np.degrees(ring_lat)])

    goes_round_a_pole = abs(ring[0, 0] - ring[-1, 0]) > 180
    if goes_round_a_pole:
        pole = math.copysign(90, lat)
        ring = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole]])
    ring[:, 0] -= 360 * round(ring[:, 0].mean() / 360)
    return ring


def _track(ax: Axes, lon: Array, lat: Array, colour: str, label: str) -> Line2D:
    """One line through a row for each satellite, broken between rows and at the date line."""
    width = 0.9 if len(lon) == 1 else 0.4
    ax.plot(lon[:, -1], lat[:, -1], "o", color=colour, markersize=4.5 * width)
    breaks = np.full((len(lon), 1), np.nan)
    x = np.hstack([lon, breaks]).ravel()
    y = np.hstack([lat, breaks]).ravel()
    jumps = np.flatnonzero(abs(np.diff(x)) > 180) + 1
    x = np.insert(x, jumps, np.nan)
    y = np.insert(y, jumps, np.nan)
    return ax.plot(x, y, color=colour, linewidth=width, label=label)[0]


def _sites(ax: Axes, stations: list[Station]) -> Line2D:
    places = np.array([((station.lon_deg + 180) % 360 - 180, station.lat_deg) for station in stations])
    style: dict[str, Any] = {"textcoords": "offset points", "va": "center", "fontsize": font_pt(), "path_effects": HALO}
    if len(stations) <= _NAMED_STATIONS:
        for station, (x, y) in zip(stations, places, strict=True):
            offset, align = (-5, "right") if x > 140 else (5, "left")  # so that the name stays on the map
            ax.annotate(plain(station.name), (x, y), (offset, 0), ha=align, **style)
    return ax.plot(*places.T, "^", color="black", mec="white", ms=7, mew=0.6, label="station")[0]
