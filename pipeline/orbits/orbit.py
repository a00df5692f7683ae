"""An orbit is a set of elements or an ephemeris. A scenario uses one for each satellite."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime

from pipeline.orbits.ephemeris import Ephemeris
from pipeline.orbits.satellite import Satellite
from pipeline.tools.display import clock
from pipeline.tools.errors import some, warn

Orbit = Satellite | Ephemeris


def default_start(orbits: Sequence[Orbit]) -> datetime:
    """When a horizon opens unless the user says so.

    Args:
        orbits: One or more orbits.

    Returns:
        The first whole second at which every ephemeris has begun. With none, the newest epoch, rounded up to the hour.
    """
    ephemerides = _joined(orbits)
    if ephemerides:
        return datetime.fromtimestamp(math.ceil(max(ephemeris.spans[0].first for ephemeris in ephemerides)), UTC)
    newest = max(orbit.epoch for orbit in orbits if isinstance(orbit, Satellite))
    return datetime.fromtimestamp(math.ceil(newest.timestamp() / 3600) * 3600, UTC)


def one_for_each(orbits: Sequence[Orbit], start: datetime) -> list[Orbit]:
    """Choose each satellite's orbit, and warn where the choice may not be what was meant.

    Args:
        orbits: Element sets and ephemerides, of which a satellite may have several.
        start: The start of the horizon.

    Returns:
        For each satellite, its element set whose epoch is nearest the start; then the ephemerides, each with all its
        segments. A satellite that has both keeps the ephemeris.
    """
    ephemerides = _joined(orbits)
    satellites = _nearest_epochs([orbit for orbit in orbits if isinstance(orbit, Satellite)], start)
    taken = {ephemeris.id for ephemeris in ephemerides}
    if replaced := [satellite.label for satellite in satellites if satellite.id in taken]:
        warn(f"there are both elements and an ephemeris for {some(replaced)}, so the elements are not used")
    satellites = [satellite for satellite in satellites if satellite.id not in taken]
    if namesakes := [satellite.label for satellite in satellites if satellite.name in taken]:
        warn(
            f"an ephemeris has the same name as the elements of {some(namesakes)}, and they count as two satellites; "
            "if they are one, leave out the elements"
        )
    return [*satellites, *ephemerides]


def _joined(orbits: Sequence[Orbit]) -> list[Ephemeris]:
    """The ephemerides, with those of one satellite joined, as when they come from a file for each day."""
    joined: dict[str, Ephemeris] = {}
    for orbit in orbits:
        if isinstance(orbit, Ephemeris):
            earlier = joined.get(orbit.id)
            joined[orbit.id] = Ephemeris(orbit.name, earlier.segments + orbit.segments) if earlier else orbit
    return list(joined.values())


def _nearest_epochs(satellites: Sequence[Satellite], start: datetime) -> list[Satellite]:
    sets: dict[str, list[Satellite]] = {}
    for satellite in satellites:
        sets.setdefault(satellite.id, []).append(satellite)
    chosen = []
    renamed = []
    nameless = []
    for rivals in sets.values():
        nearest = min(reversed(rivals), key=lambda rival: abs(rival.epoch - start))  # of equals, the last in the file
        chosen.append(nearest)
        names = dict.fromkeys(rival.name for rival in rivals if rival.name)
        if len(names) > 1:
            used = f"{nearest.name!r} of {clock(nearest.epoch)}"
            renamed.append(f"{nearest.id} is called {some(map(repr, names), ' and ')}, and the set used is {used}")
        elif nearest.has_placeholder and not names and len(set(rivals)) > 1:
            nameless.append(nearest.id)
    if renamed:
        warn(
            f"one number under several names is taken as a renamed satellite: {some(renamed, '; ')}; "
            "if they are different satellites, give each its own number, or all the placeholder 99999"
        )
    if nameless:
        warn(
            f"several element sets share the placeholder number {some(nameless)} and have no names, so only the one "
            "nearest the start is used; if they are different satellites, give each a name"
        )
    return chosen
