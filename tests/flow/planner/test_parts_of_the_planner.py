"""The planner's algorithms, each against brute force, SciPy or a closed form."""

from functools import cache

import numpy as np
import pytest
from flow_plans import flow_scenario
from scipy.optimize import linear_sum_assignment

from pipeline.flow.planner.bids import new_bids
from pipeline.flow.planner.ladders import Spacing, find_qualities
from pipeline.flow.planner.matching import price_transmitters
from pipeline.flow.planner.network import build_network
from pipeline.flow.planner.paths import BARRED, Terms, best_contacts
from pipeline.flow.planner.periods import Periods
from pipeline.flow.planner.tracks import FRESH, new_tracks, slots_of
from pipeline.tools.budget import Budget

SLOTS = 16


@pytest.mark.parametrize("seed", range(40))
def test_the_best_path_is_the_best_of_all_sequences_of_contacts(seed):
    random = np.random.default_rng(seed)
    tracks = new_tracks(4)
    tracks["satellite"] = [0, 1, 2, 0]
    tracks["opens"] = [0, *sorted(random.integers(0, 8, 2)), 9]
    tracks["closes"] = [8, *random.integers(9, SLOTS + 1, 3)]
    tracks["shortest"] = random.integers(1, 4, 4)
    tracks["fee"] = random.integers(0, 3, 4)
    tracks["begun"] = FRESH
    terms = Terms(setup=int(random.integers(0, 4)), money_cost=0.5, penalty=0.0)
    track, slot = slots_of(tracks)
    gains = np.where(random.random(len(slot)) < 0.1, BARRED, random.normal(0.5, 1, len(slot)))

    def worth(number, start, end):
        return gains[(track == number) & (slot >= start) & (slot < end)].sum() - 0.5 * tracks["fee"][number]

    every_contact = [
        (one["satellite"], start, end, worth(number, start, end))
        for number, one in enumerate(tracks)
        for start in range(one["opens"], one["closes"])
        for end in range(start + one["shortest"], one["closes"] + 1)
    ]

    @cache
    def best_after(last, ended):
        return max(
            [0]
            + [
                value + best_after(satellite, end)
                for satellite, start, end, value in every_contact
                if start >= ended + terms.setup * (last not in (None, satellite))
            ]
        )

    contacts, value = best_contacts(tracks, gains, terms)
    assert value == pytest.approx(best_after(None, 0))
    values = {contact[:3]: contact[3] for contact in every_contact}
    assert sum(values[c["satellite"], c["opens"], c["closes"]] for c in contacts) == pytest.approx(value)


@pytest.mark.parametrize("seed", range(4))
def test_the_prices_of_transmitters_are_the_duals_of_the_best_matching(seed):
    random = np.random.default_rng(seed)
    satellites, stations = "ABCDE", {"X": {"antennas": 2}, "Y": {}, "Z": {}}
    opens = {(satellite, station): int(random.integers(0, 12)) for satellite in satellites for station in stations}
    windows = [(*pair, 10 * first, 10 * (first + random.integers(2, 9))) for pair, first in opens.items()]
    link = {"rate_mbps": 10, "stations": {"Y": {"rate_mbps": 7}, "Z": {"rate_mbps": 4}}}
    net = build_network(flow_scenario(windows, [("T", "A", 1, 1)], stations, link=link).problem(), 0, Spacing(1, 1))
    bids = new_bids(net, [Periods(np.arange(net.slots + 1), np.ones(net.slots, bool))] * len(satellites))
    bids.prices["data"] = random.integers(0, 4, len(bids.prices))  # with many ties
    price_transmitters(net, bids, Budget(None, 1))

    for slot in range(net.slots):
        gains = np.zeros((len(net.antennas), len(satellites)))
        for track in net.tracks[(net.tracks["opens"] <= slot) & (slot < net.tracks["closes"])]:
            rate = net.safe.data[net.qualities[track["quality_at"]], 0]
            gains[track["antenna"], track["satellite"]] = rate * bids.of(track["satellite"])["data"][slot]
        prices = bids.transmitter[:, slot]
        dual = prices.sum() + (gains - prices).clip(0).max(axis=1).sum()
        assert dual == pytest.approx(gains[linear_sum_assignment(gains, maximize=True)].sum(), abs=1e-5)


def test_shannons_curve_lies_between_the_safe_ladder_and_the_hopeful_one():
    unit_snr = {"tx_gain_db": 0, "rx_gain_db": 0, "free_space_factor": 1, "noise_w": 1}
    link = unit_snr | {"max_power_w": 30, "bandwidth_mhz": 5, "required_rate_mbps": 1}
    problem = flow_scenario([("A", "X", 0, 50)], [("T", "A", 1, 1)], link=link).problem()
    found = find_qualities(problem, True, Spacing(0.5, 99))
    rates = np.linspace(1, 5 * np.log2(31), 500)
    watts = 2 ** (rates / 5) - 1
    safe, hopeful = (np.interp(rates, one.rate_mbps[1], one.power_w[1]) for one in (found.safe, found.hopeful))
    assert (hopeful <= watts).all()
    assert (watts <= safe * (1 + 1e-9)).all()
    assert (safe - hopeful < 0.06 * (1 + watts)).all()
