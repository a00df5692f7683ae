"""The cheapest power, a modem's codings and the atmosphere's loss."""

import math
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import made_up, skyfield_look, write
from scipy.optimize import brentq, minimize_scalar

import pipeline as eosn
from pipeline.radio.itu import itu_attenuation
from pipeline.radio.link import Link
from pipeline.radio.power import cheapest_snr
from pipeline.tools.errors import InputWarning

CODINGS = "name,rate_mbps,snr_db\nfast,900,10\nslow,300,0\n"
LOSSES = "station,elevation_deg,loss_db\n" + "".join(f"GS{n},90,{n}\nGS{n},10,{n + 8}\n" for n in range(1, 5))


@pytest.mark.parametrize("ratio", [1e-4, 0.01, 0.5, 1, 1.2, 30, 1e4, 1e9])
def test_the_cheapest_snr_is_the_numerical_minimum_of_the_energy_per_bit(ratio):
    def energy_per_bit(log_snr):
        return (math.exp(log_snr) + ratio) / math.log1p(math.exp(log_snr))

    found = minimize_scalar(energy_per_bit, bounds=(-20, 30), options={"xatol": 1e-10})
    assert cheapest_snr(ratio) == pytest.approx(math.exp(found.x), rel=1e-5)


@pytest.mark.parametrize("ratio", [1e-10, 0.99e-6, 1.01e-6, 1e-3])
def test_the_cheapest_snr_stays_accurate_for_a_tiny_fixed_draw(ratio):
    root = brentq(lambda snr: (1 + snr) * math.log1p(snr) - snr - ratio, 0, 1, xtol=1e-18)
    assert cheapest_snr(ratio) == pytest.approx(root, rel=1e-9)
    assert cheapest_snr(0) == 0


def test_dvb_s2_has_the_standards_figures(shared):
    standard = pd.read_csv(shared / "references" / "dvb-s2.csv")
    ours = {coding.name: coding for coding in Link(coding="dvb-s2", bandwidth_mhz=27, roll_off=0.35).codings}
    assert len(ours) == len(standard) == 28
    for row in standard.itertuples():
        coding = ours[f"{row.modulation} {row.rate}"]
        assert coding.rate_mbps == pytest.approx(20 * row.bits_per_symbol)
        assert 10 * math.log10(coding.snr * 1.35) == pytest.approx(row.esn0_db)


def test_no_coding_of_dvb_s2_beats_shannon():
    link = Link(coding="dvb-s2", roll_off=0)
    shortfall_db = [10 * math.log10(coding.snr / link.snr_for(coding.rate_mbps)) for coding in link.codings]
    assert 0.5 < min(shortfall_db) < max(shortfall_db) < 4


def test_the_best_rate_is_that_of_the_fastest_coding_in_reach():
    rows = [("slow", 100, 0), ("wasteful", 150, 20), ("fast", 200, 10)]
    link = Link(coding=pd.DataFrame(rows, columns=["name", "rate_mbps", "snr_db"]))
    assert list(link.best_rate_mbps([0.9, 1, 9, 10, 1000])) == [0, 100, 100, 200, 200]


def test_a_scenario_file_finds_its_tables_beside_it():
    Path("mission").mkdir()
    write("mission/modem.csv", CODINGS)
    write("mission/rain.csv", LOSSES)
    write("mission/a.toml", 'base = "xband"\n[link]\ncoding = "modem.csv"\nattenuation = "rain.csv"\n')
    link = eosn.load_scenario("mission/a.toml").problem(num_tasks=1).rules.link
    assert link.codings == (("slow", 300, 1), ("fast", 900, 10))
    assert list(link.loss_curves["GS2"].at([0, 10, 30, 90])) == [10, 10, 8, 2]


def test_a_table_of_attenuation_replaces_the_gaseous_loss(xband):
    clear = xband.problem(num_tasks=1, link={"zenith_gas_loss_db": 0})
    rainy = xband.problem(num_tasks=1, link={"attenuation": write("rain.csv", LOSSES), "zenith_gas_loss_db": 3})
    for number, window in clear.windows.groupby("station").head(1).iterrows():
        satellite = next(orbit for orbit in clear.satellites if orbit.id == window.satellite)
        station = next(site for site in clear.stations if site.name == window.station)
        seconds = np.linspace(0, window.duration_s, 7)
        elevation, _ = skyfield_look(satellite, station, window.start, seconds)
        moments = (np.full(7, number), window.start.timestamp() + seconds)
        loss_db = 10 * np.log10(clear.signal.snr_per_watt(*moments) / rainy.signal.snr_per_watt(*moments))
        assert loss_db == pytest.approx(int(station.name[-1]) + (90 - elevation) / 10, abs=1e-3)


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("coding", CODINGS + "slow,100,1\n", "line 4.*slow"),
        ("coding", CODINGS + "off,0,1\n", "line 4.*not positive"),
        ("coding", CODINGS + "Total,1200,10\n", "line 4.*remove its row"),
        ("coding", CODINGS.replace("snr_db", "Es/N0 (dB)"), "not the SNR"),
        ("coding", CODINGS.replace("rate_mbps", "rate_kbps"), "not in Mbit/s"),
        ("attenuation", LOSSES + "GS1,95,1\n", "line 10.*out of range"),
        ("attenuation", LOSSES + "GS1,45,-1\n", "line 10.*positive number"),
        ("attenuation", LOSSES + "GS1,10.0,4\n", "line 10"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(xband, key, text, message):
    with pytest.raises(eosn.InputError, match=f"table.csv.*{message}"):
        xband.problem(link={key: write("table.csv", text)})


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ({"coding": "dvbs2"}, "dvb-s2"),
        ({"availability_percent": 0.999}, "availability_percent"),
        ({"availability_percent": 99, "attenuation": "rain.csv"}, "keep one"),
        ({"availability_percent": 99, "frequency_ghz": 0.437}, "covers 1 to 55 GHz"),
    ],
)
def test_a_bad_setting_says_what_to_do(xband, link, message):
    with pytest.raises(eosn.InputError, match=message):
        xband.problem(link=link)


def test_what_would_flatter_the_link_or_do_nothing_is_pointed_out(xband):
    with pytest.warns(InputWarning, match="no rows for 'GS4'"), pytest.warns(InputWarning, match="'GS5' has no effect"):
        xband.problem(link={"attenuation": write("a.csv", LOSSES.replace("GS4", "GS5"))})
    with pytest.warns(InputWarning, match="begins above the mask at 'GS1'"):
        xband.problem(link={"attenuation": write("b.csv", LOSSES.replace("GS1,10", "GS1,20"))})
    with pytest.warns(InputWarning, match="nothing can be sent"):
        xband.problem(link={"coding": write("c.csv", CODINGS), "required_rate_mbps": 1000})
    with pytest.warns(InputWarning, match="attenuation will have no effect"):
        made_up([("A", "X", 0, 100)], [("A", 1000, 1)], link={"attenuation": "a.csv"})


def test_without_the_extra_the_error_says_how_to_get_it(xband, monkeypatch):
    monkeypatch.setitem(sys.modules, "itur", None)
    with pytest.raises(eosn.InputError, match=r"pip install .*\[itu\]"):
        xband.problem(link={"availability_percent": 98.7})


def test_the_itu_table_matches_itus_own_examples(shared):
    pytest.importorskip("itur")
    path = shared / "references" / "itu" / "ITURP618-13_A_total.csv"
    examples = pd.read_csv(path, skiprows=[1], encoding="latin-1")
    errors = []
    for row in examples.itertuples():
        gain = row.eta * (math.pi * row.D * row.f * 1e9 / 299_792_458) ** 2
        link = Link(model="range", frequency_ghz=row.f, rx_gain_db=10 * math.log10(gain), polarization_tilt_deg=row.tau)
        station = eosn.Station(name="S", lat_deg=row.lat, lon_deg=row.lon, alt_m=row.hs * 1000)
        curve = link.replace(attenuation=itu_attenuation(link, station, 100 - row.p)).loss_curves["S"]
        errors.append(curve.at(row.el) / row.A_total - 1)
    assert len(errors) == 64
    assert np.abs(errors).max() < 0.003


def test_one_mistyped_station_in_a_table_of_attenuation_is_pointed_out(xband):
    with pytest.warns(InputWarning, match="line 10: 'G4' has no effect"):
        xband.problem(link={"attenuation": write("a.csv", LOSSES + "G4,45,5\n")})
    with_another_site = xband.problem(link={"attenuation": write("b.csv", LOSSES + "Svalbard,45,5\n")})  # no warning
    assert "Svalbard" in with_another_site.rules.link.loss_curves


@pytest.mark.slow
def test_itu_takes_a_missing_height_from_its_map_and_doubts_a_low_availability():
    pytest.importorskip("itur")
    link = Link(model="range", frequency_ghz=26)
    site = {"name": "Hartebeesthoek", "lat_deg": -25.89, "lon_deg": 27.69}
    unknown, true, at_sea = (
        np.array([row.loss_db for row in itu_attenuation(link, eosn.Station(**site, **height), 99)])
        for height in ({}, {"alt_m": 1400}, {"alt_m": 0})
    )
    assert unknown == pytest.approx(true, rel=0.05)
    assert (at_sea > 1.2 * unknown).all()
    with pytest.warns(InputWarning, match="not meant for availabilities under 95 %"):
        itu_attenuation(link, eosn.Station(**site), 90)
