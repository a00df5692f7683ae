"""The negotiation for short contacts, and the bound in which satellites rent them."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from flow_milp import best_flow, random_flow_problem, random_ranged_problem, seeds
from flow_plans import flow_scenario

import pipeline as eosn
from pipeline.flow.planner import search, tenants
from pipeline.flow.planner.day import day_of
from pipeline.flow.planner.itinerary import Rent, choose_contacts, new_tables
from pipeline.flow.planner.joint import Joint
from pipeline.flow.planner.ladders import Spacing
from pipeline.flow.planner.negotiation import Negotiation
from pipeline.flow.planner.network import build_network
from pipeline.flow.planner.rota import settle
from pipeline.flow.planner.rounding import Effort
from pipeline.flow.planner.writing import write_plan
from pipeline.tools.budget import Budget


def network(problem):
    return build_network(problem, problem.method.lam, Spacing(0.2, 12))


def thorough():
    return Effort(Budget(None, 1), 1e-9, np.inf)


def claims_of(slots, setup):
    return sorted({slot + later for slot in slots for later in range(setup + 1)})


@pytest.mark.parametrize("seed", range(10))
def test_the_least_rent_is_that_of_the_cheapest_set_of_slots(seed):
    random = np.random.default_rng(seed)
    setup, fee = int(random.integers(1, 4)), float(random.choice([0.01, 1]))
    sites = {"X": {"price_per_contact": fee}}
    settings = {"setup_s": 10 * setup, "weight_worth": 4}
    net = network(flow_scenario([("A", "X", 0, 100)], [("T", "A", 500, 1)], sites, **settings).problem())
    prices = random.random((1, 10 + setup)) ** 3

    def rent(slots):
        claimed = claims_of(slots, setup)
        gaps = np.diff(slots) - 1
        if ((gaps > 0) & (gaps < setup)).any():
            return np.inf
        return prices[0, claimed].sum() + net.money_cost * fee * (1 + np.count_nonzero(gaps))

    least = [min(map(rent, combinations(range(10), count))) for count in range(1, 11)]
    assert tenants._least_rents(net, net.tracks, prices)[0, 1:] == pytest.approx(least)


@pytest.mark.parametrize("seed", seeds(4, 40))
def test_no_rota_gains_more_than_its_satellite_can_as_a_tenant(seed):
    problem = random_flow_problem(300 + seed, setup=True) if seed % 8 else random_ranged_problem(seed)
    net, random = network(problem), np.random.default_rng(seed)
    for satellite in net.satellites:
        prices = random.random((len(net.antennas), net.slots + net.setup)) * random.choice([0, 0.03, 0.3])
        alone = Joint(net, {satellite.number: satellite.tracks}, is_exact=True)
        rota = alone.rotas(alone.solve(thorough())[0], thorough())[satellite.number]
        is_claimed = np.zeros(prices.shape, bool)
        for contact in rota.contacts[~rota.contacts["is_booked"]]:
            is_claimed[contact["antenna"], contact["opens"] : contact["closes"] + net.setup] = True
        assert rota.value - prices[is_claimed].sum() < tenants.most_gain(net, satellite, prices, thorough()) + 1e-6


def one_pass():
    """A full recorder of 20 tasks, two of which go down in a slot."""
    tasks = [(f"T{number}", "A", 50, 1 + number % 4, 0) for number in range(20)]
    return network(flow_scenario([("A", "X", 100, 220)], tasks, setup_s=30, spacecraft={"storage_gbit": 1}).problem())


@pytest.mark.parametrize("price", [0.01, 0.5, 0.7, 1.0])
def test_at_one_price_a_satellite_sends_the_tasks_that_pay_for_their_slots_and_the_set_up(price):
    net = one_pass()
    satellite = net.satellites[0]
    worth_by_slots = np.cumsum(np.sort(satellite.tasks["value"])[::-1])[1::2]
    gains = np.append(0, worth_by_slots - price * (np.arange(1, 11) + 3))
    prices = np.full((1, net.slots + 3), price)

    day = day_of(net, satellite)
    chosen, rent = np.zeros_like(day.held), Rent(prices, np.zeros(prices.shape, np.int32), 1e-7)
    assert choose_contacts(day, new_tables([day]), rent, chosen) == pytest.approx(gains.max(), abs=1e-4)
    assert list(chosen["slots"]) == [gains.argmax()]
    assert gains.max() - 1e-6 < tenants.most_gain(net, satellite, prices, thorough()) < gains.max() + price / 2


@pytest.mark.parametrize("seed", seeds(4, 40))
def test_negotiated_contacts_break_no_rule_however_few_the_rounds(seed):
    problem = random_flow_problem(400 + seed, setup=True)
    net = network(problem)
    negotiation = Negotiation(net, Budget(None, 1), typical_bid=0.4)
    for progress in np.arange(seed % 4) / 4:
        negotiation.haggle(progress)
    rotas = [settle(net, *both, thorough()) for both in zip(net.satellites, negotiation.close(), strict=True)]
    assert eosn.check(problem, write_plan(net, rotas)) == []


@pytest.mark.parametrize("seed", seeds(1, 12))
def test_a_search_that_negotiates_brackets_the_optimum(seed, monkeypatch):
    monkeypatch.setattr(search, "_SMALL_SLOTS", -1)
    monkeypatch.setattr(search, "_DEAR", 0)
    monkeypatch.setattr(search, "is_worth_negotiating", lambda *_: True)
    problem = random_flow_problem(500 + seed, setup=True, shannon=False)
    result = eosn.solve(problem, "search", iterations=20, threads=1)
    assert result.objective - 1e-6 < best_flow(problem).objective < result.bound + 1e-7


def small_recorders_on_one_antenna():
    random = np.random.default_rng(0)
    names = "ABCDEFGH"
    starts = [(name, 600 * orbit + int(random.integers(0, 300))) for name in names for orbit in range(6)]
    tasks = [
        (f"{name}{second}", name, random.uniform(60, 140), random.integers(1, 6), second)
        for name, second in product(names, range(0, 3000, 100))
    ]
    windows = [(name, "X", start, start + 250) for name, start in starts]
    settings = {"setup_s": 50, "delivery": "partial", "spacecraft": {"storage_gbit": 0.6}}
    return flow_scenario(windows, tasks, seconds=3600, **settings).problem()


def test_where_contacts_are_short_negotiation_halves_the_gap_on_any_number_of_cores(monkeypatch):
    monkeypatch.setattr(search, "_SMALL_SLOTS", -1)
    monkeypatch.setattr(search.Incumbent, "rebuild_pairs", lambda *_: None)
    problem = small_recorders_on_one_antenna()
    one, two = (eosn.solve(problem, iterations=30, threads=threads) for threads in (1, 2))
    pd.testing.assert_frame_equal(one.schedule, two.schedule)
    monkeypatch.setattr(search, "is_worth_negotiating", lambda *_: False)
    other = eosn.solve(problem, iterations=30)
    assert one.gap < other.gap / 2


def test_with_no_time_for_its_search_a_tenant_is_bounded_by_its_relaxation():
    net = one_pass()
    prices = np.full((1, net.slots + 3), 0.7)
    tight = tenants.most_gain(net, net.satellites[0], prices, thorough())
    hurried = tenants.most_gain(net, net.satellites[0], prices, Effort(Budget(1e-9, 1), 0, 0))
    assert tight - 1e-6 < hurried < net.satellites[0].tasks["value"].sum()
