"""Levels, latency and result folders of plans with a battery, a recorder and a real modem."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from brute_force import SLOTS, Judge, as_schedule, random_valid_ways, tiny_problem
from helpers import at, made_up, write
from matplotlib.figure import Figure

import pipeline as eosn
from pipeline.model.levels import charge_levels, level_table
from pipeline.tools.errors import InputWarning

WINDOWS = [("A", "X", 0, 200), ("B", "X", 0, 200)]
ECLIPSES = pd.DataFrame({"satellite": ["A", "B"], "start": [at(59), None], "end": [at(91), None]})


def sending(problem, *sent):
    """The result of sending each (task, start in seconds) in one slot at 1 W."""
    owners = problem.tasks.set_index("task").satellite
    rows = [
        {"task": task, "satellite": owners[task], "station": "X", "start": at(start), "end": at(start + 10)}
        | {"power_w": 1, "energy_j": 10}
        for task, start in sent
    ]
    return eosn.solve(problem, lambda *_: rows)


def seconds(times):
    return list((times - at(0)).dt.total_seconds())


@pytest.mark.parametrize("seed", range(8))
def test_the_table_of_charge_is_the_simulation_slot_by_slot(seed):
    problem = tiny_problem(seed, battery=True)
    ways = random_valid_ways(np.random.default_rng(seed), problem)
    table = level_table(charge_levels(problem, as_schedule(problem, ways)), problem.grid, "charge_wh")
    assert set(table.satellite) == set(problem.rules.spacecraft.satellites)
    for satellite, rows in table.groupby("satellite"):
        expected_j = Judge(problem).charges_j(satellite, [way for way in ways if way.satellite == satellite])
        found_wh = np.interp(np.arange(SLOTS + 1) * 10, seconds(rows.time), rows.charge_wh)
        assert found_wh * 3600 == pytest.approx(expected_j, abs=1e-9 * max(expected_j))


def test_storage_latency_and_data_of_a_worked_example():
    tasks = [("A", 1000, 1, 15, 200), ("A", 2000, 1), ("A", 4000, 1), ("B", 500, 1, -100, 200)]
    problem = made_up(WINDOWS, tasks, spacecraft={"satellites": {"A": {"storage_gbit": 3}}})
    result = sending(problem, ("T2", 30), ("T1", 60), ("T4", 100))
    assert set(result.storage.satellite) == {"A"}
    assert seconds(result.storage.time) == [0, 20, 40, 70, problem.grid.hours * 3600]
    assert list(result.storage.stored_gbit) == [2, 3, 1, 0, 0]
    assert result.charge.empty

    # The latencies are 40, 55 and 210 s.
    assert result.data_mbit == 3500
    assert (result.mean_latency_s, result.p95_latency_s) == pytest.approx((305 / 3, 55 + 0.9 * 155))
    assert "3.5 Gbit, mean latency 1.7 min" in str(result)


def test_a_result_that_sends_nothing_has_no_latency():
    result = sending(made_up(WINDOWS, [("A", 1000, 1)], spacecraft={"storage_gbit": 0.5}))
    eosn.save_result(result, "empty", pictures=False)
    summary = eosn.load_result("empty").summary()
    assert (summary["data_mbit"], summary["mean_latency_s"], summary["p95_latency_s"]) == (0, None, None)


def test_a_satellite_that_runs_flat_while_idle_is_named_with_the_time():
    spacecraft = {"battery_wh": 25 / 3600, "solar_w": 2, "bus_w": 1}  # 25 J last for two and a half dark slots
    with pytest.raises(eosn.InputError, match=r"'A' runs flat by 2026-01-01.00:01:20.* idle"):
        made_up(WINDOWS, [("A", 1000, 1)], spacecraft=spacecraft, eclipses=ECLIPSES)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"spacecraft": {"battery_wh": 5, "bus_w": 1}, "eclipses": ECLIPSES}, "needs spacecraft.solar_w"),
        ({"spacecraft": {"battery_wh": 5, "bus_w": 1, "solar_w": 2}}, "set eclipses"),
        ({"spacecraft": {"final_charge": 50}}, "final_charge"),
        ({"spacecraft": {"amplifier_efficiency": 30}}, "amplifier_efficiency"),
        ({"spacecraft": {"battery_kwh": 1}}, "battery_wh"),
    ],
)
def test_a_bad_spacecraft_says_what_to_do(settings, message):
    with pytest.raises(eosn.InputError, match=message):
        made_up(WINDOWS, [("A", 1000, 1)], **settings)


@pytest.mark.parametrize(
    ("spacecraft", "message"),
    [
        ({"satellites": {"C": {"storage_gbit": 1}}}, "'C' has no effect"),
        ({"solar_w": 5, "final_charge": 0.5}, "solar_w, final_charge will have no effect unless"),
        ({"satellites": {"A": {"bus_w": 1}}}, "bus_w will have no effect unless"),
    ],
)
def test_a_setting_without_effect_is_pointed_out(spacecraft, message):
    with pytest.warns(InputWarning, match=message):
        made_up(WINDOWS, [("A", 1000, 1)], spacecraft=spacecraft)


@pytest.fixture(scope="module")
def cubesats():
    return eosn.load_scenario("cubesats", hours=12, num_tasks=450, iterations=2000)


@pytest.mark.slow
def test_every_limit_of_cubesats_is_felt(cubesats):
    result = eosn.solve(cubesats.problem())
    assert {"battery too low", "recorder full"} <= set(result.unscheduled.reason)
    assert result.schedule.coding.nunique() > 5
    assert result.storage.stored_gbit.max() == pytest.approx(64, rel=0.05)
    assert "due" in result.problem.tasks


@pytest.mark.slow
def test_a_folder_keeps_the_links_tables_and_checks_and_reruns_alone(cubesats, cli):
    modem = write("modem.csv", "name,rate_mbps,snr_db\n=slow,30.5,1\nfast,90,9.25\n")
    rain = write("rain.csv", cubesats.settings.link.attenuation.read_text())
    result = eosn.solve(cubesats.problem(link={"coding": modem, "attenuation": rain}))
    eosn.save_result(result, "plan", pictures=False)
    modem.unlink()
    rain.unlink()

    loaded = eosn.load_result("plan")
    assert loaded.summary() == result.summary()
    assert loaded.problem.rules == result.problem.rules
    assert set(loaded.schedule.coding) == {"=slow", "fast"}
    assert list(pd.read_csv("plan/charge.csv").charge_wh) == pytest.approx(list(loaded.charge.charge_wh))
    assert list(pd.read_csv("plan/storage.csv").stored_gbit) == pytest.approx(list(loaded.storage.stored_gbit))
    assert eosn.solve(eosn.load_scenario("plan").problem()).schedule.equals(result.schedule)

    settings = Path("plan/scenario.toml")
    write(settings, settings.read_text().replace("storage_gbit = 64", "storage_gbit = 32"))
    status, _, err = cli("check", "plan")
    assert (status, err.split(":")[0]) == (1, "storage")


def test_a_folder_planned_with_itu_needs_no_extra(cubesats, monkeypatch):
    pytest.importorskip("itur")
    problem = cubesats.problem(link={"availability_percent": 99})
    for station, stored in cubesats.problem().rules.link.loss_curves.items():
        if station in problem.antennas:  # the scenario's own table says that it was made in this way
            computed = problem.rules.link.loss_curves[station].at(stored.elevation_deg)
            assert computed == pytest.approx(stored.loss_db, abs=0.01)
    eosn.save_result(eosn.solve(problem, "random"), "plan", pictures=False)
    monkeypatch.setitem(sys.modules, "itur", None)
    monkeypatch.setattr("pipeline.radio.itu._losses_db", None)  # nor what it remembers
    assert eosn.load_result("plan").problem.rules.link.attenuation == problem.rules.link.attenuation


@pytest.mark.parametrize(("transmitter_w", "power_w"), [(0.1, 0.1602), (2, 0.4779), (100, 2)])
def test_a_solver_sends_at_the_cheapest_allowed_power(transmitter_w, power_w):
    """The example of docs/model.md, and a draw at which each end of the allowed range is cheapest."""
    link = {"bandwidth_mhz": 70, "required_rate_mbps": 50, "max_power_w": 2, "tx_gain_db": 0, "rx_gain_db": 0}
    link |= {"free_space_factor": 1, "noise_w": 0.25}
    spacecraft = {"amplifier_efficiency": 0.15, "transmitter_w": transmitter_w}
    problem = made_up(WINDOWS, [("A", 6000, 5)], link=link, spacecraft=spacecraft, billing="seconds")
    sent = eosn.solve(problem, "exact").schedule.iloc[0]

    powers = np.linspace((2 ** (50 / 70) - 1) / 4, 2, 200_001)
    energies = (powers / 0.15 + transmitter_w) * 6000 / (70 * np.log2(1 + 4 * powers))
    assert sent.power_w == pytest.approx(powers[energies.argmin()], rel=1e-4)
    assert sent.power_w == pytest.approx(power_w, rel=1e-3)
    assert sent.energy_j == pytest.approx(energies.min(), rel=1e-9)


def test_the_picture_of_a_pass_steps_through_the_codings(cubesats):
    problem = cubesats.problem()
    ax = eosn.plots.pass_profile(problem, problem.windows.peak_elevation_deg.idxmax(), Figure().subplots())
    rates = set(ax.figure.axes[1].lines[0].get_ydata())
    assert len(rates) > 5
    assert rates <= {coding.rate_mbps for coding in problem.rules.link.codings}
