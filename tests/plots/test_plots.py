"""Pictures hold the data that they are given, on the axes that they are given."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import START, at, made_up
from matplotlib import dates, pyplot, rc_context
from matplotlib.figure import Figure
from matplotlib.path import Path
from written_plan import flowing_plans, written_plan

import pipeline as eosn
from pipeline.plots.rows import in_order
from pipeline.plots.world import footprint


@pytest.fixture
def ax():
    figure = Figure()
    yield figure.add_subplot()
    figure.draw_without_rendering()  # it fails on a label that cannot be drawn


@pytest.fixture(scope="module")
def result(xband):
    return eosn.solve(xband.problem(num_tasks=40, antennas=2))


@pytest.mark.parametrize("by", ["satellite", "station"])
def test_a_timeline_has_a_bar_for_each_window(paper, ax, by):
    assert eosn.plots.timeline(paper.windows, ax, by=by) is ax
    lefts = sorted(path.vertices[0, 0] for bars in ax.collections[:-1] for path in bars.get_paths())
    assert lefts == pytest.approx(dates.date2num(paper.windows.start), abs=1e-8, rel=0)


@pytest.mark.parametrize("by", ["antenna", "satellite"])
def test_a_gantt_chart_is_coloured_by_power(result, ax, by):
    assert list(eosn.plots.gantt(result, ax, by=by).collections[1].get_array()) == list(result.schedule.power_w)


def test_large_text_is_not_cut_off(xband, result):
    with rc_context({"font.size": 18}):
        for ax in (eosn.plots.sky_plot(xband, "GS1"), eosn.plots.pass_profile(result.problem, 0)):
            ax.figure.draw_without_rendering()
            drawn = ax.figure.get_tightbbox()
            pyplot.close(ax.figure)
            assert drawn.x0 >= 0 and drawn.x1 <= ax.figure.get_figwidth()


def test_a_gantt_chart_zooms_to_a_contact(result, ax):
    first, windows = result.schedule.iloc[0], result.problem.windows
    window = windows.query("satellite == @first.satellite and station == @first.station and end >= @first.end").index[0]
    contact = windows.loc[window]
    left, right = dates.num2date(eosn.plots.gantt(result, ax, window=window).get_xlim())
    assert left < contact.start < contact.end < right < left + 1.2 * (contact.end - contact.start)
    assert first.task in [text.get_text() for text in ax.texts]
    with pytest.raises(eosn.InputError, match="there is no window 99"):
        eosn.plots.gantt(result, ax, window=99)


def test_an_empty_schedule_with_awkward_names(ax):
    result = eosn.solve(made_up([("$\\x{$", "_$\\y{$", 0, 10)], [("$\\x{$", 1e9, 1)]))
    assert [label.get_text() for label in eosn.plots.gantt(result, ax).get_yticklabels()] == [" _\\$\\y{\\$"]


def seconds(days):
    """Matplotlib's times, counted from the start of the horizon."""
    return np.round((np.asarray(days) - dates.date2num(START)) * 86400).tolist()


def drawn(ax, label):
    """The bars with a label of the legend, as (the name of the row, start, end)."""
    (bars,) = [collection for collection in ax.collections if collection.get_label() == label]
    names = [tick.get_text() for tick in ax.get_yticklabels()]
    boxes = [path.get_extents() for path in bars.get_paths()]
    rows = [np.argmin(abs(ax.get_yticks() - box.intervaly.mean())) for box in boxes]
    return sorted((names[row], *seconds(box.intervalx)) for row, box in zip(rows, boxes, strict=True))


@pytest.mark.parametrize(
    ("by", "whole", "partial"),
    [
        ("antenna", [("X #2", 1000, 2000)], [("Y", 2700, 3000)]),
        ("satellite", [("A", 2700, 3300)], [("A", 1000, 1200), ("B", 1000, 1800)]),
    ],
)
def test_a_gantt_chart_shows_outages_and_the_moment_of_a_replan(ax, by, whole, partial):
    eosn.plots.gantt(written_plan(), ax, by=by)
    assert (drawn(ax, "outage"), drawn(ax, "partial outage")) == (whole, partial)
    assert seconds(ax.lines[0].get_xdata()) == [1600, 1600]


def test_a_gantt_chart_joins_the_windows_that_overlap(ax):
    windows = [("A", "X", 0, 100), ("B", "X", 10, 20), ("C", "X", 90, 150), ("B", "X", 160, 170), ("A", "Y", 20, 30)]
    eosn.plots.gantt(eosn.solve(made_up(windows, [("A", 1000, 1)]), "random"), ax)
    assert drawn(ax, "in view") == [("X", 0, 150), ("X", 160, 170), ("Y", 20, 30)]


def test_a_timeline_shows_outages_and_the_moment_of_a_replan(ax):
    problem = written_plan().problem
    eosn.plots.timeline(problem.windows, ax, outages=problem.outages, keep_until=problem.replan.until)
    assert drawn(ax, "outage") == [("A", 2700, 3300)]
    assert seconds(ax.lines[0].get_xdata()) == [1600, 1600]


def test_the_past_is_drawn_at_a_station_that_is_gone(ax):
    plan = written_plan()
    problem = replace(plan.problem, windows=plan.problem.windows.query("station == 'Y'"), antennas={"Y": 1})
    eosn.plots.gantt(replace(plan, problem=problem), ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["X", "Y"]
    assert len(ax.collections[1].get_paths()) == 4


def test_rows_are_in_the_order_of_their_numbers():
    assert in_order(["X #10", "100", "X #2", "99", "X #2"]) == ["99", "100", "X #2", "X #10"]


def test_levels_are_drawn_as_shares_with_eclipses_and_contacts(ax):
    eosn.plots.battery_and_storage(written_plan(), ax, satellites=["A"])
    charge, storage, _ = ax.lines
    full = charge.get_ydata()[0]
    # The eclipse takes 5 of the 10 Wh, and the two tasks within it take 1 Wh each.
    lowest = np.argmin(charge.get_ydata())
    assert (seconds(charge.get_xdata()[lowest]), charge.get_ydata()[lowest] / full) == (1000, pytest.approx(0.3))
    assert seconds(storage.get_xdata()) == [0, 300, 700, 900, 1800, 2500, 3600]
    assert storage.get_ydata() / full == pytest.approx([0.2, 0.6, 0.4, 0, 0.1, 0, 0])
    assert (drawn(ax, "eclipse"), drawn(ax, "contact")) == ([("A", 500, 1000)], [("A", 600, 900), ("A", 2400, 2500)])


def test_flowing_data_is_drawn_as_contacts_pieces_and_slopes(ax):
    _, replan = flowing_plans()
    eosn.plots.gantt(replan, ax)
    assert drawn(ax, "contact") == [("North", 40, 100), ("South", 330, 380), ("South", 520, 580)]
    assert (drawn(ax, "confirmed"), drawn(ax, "refused")) == ([("South", 330, 380)], [("North", 400, 500)])
    assert drawn(ax, "sending at 10 Mbit/s")[1:3] == [("South", 330, 360), ("South", 360, 370)]
    slower = replace(replan, schedule=replan.schedule.assign(size_mbit=60.0))
    assert list(eosn.plots.gantt(slower).collections[2].get_array()) == [1, 2, 6, 1]  # Mbit/s

    # The strip comes at 10 Mbit/s until 90 s, and from 40 s on it leaves just as fast.
    storage = eosn.plots.battery_and_storage(replan, satellites=["A"]).lines[0]
    assert storage.get_drawstyle() == "default"
    held = np.interp([20, 40, 90, 100], seconds(storage.get_xdata()), storage.get_ydata())
    assert held / held[1] == pytest.approx([0.5, 1, 1, 0.75])


def test_a_fleets_levels_show_the_satellites_nearest_to_a_limit(ax):
    sizes = {f"S{number}": 1000 * (1 + 7 * number % 10) for number in range(10)}  # S0 and S3 hold the least
    windows = [(satellite, f"over {satellite}", 0, 10) for satellite in sizes]
    problem = made_up(windows, [(*task, 1) for task in sizes.items()], spacecraft={"storage_gbit": 10})
    result = eosn.solve(problem, "random")
    eosn.plots.battery_and_storage(result, ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["S1", "S2", "S4", "S5", "S6", "S7", "S8", "S9"]
    with pytest.raises(eosn.InputError, match="satellite 'S11' is not among"):
        eosn.plots.battery_and_storage(result, ax, satellites="S11")


def test_levels_need_a_battery_or_a_recorder(result, ax):
    with pytest.raises(eosn.InputError, match=r"set spacecraft\.battery_wh or storage_gbit"):
        eosn.plots.battery_and_storage(result, ax)


def test_a_pass_rises_from_the_mask_to_its_peak(result, ax):
    elevation = eosn.plots.pass_profile(result.problem, 3, ax).lines[0].get_ydata()
    peak = result.problem.windows.peak_elevation_deg[3]
    assert (elevation[0], elevation.max(), elevation[-1]) == pytest.approx((10, peak, 10), abs=0.05)


def test_energy_against_duration_follows_the_closed_form(ax):
    duration, energy = (
        eosn.plots.energy_vs_duration(made_up([("A", "X", 0, 90)], [("A", 6e5, 1)]), ax=ax).lines[0].get_data()
    )
    assert list(duration) == list(range(20, 100, 10))
    assert energy == pytest.approx(duration * (2 ** (6e5 / duration / 2200) - 1) / 3071.5, rel=1e-4)


def test_a_graph_marks_its_greedy_set(ax):
    graph = eosn.conflict_graph(made_up([("A", "X", 0, 30)], [("A", 1000, 1)] * 4))
    assert [len(line.get_xdata()) for line in eosn.plots.conflict_graph(graph, ax).lines] == [12, 3]


def test_tracks_reach_their_inclination_and_never_jump_across_the_map(ax):
    scenario = eosn.load_scenario(tle=eosn.walker(150, 10, altitude_km=600, inclination_deg=53))
    lon, lat = eosn.plots.ground_tracks(scenario, ax).lines[1].get_data()
    assert np.nanmax(lat) == pytest.approx(53, abs=0.1)
    assert np.nanmax(abs(np.diff(lon))) < 10


@pytest.mark.parametrize(("lat", "inside", "outside"), [(0, (0, 15), (0, 17)), (85, (170, 80), (170, 78))])
def test_a_footprint_reaches_16_degrees_at_600_km_even_over_a_pole(lat, inside, outside):
    ring = Path(footprint(eosn.Station(name="A", lat_deg=lat, lon_deg=0), 10, 6971))
    assert list(ring.contains_points([inside, outside])) == [True, False]


def test_a_figure_takes_a_sweep(paper, ax):
    runs = eosn.sweep(paper.replace(num_tasks=20), {"lam": [0.1, 0.9]}, solvers=["edo", "random"], seeds=3, jobs=1)
    lines = eosn.plots.weight_vs_lambda(runs, ax).lines
    assert [line.get_label() for line in lines] == ["EDO", "Random"]
    assert list(lines[0].get_ydata()) == list(runs.query("solver == 'edo'").groupby("lam").weight.mean())
    with pytest.raises(eosn.InputError, match="no column num_tasks; vary it"):
        eosn.plots.objective_vs_tasks(runs, ax)


def test_a_timeline_hatches_the_lane_of_a_station_that_is_out(ax):
    outages = pd.DataFrame({"station": ["X"], "start": [at(50)], "end": [at(400)]})
    problem = made_up([("A", "X", 0, 100), ("A", "Y", 200, 500)], [("A", 1000, 1)], outages=outages)
    eosn.plots.timeline(problem.windows, ax, outages=problem.outages)
    heights = {bars.get_label(): sorted(set(bars.get_paths()[0].vertices[:, 1])) for bars in ax.collections[:3]}
    assert heights["outage"] == heights["X"] != heights["Y"]
    assert drawn(ax, "outage") == [("A", 50, 400)]
    assert "partial outage" not in [bars.get_label() for bars in ax.collections]
