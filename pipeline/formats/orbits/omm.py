"""CCSDS Orbit Mean-Elements Messages (OMM), as CSV, JSON, XML and KVN (lines of `KEY = value`)."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import ParseError

import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from pipeline.formats.orbits.ephemeris_types import SGP4_TYPES, report_left_out, warn_of_other_fits
from pipeline.formats.orbits.tle import catalogue_number
from pipeline.formats.tables.cells import Table
from pipeline.formats.tables.layout import Layout
from pipeline.formats.tables.records import from_records
from pipeline.formats.tables.units import DEGREES, REVOLUTIONS_A_DAY
from pipeline.formats.text.decoding import OPENING, lines_of
from pipeline.formats.text.faults import fault
from pipeline.formats.text.markup import entities_refused, without_declaration
from pipeline.orbits.satellite import Satellite
from pipeline.tools.errors import InputError, some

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
_AS_WRITTEN = "as written"  # in place of True, for a name with leading zeros
# Most elements are optional here, since a message of another theory lacks some, and should be told of its theory.
OMM = Layout(
    "SGP4 elements",
    required={"EPOCH": "epoch_time", "ECCENTRICITY": "ecc ecco", "INCLINATION": "inc incl"},
    optional={
        "MEAN_MOTION": "",
        "RA_OF_ASC_NODE": "raan right_ascension right_ascension_of_ascending_node ascending_node",
        "ARG_OF_PERICENTER": "arg_perigee arg_of_perigee argument_of_perigee argument_of_periapsis argp aop",
        "MEAN_ANOMALY": "",
        "BSTAR": "drag_term",
        "NORAD_CAT_ID": "norad norad_id norad_number catalog_number catalogue_number number",
        "OBJECT_NAME": "name satellite satellite_name sat_name sat spacecraft",
        **dict.fromkeys([*_SGP4, _KNOWN_BY_NAME], ""),
    },
    # The other keys of the standard, and what CelesTrak and Space-Track add.
    unused="ccsds_omm_vers comment creation_date originator message_id classification* object_id object_type "
    "element_set_no rev_at_epoch mean_motion_dot mean_motion_ddot semi_major_axis* period* apoapsis periapsis apogee "
    "perigee gm mass solar_rad_* drag_area drag_coeff bterm agom cov_ref_frame cx_* cy_* cz_* user_defined_* rcs_size "
    "country_code launch_date site decay_date decayed file gp_id ordinal tle_line* rms data_source",
    units={
        **dict.fromkeys(["INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY"], DEGREES),
        "MEAN_MOTION": REVOLUTIONS_A_DAY,
        "ECCENTRICITY": {"n/a": 1},
        "BSTAR": {"1/ER": 1, "1/Earth radii": 1},
    },
    formats="TLEs, OMM as CSV, JSON, XML or KVN, a CCSDS OEM ephemeris or STK's .e",
)
_MESSAGE = replace(OMM, unused=None)  # XML and KVN are no tables, and hold whatever the standard allows
_OMM_TAG = r"<(\w+:)?omm[\s>]"
_VALUE_AND_UNIT = re.compile(r"(?P<value>.*?)\s*\[(?P<unit>.*)\]")


def looks_like_xml(text: str) -> bool:
    """Whether the text is XML with an OMM in it."""
    opening = text[:OPENING]
    return opening.lstrip().startswith("<") and bool(re.search(_OMM_TAG, opening, re.I))


def looks_like_kvn(text: str) -> bool:
    """Whether the text has the lines `KEY = value` of an OMM."""
    return bool(re.search(r"^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)\s*=", text[:OPENING], re.I | re.M))


def has_mean_elements(text: str) -> bool:
    """Whether a table or JSON has OMM's own mean elements, as Space-Track gives them beside the lines of a TLE."""
    return all(key in text[:OPENING].upper() for key in ("EPOCH", *_ELEMENTS))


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
    return from_records(records, _MESSAGE, source, lines)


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
    return from_records(records, _MESSAGE, source, lines)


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
    _require_elements(table)
    given = {column: field for column, field in _ELEMENTS.items() if column in table.cells}
    columns = {field: table.numbers(column, grouped=False) for column, field in given.items()}
    columns["epoch"] = table.times("EPOCH")
    columns |= _identities(table)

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


def _require_elements(table: Table) -> None:
    missing = [column for column in _ELEMENTS if column not in table.cells]
    if missing == ["BSTAR"]:
        table.warn("there is no BSTAR, so the orbits have no drag; to confirm that, give it as 0")
    elif missing:
        missing = [column for column in missing if column != "BSTAR"]
        advice = f"SGP4 needs the columns EPOCH, {', '.join(list(_ELEMENTS)[:-1])}"
        if "MEAN_MOTION" in missing:
            advice += "; a semi-major axis of a km makes about 8,681,664 / a^1.5 revolutions a day"
        raise table.header_fault(f"there is no {some(missing)}; {advice}")


def _identities(table: Table) -> dict[str, list[Any]]:
    """The number and the name of each satellite, and whether it is known by that name, as one without a number is."""
    names = table.texts("OBJECT_NAME", needed=False)
    numbers = table.values("NORAD_CAT_ID", catalogue_number, needed=False)
    marks = [mark.lower() for mark in table.column(_KNOWN_BY_NAME)]
    for row, number in enumerate(numbers):
        if number is None and not names[row]:
            raise table.fault(row, "this satellite has no number and no name; give NORAD_CAT_ID or OBJECT_NAME")
        if marks[row] == "true" and names[row].isdecimal():  # in older result folders, 007 is called 7
            names[row] = str(int(names[row]))
    by_name = [number is None or mark in ("true", _AS_WRITTEN) for number, mark in zip(numbers, marks, strict=True)]
    return {"number": [number or 0 for number in numbers], "name": names, "known_by_name": by_name}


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
    marks = [_AS_WRITTEN if re.fullmatch(r"0\d+", one.id) else one.id != str(one.number) for one in satellites]
    if any(marks):
        table[_KNOWN_BY_NAME] = marks
    return table
