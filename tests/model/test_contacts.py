"""Contacts, against their definition."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import plans
import pytest
from helpers import at

import pipeline as eosn


def spans(result):
    contacts = result.contacts
    return list(zip(plans.seconds(contacts.start), plans.seconds(contacts.end), contacts.tasks, strict=True))


def test_a_contact_ends_at_another_satellite_and_with_its_window():
    problem = plans.scenario([("A", "X", 0, 200), ("A", "X", 200, 400), ("B", "X", 0, 400)], "A1 A2 A3 A4 B1").problem()
    result = plans.plan(problem, ("A1", "X", 0), ("A2", "X", 50), ("B1", "X", 100), ("A3", "X", 190), ("A4", "X", 200))
    assert spans(result) == [(0, 60, 2), (100, 110, 1), (190, 200, 1), (200, 210, 1)]
    assert list(result.contacts.data_mbit) == [10_000, 5000, 5000, 5000]
    assert result.contacts.energy_j.sum() == pytest.approx(result.energy_j)
    assert "4, lasting 1.5 minutes" in repr(result)

    header, first, *_ = Path(plans.saved(result, "saved"), "contacts.csv").read_text().splitlines()
    assert header == "satellite,station,antenna,start,end,tasks,data_mbit,energy_j"
    assert first.startswith("A,X,1,2026-01-01T00:00:00.000Z,2026-01-01T00:01:00.000Z,2,10000.0,")
    pd.testing.assert_frame_equal(eosn.load_result("saved").contacts, result.contacts)


def test_an_empty_schedule_has_no_contacts():
    result = plans.plan(plans.scenario([("A", "X", 0, 200)], "A1").problem())
    assert eosn.load_result(plans.saved(result, "saved")).contacts.shape == (0, 8)
    assert "0, lasting 0.0 minutes" in repr(result)


def test_the_past_keeps_its_contacts_whatever_became_of_its_windows():
    scenario = plans.scenario([("A", "X", 0, 100), ("A", "X", 150, 400)], "A1 A2 A3")
    first = plans.plan(scenario.problem(), ("A1", "X", 0), ("A2", "X", 80), ("A3", "X", 160))
    later = {"windows": plans.windows(("A", "X", 50, 400)), "outages": plans.outages((20, 40, "X", 0, ""))}
    second = plans.plan(scenario.problem(keep=first, keep_until=at(300), start=at(0), hours=1, **later))
    assert spans(second) == spans(first) == [(0, 90, 2), (160, 170, 1)]


def applies(outage, row):
    wanted = [outage.station in ("", row.station), outage.antenna in (0, row.antenna)]
    return all(wanted) and outage.satellite in ("", row.satellite)


@pytest.mark.parametrize("seed", range(8))
def test_random_schedules_have_the_contacts_of_the_definition(seed):
    random = np.random.default_rng(seed)
    edges = {(satellite, station): 10 * random.integers(5, 55) for satellite in "AB" for station in "XY"}
    windows = [(*pair, *span) for pair, edge in edges.items() for span in ((0, edge), (edge, 600))]
    kinds = [("X", 0, ""), ("Y", 2, ""), ("", 0, "A"), ("X", 0, "B"), ("X", 1, "A")] * 2
    starts = random.integers(0, 600, len(kinds))
    down = plans.outages(
        *((start, start + random.integers(1, 60), *kind) for start, kind in zip(starts, kinds, strict=True))
    )
    names = [f"{random.choice(['A', 'B'], p=[0.8, 0.2])}{slot}" for slot in range(60)]
    problem = plans.scenario(windows, " ".join(names), antennas=2, outages=down).problem()

    def is_down(row, start, end):
        return any(applies(one, row) and one.start < end and one.end > start for one in down.itertuples())

    rows = [(name, random.choice(["X", "Y"]), 10 * slot, random.integers(1, 3)) for slot, name in enumerate(names)]
    table = plans.schedule(problem, *rows)
    result = plans.plan(
        problem, *(rows[row.Index] for row in table.itertuples() if not is_down(row, row.start, row.end))
    )

    expected = []
    for _, antenna in result.schedule.groupby(["station", "antenna"]):
        for previous, row in pairwise([None, *antenna.itertuples()]):
            edge = at(edges[row.satellite, row.station])
            same_pass = (
                previous and previous.satellite == row.satellite and (previous.start < edge) == (row.start < edge)
            )
            if same_pass and not is_down(row, previous.end, row.start):
                expected[-1] = (expected[-1][0], *plans.seconds([row.end]), expected[-1][2] + 1)
            else:
                expected.append((*plans.seconds([row.start, row.end]), 1))
    assert spans(result) == sorted(expected)
    assert len(expected) < len(result.schedule)
