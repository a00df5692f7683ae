"""The sums of the windows, what limits a result, and what it suggests."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import START, at, made_up

import pipeline as eosn

MODEM = {"rate_mbps": 100}


@pytest.mark.parametrize("antennas", [1, 2])
def test_the_summary_of_windows_is_a_count_slot_by_slot(antennas, monkeypatch):
    monkeypatch.setattr("pipeline.model.throughput._CELLS_AT_ONCE", 500)
    random = np.random.default_rng(antennas)
    rates = {"A": 100, "B": 200, "C": 400}
    in_view = np.zeros((3, 2, 360), bool)
    rows = []
    for satellite, station in np.ndindex(3, 2):
        for first, end in np.sort(random.choice(360, 6, replace=False)).reshape(-1, 2):
            in_view[satellite, station, first:end] = True
            rows.append(("ABC"[satellite], "XY"[station], at(10 * first), at(10 * end)))
    link = {"satellites": {name: {"rate_mbps": rate} for name, rate in rates.items()}}
    link["stations"] = {"Y": {"rate_mbps": 150}}
    windows = pd.DataFrame(rows, columns=["satellite", "station", "start", "end"])
    summary = eosn.load_scenario(windows=windows, start=START, hours=1, link=link, antennas=antennas).window_summary()

    rate = in_view * np.minimum.outer(list(rates.values()), [np.inf, 150])[:, :, None]
    by_name = dict(zip("ABCXY", [*rate, *rate.swapaxes(0, 1)], strict=True))
    assert sorted(summary.name) == list(by_name)
    for row in summary.itertuples():
        own = by_name[row.name]
        seen = np.flatnonzero(own.any(axis=0))
        at_once = antennas if row.kind == "station" else 1
        assert row.passes_per_day == 24 * 3 * len(own)
        assert row.minutes_per_day == pytest.approx(24 * len(seen) / 6, abs=1e-3)
        assert row.longest_gap_minutes == pytest.approx((np.diff([-1, *seen, 360]).max() - 1) / 6, abs=1e-3)
        assert row.gbit_per_day == pytest.approx(24 * np.sort(own, axis=0)[-at_once:].sum() * 10 / 1000)


def test_the_summary_lists_those_without_a_window(cli):
    table = pd.read_csv(io.StringIO(cli("windows", "xband", "--summary", "--hours", 1).out))
    idle = table[table.passes_per_day == 0]
    assert list(table.kind) == ["satellite"] * 4 + ["station"] * 4
    assert 0 < len(idle) < 8
    assert idle[["minutes_per_day", "longest_gap_minutes", "gbit_per_day"]].drop_duplicates().to_numpy().tolist() == [
        [0, 60, 0]
    ]


def test_the_summary_gives_no_data_where_the_range_is_unknown(xband):
    with pytest.warns(eosn.InputWarning, match="set link.rate_mbps"):
        summary = xband.replace(windows=xband.windows).window_summary()
    assert summary.gbit_per_day.isna().all()
    assert (summary.minutes_per_day > 0).all()


def test_a_result_names_what_did_the_crowding():
    windows = [("A", "X", 0, 20), ("B", "X", 0, 20), ("C", "Y", 0, 20), ("D", "Y", 30, 40), ("D", "Z", 100, 105)]
    tasks = [("A", 2000, 9), ("B", 2000, 1), ("C", 2000, 9), ("C", 1000, 1), ("D", 1000, 1), ("A", 9000, 1)]
    result = eosn.solve(made_up(windows, tasks, link=MODEM, setup_s=20, lam=0), "exact")
    assert list(result.unscheduled.columns[-3:]) == ["reason", "crowded_at", "crowded_by"]
    assert result.unscheduled[["task", "crowded_at", "crowded_by"]].to_numpy().tolist() == [
        ["T2", "X", "A"],  # the station is busy
        ["T4", "Y", "C"],  # its own satellite is
        ["T5", "Y", "C"],  # the antenna is still turning
        ["T6", "", ""],
    ]
    limits = result.limits()
    assert limits["demand"] == "17.0 Gbit, or 340 % of the 5.0 Gbit that the windows could carry"
    assert "1 by other satellites at X" in limits["crowded"]
    assert "1 by other tasks of C" in limits["crowded"]
    assert all(sentence in str(result) for sentence in limits.values())

    scarcity = pd.DataFrame(
        {"resource": ["battery", "station", "recorder"], "name": list("AXB"), "worth": [0.1, 2.04, 0]}
    )
    scarcest = replace(result, scarcity=scarcity).limits()["scarcest"]
    assert scarcest == "an antenna at X (worth 2), the battery of A (worth 0.1)"


@pytest.mark.slow
def test_the_scarcest_station_is_the_one_where_an_antenna_adds_the_most():
    scenario = eosn.load_scenario("fleet", hours=1.5, num_tasks=1500, iterations=60_000, **{"walker.total": 96})
    result = eosn.solve(scenario.problem())
    worth = result.scarcity.query("resource == 'station'").set_index("name").worth.sort_values()
    least, most = worth.index[[0, -1]]

    def gain(station):
        return eosn.solve(scenario.problem(**{f"stations.{station}.antennas": 2})).objective - result.objective

    assert worth[most] >= gain(most) > 2 * max(gain(least), 0)


@pytest.mark.parametrize(
    ("sizes_mbit", "suggestion"),
    [
        ([7000, 1000], "1 task cannot go whole in any window"),
        ([1100] * 4, "45 % of the sending time is lost to rounding"),
        ([1100] * 3, None),  # the rounding costs nothing
        ([1900] * 4, None),
    ],
)
def test_split_delivery_is_suggested_where_it_would_help(sizes_mbit, suggestion):
    problem = made_up([("A", "X", 0, 60)], [("A", size, 1) for size in sizes_mbit], link=MODEM, lam=0)
    summary = str(eosn.solve(problem, "exact"))
    assert ('delivery = "split"' in summary) == bool(suggestion)
    assert (suggestion or "") in summary
    assert f"mean rate {sizes_mbit[-1] / np.ceil(sizes_mbit[-1] / 1000) / 10:.1f} Mbit/s" in summary


@pytest.mark.parametrize("name", ["paper", "literal", "heavy"])
def test_the_papers_scenarios_hear_nothing_of_flowing_data(name):
    result = eosn.solve(eosn.load_scenario(name, hours=3).problem(num_tasks=400), "random")
    eosn.save_result(result, "out", pictures=False)
    assert "crowded out" in str(result)
    for summary in (str(result), str(eosn.load_result("out"))):
        assert "split" not in summary
        assert "mean rate" not in summary


@pytest.mark.parametrize("delivery", ["whole", "split"])
def test_a_summary_has_one_heading_and_a_short_weight(delivery):
    problem = made_up([("A", "X", 0, 600)], [("A", 1000, 192.195963)], delivery=delivery, lam=0)
    text = str(eosn.solve(problem, "search", iterations=5))
    assert text.startswith("Result\n")
    assert "weight 192.196 of 192.196" in text
    assert "of weight 192.196 " in str(problem)


def test_a_pass_that_ran_out_of_time_asks_for_more():
    result = eosn.solve(made_up([("A", "X", 0, 20)], [("A", 1000, 1)] * 5), "greedy")
    assert "longer time limit" not in str(result)
    assert "longer time limit" in str(replace(result, status="time_limit"))
