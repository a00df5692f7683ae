"""The link over one pass, and the cost of one task."""

import dataclasses

import numpy as np
from matplotlib.axes import Axes

from pipeline.model.problem import Problem
from pipeline.orbits.propagation import look as look_angles
from pipeline.plots.style import COLOURS, FONT_PT, axes, finish, legend, look, one_window, plain, time_axis, time_label
from pipeline.tools.errors import InputError, expect, suggest

_SIZE = (5.5, 3.0)


def pass_profile(problem: Problem, window: int = 0, ax: Axes | None = None, *, power_w: float | None = None) -> Axes:
    """Elevation and rate over one window, a row of `.windows`. The rate is at full power unless `power_w` is given."""
    expect(problem, Problem, "scenario.problem()")
    contact, link = one_window(problem.windows, window), problem.rules.link
    if not problem.satellites:
        raise InputError("imported windows carry no elevation to draw; give elements and stations instead")
    satellite = next(s for s in problem.satellites if str(s.number) == contact.satellite)
    station = next(s for s in problem.stations if s.name == contact.station)
    seconds = np.linspace(contact.start.timestamp(), contact.end.timestamp(), 300)
    range_km, elevation_deg = look_angles(satellite.satrec(), station, seconds)
    terms = link.terms(contact.satellite, contact.station)
    power_w = terms.max_power_w if power_w is None else power_w
    rate = link.rate_mbps(link.snr_per_watt(terms.gain_db, range_km, elevation_deg) * np.full(len(seconds), power_w))

    ax, times = axes(ax, _SIZE), (seconds * 1e6).astype("datetime64[us]")
    right = ax.twinx()
    lines = [
        *ax.plot(times, elevation_deg, color=COLOURS[0], label="elevation"),
        *right.plot(times, rate, color=COLOURS[1], linestyle="--", label=f"rate at {power_w:g} W"),
        right.axhline(terms.required_rate_mbps, color="0.4", linestyle=":", linewidth=1, label="required rate"),
    ]
    ax.set_ylim(min(0, elevation_deg.min()), 1.3 * max(elevation_deg.max(), 1))
    right.set_ylim(0, 1.2 * max(rate.max(), terms.required_rate_mbps))
    right.set_ylabel("Rate (Mbit/s)", fontsize=FONT_PT + 1)
    right.tick_params(labelsize=FONT_PT)
    right.spines["top"].set_visible(False)
    right.legend(handles=lines, fontsize=FONT_PT, frameon=False, loc="upper center", ncols=3)
    time_axis(ax)
    return finish(ax, time_label(ax), "Elevation (°)", f"{plain(satellite.label, 36)} over {plain(station.name)}")


def energy_vs_duration(problem: Problem, task: str | None = None, ax: Axes | None = None) -> Axes:
    """What one task (by default the first) costs at each duration, at its best and worst start."""
    expect(problem, Problem, "scenario.problem()")
    task = problem.tasks.task.iloc[0] if task is None else str(task)
    own = problem.tasks[problem.tasks.task == task]
    if own.empty:
        raise InputError(f"there is no task {task!r}; {suggest(task, problem.tasks.task)}")
    ways = dataclasses.replace(problem, tasks=own.assign(weight=1.0)).candidates(0)
    if ways.empty:
        raise InputError(f"task {task!r} fits no window, so it has no durations to draw; pick another")
    energy = ways.groupby(ways.slots * problem.rules.slot_s).energy_j.agg(["min", "max"])
    ax = axes(ax, _SIZE)
    ax.plot(energy["min"], label="best start", **look(0))
    if not np.allclose(energy["min"], energy["max"], atol=0):
        ax.plot(energy["max"], label="worst start", **look(1))
        legend(ax)
    ax.set_yscale("log" if energy["max"].max() > 10 * energy["min"].min() else "linear")
    return finish(ax, "Duration (s)", "Energy (J)", f"Task {plain(task)}, {own.size_mbit.iloc[0]:,.0f} Mbit")
