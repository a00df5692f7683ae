"""Each rule of flowing data is broken in turn, in a plan that is valid as it is written."""

import numpy as np
import pandas as pd
import pytest
from flow_plans import flow_plan, flow_scenario, timed
from helpers import at

import pipeline as eosn
from pipeline.flow.amounts import course
from pipeline.flow.checker import check_flow
from pipeline.flow.tables import complete_contacts, empty_plan
from pipeline.model.capacity import full_rate_mbps

WINDOWS = [("A", "North", 5, 125), ("B", "North", 100, 300), ("A", "South", 50, 260), ("B", "South", 280, 400)]
TASKS = [
    ("strip", "A", 1000, 5, 0, 100),  # 10 Mbit a second
    ("photo", "A", 255, 2, 115, None, 230, 240),  # all at 120 s
    ("log", "B", 400, 1),
]
CONTACTS = [("A", "North", 1, 20, 100), ("B", "North", 1, 120, 170), ("A", "South", 1, 190, 240)]
PIECES = [
    ("strip", 0, 20, 100, 800),
    ("log", 1, 120, 160, 400),
    ("strip", 2, 190, 210, 200),
    ("photo", 2, 210, 235.5, 255),
]
RECORDINGS = [("strip", "A", 0, 100, 1000), ("photo", "A", 120, 120, 255), ("log", "B", 0, 0, 400)]
STATIONS = {"North": {"min_contact_s": 50, "price_per_contact": 7, "price_per_minute": 6}}
NO_ECLIPSES = timed([("A", 0, 1), ("B", 0, 1)], ["satellite", "start", "end"])


def problem_with(tasks=TASKS, stations=STATIONS, **settings):
    spacecraft = {"storage_gbit": 0.455} | settings.pop("spacecraft", {})
    return flow_scenario(WINDOWS, tasks, stations, **{"setup_s": 20} | settings, spacecraft=spacecraft).problem()


@pytest.fixture(scope="module")
def problem():
    return problem_with()


def written():
    return flow_plan(CONTACTS, PIECES, RECORDINGS)


def edited(table, row, plan=None, **cells):
    plan = plan or written()
    rows = getattr(plan, table).copy()
    for column, value in cells.items():
        values = rows[column].tolist()
        values[row] = at(value) if column in ("start", "end") else value
        rows[column] = values
    return plan._replace(**{table: rows})


def rules(problem, plan):
    return {message.partition(":")[0] for message in check_flow(problem, plan)}


def test_the_written_plan_and_an_empty_one_are_valid(problem):
    assert check_flow(problem, written()) == []
    assert check_flow(problem, empty_plan(problem)) == []


@pytest.mark.parametrize(
    ("table", "row", "cells", "broken"),
    [
        ("schedule", 0, {"end": 20}, {"form"}),
        ("schedule", 3, {"end": 235.5004}, {"form"}),
        ("schedule", 0, {"size_mbit": -1.0}, {"form"}),
        ("schedule", 0, {"power_w": np.nan}, {"form"}),
        ("schedule", 0, {"energy_j": "much"}, {"form"}),
        ("recordings", 2, {"start": 410, "end": 410}, {"form"}),
        ("schedule", 0, {"task": "other"}, {"task"}),
        ("recordings", 0, {"satellite": "B"}, {"task"}),
        ("contacts", 1, {"end": 175}, {"contact"}),
        ("contacts", 0, {"start": 0}, {"contact"}),
        ("contacts", 0, {"end": 110}, {"set-up"}),
        ("contacts", 1, {"end": 160}, {"shortest contact"}),
        ("contacts", 2, {"start": 90}, {"satellite"}),
        ("contacts", 0, {"start": 30}, {"piece"}),
        ("schedule", 0, {"antenna": 2}, {"piece"}),
        ("schedule", 3, {"start": 209.999, "end": 235.499}, {"piece"}),
        ("schedule", 1, {"end": 159.999, "energy_j": 79.998}, {"size"}),
        ("schedule", 1, {"energy_j": 80.01}, {"energy"}),
        ("schedule", 1, {"power_w": 3.0, "energy_j": 120.0}, {"power"}),
        ("schedule", 1, {"power_w": 1.0, "energy_j": 40.0}, {"power"}),
        ("recordings", 2, {"size_mbit": 399.99}, {"on board"}),
        ("recordings", 2, {"size_mbit": 401.0}, {"recording"}),
        ("recordings", 1, {"start": 130, "end": 130}, {"recording"}),
        ("recordings", 1, {"start": 120, "end": 130}, {"recording"}),
        ("recordings", 0, {"end": 99}, {"recording"}),
        ("recordings", 0, {"start": 1, "end": 101}, {"recording"}),
    ],
)
def test_an_edit_breaks_its_rule(problem, table, row, cells, broken):
    assert rules(problem, edited(table, row, **cells)) == broken


def outage(start, end, **names):
    return pd.DataFrame([{"start": at(start), "end": at(end)} | names])


BATTERY = {"battery_wh": 300 / 3600, "solar_w": 0, "bus_w": 0}  # A spends 251 J


@pytest.mark.parametrize(
    ("settings", "broken"),
    [
        ({"spacecraft": {"storage_gbit": 0.454}}, {"storage"}),
        ({"spacecraft": {"records_while_sending": False}}, {"recording"}),
        ({"spacecraft": {"satellites": {"B": {"records_while_sending": False}}}}, set()),
        ({"spacecraft": {"transmitter_w": 1}}, {"energy"}),
        ({"spacecraft": BATTERY | {"battery_wh": 251 / 3600}, "eclipses": NO_ECLIPSES}, set()),
        ({"spacecraft": BATTERY | {"battery_wh": 250.9 / 3600}, "eclipses": NO_ECLIPSES}, {"battery"}),
        ({"spacecraft": BATTERY | {"final_charge": 0.2}, "eclipses": NO_ECLIPSES}, {"battery"}),
        ({"setup_s": 20.5}, {"set-up"}),
        ({"link": {"rate_mbps": 10, "max_power_w": 2, "stations": {"South": {"rate_mbps": 9}}}}, {"size"}),
        ({"outages": outage(169, 171, station="North")}, {"outage"}),  # in the contact's idle slot
        ({"outages": outage(170, 190, station="North")}, set()),
        ({"outages": outage(238, 239, satellite="A")}, {"outage"}),
        ({"outages": outage(0, 400, satellite="B", station="South")}, set()),
        ({"tasks": [TASKS[0], ("photo", "A", 255, 2, 115, None, 229), TASKS[2]]}, {"latest"}),
        ({"tasks": [TASKS[0], ("photo", "A", 255, 2, 115, None, None, 239), TASKS[2]]}, {"due"}),
    ],
)
def test_another_setting_breaks_its_rule(settings, broken):
    assert rules(problem_with(**settings), written()) == broken


def test_an_antenna_must_exist_and_serves_one_satellite(problem):
    second = flow_plan([("B", "North", 2, 100, 150)], [], [])
    assert rules(problem, second) == {"antenna"}
    both = [("A", "North", 1, 60, 110), ("B", "North", 1, 100, 150)]
    assert rules(problem, flow_plan(both, [], [])) == {"antenna"}
    assert rules(problem_with(antennas=2), flow_plan([both[0], ("B", "North", 2, 100, 150)], [], [])) == set()


def test_data_is_not_sent_before_it_is_recorded(problem):
    contact = [("A", "South", 1, 50, 140)]
    photo = [RECORDINGS[1]]
    assert rules(problem, flow_plan(contact, [("photo", 0, 120, 130, 100)], photo)) == set()
    assert rules(problem, flow_plan(contact, [("photo", 0, 119, 129, 100)], photo)) == {"on board"}
    late_half = [("strip", "A", 55, 100, 450)]
    assert rules(problem, flow_plan(contact, [("strip", 0, 50, 55, 50)], late_half)) == set()  # in the same slot
    assert rules(problem, flow_plan(contact, [("strip", 0, 50, 55.1, 51)], late_half)) == {"on board"}
    twice = [("strip", "A", 0, 20, 200), ("strip", "A", 10, 30, 200)]
    assert rules(problem, flow_plan([], [], twice)) == {"recording"}


def test_a_satellite_that_pauses_keeps_what_comes_at_the_edge_of_a_contact():
    pausing = problem_with(spacecraft={"records_while_sending": False})
    for start, end, broken in [(120, 130, set()), (110, 120, set()), (110, 130, {"recording"})]:
        assert rules(pausing, flow_plan([("A", "South", 1, start, end)], [], [RECORDINGS[1]])) == broken


def test_data_from_before_the_horizon_comes_at_its_start():
    early = problem_with(tasks=[("strip", "A", 400, 1, -30, 10)])
    assert rules(early, flow_plan([], [], [("strip", "A", 0, 0, 300), ("strip", "A", 0, 10, 100)])) == set()
    assert rules(early, flow_plan([], [], [("strip", "A", 0, 0, 301)])) == {"recording"}


def test_a_contacts_totals_are_checked(problem):
    plan = written()
    plan = plan._replace(contacts=complete_contacts(problem, plan.contacts, plan.schedule))
    totals = plan.contacts[["tasks", "data_mbit", "energy_j", "cost"]].to_numpy().tolist()
    assert totals == [[1, 800, 160, 15], [1, 400, 80, 12], [2, 455, 91, 0]]
    assert check_flow(problem, plan) == []
    for column in ("tasks", "data_mbit", "energy_j", "cost"):
        assert rules(problem, edited("contacts", 0, plan, **{column: 3})) == {"totals"}


def test_a_missing_column_is_named(problem):
    plan = written()
    assert check_flow(problem, plan._replace(schedule=plan.schedule.drop(columns="size_mbit"))) == [
        "form: the table schedule has no column size_mbit"
    ]


def test_a_coding_needs_its_power_and_the_required_rate():
    modem = pd.DataFrame({"name": ["slow", "fast"], "rate_mbps": [5, 10], "snr_db": [-3, 3]})
    unit_snr = {"tx_gain_db": 0, "rx_gain_db": 0, "free_space_factor": 1, "noise_w": 1}  # the SNR is the power
    link = unit_snr | {"coding": modem, "max_power_w": 4, "required_rate_mbps": 6}
    coded = problem_with(link=link)

    def broken(coding, power_w, size):
        plan = flow_plan(CONTACTS, [("log", 1, 120, 130, size)], RECORDINGS[2:], power_w)
        return rules(coded, plan._replace(schedule=plan.schedule.assign(coding=coding)))

    assert broken("fast", 2.0, 100) == set()
    assert broken("fast", 1.99, 100) == {"coding"}
    assert broken("faster", 4.0, 100) == {"coding"}
    assert broken("slow", 4.0, 50) == {"rate"}
    assert broken("fast", 4.0, 101) == {"size"}


def test_a_piece_runs_at_the_worst_rate_of_the_slots_that_it_touches():
    tasks = pd.DataFrame({"task": ["T"], "satellite": ["32382"], "size_mbit": [1e9], "weight": [1]})
    ranged = eosn.load_scenario("xband", delivery="partial", tasks=tasks, satellites=[32382], hours=12).problem()
    window = ranged.windows.slots.idxmax()
    first, count = (values[window] for values in ranged.grid.owned(ranged.windows))
    slot = first + count // 4  # while the satellite rises
    slow, fast = full_rate_mbps(ranged, np.array([window] * 2), np.array([slot, slot + 1]))
    assert slow < fast * 0.999

    def broken(start_s, rate):
        shift = ranged.grid.times(np.array([slot]))[0] - at(0)
        contact = ("32382", ranged.windows.station[window], 1, 0, 20)
        power_w = ranged.rules.link.max_power_w
        plan = flow_plan([contact], [("T", 0, start_s, start_s + 5, 5 * rate)], [], power_w)
        contacts, pieces = (table.assign(start=table.start + shift, end=table.end + shift) for table in plan[:2])
        recordings = tasks.assign(start=ranged.grid.start, end=ranged.grid.start)
        return rules(ranged, type(plan)(contacts, pieces, recordings))

    assert (broken(10, fast), broken(9.999, fast), broken(9.999, slow)) == (set(), {"size"}, set())


def test_sums_at_boundaries_agree_with_adding_up_every_row():
    random = np.random.default_rng(1)
    group = random.integers(0, 5, 200)
    start = random.integers(0, 200, 200) / 4
    end = start + random.integers(0, 30, 200) / 4
    start[::5] = end[::5] = np.floor(start[::5])
    end[start % 1 > 0] += 0.25  # only a boundary may hold a sudden change
    change = random.normal(size=200)
    held = course(group, start, end, change)
    for number in range(5):
        boundaries = np.arange(60)
        with np.errstate(all="ignore"):
            done = np.where(
                end > start, ((boundaries[:, None] - start) / (end - start)).clip(0, 1), boundaries[:, None] >= start
            )
        own = held.group == number
        found = np.interp(boundaries, held.boundary[own], held.held_mbit[own])
        assert found == pytest.approx(done @ np.where(group == number, change, 0), abs=1e-12)
