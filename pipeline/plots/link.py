"""The link over one pass, and the cost of one task."""

import dataclasses

import numpy as np
from matplotlib.axes import Axes

from pipeline.model.problem import Problem
from pipeline.orbits.propagation import look
from pipeline.plots.style import (
    COLOURS,
    axes,
    finish,
    font_pt,
    legend,
    line_style,
    one_window,
    plain,
    time_axis,
    time_label,
)
from pipeline.tools.errors import InputError, expect, suggest

_SIZE = (5.5, 3.0)
_SAMPLES = 300  # about one for every two pixels of the picture's width
_LONGEST_NAME = 36  # letters of a satellite's label that leave room for the station in the title


def pass_profile(problem: Problem, window: int = 0, ax: Axes | None = None, *, power_w: float | None = None) -> Axes:
    """Draw the elevation and the rate over one window. With codings, the rate is that of the fastest one in reach.

    Args:
        problem: A problem with orbits and stations.
        window: A row number of `problem.windows`.
        ax: Where to draw. A new figure is made by default.
        power_w: The radiated power, by default the most that is allowed. A modem with a fixed rate has no other.

    Returns:
        The axes of the elevation.
    """
    expect(problem, Problem, "scenario.problem()")
    row = one_window(problem.windows, window)
    if not problem.satellites:
        raise InputError("imported windows carry no elevation to draw; give elements and stations instead")
    satellite = next(orbit for orbit in problem.satellites if orbit.id == row.satellite)
    station = next(site for site in problem.stations if site.name == row.station)
    link = problem.rules.link
    terms = link.terms(row.satellite, row.station)
    if power_w is None:
        power_w = terms.max_power_w

    posix = np.linspace(row.start.timestamp(), row.end.timestamp(), _SAMPLES)
    _, elevation_deg = look(satellite, station, posix)
    if (fixed_mbps := link.fixed_rate_mbps(row.satellite, row.station)) is None:
        rate_mbps = link.best_rate_mbps(power_w * problem.signal.snr_per_watt(np.full(_SAMPLES, window), posix))
    else:
        rate_mbps = np.full(_SAMPLES, fixed_mbps)

    times = (posix * 1e6).astype("datetime64[us]")
    ax = axes(ax, _SIZE)
    right = ax.twinx()
    lines = [
        *ax.plot(times, elevation_deg, color=COLOURS[0], label="elevation"),
        *right.plot(times, rate_mbps, color=COLOURS[1], linestyle="--", label="fixed rate"),
    ]
    if fixed_mbps is None:
        lines[-1].set_label(f"rate at {power_w:g} W")
        lines.append(right.axhline(terms.required_rate_mbps, color="0.4", ls=":", linewidth=1, label="required rate"))
    # Both axes leave room above their curve for the legend.
    ax.set_ylim(min(0, np.nanmin(elevation_deg)), 1.3 * max(np.nanmax(elevation_deg), 1))
    right.set_ylim(0, 1.2 * max(np.nanmax(rate_mbps), terms.required_rate_mbps))
    right.set_ylabel("Rate (Mbit/s)", fontsize=font_pt(1))
    right.tick_params(labelsize=font_pt())
    right.spines["top"].set_visible(False)
    right.legend(handles=lines, fontsize=font_pt(), frameon=False, loc="upper center", ncols=3)
    time_axis(ax)
    title = f"{plain(satellite.label, _LONGEST_NAME)} over {plain(station.name)}"
    return finish(ax, time_label(ax), "Elevation (°)", title)


def energy_vs_duration(problem: Problem, task: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw what one task costs at each duration, at its best and its worst start.

    Args:
        problem: What `scenario.problem()` returned.
        task: The task's name, by default the first one's.
        ax: Where to draw. A new figure is made by default.

    Returns:
        The axes.
    """
    expect(problem, Problem, "scenario.problem()")
    if problem.rules.delivery != "whole":
        raise InputError('only a whole task has one duration; set delivery = "whole", or draw pass_profile instead')
    task = problem.tasks.task.iloc[0] if task is None else str(task)
    own = problem.tasks[problem.tasks.task == task]
    if own.empty:
        raise InputError(f"there is no task {task!r}; {suggest(task, problem.tasks.task)}")
    # With a weight and at λ = 0, every way to send the task is a candidate, however dear.
    alone = dataclasses.replace(problem, tasks=own.assign(weight=1.0), replan=None)
    candidates = alone.candidates(0)
    if candidates.empty:
        raise InputError(f"task {task!r} fits no window, so it has no durations to draw; pick another")
    by_duration = candidates.energy_j.groupby(candidates.slots * problem.rules.slot_s)
    least_j = by_duration.min()
    most_j = by_duration.max()

    ax = axes(ax, _SIZE)
    ax.plot(least_j, label="best start", **line_style(0))
    if not np.allclose(least_j, most_j, atol=0):
        ax.plot(most_j, label="worst start", **line_style(1))
        legend(ax)
    spans_a_decade = most_j.max() > 10 * least_j.min()
    ax.set_yscale("log" if spans_a_decade else "linear")
    return finish(ax, "Duration (s)", "Energy (J)", f"Task {plain(task)}, {own.size_mbit.iloc[0]:,.0f} Mbit")
