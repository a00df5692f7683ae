"""Orbital elements in any of their formats, told apart by content."""

import re
from pathlib import Path

from pipeline.formats import omm
from pipeline.formats.table import find_header, from_csv
from pipeline.formats.text import fault, read_text
from pipeline.formats.tle import looks_like_tle, parse_tle
from pipeline.orbits.satellite import Satellite
from pipeline.tools import limits


def read_elements(path: str | Path) -> list[Satellite]:
    """Every element set in a TLE or OMM (CSV, JSON, XML, KVN) file, repeated satellites included."""
    return parse_elements(read_text(Path(path)), path)


def parse_elements(text: str, source: object) -> list[Satellite]:
    opening = text.lstrip()[:200]
    if re.match(r"No \w*GP data found|Invalid query", opening, re.I):
        reply = opening.split("\n")[0][:80]
        raise fault(source, None, f"no elements, only the reply {reply!r}; check the catalogue number or group")
    if looks_like_tle(text):
        satellites = parse_tle(text, source)
    elif opening[0] in "[{":
        satellites = omm.satellites_in(omm.from_json(text, source))
    elif opening[0] == "<":
        satellites = omm.satellites_in(omm.from_xml(text, source))
    elif re.search(r"^[ \t]*(CCSDS_OMM_VERS|EPOCH)\s*=", text[:100_000], re.I | re.M):
        satellites = omm.satellites_in(omm.from_kvn(text, source))
    elif find_header(text, omm.OMM)[0] > 1:
        satellites = omm.satellites_in(from_csv(text, omm.OMM, source))
    else:
        raise fault(source, None, "no elements found; give TLEs, or OMM as CSV, JSON, XML or KVN")
    limits.require(len({s.number for s in satellites}), limits.SATELLITES, f"{source}: satellites", "split the file")
    return satellites
