"""Tiny random problems, and their optimum by trying everything. It uses the settings, but none of the model's code."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from helpers import START, TIMESCALE, at, skyfield_look
from skyfield.api import EarthSatellite, wgs84

import pipeline as eosn

SLOTS = 9


class Way(NamedTuple):
    value: float
    satellite: str
    antenna: tuple
    start: int
    end: int


def tiny_problem(seed, *, billing="slots", link="fixed", antennas=1, setup_slots=0, tasks=5):
    random = np.random.default_rng(seed)
    slot_s, base, sizes = (10, "paper", (50_000, 700_000)) if link == "fixed" else (60, "xband", (8_000, 120_000))
    sky = _random_windows(random, slot_s) if link == "fixed" else _random_orbits(random, slot_s)
    scenario = eosn.load_scenario(base, start=START, hours=SLOTS * slot_s / 3600, slot_s=slot_s, **sky)
    satellites, stations = scenario.windows.satellite.unique(), scenario.windows.station.unique()
    earliest = random.integers(-1, SLOTS - 2, tasks) * slot_s + random.choice([0, 3], tasks)
    table = pd.DataFrame(
        {
            "task": range(tasks),
            "satellite": random.choice(satellites, tasks),
            "size_mbit": random.uniform(*sizes, tasks),
            "weight": random.integers(1, 6, tasks),
            "earliest": map(at, earliest),
            "latest": map(at, earliest + random.integers(0, 5, tasks) * slot_s),
        }
    )
    differences = {
        "satellites": {satellites[0]: {"max_power_w": random.uniform(5, 60)}},
        "stations": {stations[0]: {"required_rate_mbps": random.uniform(1, 3) * sizes[1] / slot_s / 12}},
    }
    return scenario.problem(
        tasks=table,
        billing=billing,
        antennas=antennas,
        setup_s=setup_slots * slot_s * random.choice([1, 0.8]),
        lam=random.choice([0, 0.1, 0.5, 0.9]),
        link=differences if random.random() < 0.5 else {},
        max_weight="auto",
        max_energy_j="auto" if random.random() < 0.5 else 2000,
    )


def _random_windows(random, slot_s):
    rows = []
    for satellite, station in product("ABC"[: random.integers(1, 4)], "XY"[: random.integers(1, 3)]):
        start = random.uniform(0, 3)
        rows.append((satellite, station, at(round(start * slot_s)), at(round((start + random.uniform(2, 7)) * slot_s))))
    return {"windows": pd.DataFrame(rows, columns=["satellite", "station", "start", "end"])}


def _random_orbits(random, slot_s):
    (first,) = eosn.walker(1, 1, altitude_km=random.uniform(600, 1000), inclination_deg=60, epoch=START)
    satellites = [first.replace(number=n, mean_anomaly_deg=random.uniform(-5, 5)) for n in (1, 2, 3)]
    middle = TIMESCALE.from_datetime(at(SLOTS * slot_s / 2))
    lat, lon = wgs84.latlon_of(EarthSatellite.from_satrec(first.satrec(), TIMESCALE).at(middle))
    places = np.array([lat.degrees, lon.degrees]) + random.uniform(-5, 5, (random.integers(1, 3), 2))
    stations = [eosn.Station(name=f"S{n}", lat_deg=y, lon_deg=x) for n, (y, x) in enumerate(places)]
    return {"tle": satellites[: random.integers(2, 4)], "stations": stations}


def _betas(problem, satellite, station):
    """SNR for each watt at every slot boundary."""
    link = problem.rules.link
    gain_db = link.tx_gain_db + link.rx_gain_db - link.margin_db
    if link.model == "fixed":
        return np.full(SLOTS + 1, 10 ** (gain_db / 10) * link.free_space_factor / link.noise_w)
    body = next(s for s in problem.satellites if str(s.number) == satellite)
    site = next(s for s in problem.stations if s.name == station)
    elevation, km = skyfield_look(body, site, START, np.arange(SLOTS + 1.0) * problem.rules.slot_s)
    spreading_db = 20 * np.log10(4 * math.pi * km * 1e3 * link.frequency_ghz * 1e9 / 299_792_458)
    angle = np.radians(elevation)
    air_km = np.sqrt(6377**2 - (6371 * np.cos(angle)) ** 2) - 6371 * np.sin(angle)
    noise_db = 10 * math.log10(1.380649e-23 * link.noise_temperature_k * link.bandwidth_mhz * 1e6)
    return 10 ** ((gain_db - spreading_db - link.zenith_gas_loss_db * air_km / 6 - noise_db) / 10)


def _ways(problem, task):
    rules, link, lam = problem.rules, problem.rules.link, problem.method.lam
    for window in problem.windows[problem.windows.satellite == task.satellite].itertuples():
        betas = _betas(problem, window.satellite, window.station)
        most = getattr(link.satellites.get(window.satellite), "max_power_w", link.max_power_w)
        required = getattr(link.stations.get(window.station), "required_rate_mbps", link.required_rate_mbps)
        for start, end in product(range(SLOTS + 1), repeat=2):
            begins, ends = at(start * rules.slot_s), at(end * rules.slot_s)
            if not (window.start <= begins < ends <= window.end and task.earliest <= begins <= task.latest):
                continue
            seconds = (end - start) * rules.slot_s
            rate = max(required, task.size_mbit / seconds)
            power = (2 ** (rate / link.bandwidth_mhz) - 1) / betas[start : end + 1].min()
            if power <= most and task.size_mbit / rate > seconds - rules.slot_s:
                energy = power * (seconds if rules.billing == "slots" else task.size_mbit / rate)
                value = (1 - lam) * task.weight / problem.max_weight - lam * energy / problem.max_energy_j
                for antenna in range(problem.antennas[window.station]):
                    yield Way(value, task.satellite, (window.station, antenna), start, end)


def optimum(problem):
    def clash(one, other):
        idle_s = max(one.start - other.end, other.start - one.end) * problem.rules.slot_s
        if one.satellite == other.satellite:
            return idle_s < 0
        return one.antenna == other.antenna and idle_s < problem.rules.setup_s

    def best(rest, total, record):
        if not rest:
            return max(record, total)
        if total + sum(ways[0].value for ways in rest if ways) <= record:
            return record
        for way in rest[0]:
            others = [[other for other in ways if not clash(way, other)] for ways in rest[1:]]
            record = best(others, total + way.value, record)
        return best(rest[1:], total, record)

    lists = [sorted(_ways(problem, task), reverse=True) for task in problem.tasks.itertuples()]
    return best([[way for way in ways if way.value > 0] for ways in lists], 0.0, 0.0)
