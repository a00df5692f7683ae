"""Tiny random problems, and their optimum by trying everything. It uses the settings, but none of the model's code."""

import dataclasses
import math
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from helpers import START, TIMESCALE, at, skyfield_look
from scipy.optimize import minimize_scalar
from skyfield.api import EarthSatellite, wgs84

import pipeline as eosn
from pipeline.model.replan import Replan

SLOTS = 9
LEVEL_SLACK = 1e-9  # of a battery's or recorder's capacity
FEATURES = ("draw", "coding", "due", "battery", "storage", "outages", "replan")


class Way(NamedTuple):
    """One way to send a task. Its times are slot boundaries."""

    value: float
    task: str
    satellite: str
    station: str
    antenna: int
    start: int
    end: int
    power_w: float
    energy_j: float
    coding: str
    recorded: int
    size_mbit: float


def tiny_problem(seed, *, billing="slots", link="fixed", antennas=1, setup_slots=0, tasks=5, **features):
    """A problem of nine slots. Each of FEATURES may be set to True.

    A limit is drawn so that it cuts into the best schedule without it, and so it lowers the optimum for most seeds.
    """
    assert set(features) <= set(FEATURES)
    on = {name for name, wanted in features.items() if wanted}
    random = np.random.default_rng(seed)
    scenario = _plain_scenario(random, billing, link, antennas, setup_slots, tasks)
    if on and len(best_ways(scenario.problem())) < 2:  # energy is too dear for any limit to matter
        scenario = scenario.replace(lam=0.1, max_energy_j="auto")
    for name, change in (
        ("coding", _coding),
        ("draw", _draw),
        ("due", _due),
        ("storage", _storage),
        ("battery", _battery),
    ):
        if name in on:
            scenario = scenario.replace(**change(random, scenario.problem()))
    earlier = scenario.problem()
    problem = scenario.problem(**_outages(random, earlier)) if "outages" in on else earlier
    return dataclasses.replace(problem, replan=_replan(random, earlier)) if "replan" in on else problem


def _plain_scenario(random, billing, link, antennas, setup_slots, tasks):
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
    return scenario.replace(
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


def _coding(random, problem):
    """Four codings a few dB short of Shannon's limit, so that a faster one may also be the cheaper."""
    link = problem.rules.link
    rates = problem.tasks.size_mbit.max() / problem.rules.slot_s / np.sort(random.uniform(0.8, 6, 4))
    snrs_db = 10 * np.log10(2 ** (rates / link.bandwidth_mhz) - 1) + random.uniform(0.5, 3, 4)
    return {"link.coding": pd.DataFrame({"name": list("abcd"), "rate_mbps": rates, "snr_db": snrs_db})}


def _draw(random, problem):
    """A fixed draw from far below the usual power to far above it, and another for the first satellite."""
    usual_w = np.median([way.power_w for way in all_ways(problem)] or [1])

    def transmitter():
        return {"amplifier_efficiency": random.uniform(0.3, 1), "transmitter_w": usual_w * 10 ** random.uniform(-1, 1)}

    return {"spacecraft": transmitter() | {"satellites": {problem.tasks.satellite[0]: transmitter()}}}


def _due(random, problem):
    """Most tasks are due soon after their earliest start, and some between two slot boundaries."""
    tasks = problem.tasks
    wait_s = random.choice([1, 2, 2.5, 3, 4, np.nan], len(tasks)) * problem.rules.slot_s
    return {"tasks": tasks.assign(due=tasks.earliest + pd.to_timedelta(wait_s, unit="s"))}


def _storage(random, problem):
    satellites = {}
    for satellite, ways in _by_satellite(best_ways(problem)).items():
        if len(ways) > 1 or not satellites:
            satellites[satellite] = {"storage_gbit": max(_stored_gbit(ways)) * random.uniform(0.6, 1.05)}
    return {"spacecraft": {"satellites": satellites}}


def _battery(random, problem):
    slot_s = problem.rules.slot_s
    least_j = {}
    for way in all_ways(problem):
        least_j[way.task] = min(way.energy_j, least_j.get(way.task, math.inf))
    satellites = {}
    # One on each side of the horizon shows that the table covers all of it, for every satellite.
    names = dict.fromkeys([*problem.windows.satellite, *(orbit.id for orbit in problem.satellites)])
    eclipses = [(name, at(start), at(start + 1000)) for name in names for start in (-9000, 8000)]
    for satellite, ways in _by_satellite(best_ways(problem)).items():
        needed_j = sum(least_j[way.task] for way in ways)
        capacity_j = needed_j * random.uniform(0.3, 1.2)
        initial = random.choice([1, 0.6])
        satellites[satellite] = {
            "battery_wh": capacity_j / 3600,
            "solar_w": needed_j * random.uniform(0.05, 0.3) / slot_s,
            "bus_w": initial * capacity_j * random.uniform(0, 0.6) / (SLOTS * slot_s),
            "initial_charge": initial,
            "final_charge": random.choice([0, 0, 0.4, 1]),
        }
        for entry in random.uniform(-2, SLOTS, random.integers(1, 3)):
            eclipses.append((satellite, at(round(entry * slot_s)), at(round((entry + random.uniform(1, 4)) * slot_s))))
    return {
        "spacecraft": {"satellites": satellites},
        "eclipses": pd.DataFrame(eclipses, columns=["satellite", "start", "end"]),
    }


def _outages(random, problem):
    """One to three outages of any kind, each around the start of a transmission of the best schedule."""
    slot_s = problem.rules.slot_s
    ways = best_ways(problem)
    rows = []
    for way in [ways[n] for n in random.permutation(len(ways))[: random.integers(1, 4)]]:
        kinds = [
            (way.station, 0, ""),
            (way.station, way.antenna, ""),
            ("", 0, way.satellite),
            (way.station, 0, way.satellite),
            (way.station, way.antenna, way.satellite),
        ]
        start = way.start + random.choice([-1, 0, 0.5])
        end = way.start + random.choice([0.7, 1, 2, 3.5])
        rows.append((at(start * slot_s), at(end * slot_s), *kinds[random.integers(len(kinds))]))
    return {"outages": pd.DataFrame(rows, columns=["start", "end", "station", "antenna", "satellite"])}


def _replan(random, problem):
    """A valid but careless earlier plan, which knew of no outage. It is kept until some time in the first half."""
    until = at(random.choice([2, 2.5, 3, 4, 4.5]) * problem.rules.slot_s)
    return Replan(as_schedule(problem, random_valid_ways(random, problem)), until)


def _betas(problem, satellite, station):
    """SNR for each watt at every slot boundary."""
    link = problem.rules.link
    gain_db = link.tx_gain_db + link.rx_gain_db - link.margin_db
    if link.model == "fixed":
        return np.full(SLOTS + 1, 10 ** (gain_db / 10) * link.free_space_factor / link.noise_w)
    body = next(s for s in problem.satellites if s.id == satellite)
    site = next(s for s in problem.stations if s.name == station)
    elevation, km = skyfield_look(body, site, START, np.arange(SLOTS + 1.0) * problem.rules.slot_s)
    spreading_db = 20 * np.log10(4 * math.pi * km * 1e3 * link.frequency_ghz * 1e9 / 299_792_458)
    angle = np.radians(elevation)
    air_km = np.sqrt(6377**2 - (6371 * np.cos(angle)) ** 2) - 6371 * np.sin(angle)
    noise_db = 10 * math.log10(1.380649e-23 * link.noise_temperature_k * link.bandwidth_mhz * 1e6)
    return 10 ** ((gain_db - spreading_db - link.zenith_gas_loss_db * air_km / 6 - noise_db) / 10)


def _equipment(problem, satellite):
    spacecraft = problem.rules.spacecraft
    own = spacecraft.satellites.get(satellite)
    return dict(spacecraft) | ({} if own is None else own.model_dump(exclude_none=True))


def _by_satellite(ways):
    groups = {}
    for way in ways:
        groups.setdefault(way.satellite, []).append(way)
    return groups


def _slot(problem, time):
    return (time - START).total_seconds() / problem.rules.slot_s


def _transmissions(problem, task, station, slots, beta):
    """The power, energy and coding of each sensible way to hold exactly so many slots."""
    rules, link = problem.rules, problem.rules.link
    equipment = _equipment(problem, task.satellite)
    most_w = getattr(link.satellites.get(task.satellite), "max_power_w", link.max_power_w)
    required = getattr(link.stations.get(station), "required_rate_mbps", link.required_rate_mbps)
    held_s = slots * rules.slot_s
    slowest = max(required, task.size_mbit / held_s)
    too_fast = task.size_mbit / (held_s - rules.slot_s) if slots > 1 else math.inf

    def energy_j(power_w, rate):
        drawn_w = power_w / equipment["amplifier_efficiency"] + equipment["transmitter_w"]
        return drawn_w * (held_s if rules.billing == "slots" else task.size_mbit / rate)

    def shannon_w(rate):
        return (2 ** (rate / link.bandwidth_mhz) - 1) / beta

    def shannon_j(rate):
        return energy_j(shannon_w(rate), rate)

    if link.coding != "shannon":
        for row in link.coding:
            power_w = 10 ** (row.snr_db / 10) / beta
            if slowest <= row.rate_mbps < too_fast and power_w <= most_w:
                yield power_w, energy_j(power_w, row.rate_mbps), row.name
    elif slowest < too_fast and shannon_w(slowest) <= most_w:
        rates = [slowest]
        if rules.billing == "seconds" and equipment["transmitter_w"]:
            # Rates come as close to `too_fast` as one likes, so it counts. A battery may prefer its thinner spread.
            fastest = min(too_fast, link.bandwidth_mhz * math.log2(1 + beta * most_w))
            rates += [fastest, minimize_scalar(shannon_j, bounds=(slowest, fastest), method="bounded").x]
        rate = min(rates, key=shannon_j)
        yield shannon_w(rate), shannon_j(rate), ""


def _way(problem, task, station, antenna, start, end, power_w, energy_j, coding):
    lam = problem.method.lam
    value = (1 - lam) * task.weight / problem.max_weight - lam * energy_j / problem.max_energy_j
    recorded = max(0, math.ceil(_slot(problem, task.earliest)))
    place = (station, antenna, start, end)
    return Way(value, task.task, task.satellite, *place, power_w, energy_j, coding, recorded, task.size_mbit)


def _ways(problem, task):
    """Every way to send a task, whatever the outages, the past and the levels."""
    due = getattr(task, "due", pd.NaT)
    for window in problem.windows[problem.windows.satellite == task.satellite].itertuples():
        betas = _betas(problem, window.satellite, window.station)
        for start, end in product(range(SLOTS + 1), repeat=2):
            begins, ends = at(start * problem.rules.slot_s), at(end * problem.rules.slot_s)
            if not (window.start <= begins < ends <= window.end and task.earliest <= begins <= task.latest):
                continue
            if pd.notna(due) and ends > due:
                continue
            for sent in _transmissions(problem, task, window.station, end - start, betas[start : end + 1].min()):
                for antenna in range(1, problem.antennas[window.station] + 1):
                    yield _way(problem, task, window.station, antenna, start, end, *sent)


def all_ways(problem):
    """Every way to send each task, whatever the outages, the past and the levels."""
    return [way for task in problem.tasks.itertuples() for way in _ways(problem, task)]


def past_ways(problem):
    """The transmissions that a replan must keep."""
    if problem.replan is None:
        return []
    tasks = {task.task: task for task in problem.tasks.itertuples()}
    ways = []
    for row in problem.replan.schedule.itertuples():
        if row.start < problem.replan.until:
            place = (row.station, row.antenna, round(_slot(problem, row.start)), round(_slot(problem, row.end)))
            ways.append(_way(problem, tasks[row.task], *place, row.power_w, row.energy_j, getattr(row, "coding", "")))
    return ways


def _stored_gbit(ways):
    """In each slot."""
    return [sum(way.size_mbit for way in ways if way.recorded <= slot < way.end) / 1000 for slot in range(SLOTS)]


class Judge:
    """The rules that hold between ways, and between a way and the outages and the past."""

    def __init__(self, problem):
        self.slot_s = problem.rules.slot_s
        self.setup_s = problem.rules.setup_s
        self.past = past_ways(problem)
        self.first_slot = 0 if problem.replan is None else _slot(problem, problem.replan.until)
        self.outages = self._spans(problem, problem.outages)
        self.equipment = {name: _equipment(problem, name) for name in problem.tasks.satellite}
        self.lit = {name: [True] * SLOTS for name in self.equipment}
        for (start, end, row), slot in product(self._spans(problem, problem.eclipses), range(SLOTS)):
            if start < slot + 1 and slot < end and row.satellite in self.lit:
                self.lit[row.satellite][slot] = False
        self.final_j = {}
        for name, equipment in self.equipment.items():
            if equipment["battery_wh"] is not None:
                idle_j = self.charges_j(name, [way for way in self.past if way.satellite == name])[-1]
                self.final_j[name] = min(idle_j, equipment["final_charge"] * equipment["battery_wh"] * 3600)

    @staticmethod
    def _spans(problem, table):
        rows = [] if table is None else table.itertuples()
        return [(_slot(problem, row.start), _slot(problem, row.end), row) for row in rows]

    def charges_j(self, satellite, ways):
        """At each slot boundary."""
        equipment = self.equipment[satellite]
        capacity = equipment["battery_wh"] * 3600
        charges = [equipment["initial_charge"] * capacity]
        for slot, lit in enumerate(self.lit[satellite]):
            used = sum(way.energy_j / (way.end - way.start) for way in ways if way.start <= slot < way.end)
            gained = (equipment["solar_w"] * lit - equipment["bus_w"]) * self.slot_s
            charges.append(min(capacity, charges[-1] + gained - used))
        return charges

    def is_open(self, way):
        """Whether a new transmission keeps clear of the outages and of the time that has passed."""
        for start, end, row in self.outages:
            named = row.station in ("", way.station) and row.satellite in ("", way.satellite)
            if named and row.antenna in (0, way.antenna) and start < way.end and way.start < end:
                return False
        return way.start >= self.first_slot

    def clash(self, one, other):
        idle_s = max(one.start - other.end, other.start - one.end) * self.slot_s
        if one.task == other.task:
            return True
        if one.satellite == other.satellite:
            return idle_s < 0
        return (one.station, one.antenna) == (other.station, other.antenna) and idle_s < self.setup_s

    def levels_hold(self, satellite, ways):
        equipment = self.equipment[satellite]
        if equipment["storage_gbit"] is None and equipment["battery_wh"] is None:
            return True
        own = [way for way in ways if way.satellite == satellite]
        if equipment["storage_gbit"] and max(_stored_gbit(own)) > equipment["storage_gbit"] * (1 + LEVEL_SLACK):
            return False
        if equipment["battery_wh"] is None:
            return True
        charges = self.charges_j(satellite, own)
        slack_j = LEVEL_SLACK * equipment["battery_wh"] * 3600
        return min(charges) >= -slack_j and charges[-1] >= self.final_j[satellite] - slack_j

    def may_join(self, way, chosen):
        """Whether a valid schedule stays valid with one more transmission."""
        if not self.is_open(way) or any(self.clash(way, other) for other in chosen):
            return False
        return self.levels_hold(way.satellite, [*chosen, way])


def random_valid_ways(random, problem):
    """A schedule that takes whatever still fits, in a random order."""
    judge = Judge(problem)
    ways = all_ways(problem)
    chosen = list(judge.past)
    for number in random.permutation(len(ways)):
        if judge.may_join(ways[number], chosen):
            chosen.append(ways[number])
    return chosen


def best_ways(problem):
    """A best schedule, by depth-first search. No rule is mended by sending more, so a broken one ends a branch."""
    judge = Judge(problem)
    best = {"value": -math.inf, "ways": []}

    def still_fits(way, chosen):
        newest = chosen[-1]
        if judge.clash(way, newest):
            return False
        return way.satellite != newest.satellite or judge.levels_hold(way.satellite, [*chosen, way])

    def extend(chosen, value, rest):
        if value > best["value"]:
            best.update(value=value, ways=chosen)
        rest = [ways for ways in rest if ways]
        if not rest:
            return
        others_at_most = sum(ways[0].value for ways in rest[1:])
        for way in rest[0]:
            if value + way.value + others_at_most <= best["value"] + 1e-14:  # ties differ by rounding
                break
            longer = [*chosen, way]
            extend(longer, value + way.value, [[w for w in ways if still_fits(w, longer)] for ways in rest[1:]])
        if value + others_at_most > best["value"]:
            extend(chosen, value, rest[1:])

    by_task = {}
    for way in sorted(all_ways(problem), reverse=True):
        if way.value > 0 and judge.may_join(way, judge.past):
            by_task.setdefault(way.task, []).append(way)
    extend(judge.past, sum(way.value for way in judge.past), list(by_task.values()))
    return best["ways"]


def optimum(problem):
    """The best objective, the past included."""
    return sum(way.value for way in best_ways(problem))


def as_schedule(problem, ways):
    """The ways as the table that a solver returns."""
    table = pd.DataFrame(ways, columns=Way._fields).sort_values(["start", "station", "antenna"], ignore_index=True)
    for column in ("start", "end"):
        table[column] = pd.Series([at(n * problem.rules.slot_s) for n in table[column]], dtype="datetime64[us, UTC]")
    kinds = {"task": str, "satellite": str, "station": str, "power_w": float, "energy_j": float, "antenna": int}
    columns = ["task", "satellite", "station", "start", "end", "power_w", "energy_j", "antenna"]
    if problem.rules.link.coding != "shannon":
        columns.append("coding")
    return table[columns].astype(kinds)
