"""An antenna for each confirmed contact that names none."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from pipeline.tools.compiled import Array


def clashes(contacts: pd.DataFrame, setup_slots: int) -> Iterator[tuple[int, list[int]]]:
    """Each contact's position, with those of the earlier ones that it cannot share an antenna with.

    Args:
        contacts: Those of one station: `satellite`, `first` and `end`. No two of one satellite overlap.
        setup_slots: The time that an antenna needs between two satellites.
    """
    satellite, first, end = (contacts[column].tolist() for column in ("satellite", "first", "end"))
    recent: list[int] = []
    for contact in np.argsort(first, kind="stable").tolist():
        recent = [other for other in recent if end[other] + setup_slots > first[contact]]
        if rivals := [other for other in recent if satellite[other] != satellite[contact]]:
            yield contact, rivals
        recent.append(contact)


def choose_antennas(contacts: pd.DataFrame, dislike: Array, setup_slots: int) -> Array:
    """Put as many of one station's contacts as can be on its antennas, so that no two clash.

    With set-up and some antennas given, taking the contacts in turn can fail where there is a way, so this is solved
    as a small integer programme.

    Args:
        contacts: `satellite`, `first`, `end` and `antenna`, which is 0 where it is to be chosen. Those that have an
            antenna do not clash with each other.
        dislike: For each contact and antenna, a number from 0 to 1. Their sum is kept low.
        setup_slots: The time that an antenna needs between two satellites.

    Returns:
        Each contact's antenna, from 1; or 0 for one that finds none.
    """
    count, antennas = dislike.shape
    variable = np.arange(count * antennas).reshape(count, antennas)  # 1 if that contact takes that antenna
    given = contacts.antenna.to_numpy()
    satellite = contacts.satellite.to_numpy()

    at_most_one = list(variable)
    for contact, rivals in clashes(contacts, setup_slots):
        # The last rival of each satellite clashes with the others too, and one row for them all is the tighter.
        last = list({satellite[rival]: rival for rival in rivals}.values())
        for group in [last, *([rival] for rival in rivals if rival not in last)]:
            if not given[[contact, *group]].all():
                at_most_one += list(variable[[contact, *_one_for_each_antenna(group, given)]].T)
    row = np.repeat(np.arange(len(at_most_one)), [len(members) for members in at_most_one])
    matrix = coo_array((np.ones(len(row)), (row, np.concatenate(at_most_one))), (len(at_most_one), variable.size))

    is_given = given[:, None] == np.arange(1, antennas + 1)
    worth = count + 1 - dislike  # placing one more contact outweighs every dislike
    solution = milp(
        -worth.ravel(),
        constraints=LinearConstraint(matrix, ub=1),
        integrality=1,
        bounds=Bounds(is_given.ravel().astype(float), 1),
        options={"mip_rel_gap": 0},
    )
    takes = solution.x.reshape(count, antennas) > 0.5
    return np.where(takes.any(axis=1), takes.argmax(axis=1) + 1, 0)


def _one_for_each_antenna(group: list[int], given: Array) -> list[int]:
    """The group, less all but one of those that have the same antenna, as history may if set-up was then shorter."""
    return list({given[contact] or -1 - contact: contact for contact in group}.values())
