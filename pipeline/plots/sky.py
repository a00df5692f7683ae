"""A station's sky: its horizon mask, and the passes across it."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.text import Text

from pipeline.orbits.horizon import lowest_visible_deg, outline_azimuths, skyline_deg
from pipeline.orbits.orbit import Orbit
from pipeline.orbits.propagation import sky_track
from pipeline.orbits.station import Station
from pipeline.orbits.windows import find_windows
from pipeline.plots.fonts import fit_fonts
from pipeline.plots.style import COLOURS, HALO, axes, font_pt, legend, plain
from pipeline.scenarios.scenario import Scenario
from pipeline.tools.compiled import Array
from pipeline.tools.display import clock, count
from pipeline.tools.errors import InputError, InputWarning, expect, suggest

_MOST_PASSES = 40  # drawn by default; more would hide the mask
_TRACK_POINTS = 200


def sky_plot(
    scenario: Scenario, station: str | None = None, ax: Axes | None = None, *, hours: float | None = None
) -> Axes:
    """Draw the sky over a station as a compass, with the zenith in the middle, north at the top and east on the right.

    Windows are solid lines that begin at a dot. The rest of each pass is dotted.

    Args:
        scenario: What `load_scenario()` returns.
        station: The station's name. By default, the first that has a horizon mask, or else the first.
        ax: Ordinary (not polar) axes to draw on; by default, new ones.
        hours: Draw the passes that begin within so many hours of the horizon's start. By default, the first 40.

    Returns:
        The axes.
    """
    expect(scenario, Scenario, "what load_scenario() returns")
    if not scenario.satellites:
        raise InputError("imported windows carry no orbits to draw; give elements and stations instead")
    if ax is not None and ax.name == "polar":
        raise InputError("sky_plot draws its own compass; give it ordinary axes, not polar ones")
    site = _pick(scenario.stations, station)
    minimum_deg = site.mask_deg(scenario.settings.min_elevation_deg)
    rim_deg = min(0.0, float(lowest_visible_deg(site.horizon, minimum_deg, outline_azimuths(site.horizon)).min()))

    windows = scenario.windows[scenario.windows.station == site.name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # finding the windows has given the same ones
        open_site = site.replace(min_elevation_deg=None, horizon=None)
        passes = find_windows(scenario.satellites, [open_site], scenario.start, scenario.hours, rim_deg)
    if hours is None:
        shown = passes.head(_MOST_PASSES)
    else:
        shown = passes[passes.start <= scenario.start + pd.Timedelta(hours=hours)]
    last_set = shown.groupby("satellite").end.max().reindex(windows.satellite)
    windows = windows[windows.start.array < last_set.array]

    ax = axes(ax, (7.2, 4.6))
    _compass(ax, rim_deg)
    handles = _masks(ax, site, minimum_deg, rim_deg)
    orbits = {orbit.id: orbit for orbit in scenario.satellites}
    ax.add_collection(LineCollection(_tracks(shown, orbits, site), colors="0.2", linewidths=0.8, linestyles=":"))
    handles.append(Line2D([], [], color="0.2", linewidth=0.8, linestyle=":", label="pass outside a window"))
    if len(orbits) <= len(COLOURS):
        for orbit, colour in zip(orbits.values(), COLOURS, strict=False):  # in the colours of `ground_tracks`
            if tracks := _tracks(windows[windows.satellite == orbit.id], orbits, site):
                handles.append(_solid(ax, tracks, colour, plain(orbit.label, 32)))
    elif len(windows):
        label = count(windows.satellite.nunique(), "satellite")
        handles.append(_solid(ax, _tracks(windows, orbits, site), COLOURS[0], label))
    legend(ax, handles, beside=True)
    title = f"{plain(site.name)}: {count(len(windows), 'window')} from {clock(scenario.start)}"
    if len(shown) < len(passes):
        title += f", in the first {len(shown):,} of {len(passes):,} passes"
    ax.set_title(title, fontsize=font_pt(1), loc="left")
    fit_fonts(ax.findobj(Text))
    return ax


def _pick(stations: Sequence[Station], name: str | None) -> Station:
    if name is None:
        return next((station for station in stations if station.horizon), stations[0])
    by_name = {station.name: station for station in stations}
    if str(name) not in by_name:
        raise InputError(f"there is no station {name!r}; {suggest(str(name), by_name)}")
    return by_name[str(name)]


def _projected(azimuth_deg: Array, elevation_deg: Array | float) -> Array:
    """Rows of x and y, whose distance from the middle is the angle from the zenith in degrees."""
    from_zenith_deg = 90 - elevation_deg
    azimuth = np.radians(azimuth_deg)
    return np.column_stack([from_zenith_deg * np.sin(azimuth), from_zenith_deg * np.cos(azimuth)])


def _compass(ax: Axes, rim_deg: float) -> None:
    circle = outline_azimuths(None)
    for elevation_deg in (0, 30, 60):
        ax.plot(*_projected(circle, elevation_deg).T, color="0.7", linewidth=0.5)
        x, y = _projected(np.array([15.0]), elevation_deg)[0]
        ax.text(x, y, f"{elevation_deg}°", fontsize=font_pt(-1), color="0.3", va="top", path_effects=HALO, zorder=5)
    spokes = np.arange(0, 360, 30)
    letters = {0: "N", 90: "E", 180: "S", 270: "W"}
    for azimuth, end, (x, y) in zip(spokes, _projected(spokes, rim_deg), _projected(spokes, rim_deg - 9), strict=True):
        ax.plot([0, end[0]], [0, end[1]], color="0.85", linewidth=0.5, zorder=1)
        ax.text(x, y, letters.get(int(azimuth), f"{azimuth}°"), fontsize=font_pt(), ha="center", va="center")
    reach = 105 - rim_deg
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal", anchor="W")
    ax.set_axis_off()


def _masks(ax: Axes, site: Station, minimum_deg: float, rim_deg: float) -> list[Artist]:
    """Shade what the horizon mask hides, and ring the minimum elevation. Returns their entries for the legend."""
    handles: list[Artist] = []
    azimuth_deg = outline_azimuths(site.horizon)
    if site.horizon:
        skyline = _projected(azimuth_deg, np.maximum(skyline_deg(site.horizon, azimuth_deg), rim_deg))
        ring = np.vstack([_projected(azimuth_deg, rim_deg), skyline[::-1]])
        handles += ax.fill(*ring.T, color="#D9CBB4", linewidth=0, label="horizon mask")
        ax.plot(*skyline.T, color="#7A6648", linewidth=0.6)
    if minimum_deg >= rim_deg:
        label = f"minimum elevation, {minimum_deg:g}°"
        handles += ax.plot(*_projected(azimuth_deg, minimum_deg).T, "--", color="0.2", linewidth=0.8, label=label)
    return handles


def _tracks(intervals: pd.DataFrame, orbits: dict[str, Orbit], site: Station) -> list[Array]:
    """The line across the sky of each pass or window."""
    tracks = []
    for row in intervals.itertuples():
        times = np.linspace(row.start.timestamp(), row.end.timestamp(), _TRACK_POINTS)
        tracks.append(_projected(*sky_track(orbits[row.satellite], site, times)))
    return tracks


def _solid(ax: Axes, tracks: list[Array], colour: str, label: str) -> Line2D:
    ax.add_collection(LineCollection(tracks, colors=colour, linewidths=1.3, zorder=3))
    ax.plot(*np.array([track[0] for track in tracks]).T, "o", color=colour, markersize=2.5, zorder=4)
    return Line2D([], [], color=colour, linewidth=1.3, label=label)
