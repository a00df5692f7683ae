"""The objects that a report names. STK gives each a path, as `Facility-Kourou-Antenna-Antenna1`."""

import re
from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

SATELLITE = "Satellite"
FACILITY = "Facility"
# STK's classes of object. Of two ends, the higher is the one that sends.
_HEIGHTS = {
    SATELLITE: 1,
    **dict.fromkeys(["Aircraft", "Missile", "LaunchVehicle", "Planet", "Star", "Constellation", "Chain"], 0),
    **dict.fromkeys([FACILITY, "Place", "Target", "AreaTarget", "LineTarget", "Ship", "GroundVehicle"], -1),
}
_TARGETS = ("Target", "AreaTarget", "LineTarget", "Planet", "Star")  # which receive no data
_TARGET_NAME = re.compile(r"(Area|Line)?Target\d*")  # as STK names a new one
_CLASS = "|".join(_HEIGHTS)
_PATH = re.compile(rf"(?:.*/)?(?P<kind>{_CLASS})(?P<separator>[-/])(?P<rest>\S.*)")
_PART = r"(?:Sensor|Antenna|Transmitter|Receiver|Radar)"
_TO_ANOTHER = re.compile(rf"-To-(?=(?:{_CLASS})-)")
_STRAND = re.compile(r" [Tt]o ")
TITLE = re.compile(rf"(?:{_CLASS})-\S")


class Object(NamedTuple):
    """One end of an access."""

    name: str
    kind: str = ""  # its class, if the report gives it
    parts: tuple[str, ...] = ()  # what it carries that has the access: a sensor, say, and the antenna on that

    @property
    def last_name(self) -> str:
        """All that the heading of a section gives."""
        return self.parts[-1] if self.parts else self.name

    @property
    def height(self) -> int:
        """1 in orbit, −1 on the ground, and 0 where its class does not say."""
        return _HEIGHTS.get(self.kind, 0)

    @property
    def flies(self) -> bool:
        """Whether its class says that it is off the ground."""
        return self.kind in (SATELLITE, "Aircraft", "Missile", "LaunchVehicle")

    @property
    def is_target(self) -> bool:
        """Whether it is only looked at, by its class or else by its name."""
        return self.kind in _TARGETS if self.kind else bool(_TARGET_NAME.fullmatch(self.name))


Ends = tuple[Object | None, Object | None]  # in the report's order; None for one that it does not name


def parse_path(text: str) -> Object:
    """The object of a path written with hyphens or slashes. Any other text is a plain name."""
    found = _PATH.fullmatch(text)
    if not found:
        return Object(text)
    name, *parts = re.split(rf"{found['separator']}{_PART}{found['separator']}", found["rest"])
    return Object(name, found["kind"], tuple(parts))


def parse_cell(text: str) -> Object:
    """The object in a cell. There, `Satellite-1` is a name, and only slashes make a path."""
    return parse_path(text) if "/" in text else Object(text)


def object_under(column: str, names: Mapping[str, str]) -> Object:
    """The object in one column of a row, given the row's names by column.

    A target beside a satellite is something to be imaged, and one beside a station is GMAT's word for the satellite.
    """
    kinds = {"satellite": SATELLITE, "station": FACILITY}
    if "satellite" in names:
        kinds["target"] = "Target"
    return Object(names[column], kinds[column]) if column in kinds else parse_cell(names[column])


def parse_strand(text: str) -> list[Object]:
    """The objects of a chain's strand, as `Facility/North to Satellite/Sat1`."""
    return [parse_cell(path.strip()) for path in _STRAND.split(text)]


def parse_title(text: str) -> list[Ends]:
    """The pairs that a title announces, in the order of the report's sections.

    Args:
        text: As `Satellite-A-To-Facility-B, Facility-C:  Access Summary Report`, or `Facility-B` alone.

    Returns:
        Each object before `-To-` with each one after it.
    """
    paths = text.partition(":")[0]
    sides = [
        [parse_path(path.strip()) for path in side.split(",") if path.strip()]
        for side in _TO_ANOTHER.split(paths, maxsplit=1)
    ]
    if len(sides) == 2:
        return list(product(sides[0], sides[1]))
    return [(one, None) for one in sides[0] if one.kind not in ("Chain", "Constellation")]
