"""Orbits in any of their formats, told apart by content."""

import re
from collections.abc import Sequence

from pipeline.formats.orbits import omm
from pipeline.formats.orbits.oem import looks_like_oem, parse_oem
from pipeline.formats.orbits.stk_ephemeris import looks_like_stk_ephemeris, parse_stk_ephemeris
from pipeline.formats.orbits.tle import looks_like_tle, numbered_lines, parse_tle
from pipeline.formats.orbits.tle_tables import holds_tle_cells, tle_lines
from pipeline.formats.tables.delimited import find_header
from pipeline.formats.tables.table import from_text, table_text
from pipeline.formats.text.decoding import looks_like_json
from pipeline.formats.text.faults import UnknownFormat, fault
from pipeline.formats.text.files import read_each
from pipeline.formats.text.paths import Paths
from pipeline.orbits.orbit import Orbit
from pipeline.orbits.satellite import Satellite
from pipeline.tools import limits

NO_DATA = re.compile(r"\s*(No \w*GP data found|Invalid query).{0,60}", re.I)  # what CelesTrak sends in place of data


def read_elements(path: Paths, *, encoding: str | None = None) -> list[Orbit]:
    """Read orbits: TLEs, also inside JSON or a table; OMM as CSV, JSON, XML or KVN; and the ephemerides OEM and .e.

    Args:
        path: A file, perhaps gzipped or zipped; or several, as a list, a pattern or a folder.
        encoding: The code page of files that are not Unicode, such as "gbk". By default it is guessed.

    Returns:
        A `Satellite` for each element set, repeated satellites included, and an `Ephemeris` for each object of an OEM
        and each .e file.

    Raises:
        InputError: If a file cannot be used.
    """
    files = read_each(path, lambda file: parse_elements(*table_text(file, omm.OMM)), encoding)
    orbits = tell_apart([orbit for file in files for orbit in file])
    limits.require(len({orbit.id for orbit in orbits}), limits.SATELLITES, f"{path}: satellites", "split the file")
    return orbits


def parse_elements(text: str, source: object) -> Sequence[Orbit]:
    """The orbits in one file's text. `source` is what messages call the file."""
    if reply := NO_DATA.match(text):
        advice = "check the catalogue number or group"
        raise fault(source, None, f"no elements, only the reply {reply[0].strip()!r}; {advice}", UnknownFormat)
    if looks_like_oem(text):
        return parse_oem(text, source)
    if looks_like_stk_ephemeris(text):
        return parse_stk_ephemeris(text, source)

    # OMM is tried before TLEs, because its comments and extra fields may quote them.
    if omm.looks_like_xml(text):
        return omm.satellites_in(omm.from_xml(text, source))
    if omm.looks_like_kvn(text):
        return omm.satellites_in(omm.from_kvn(text, source))
    if holds_tle_cells(text) and not omm.has_mean_elements(text):
        return parse_tle(tle_lines(text, source), source)
    if looks_like_json(text) or find_header(text, omm.OMM).matches > 1:
        return omm.satellites_in(from_text(text, omm.OMM, source))
    if looks_like_tle(text):
        return parse_tle(numbered_lines(text), source)
    raise fault(source, None, f"no elements found; give {omm.OMM.formats}", UnknownFormat)


def tell_apart(orbits: Sequence[Orbit]) -> list[Orbit]:
    """Know satellites by name where several share a placeholder number, as those of one launch do.

    Args:
        orbits: All the orbits of a scenario.

    Returns:
        The same orbits. A satellite that has its placeholder to itself is still known by that number.
    """
    names: dict[int, set[str]] = {}
    for orbit in orbits:
        if isinstance(orbit, Satellite) and orbit.has_placeholder:
            names.setdefault(orbit.number, set()).add(orbit.name)
    shared = {number for number in names if len(names[number]) > 1}
    return [
        orbit.replace(known_by_name=True) if isinstance(orbit, Satellite) and orbit.number in shared else orbit
        for orbit in orbits
    ]
