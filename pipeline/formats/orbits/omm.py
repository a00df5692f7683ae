"""CCSDS Orbit Mean-Elements Messages (OMM), as CSV, JSON, XML and KVN (lines of `KEY = value`)."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import ParseError

import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from pipeline.formats.orbits.ephemeris_types import SGP4_TYPES, report_left_out, warn_of_other_fits
from pipeline.formats.orbits.tle import catalogue_number
from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.layout import Layout
from pipeline.formats.tables.records import from_records
from pipeline.formats.tables.units import DEGREES, REVOLUTIONS_A_DAY, UTC
from pipeline.formats.text.decoding import OPENING, lines_of
from pipeline.formats.text.faults import fault
from pipeline.formats.text.markup import entities_refused, without_declaration
from pipeline.orbits.satellite import Satellite
from pipeline.tools.errors import InputError

_ELEMENTS = {
    "MEAN_MOTION": "mean_motion_rev_day",
    "ECCENTRICITY": "eccentricity",
    "INCLINATION": "inclination_deg",
    "RA_OF_ASC_NODE": "raan_deg",
    "ARG_OF_PERICENTER": "arg_perigee_deg",
    "MEAN_ANOMALY": "mean_anomaly_deg",
    "BSTAR": "bstar",
}
_SGP4 = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
    "REF_FRAME": ("TEME",),
    "CENTER_NAME": ("EARTH",),
    "TIME_SYSTEM": ("UTC",),
    "EPHEMERIS_TYPE": SGP4_TYPES,
}
# Ours. A result folder may hold just one of the satellites that shared a placeholder, and must still know it by name.
_KNOWN_BY_NAME = "USER_DEFINED_KNOWN_BY_NAME"
# Most elements are optional here, since a message of another theory lacks some, and should be told of its theory.
OMM = Layout(
    "SGP4 elements",
    required=dict.fromkeys(["EPOCH", "ECCENTRICITY", "INCLINATION"], ""),
    optional=dict.fromkeys(["NORAD_CAT_ID", "OBJECT_NAME", *_ELEMENTS, *_SGP4, _KNOWN_BY_NAME], ""),
    unused=None,
    units={
        **dict.fromkeys(["INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"], DEGREES),
        "MEAN_MOTION": REVOLUTIONS_A_DAY,
        "ECCENTRICITY": {"n/a": 1},
        "BSTAR": {"1/ER": 1, "1/Earth radii": 1},
        "EPOCH": UTC,
    },
    formats="TLEs, OMM as CSV, JSON, XML or KVN, or a CCSDS OEM ephemeris",
)
_OMM_TAG = r"<(\w+:)?omm[\s>]"
_VALUE_AND_UNIT = re.compile(r"(?P<value>.*?)\s*\[(?P<unit>.*)\]")


def looks_like_xml(text: str) -> bool:
    """Whether the text is XML with an OMM in it."""
    opening = text[:OPENING]
    return opening.lstrip().startswith("<") and bool(re.search(_OMM_TAG, opening, re.I))


def looks_like_kvn(text: str) -> bool:
    """Whether the text has the lines `KEY = value` of an OMM."""
    return bool(re.search(r"^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)\s*=", text[:OPENING], re.I | re.M))


def from_xml(text: str, source: object) -> Table:
    """A row for each message in XML text. `source` is what errors call the file."""
    try:
        root = ElementTree.fromstring(without_declaration(text))
    except DefusedXmlException:
        raise entities_refused(text, source) from None
    except ParseError as error:
        raise fault(source, error.position[0], f"not valid XML ({error.msg}); download it again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].upper()  # without its namespace

    messages = list(root.iter("OMM"))
    lines = lines_of(_OMM_TAG, text, len(messages))
    records = [
        {_heading(field.tag, field.get("units", ""), source, line): field.text for field in message.iter()}
        for message, line in zip(messages, lines, strict=True)
    ]
    return from_records(records, OMM, source, lines)


def from_kvn(text: str, source: object) -> Table:
    """A row for each message in KVN text. `source` is what errors call the file."""
    records: list[dict[str, str]] = []
    lines: list[int] = []
    keys: set[str] = set()
    for number, line in enumerate(text.split("\n"), 1):
        key, equals, value = (part.strip() for part in line.partition("="))
        key = key.upper()
        if not equals or key.startswith(("COMMENT", "#")):
            continue
        if not records or key == "CCSDS_OMM_VERS" or (key in keys and OMM.column(key)):
            records.append({})
            lines.append(number)
            keys.clear()
        keys.add(key)
        if key in _ELEMENTS and (found := _VALUE_AND_UNIT.fullmatch(value)):
            key = _heading(key, found["unit"], source, number)
            value = found["value"]
        records[-1][key] = value
    return from_records(records, OMM, source, lines)


def _heading(key: str, unit: str, source: object, line: int | None) -> str:
    """An element's key with its unit, as a table's heading would have it."""
    if key not in _ELEMENTS or not unit:
        return key
    heading = f"{key} [{unit}]"
    if OMM.column(heading) != key:
        usual = next(iter(OMM.units[key]))
        raise fault(source, line, f"{key} is in the unknown unit [{unit}]; give it in [{usual}]")
    return heading


def satellites_in(table: Table) -> list[Satellite]:
    """A satellite for each row of OMM. Rows that are not SGP4 elements are left out with a warning."""
    table = _sgp4_rows(table)
    columns = {field: table.numbers(column, grouped=False) for column, field in _ELEMENTS.items()}
    columns["number"] = table.values("NORAD_CAT_ID", catalogue_number)
    columns["name"] = table.texts("OBJECT_NAME", needed=False)
    columns["epoch"] = table.times("EPOCH")
    if _KNOWN_BY_NAME in table.cells:
        columns["known_by_name"] = [cell.lower() == "true" for cell in table.cells[_KNOWN_BY_NAME]]

    satellites = []
    for row in range(len(table)):
        try:
            satellites.append(Satellite(**{field: values[row] for field, values in columns.items()}))
        except InputError as error:
            raise table.fault(row, str(error)) from None
    types = table.texts("EPHEMERIS_TYPE", _plain, needed=False)
    labels = [satellite.label for satellite in satellites]
    warn_of_other_fits([(label, kind or "0") for label, kind in zip(labels, types, strict=True)], table.source)
    return satellites


def _plain(cell: str) -> str:
    return cell.upper().removesuffix(".0")


def _sgp4_rows(table: Table) -> Table:
    reasons: dict[int, str] = {}
    for column, allowed in _SGP4.items():
        for row, cell in enumerate(table.texts(column, needed=False)):
            if cell and _plain(cell) not in allowed:
                reasons.setdefault(row, f"{column} {cell!r} means that these are not SGP4 elements in TEME")
    numbers = table.texts("NORAD_CAT_ID", needed=False)
    left_out = [(numbers[row] or table.place(row), str(table.fault(row, reasons[row]))) for row in sorted(reasons)]
    report_left_out(left_out, any_kept=len(reasons) < len(table))
    return table.take([row for row in range(len(table)) if row not in reasons])


def omm_table(satellites: Sequence[Satellite]) -> pd.DataFrame:
    """What SGP4 needs of each satellite, at full precision, under the OMM names."""
    table = pd.DataFrame(
        {
            "OBJECT_NAME": [satellite.name for satellite in satellites],
            "NORAD_CAT_ID": [satellite.number for satellite in satellites],
            "EPOCH": [f"{satellite.epoch:%Y-%m-%dT%H:%M:%S.%fZ}" for satellite in satellites],
        }
    )
    for column, field in _ELEMENTS.items():
        table[column] = [getattr(satellite, field) for satellite in satellites]
    known_by_name = [satellite.id != str(satellite.number) for satellite in satellites]
    if any(known_by_name):
        table[_KNOWN_BY_NAME] = known_by_name
    return table
