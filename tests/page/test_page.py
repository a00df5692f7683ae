"""What the page says and holds, read without a browser, and when it is written."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import TIMESCALE
from skyfield.api import EarthSatellite, wgs84
from written_plan import flowing_plans, written_plan

import pipeline as eosn
from pipeline.page import tables, words
from pipeline.page.stations import station_use
from pipeline.page.tables import Names


@pytest.fixture(scope="module")
def plan():
    return written_plan()


def data_of(result):
    return json.loads(re.search(r'id="data">(.*?)</script>', eosn.explore(result).html)[1])


def test_the_headline_gives_the_plans_figures(plan):
    headline = words.headline(plan, Names(plan))
    assert headline.title == "4 of 6 tasks delivered"
    # The latencies are 700, 600, 900 and 700 s. A gap of 1.234 % is a guarantee, and so is rounded up.
    assert [figure.value for figure in headline.figures] == ["12 Gbit", "8.3 kJ", "12.1 min", "≤ 1.24 %"]
    assert "80 % of the tasks’ weight" in headline.figures[0].note
    assert headline.scope.endswith("Replanned from 2026-01-01 00:26:40 UTC: 1 added, 0 moved, 0 dropped.")
    assert words.headline(replace(plan, status="optimal"), Names(plan)).figures[3].value == "Optimal"
    assert words.headline(replace(plan, bound=np.inf), Names(plan)).figures[3].value == "Unknown"


def test_the_headline_accounts_for_all_data_that_flows():
    plan, _ = flowing_plans()
    headline = words.headline(plan, Names(plan))
    assert headline.title == "1.6 Gbit of 3 Gbit delivered, with 2 of 3 tasks in full"
    figures = {figure.name: figure for figure in headline.figures}
    # Of the 3 Gbit that come, 1 Gbit finds no room. North takes 10 a contact and 6 a minute, for two of a minute each.
    assert [figures[name].value for name in ("Delivered", "Still on board", "Cost")] == [
        "1.6 Gbit",
        "400 Mbit",
        "32.00",
    ]
    assert figures["Still on board"].note.endswith("1 Gbit was lost, as it was not recorded.")


def test_rounding_never_misleads():
    assert [words.data_volume(mbit) for mbit in (0, 999, 999.9, 2.5e12)] == [
        "0 Mbit",
        "999 Mbit",
        "1 Gbit",
        "2,500 Pbit",
    ]
    assert [words.percent(share) for share in (0, 1e-5, 0.99999, 1)] == ["0 %", "under 0.1 %", "over 99.9 %", "100 %"]


@pytest.mark.parametrize(("antennas", "in_view_s"), [(2, 1500), (1, 1200)])
def test_a_stations_use_counts_antenna_time(plan, antennas, in_view_s):
    plan = replace(plan, problem=replace(plan.problem, antennas={"X": antennas, "Y": 1}))
    x, y = station_use(plan, Names(plan))
    assert (x.time, x.contacts, x.data) == ("10 min", "2", "11 Gbit")
    bars = (x.contact_percent, x.busy_percent, x.in_view_percent, y.in_view_percent)
    assert bars == pytest.approx(100 * np.array([600, 720, in_view_s, 900]) / in_view_s, abs=0.05)


def test_a_contacts_arc_lies_under_its_satellite(xband):
    result = eosn.solve(xband.problem(num_tasks=20), "random")
    orbits = {satellite.id: satellite for satellite in result.problem.satellites}
    arcs = data_of(result)["map"]["arcs"]
    assert len(arcs) > 4
    for contact, (lons, lats) in zip(result.contacts.itertuples(), arcs, strict=True):
        body = EarthSatellite.from_satrec(orbits[contact.satellite].satrec(), TIMESCALE)
        lat, lon = wgs84.latlon_of(body.at(TIMESCALE.from_datetimes([contact.start, contact.end])))
        assert [lons[0], lons[-1], lats[0], lats[-1]] == pytest.approx([*lon.degrees, *lat.degrees], abs=0.3)


def test_a_huge_plan_keeps_only_the_windows_that_it_uses_and_says_so(plan, monkeypatch):
    assert data_of(plan)["tables"]["windows"]["start"] == [600_000, 900_000, 2_400_000, 3_200_000]
    for module in (tables, words):
        monkeypatch.setattr(module, "MOST_WINDOWS", 3)
    assert data_of(plan)["tables"]["windows"]["start"] == [600_000, 900_000, 2_400_000]
    assert "Of the 4 windows, the timeline shows only those that are used" in eosn.explore(plan).html


def test_the_past_may_lie_at_a_station_that_is_gone(plan):
    windows = plan.problem.windows.query("station == 'Y'")
    plan = replace(plan, problem=replace(plan.problem, windows=windows, antennas={"Y": 1}, stations=(), outages=None))
    found = data_of(plan)["tables"]
    assert [found["antennas"]["name"][antenna] for antenna in found["sent"]["antenna"]] == ["X", "X", "X", "Y"]


@pytest.mark.slow
def test_a_run_writes_the_page_unless_pictures_are_declined(cli):
    run = ("run", "--num-tasks", 10, "--solver", "random")
    assert "plan.html" in cli(*run).err
    assert Path("results/plan.html").read_text("utf-8") == eosn.explore(eosn.load_result("results")).html
    assert not Path("results/battery_and_storage.png").exists()
    cli(*run, "--set", "spacecraft.storage_gbit=1e6")
    assert Path("results/battery_and_storage.png").exists()
    assert "plan.html" not in cli(*run, "--no-pictures").err
    assert [path.name for path in Path("results").iterdir() if path.suffix in (".html", ".png")] == []


def test_slips_are_answered(plan):
    with pytest.raises(eosn.InputError, match="what solve"):
        eosn.explore(plan.problem)
    with pytest.raises(eosn.InputError, match="whole number of pixels"):
        eosn.explore(plan, height="100%")
    with pytest.raises(eosn.InputError, match=r"ends in \.html"):
        eosn.explore(plan).save("tasks.csv")
