"""CCSDS Orbit Mean-Elements Messages, as CSV, JSON, XML and KVN."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import ParseError

import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from pipeline.formats.table import Layout, Table, from_records
from pipeline.formats.text import fault, line_of, lines_of, parse_json
from pipeline.formats.tle import catalogue_number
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
    "EPHEMERIS_TYPE": ("0", "2", "3", "0.0"),
}
# The theory is checked before the elements, since a message of another theory lacks some of them.
OMM = Layout(
    "SGP4 elements",
    required=dict.fromkeys(["EPOCH", "ECCENTRICITY", "INCLINATION"], ""),
    optional=dict.fromkeys(["NORAD_CAT_ID", "OBJECT_NAME", *_ELEMENTS, *_SGP4], ""),
    unused=None,
)


def from_json(text: str, source: object) -> Table:
    data = parse_json(text, source)
    messages = data if isinstance(data, list) else [data]
    if not all(isinstance(message, dict) for message in messages):
        raise fault(source, None, "this JSON is not a list of OMM records; download the elements again")
    return from_records(messages, OMM, source, lines_of(r'"EPOCH"\s*:', text, len(messages)))


def from_xml(text: str, source: object) -> Table:
    body = re.sub(r"^(\s*)<\?xml[^>]*>", r"\1", text)  # the text is decoded, whatever encoding it declares
    try:
        root = ElementTree.fromstring(body)
    except DefusedXmlException:
        line = line_of(text, max(0, text.find("<!ENTITY")))
        raise fault(source, line, "XML entities are not expanded; remove the DOCTYPE") from None
    except ParseError as error:
        raise fault(source, error.position[0], f"not valid XML ({error.msg}); download it again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].upper()
    messages = [{field.tag: field.text for field in message.iter()} for message in root.iter("OMM")]
    return from_records(messages, OMM, source, lines_of(r"<(\w+:)?omm[\s>]", text, len(messages)))


def from_kvn(text: str, source: object) -> Table:
    messages: list[dict[str, str]] = []
    lines: list[int] = []
    for number, line in enumerate(text.split("\n"), 1):
        key, equals, value = (part.strip() for part in line.partition("="))
        key = key.upper()
        if not equals or key.startswith(("COMMENT", "#")):
            continue
        if not messages or key == "CCSDS_OMM_VERS" or (key in messages[-1] and OMM.column(key)):
            messages.append({})
            lines.append(number)
        messages[-1][key] = re.sub(r"\s*\[.*\]$", "", value) if key in _ELEMENTS else value
    return from_records(messages, OMM, source, lines)


def satellites_in(table: Table) -> list[Satellite]:
    for column, allowed in _SGP4.items():
        fine = (not cell or cell.upper() in allowed for cell in table.texts(column, needed=False))
        table.require(fine, column, "means that these are not SGP4 elements in TEME; get GP (TLE) elements")
    columns = {field: table.numbers(column, grouped=False) for column, field in _ELEMENTS.items()}
    columns |= {
        "number": table.values("NORAD_CAT_ID", catalogue_number),
        "name": table.texts("OBJECT_NAME", needed=False),
        "epoch": table.times("EPOCH"),
    }
    satellites = []
    for row in range(len(table)):
        try:
            satellites.append(Satellite(**{field: values[row] for field, values in columns.items()}))
        except InputError as error:
            raise table.fault(row, str(error)) from None
    return satellites


def omm_table(satellites: Sequence[Satellite]) -> pd.DataFrame:
    """What SGP4 needs, at full precision, under the OMM names."""
    return pd.DataFrame(
        {"OBJECT_NAME": s.name, "NORAD_CAT_ID": s.number, "EPOCH": f"{s.epoch:%Y-%m-%dT%H:%M:%S.%fZ}"}
        | {column: getattr(s, field) for column, field in _ELEMENTS.items()}
        for s in satellites
    )
