"""CCSDS Orbit Ephemeris Messages (OEM): a satellite's states over time, as KVN (plain text) or XML."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, NamedTuple
from xml.sax import ContentHandler, SAXParseException

import numpy as np
from defusedxml import DefusedXmlException, sax

from pipeline.formats.orbits.states import States, from_tai, in_known_frame, numbers, require_plausible, segments
from pipeline.formats.text.decoding import OPENING
from pipeline.formats.text.faults import fault
from pipeline.formats.text.markup import entities_refused, without_declaration
from pipeline.formats.text.names import satellite_id
from pipeline.orbits.ephemeris import Ephemeris, Segment
from pipeline.orbits.frames import DAY_S, tai_minus_utc
from pipeline.tools.compiled import Array
from pipeline.tools.errors import InputError

_OEM = re.compile(r"^[ \t]*CCSDS_OEM_VERS[ \t]*=|<(\w+:)?oem[\s>]|^[ \t]*(USEABLE_)?STOP_TIME[ \t]*=", re.I | re.M)
_TIME = re.compile(r"(\d{4}-(?:\d\d-\d\d|\d{3}))T([01]\d|2[0-3]):([0-5]\d):((?:[0-5]\d|60)(?:\.\d*)?)Z?", re.I)
_AHEAD_OF_TAI_S = {"TAI": 0.0, "GPS": -19.0, "TT": 32.184}
_STATE_UNITS = {"X": "km", "Y": "km", "Z": "km", "X_DOT": "km/s", "Y_DOT": "km/s", "Z_DOT": "km/s"}
_ELSEWHERE = "put other orbits in a file of their own, and give both files, as a.oem,b.tle"


class _Entry(NamedTuple):
    value: str
    line: int


@dataclass
class _Block:
    """A segment as the file has it. Each row is a time and six numbers, all still text."""

    source: object
    line: int
    metadata: dict[str, _Entry] = field(default_factory=dict)
    rows: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def entry(self, key: str) -> _Entry:
        if key not in self.metadata or not self.metadata[key].value:
            raise fault(self.source, self.line, f"this segment has no {key}; add it to the metadata")
        return self.metadata[key]

    def refusal(self, key: str, reason: str) -> InputError:
        value, line = self.metadata[key]
        return fault(self.source, line, f"{key} {value[:60]!r} {reason}")


def looks_like_oem(text: str) -> bool:
    """Whether a file's text is an OEM, of either form."""
    return _OEM.search(text, 0, OPENING) is not None


def parse_oem(text: str, source: object) -> list[Ephemeris]:
    """Read one OEM, or several that follow each other.

    Args:
        text: The file's text, as KVN or XML.
        source: What messages call the file.

    Returns:
        An ephemeris for each OBJECT_NAME, with all its segments.
    """
    blocks = _xml_blocks(text, source) if text.lstrip().startswith("<") else _kvn_blocks(text, source)
    if not blocks:
        raise fault(source, None, "this OEM has no segment of states; export or download it again")
    by_name: dict[str, list[Segment]] = {}
    for block in blocks:
        name = satellite_id(" ".join(block.entry("OBJECT_NAME").value.split()))
        by_name.setdefault(name, []).extend(_segments(block))
    for name, own in by_name.items():
        if not own:
            advice = "export at least two in one segment, within its USEABLE times"
            raise fault(source, blocks[0].line, f"{name} has no states to interpolate between; {advice}")
    return [Ephemeris(name, tuple(own)) for name, own in by_name.items()]


def oem_text(ephemerides: Sequence[Ephemeris]) -> str:
    """The ephemerides as KVN, from which `parse_oem` reads the very same ones."""
    created = _time_texts(np.array([ephemerides[0].segments[0].first]))[0]  # so that equal runs write equal files
    lines = ["CCSDS_OEM_VERS = 2.0", f"CREATION_DATE = {created}", "ORIGINATOR = EOSN"]
    for ephemeris in ephemerides:
        for segment in ephemeris.segments:
            times = _time_texts(segment.times)
            first, last = _time_texts(np.array([segment.first, segment.last]))
            metadata = {
                "OBJECT_NAME": ephemeris.name,
                "OBJECT_ID": "UNKNOWN",
                "CENTER_NAME": "EARTH",
                "REF_FRAME": segment.frame,
                "TIME_SYSTEM": "UTC",
                "START_TIME": times[0],
                "USEABLE_START_TIME": first,
                "USEABLE_STOP_TIME": last,
                "STOP_TIME": times[-1],
            }
            lines += ["", "META_START", *(f"{key} = {value}" for key, value in metadata.items()), "META_STOP", ""]
            for time, state in zip(times, segment.states.tolist(), strict=True):
                lines.append(" ".join([time, *map(repr, state)]))
    return "\n".join(lines) + "\n"


def _time_texts(posix: Array) -> list[str]:
    return np.datetime_as_string(np.rint(posix * 1e6).astype("int64").view("datetime64[us]")).tolist()


def _kvn_blocks(text: str, source: object) -> list[_Block]:
    blocks: list[_Block] = []
    section = "header"
    for number, line in enumerate(text.split("\n"), 1):
        words = line.split()
        if not words or words[0].upper().startswith("COMMENT"):
            continue
        key, equals, value = line.partition("=")
        key = key.strip().upper()
        if key == "META_START":
            blocks.append(_Block(source, number))
            section = "metadata"
        elif key == "CCSDS_OEM_VERS":
            section = "header"
        elif key.startswith("CCSDS_"):
            raise fault(source, number, f"{key[:60]} begins another kind of message than an OEM; {_ELSEWHERE}")
        elif key in ("META_STOP", "COVARIANCE_STOP") and blocks:
            section = "states"
        elif key == "COVARIANCE_START":
            section = "covariance"
        elif section == "metadata" and equals:
            blocks[-1].metadata[key] = _Entry(value.strip(), number)
        elif section == "states" and len(words) in (7, 10):  # the last three of ten are accelerations
            blocks[-1].rows.append(words[:7])
            blocks[-1].lines.append(number)
        elif section != "covariance" and not (section == "header" and equals):
            raise fault(source, number, f"{line.strip()[:40]!r} {_why_misplaced(line, section)}")
    return blocks


def _why_misplaced(line: str, section: str) -> str:
    if re.match(r"\s*[12] [ \dA-Z]\d{4}", line):
        return f"is part of a TLE; {_ELSEWHERE}"
    if section == "states":
        return "is not a state, which is a time and then x, y, z in km and vx, vy, vz in km/s; mend or remove the line"
    if section == "metadata":
        return "is not of the form KEY = value; is META_STOP missing above it?"
    return f"does not belong in the header of an OEM; begin a remark with COMMENT, or {_ELSEWHERE}"


def _xml_blocks(text: str, source: object) -> list[_Block]:
    reader = _XmlReader(source)
    try:
        sax.parseString(without_declaration(text).encode(), reader)
    except DefusedXmlException:
        raise entities_refused(text, source) from None
    except SAXParseException as error:
        raise fault(source, error.getLineNumber(), f"not valid XML ({error.getMessage()}); export it again") from None
    return reader.blocks


class _XmlReader(ContentHandler):
    """Gathers the segments. Unlike a tree, SAX knows the line of each element."""

    _locator: Any

    def __init__(self, source: object) -> None:
        super().__init__()
        self.blocks: list[_Block] = []
        self._source = source
        self._open: list[tuple[str, int]] = []  # the tag and line of each element that is not closed yet
        self._text = ""
        self._state: dict[str, str] = {}

    def startElement(self, name: str, attrs: Any) -> None:
        tag = name.rpartition(":")[2].upper()
        line = self._locator.getLineNumber()
        self._open.append((tag, line))
        self._text = ""
        if tag in ("OMM", "OPM"):
            raise fault(self._source, line, f"this is an {tag} among OEMs; {_ELSEWHERE}")
        if tag == "METADATA":
            self.blocks.append(_Block(self._source, line))
        elif tag == "STATEVECTOR":
            self._state = {}
        elif tag in _STATE_UNITS and attrs.get("units", _STATE_UNITS[tag]).lower() != _STATE_UNITS[tag]:
            raise fault(self._source, line, f"{tag} is in {attrs['units']!r}; export it in {_STATE_UNITS[tag]}")

    def characters(self, content: str) -> None:
        self._text += content

    def endElement(self, name: str) -> None:
        tag, line = self._open.pop()
        parent = self._open[-1][0] if self._open else ""
        if parent == "METADATA":
            self.blocks[-1].metadata[tag] = _Entry(self._text.strip(), line)
        elif parent == "STATEVECTOR":
            self._state[tag] = self._text.strip()
        elif tag == "STATEVECTOR":
            self._add_state(line)

    def _add_state(self, line: int) -> None:
        keys = ["EPOCH", *_STATE_UNITS]
        missing = [key for key in keys if key not in self._state]
        if not self.blocks:
            missing.append("metadata")
        if missing:
            raise fault(self._source, line, f"this stateVector has no {missing[0]}; export it again")
        self.blocks[-1].rows.append([self._state[key] for key in keys])
        self.blocks[-1].lines.append(line)


def _segments(block: _Block) -> list[Segment]:
    """The block as one segment, or as several where two states at one time mark a manoeuvre."""
    if block.entry("CENTER_NAME").value.upper() != "EARTH":
        raise block.refusal("CENTER_NAME", "is not the Earth; export the orbit about the Earth's centre")
    system = block.entry("TIME_SYSTEM").value.upper()
    if system != "UTC" and system not in _AHEAD_OF_TAI_S:
        raise block.refusal("TIME_SYSTEM", "is not handled; export the orbit in UTC, TAI, GPS or TT")
    frame_name = block.entry("REF_FRAME").value
    if not block.rows:
        return []

    times, is_leap_second = _times([row[0] for row in block.rows], block.lines, system, block.source)
    values = numbers([word for row in block.rows for word in row[1:]]).reshape(-1, 6)
    states = States(block.source, np.array(block.lines), times, values)
    require_plausible(states, "give km and km/s from the Earth's centre, not metres")
    frame_epoch = _time_of(block, "REF_FRAME_EPOCH", system)
    try:
        frame, states = in_known_frame(states.take(np.flatnonzero(~is_leap_second)), frame_name, frame_epoch)
    except ValueError as error:
        raise block.refusal("REF_FRAME", str(error)) from None
    first = _time_of(block, "USEABLE_START_TIME", system)
    last = _time_of(block, "USEABLE_STOP_TIME", system)
    return segments(frame, states, -np.inf if first is None else first, np.inf if last is None else last)


def _time_of(block: _Block, key: str, system: str) -> float | None:
    if key not in block.metadata or not block.metadata[key].value:
        return None
    value, line = block.metadata[key]
    return _times([value], [line], system, block.source)[0][0]


def _times(texts: Sequence[str], lines: Sequence[int], system: str, source: object) -> tuple[Array, Array]:
    """POSIX seconds, to the microsecond, and whether each lies within a leap second."""
    minutes_s = np.empty(len(texts))
    seconds = np.empty(len(texts))
    for row, text in enumerate(texts):
        found = _TIME.fullmatch(text)
        day = _day(found[1]) if found else None
        if found is None or day is None:
            advice = "write it like 2026-03-04T15:00:00.000 or 2026-063T15:00:00.000"
            raise fault(source, lines[row], f"{text[:40]!r} is not a time from 1957 to 2199; {advice}")
        minutes_s[row] = day * DAY_S + int(found[2]) * 3600 + int(found[3]) * 60
        seconds[row] = float(found[4])
    if system != "UTC":
        return from_tai(minutes_s + seconds - _AHEAD_OF_TAI_S[system])
    posix = minutes_s + seconds
    # Some programs round 59.9999 up to 60, so a second of that number is a leap second only where there was one.
    is_leap_second = (seconds >= 60) & (tai_minus_utc(posix) != tai_minus_utc(minutes_s))
    return np.rint(posix * 1e6) / 1e6, is_leap_second


def _day(text: str) -> int | None:
    """Days since 1970 of a date such as 2026-03-04 or 2026-063, or None if there is no such date."""
    year = int(text[:4])
    try:
        day = date.fromisoformat(text) if len(text) == 10 else date(year, 1, 1) + timedelta(int(text[5:]) - 1)
    except (ValueError, OverflowError):
        return None
    return (day - date(1970, 1, 1)).days if day.year == year and 1957 <= year < 2200 else None
