"""What the antennas earn at given prices, against enumeration, and their supply, against finite differences."""

from itertools import combinations

import numpy as np
import pytest
from helpers import made_up

from pipeline.solvers.bound.contact_prices import _PATH_TEMPERATURE, ContactPrices
from pipeline.solvers.bound.paths import forward
from pipeline.tools.budget import Budget


def at_random_prices(seed, *, ranges, antennas=1):
    """Three satellites over one station, each with one pass of 3 to 30 slots and five tasks of 1 to 3 slots."""
    random = np.random.default_rng(seed)
    windows, tasks = [], []
    for satellite in "ABC":
        start = 10 * random.integers(0, 25)
        end = start + 10 * random.integers(3, 31)
        windows.append((satellite, "X", start, end))
        for _ in range(5):
            earliest = random.integers(start, end - 29) if ranges else start
            latest = earliest + random.integers(10, 100) if ranges else end
            tasks.append((satellite, random.uniform(1e5, 1e6), 1, earliest, latest))
    net = made_up(windows, tasks, setup_s=40, antennas=antennas).network(0)
    contacts = ContactPrices(net, np.zeros(net.cells), Budget(None, 1))
    contacts.price[:] = random.uniform(0, 0.1, len(contacts.price))
    contacts._fees.price[:] = random.uniform(0.1, 1, len(net.options))
    return net, contacts


def most_paid(net, contacts):
    """The most that one antenna can take: any contacts, each with any options that it reaches and has room for."""
    every_contact = []
    for number, track in enumerate(net.tracks):
        own = np.flatnonzero(net.options["track"] == number)
        for end in range(track["opens"] + 1, track["closes"] + 1):
            for start in range(track["opens"], end):
                reached = [n for n in own if start <= net.options["last"][n] and net.options["first"][n] < end]
                fees = max(
                    contacts.fee[list(chosen)].sum()
                    for count in range(len(reached) + 1)
                    for chosen in combinations(reached, count)
                    if net.options["shortest"][list(chosen)].sum() <= end - start
                    and all(net.options["first"][n] + net.options["shortest"][n] <= end for n in chosen)
                )
                slots = contacts.price[track["offset"] + start : track["offset"] + end].sum()
                every_contact.append((end, start, slots + fees))
    best_by = np.zeros(net.tracks["closes"].max() + 1)
    for end, start, earned in sorted(every_contact):
        before = best_by[max(0, start - net.setup)]
        best_by[end:] = np.maximum(best_by[end:], before + earned)
    return best_by[-1]


@pytest.mark.parametrize("seed", range(4))
def test_an_antenna_earns_the_most_that_its_contacts_have_room_for(seed):
    net, contacts = at_random_prices(seed, ranges=False)
    assert contacts.most_earned() == pytest.approx(most_paid(net, contacts))


@pytest.mark.parametrize("seed", range(4))
def test_start_ranges_never_make_the_earnings_too_low(seed):
    net, contacts = at_random_prices(seed, ranges=True)
    assert contacts.most_earned() >= most_paid(net, contacts) - 1e-12


@pytest.mark.parametrize("ranges", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_the_supply_is_the_slope_of_the_smoothed_earnings(seed, ranges):
    net, contacts = at_random_prices(seed, ranges=ranges, antennas=2)
    (station,) = contacts._stations
    (group,) = station.groups
    contacts._find_supply(station, 0.03)
    supply = contacts._paths.supply.copy()
    served = contacts._served.copy()

    def earned():
        contacts._find_supply(station, 0.03)
        return group.antennas * forward(net, group, contacts._earnings, contacts._paths, 0.03 * _PATH_TEMPERATURE)

    def slope(prices, entry):
        prices[entry] += 1e-6
        higher = earned()
        prices[entry] -= 1e-6
        return (higher - earned()) / 1e-6

    def open_contacts(kind, begun_by, lasting_until):
        """Each contact ends on its own track, so those of earlier tracks cancel."""
        ended = np.cumsum(supply[f"{kind}ended"]) - supply[f"{kind}ended"]
        return np.cumsum(supply[f"{kind}begun"])[begun_by] - ended[lasting_until]

    entries = net.tracks["offset"][group.track] + group.slot
    by_slot = [slope(contacts.price, entry) for entry in entries]
    assert open_contacts("", entries, entries) == pytest.approx(by_slot, abs=0.02)

    options = contacts._earnings.options
    offset = net.options["offset"][contacts._earnings.by_track]
    by_option = [slope(contacts._fees.price, number) for number in range(len(options))]
    roomy = open_contacts("roomy_", offset + options["last"], offset + options["fee_slot"])
    assert roomy + served == pytest.approx(by_option, abs=0.02)
    assert served.max() > 0.1
