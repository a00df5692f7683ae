"""The best plan of a tiny problem of flowing data, from a plain MILP; and such problems, drawn at random.

It is written to be read beside docs/flow.md, and is far too slow for real problems. There is a binary for each slot of
each window and antenna, and a variable for the milliseconds that each task gets of that slot in each way of sending.
It takes only the link and a replan's history from the package.
"""

import math
import warnings
from collections import defaultdict
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from flow_plans import booking_rows, flow_scenario, task_table, timed
from helpers import START
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import dok_array

import pipeline as eosn
from pipeline.flow.past import flown
from pipeline.flow.result import flow_result
from pipeline.flow.tables import CONTACT, PIECE, RECORDING, FlowPlan

_QUICKLY = {"mip_rel_gap": 1e-3, "node_limit": 1000}  # the last milliseconds are slow to prove
SHANNON_POWERS = 12  # the powers that are tried at Shannon's limit, where any would do


class Best(NamedTuple):
    """`is_exact` is false where Shannon's limit meets a cost of energy: a plan may then be slightly better still."""

    objective: float
    plan: FlowPlan | None
    is_exact: bool


class Programme:
    """A MILP to maximise. A sum is a list of (coefficient, variable)."""

    def __init__(self):
        self.variables = []
        self.rows = []

    def add(self, most=1.0, worth=0.0, least=0.0, whole=False):
        self.variables.append((least, most, worth, whole))
        return len(self.variables) - 1

    def at_most(self, terms, limit):
        self.rows.append((terms, limit))

    def solve(self, **options):
        least, most, worth, whole = np.array(self.variables, float).T
        matrix = dok_array((len(self.rows), len(worth)))
        for row, (terms, _) in enumerate(self.rows):
            for coefficient, variable in terms:
                matrix[row, variable] += coefficient
        rows = LinearConstraint(matrix.tocsr(), ub=[limit for _, limit in self.rows])
        scale = 1e4  # HiGHS stops within an absolute gap of 1e-6
        found = milp(
            -scale * worth, constraints=rows, integrality=whole, bounds=Bounds(least, most), options=dict(options)
        )
        assert found.success or (found.x is not None and "node_limit" in options), found.message
        return -found.fun / scale, found.x


def minus(terms):
    return [(-coefficient, variable) for coefficient, variable in terms]


def ones(variables):
    return [(1, variable) for variable in variables]


class Lane(NamedTuple):
    """One antenna towards one satellite, in a window or in a confirmed contact. By slot: whether it is held, and
    whether a contact begins there."""

    satellite: str
    station: str
    antenna: int
    held: dict
    begins: dict


class Sending(NamedTuple):
    ms: int  # this and the next are variables
    mbit: int
    task: str
    lane: Lane
    slot: int
    power_w: float
    coding: str
    j_per_ms: float


class Model:
    def __init__(self, problem, lam, whole_ms):
        self.problem, self.whole_ms = problem, whole_ms
        self.slots, self.slot_s = problem.grid.slots, problem.grid.slot_s
        self.per_weight = (1 - lam) / problem.max_weight
        self.per_joule = lam / problem.max_energy_j if lam else 0
        self.per_cost = self.per_weight / (problem.rules.weight_worth or math.inf)
        self.windows, self.tasks = self.rows(problem.windows), self.rows(problem.tasks)
        self.outages, self.bookings = self.rows(problem.outages), self.rows(problem.bookings)
        self.history = FlowPlan(*map(self.rows, flown(problem)))
        self.now = 0 if problem.replan is None else min(max(0, math.ceil(self.time(problem.replan.until))), self.slots)
        self.is_exact = True

        self.milp = Programme()
        self.constant = -sum(self.per_cost * self.price(c.station, 1, c.end - c.start) for c in self.history.contacts)
        self.constant -= sum(self.per_joule * piece.energy_j for piece in self.history.schedule)
        self.lanes, self.sendings, self.recordings = [], [], []
        self.add_contacts()
        self.share_antennas_and_satellites()
        self.add_sendings()
        self.add_data()
        self.add_batteries()

    def time(self, stamp):
        """In slots."""
        return math.nan if pd.isna(stamp) else (stamp - self.problem.grid.start) / pd.Timedelta(seconds=self.slot_s)

    def rows(self, table):
        if table is None:
            return []
        times = {name: [self.time(stamp) for stamp in table[name]] for name in table.select_dtypes("datetimetz")}
        return list(table.assign(**times).itertuples())

    def of_station(self, name, setting):
        return next((getattr(station, setting) for station in self.problem.stations if station.name == name), 0)

    def price(self, station, contacts, slots):
        per_minute = self.of_station(station, "price_per_minute")
        return contacts * self.of_station(station, "price_per_contact") + per_minute * slots * self.slot_s / 60

    def is_out(self, satellite, station, antenna, slot):
        return any(
            out.start < slot + 1 and slot < out.end
            for out in self.outages
            if out.satellite in ("", satellite) and out.station in ("", station) and out.antenna in (0, antenna)
        )

    def is_refused(self, satellite, station, slot):
        return any(
            row.start < slot + 1 and slot < row.end
            for row in self.bookings
            if (row.satellite, row.station) == (satellite, station) and row.status != "confirmed"
        )

    def slots_inside(self, row):
        return range(max(math.ceil(row.start), self.now), min(math.floor(row.end), self.slots))

    def cut_contact(self, turn):
        """The contact of history that the new plan may continue."""
        return next((row for row in self.history.contacts if row[1:4] == turn and row.end == self.now), None)

    def add_lane(self, turn, slots, is_confirmed):
        milp, station = self.milp, turn[1]
        slot_cost, fee = self.per_cost * self.price(station, 0, 1), self.per_cost * self.price(station, 1, 0)
        held = {t: milp.add(worth=-slot_cost, least=is_confirmed, whole=True) for t in slots}
        begins = {t: milp.add(most=not is_confirmed or t == slots[0], worth=-fee, whole=True) for t in slots}
        self.lanes.append(Lane(*turn, held, begins))

        shortest = 1 if is_confirmed else math.ceil(round(self.of_station(station, "min_contact_s") / self.slot_s, 9))
        cut = self.cut_contact(turn)
        for t in slots:
            goes_on = [(1, held[t]), (-1, begins[t])]
            milp.at_most(minus(goes_on), 0)
            if t == self.now and cut:
                started, lasts_until = goes_on, int(cut.start) + shortest
                self.hold(started, range(t + 1, lasts_until), held, begins)
            else:
                milp.at_most(goes_on + ([(-1, held[t - 1])] if t - 1 in held else []), 0)
            self.hold([(1, begins[t])], range(t + 1, t + shortest), held, begins)

    def hold(self, started, slots, held, begins):
        """A contact that has started goes on through these slots."""
        for t in slots:
            self.milp.at_most(started + ([(-1, held[t]), (1, begins[t])] if t in held else []), 0)

    def add_contacts(self):
        for window in self.windows:
            for antenna in range(1, self.problem.antennas[window.station] + 1):
                turn = (window.satellite, window.station, antenna)
                slots = self.slots_inside(window)
                slots = [t for t in slots if not self.is_out(*turn, t) and not self.is_refused(*turn[:2], t)]
                self.add_lane(turn, slots, is_confirmed=False)
        for row in self.bookings:
            if row.status == "confirmed":
                self.add_lane((row.satellite, row.station, row.antenna), self.slots_inside(row), is_confirmed=True)

    def in_contact(self, satellite, slot):
        return ones(lane.held[slot] for lane in self.lanes if lane.satellite == satellite and slot in lane.held)

    def share_antennas_and_satellites(self):
        for satellite, t in product({lane.satellite for lane in self.lanes}, range(self.slots)):
            self.milp.at_most(self.in_contact(satellite, t), 1)
        setup = math.ceil(round(self.problem.rules.setup_s / self.slot_s, 9))
        for one, other in product(self.lanes, repeat=2):
            if one[1:3] == other[1:3] and one.satellite != other.satellite:
                for t, gap in product(one.held, range(setup + 1)):
                    if t + gap in other.held:
                        self.milp.at_most(ones([one.held[t], other.held[t + gap]]), 1)
        for lane, past in product(self.lanes, self.history.contacts):
            if lane[1:3] == (past.station, past.antenna) and lane.satellite != past.satellite:
                self.milp.at_most(ones(variable for t, variable in lane.begins.items() if t < past.end + setup), 0)

    def ways_to_send(self, window, slot):
        """Each (power, coding, rate) that holds throughout a slot of a window."""
        problem, link = self.problem, self.problem.rules.link
        _, max_power_w, required = link.terms(window.satellite, window.station)
        if fixed_rate := link.fixed_rate_mbps(window.satellite, window.station):
            return [(max_power_w, "", fixed_rate)]
        beta = problem.signal.snr_per_watt(
            np.array([window.Index] * 2), problem.grid.posix(np.array([slot, slot + 1]))
        ).min()
        if link.codings is not None:
            ways = [(coding.snr / beta, coding.name, coding.rate_mbps) for coding in link.codings]
        else:
            powers = [max_power_w]
            if self.per_joule or problem.rules.spacecraft.has_battery:
                self.is_exact = False
                powers = np.geomspace((2 ** (required / link.bandwidth_mhz) - 1) / beta, max_power_w, SHANNON_POWERS)
            ways = [(power, "", link.bandwidth_mhz * math.log2(1 + beta * power)) for power in powers]
        return [way for way in ways if way[0] <= max_power_w * (1 + 1e-12) and way[2] >= required * (1 - 1e-12)]

    def add_sendings(self):
        slot_ms = 1000 * self.slot_s
        for lane, window in product(self.lanes, self.windows):
            if lane[:2] != (window.satellite, window.station):
                continue
            craft = self.problem.rules.spacecraft.of(lane.satellite)
            for t in self.slots_inside(window):
                if t not in lane.held or self.is_out(*lane[:3], t):
                    continue
                in_time = [k for k in self.tasks if not (t > k.latest or t + 1 > getattr(k, "due", math.nan))]
                own = [task.task for task in in_time if task.satellite == lane.satellite]
                used = []
                for task, (power_w, coding, rate) in product(own, self.ways_to_send(window, t)):
                    j_per_ms = (power_w / craft.amplifier_efficiency + craft.transmitter_w) / 1000
                    used.append(self.milp.add(slot_ms, worth=-self.per_joule * j_per_ms, whole=self.whole_ms))
                    mbit = self.milp.add(rate * self.slot_s)
                    self.milp.at_most([(1000 / rate, mbit), (-1, used[-1])], 0)
                    self.sendings.append(Sending(used[-1], mbit, task, lane, t, power_w, coding, j_per_ms))
                self.milp.at_most([*ones(used), (-slot_ms, lane.held[t])], 0)

    def add_recording(self, task, start, end, size_mbit):
        """A variable for the Mbit that are kept of what comes in one slot, or at one boundary."""
        kept = self.milp.add(size_mbit)
        self.recordings.append((task.task, task.satellite, start, end, kept))
        if self.problem.rules.spacecraft.of(task.satellite).records_while_sending:
            return
        if start < end:
            self.milp.at_most([(1 / size_mbit, kept), *self.in_contact(task.satellite, math.floor(start))], 1)
        else:
            was_sending = any(row.satellite == task.satellite and row.end == start for row in self.history.contacts)
            both_sides = self.in_contact(task.satellite, start - 1) + self.in_contact(task.satellite, start)
            self.milp.at_most([(1 / size_mbit, kept), *both_sides], 2 - was_sending)

    def add_recordings(self, task):
        begins, ends = task.earliest, getattr(task, "recorded_until", math.nan)
        if not ends > begins:
            boundary = 0 if math.isnan(begins) else max(0, math.ceil(begins))
            if self.now <= boundary <= self.slots:
                self.add_recording(task, boundary, boundary, task.size_mbit)
            return
        per_slot = task.size_mbit / (ends - begins)
        if begins < 0 and self.now == 0:
            self.add_recording(task, 0, 0, per_slot * (min(ends, 0) - begins))
        for t in range(self.now, self.slots):
            start, end = max(t, begins), min(t + 1, ends)
            if start < end:
                self.add_recording(task, start, end, per_slot * (end - start))

    def add_data(self):
        room = defaultdict(list)  # by satellite and boundary, what has come on board less what has gone
        carried = defaultdict(float)
        for task in self.tasks:
            self.add_recordings(task)
            sent_before = sum(row.size_mbit for row in self.history.schedule if row.task == task.task)
            on_board = sum(row.size_mbit for row in self.history.recordings if row.task == task.task) - sent_before
            carried[task.satellite] += on_board
            own = [row[2:] for row in self.recordings if row[0] == task.task]
            for b in range(self.now, self.slots + 1):
                sent = ones(way.mbit for way in self.sendings if way.task == task.task and way.slot < b)
                self.milp.at_most(sent + minus(ones(kept for start, _, kept in own if start < b)), max(0, on_board))
                room[task.satellite, b] += ones(kept for _, end, kept in own if end <= b) + minus(sent)
            share = self.milp.add(worth=self.per_weight * task.weight, whole=self.problem.rules.delivery == "split")
            self.milp.at_most([(task.size_mbit, share), *minus(sent)], sent_before * (1 + 1e-9))
        for (satellite, _), terms in room.items():
            if storage_gbit := self.problem.rules.spacecraft.of(satellite).storage_gbit:
                self.milp.at_most(terms, max(0, 1000 * storage_gbit - carried[satellite]))

    def add_batteries(self):
        eclipses = self.rows(self.problem.eclipses)
        for satellite in {lane.satellite for lane in self.lanes}:
            craft = self.problem.rules.spacecraft.of(satellite)
            if craft.battery_wh is None:
                continue
            capacity_j = 3600 * craft.battery_wh
            idle_j = craft.initial_charge * capacity_j
            charge = self.milp.add(idle_j)
            for t in range(self.slots):
                is_lit = not any(row.satellite == satellite and row.start < t + 1 and t < row.end for row in eclipses)
                gain_j = (craft.solar_w * is_lit - craft.bus_w) * self.slot_s
                for piece in self.history.schedule:
                    if piece.satellite == satellite:
                        overlap = max(0, min(piece.end, t + 1) - max(piece.start, t))
                        gain_j -= piece.energy_j * overlap / (piece.end - piece.start)
                idle_j = min(capacity_j, idle_j + gain_j)
                used = [(way.j_per_ms, way.ms) for way in self.sendings if (way.lane[0], way.slot) == (satellite, t)]
                before, charge = charge, self.milp.add(capacity_j)
                self.milp.at_most([(1, charge), (-1, before), *used], gain_j)
            self.milp.at_most([(-1, charge)], -min(craft.final_charge * capacity_j, idle_j))

    def plan(self, x):
        contacts = [list(row[1:6]) for row in self.history.contacts]
        for lane in self.lanes:
            for t in (t for t in lane.held if x[lane.held[t]] > 0.5):
                if x[lane.begins[t]] > 0.5:
                    contacts.append([*lane[:3], t, t + 1])
                else:
                    next(row for row in contacts if row[:3] == list(lane[:3]) and row[4] == t)[4] = t + 1

        pieces = []
        used_ms = defaultdict(int)
        for way in self.sendings:
            if (ms := round(x[way.ms])) and x[way.mbit] > 1e-9:
                satellite, station, antenna = way.lane[:3]
                start = way.slot + used_ms[satellite, way.slot] / 1000 / self.slot_s
                used_ms[satellite, way.slot] += ms
                times = (start, start + ms / 1000 / self.slot_s)
                amounts = (way.power_w, way.j_per_ms * ms, antenna, way.coding, x[way.mbit])
                pieces.append((way.task, satellite, station, *times, *amounts))
        recordings = [(*row[:4], x[row[4]]) for row in self.recordings if x[row[4]] > 1e-9]

        def table(rows, columns):
            rows = pd.DataFrame(rows, columns=list(columns))
            for name in ("start", "end"):
                ms = (rows[name].astype(float) * self.slot_s * 1000).round()
                rows[name] = pd.Timestamp(self.problem.grid.start) + pd.to_timedelta(ms, "ms")
            return rows.astype(columns)

        past = flown(self.problem)
        schedule = pd.concat([past.schedule, table(pieces, PIECE)])
        return FlowPlan(table(contacts, CONTACT), schedule, pd.concat([past.recordings, table(recordings, RECORDING)]))


def best_flow(problem, lam=None, *, whole_ms=False):
    """The best objective, with a replan's history counted.

    By default a piece may have any length, so no plan is better, and rounding to milliseconds may cost a little.
    With `whole_ms` the MILP gives its plan too. That is slower, so it stops early, and the plan may not be the best.
    """
    model = Model(problem, problem.valid_lam(lam), whole_ms)
    objective, x = model.milp.solve(**_QUICKLY if whole_ms else {"mip_rel_gap": 1e-9})
    return Best(objective + model.constant, model.plan(x) if whole_ms else None, model.is_exact)


def milp_result(problem):
    """A good plan as a checked result, whose bound is the best objective."""
    objective, plan, _ = best_flow(problem, whole_ms=True)
    bound = best_flow(problem).objective + 1e-9
    history = pd.DataFrame({"step": [0], "seconds": [0.0], "objective": [objective]})
    return flow_result(
        problem, problem.method, "exact", plan, bound=bound, solve_s=0, history=history, stopped="feasible"
    )


RULES = (
    "partial", "setup", "antennas", "coding", "shannon", "rates", "energy", "battery", "recorder", "pause", "even",
    "deadlines", "outages", "prices", "worth", "shortest", "confirmed", "refused", "replan", "failed", "added",
)  # fmt: skip
SECONDS = 140
_UNIT_SNR = {"tx_gain_db": 0, "rx_gain_db": 0, "free_space_factor": 1, "noise_w": 1}  # the SNR is the power in watts


def seeds(quick, in_all):
    """So many seeds to run a test with, of which all but the first few are slow."""
    return [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= quick)) for seed in range(in_all)]


def random_flow_problem(seed, **forced):
    """A problem of 2 or 3 satellites, 1 or 2 stations and 14 slots, in which each of `RULES` is on or off by chance.

    `forced` decides some of them, as in `replan=False`. The setting `description` lists those that are on.
    """
    random = np.random.default_rng(seed)
    on = {rule: random.random() < 0.4 for rule in RULES} | forced
    assert on.keys() == set(RULES)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", eosn.InputWarning)
        while True:
            try:
                return _draw_problem(random, on)
            except eosn.InputError:  # such as bookings that clash, or a battery that runs flat while idle
                continue


def _draw_problem(random, on):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    def span(shortest, longest):
        start = int(random.integers(0, SECONDS - shortest))
        return start, min(SECONDS, start + int(random.integers(shortest, longest)))

    def draw_task(name):
        earliest = pick(None, -15, *random.integers(0, 90, 5).tolist())
        until = earliest + int(random.integers(0, 70)) if on["even"] and earliest is not None else None
        limits = [max(0, earliest or 0) + int(random.integers(10, 110)) for _ in range(2)]
        latest, due = (pick(None, limit) if on["deadlines"] else None for limit in limits)
        size = pick(50, 100, 200, *random.integers(20, 450, 3).tolist())
        return (
            name,
            pick(*satellites),
            size,
            int(random.integers(1, 10)),
            earliest,
            pick(None, until, until),
            latest,
            due,
        )

    satellites, stations = "ABC"[: pick(2, 2, 3)], ["North", "South"][: pick(1, 2, 2)]
    windows = []
    for pair in product(satellites, stations):
        start, end = span(25, 90)
        windows.append((*pair, start, end))
        if end < SECONDS - 40:
            windows.append((*pair, end + pick(5, 15), SECONDS))
    tasks = [draw_task(f"T{number}") for number in range(pick(3, 4, 5))]

    link = {"rate_mbps": 10, "max_power_w": 2}
    if on["coding"] or on["shannon"]:
        link = _UNIT_SNR | {"max_power_w": 4, "bandwidth_mhz": 5, "required_rate_mbps": pick(1, 5)}
        link["stations"] = {stations[-1]: {"rx_gain_db": pick(0, -2, 3)}}
    if on["coding"]:
        link["coding"] = pd.DataFrame({"name": ["low", "mid", "high"], "rate_mbps": [4, 8, 12.5], "snr_db": [-3, 2, 6]})
    if on["rates"]:
        link["satellites"] = {"A": {"rate_mbps": pick(5, 20), "max_power_w": 3}}

    spacecraft = {"records_while_sending": not on["pause"]}
    settings = {"delivery": "partial" if on["partial"] else "split", "setup_s": pick(5, 10, 25) * on["setup"]}
    if on["energy"]:
        settings |= {"lam": pick(0.1, 0.3, 0.6), "max_energy_j": pick("auto", 300)}
        spacecraft |= {"amplifier_efficiency": pick(1, 0.5), "transmitter_w": pick(0, 1.5)}
    if on["battery"]:
        spacecraft |= {"battery_wh": pick(30, 60, 120) / 3600, "solar_w": pick(0.5, 1.5), "bus_w": pick(0, 0.2)}
        spacecraft |= {"initial_charge": pick(0.5, 1), "final_charge": pick(0, 0, 0.6)}
        settings["eclipses"] = timed([(name, *span(10, 60)) for name in satellites], ["satellite", "start", "end"])
    if on["recorder"]:
        spacecraft["storage_gbit"] = pick(0.1, 0.2, 0.35)
    sites = {name: {"antennas": pick(1, 2) if on["antennas"] else 1} for name in stations}
    for site in sites.values():
        if on["prices"]:
            site |= {"price_per_contact": pick(0, 5, 20), "price_per_minute": pick(0, 12, 30)}
        if on["shortest"]:
            site["min_contact_s"] = pick(0, 20, 25, 40)
    if on["prices"] and on["worth"]:
        settings["weight_worth"] = pick(4, 10, 30)

    def draw_outages():
        kinds = [(pick(*stations), 0, ""), (pick(*stations), 1, ""), ("", 0, "A"), (pick(*stations), 0, "B")]
        rows = [(*span(3, 35), *pick(*kinds)) for _ in range(pick(1, 2))]
        return timed(rows, ["start", "end", "station", "antenna", "satellite"]) if on["outages"] else None

    bookings = []
    for status in ["confirmed"] * pick(1, 2) * on["confirmed"] + ["refused"] * on["refused"]:
        satellite, station, opens, closes = pick(*windows)
        start = max(0, int(random.integers(opens - 12, closes - 10)))
        bookings.append((satellite, station, start, start + pick(20, 30, 45), status))
    settings |= {"link": link, "spacecraft": spacecraft, "description": " ".join(rule for rule in RULES if on[rule])}
    scenario = flow_scenario(windows, tasks, sites, SECONDS, bookings=booking_rows(*bookings), **settings)
    problem = scenario.problem(outages=draw_outages())
    if not on["replan"]:
        return problem

    first = milp_result(problem)
    until = START + pd.Timedelta(seconds=int(random.integers(20, 100)))
    answers = [booking_rows(*bookings)]
    if on["failed"]:
        answers.append(
            first.contacts[first.contacts.start < until].head(1).assign(status="failed").iloc[:, [0, 1, 3, 4, -1]]
        )
    added = task_table([draw_task("new")]) if on["added"] else None
    changes = {"bookings": pd.concat(answers), "add_tasks": added, "outages": draw_outages()}
    return scenario.problem(keep=first, keep_until=until, **changes)


@cache
def _real_passes():
    """Two satellites that follow each other over one station, in slots of a minute."""
    site = eosn.Station(name="Pole", lat_deg=89, lon_deg=0)
    pair = {"total": 2, "planes": 2, "phasing": 0, "altitude_km": 700, "inclination_deg": 90}
    return eosn.load_scenario("xband", walker=pair, stations=[site], start=START, hours=0.6, slot_s=60)


def random_ranged_problem(seed):
    """A problem on real passes, in which the rate follows the elevation."""
    random = np.random.default_rng(seed)
    scenario = _real_passes()
    satellites = [satellite.id for satellite in scenario.satellites]
    tasks = [
        (f"T{number}", random.choice(satellites), int(random.integers(20, 300)) * 1000, int(random.integers(1, 10)))
        for number in range(4)
    ]
    modem = pd.DataFrame({"name": ["low", "mid", "high"], "rate_mbps": [200, 500, 900], "snr_db": [2, 8, 13]})
    return scenario.problem(
        tasks=task_table(tasks),
        delivery=str(random.choice(["split", "partial"])),
        solver="search",
        lam=float(random.choice([0, 0.3])),
        setup_s=int(random.choice([0, 60])),
        link={"coding": modem if random.random() < 0.7 else "shannon", "required_rate_mbps": 100},
    )
