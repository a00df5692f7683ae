"""STK's ephemeris file (.e): keywords, and then a row of time, position and velocity for each state."""

import re
from datetime import datetime
from pathlib import Path

import erfa
import numpy as np

from pipeline.formats.orbits.states import States, from_tai, in_known_frame, numbers, require_plausible, segments
from pipeline.formats.tables.clocks import Clock, clock_of
from pipeline.formats.text.decoding import OPENING
from pipeline.formats.text.faults import fault
from pipeline.formats.text.names import satellite_id
from pipeline.formats.text.times import parse_time
from pipeline.formats.text.zones import is_utc
from pipeline.orbits.ephemeris import Ephemeris
from pipeline.orbits.frames import tai_minus_utc
from pipeline.tools.compiled import Array
from pipeline.tools.errors import InputError, warn

_BEGIN = re.compile(r"^[ \t]*BEGIN[ \t]+Ephemeris\b", re.I | re.M)
_FORMAT = re.compile(r"Ephemeris(?P<frame>ECF|ECI|J2000|LLA)?Time(?P<values>Pos|PosVel|PosVelAcc)", re.I)
_FRAMES = {"ecf": "Fixed", "lla": "Fixed", "eci": "J2000", "inertial": "ICRF"}
_ONLY_VALUES = {"CentralBody": "Earth", "TimeSystem": "UTC", "TimeScale": "1"}  # any other would change the states
_KILOMETRES = {"meters": 1e-3, "m": 1e-3, "kilometers": 1.0, "km": 1.0, "feet": 0.3048e-3, "ft": 0.3048e-3}

_Rows = list[tuple[int, list[str]]]  # the number and the words of each line


def looks_like_stk_ephemeris(text: str) -> bool:
    """Whether a file's text is an ephemeris of STK."""
    return bool(_BEGIN.search(text, 0, OPENING))


def parse_stk_ephemeris(text: str, source: object) -> list[Ephemeris]:
    """Read STK's ephemeris of one satellite.

    Args:
        text: The file's text.
        source: What messages call the file. The satellite is called after it, since the text holds no name.

    Returns:
        The one ephemeris.
    """
    file = _File(text, source)
    for key, only in _ONLY_VALUES.items():
        if re.sub(r"\.0*$", "", file.value(key, only)).lower() != only.lower():
            raise file.refusal(key, f"is not handled; export the orbit with {key} {only}")
    states = file.states()
    require_plausible(states, "check DistanceUnit, which is Meters unless it is given")
    name = file.layout["frame"] or file.value("CoordinateSystem")
    if not name:
        name = "Fixed"
        warn(f"{source} has no CoordinateSystem, so it is read as Fixed, as STK would; add that line")
    epoch = file.time("CoordinateSystemEpoch").timestamp() if file.value("CoordinateSystemEpoch") else None
    try:
        frame, states = in_known_frame(states, _FRAMES.get(name.lower(), name), epoch)
    except ValueError as error:
        raise file.refusal("CoordinateSystem", str(error)) from None
    found = segments(frame, states)
    if not found:
        raise fault(source, None, "there are no states to interpolate between; export at least two")
    file.warn_if_miscounted()
    return [Ephemeris(satellite_id(Path(str(source).removesuffix(".gz")).stem), tuple(found))]


class _File:
    """The keywords, and the rows below the one that names their layout."""

    def __init__(self, text: str, source: object) -> None:
        self._source = source
        self._keywords: dict[str, tuple[str, str, int]] = {}  # by its lower case: the keyword, its value and its line
        self._rows: _Rows = []
        lines = ((number, line.partition("#")[0].split()) for number, line in enumerate(text.split("\n"), 1))
        filled = ((number, words) for number, words in lines if words)
        for number, (key, *value) in filled:
            if layout := _FORMAT.fullmatch(key):
                break
            if re.fullmatch(r"Ephemeris\w*Time\w+", key, re.I):
                raise fault(source, number, f"{key} is not read; export the orbit as EphemerisTimePosVel")
            self._keywords[key.lower()] = (key, " ".join(value).strip('"'), number)
        else:
            raise fault(source, None, "this ephemeris has no line EphemerisTimePosVel; export it again")
        self.layout = layout
        for number, words in filled:
            if re.match(r"END$|BEGIN$|Covariance|StateError", words[0], re.I):
                break
            self._rows.append((number, words))
        if len(_BEGIN.findall(text)) > 1:
            raise fault(source, None, "this file holds several ephemerides, which have no names; give each a file")

    def value(self, key: str, default: str = "") -> str:
        return self._keywords[key.lower()][1] if key.lower() in self._keywords else default

    def refusal(self, key: str, reason: str) -> InputError:
        key, value, line = self._keywords[key.lower()]
        return fault(self._source, line, f"{key} {value[:60]!r} {reason}")

    def time(self, key: str) -> datetime:
        if key.lower() not in self._keywords:
            raise fault(self._source, None, f"there is no {key}; add a line like {key} 4 Mar 2026 15:00:00.000")
        try:
            return parse_time(self.value(key))
        except ValueError as error:
            raise self.refusal(key, str(error)) from None

    def states(self) -> States:
        unit_km = _KILOMETRES.get(self.value("DistanceUnit", "Meters").lower())
        if unit_km is None:
            raise self.refusal("DistanceUnit", "is not handled; export the orbit in Meters or Kilometers")
        clock = clock_of(self.value("TimeFormat", "EpSec"))
        if not clock.unit_s and not is_utc(clock.zone):
            raise self.refusal("TimeFormat", "is not handled; export the orbit in EpSec or UTCG")
        width = len(self.layout["values"])  # three numbers for each of Pos, Vel and Acc, which have three letters
        time_words = 4 if self.value("TimeFormat").upper() == "UTCG" else 1  # 4 Mar 2026 15:00:00.000
        for line, words in self._rows:
            if len(words) != time_words + width:
                advice = "mend or remove it, or export the file again if it was cut short"
                raise fault(self._source, line, f"this line is not a time and {width} numbers; {advice}")

        values = numbers([word for _, words in self._rows for word in words[time_words:]]).reshape(-1, width)
        is_geodetic = (self.layout["frame"] or "").upper() == "LLA"
        values = _from_geodetic(values, unit_km) if is_geodetic else values * unit_km
        times, is_leap_second = self._times([" ".join(words[:time_words]) for _, words in self._rows], clock)
        states = States(self._source, np.array([line for line, _ in self._rows]), times, values[:, :6])
        states = states.take(np.flatnonzero(~is_leap_second))
        return states if values.shape[1] > 3 else _with_velocities(states)

    def _times(self, texts: list[str], clock: Clock) -> tuple[Array, Array]:
        """POSIX seconds, and whether each lies within a leap second."""
        counts_from_epoch = bool(clock.unit_s and not clock.origin)
        epoch = self.time("ScenarioEpoch") if counts_from_epoch else None
        posix = np.empty(len(texts))
        for row, text in enumerate(texts):
            try:
                time = clock.time(float(text), epoch) if clock.unit_s else parse_time(text.strip('"'))
            except ValueError:
                raise fault(self._source, self._rows[row][0], f"{text[:40]!r} is not a time; mend it") from None
            posix[row] = time.timestamp()
        if epoch is None:
            return posix, np.zeros(len(posix), bool)
        return from_tai(posix + tai_minus_utc(np.array([epoch.timestamp()])))  # the count runs through leap seconds

    def warn_if_miscounted(self) -> None:
        stated = self.value("NumberOfEphemerisPoints")
        if stated.isdecimal() and int(stated) != len(self._rows):
            advice = "export the file again if it was cut short, or mend the count"
            warn(str(self.refusal("NumberOfEphemerisPoints", f"is wrong: all {len(self._rows)} are used; {advice}")))


def _from_geodetic(values: Array, unit_km: float) -> Array:
    """Earth-fixed positions from rows that begin with latitude, longitude and height. Their rates are not needed."""
    lat, lon = np.radians(values[:, :2].T)
    with np.errstate(invalid="ignore"):  # a word that is no number is reported later, with its line
        return erfa.gd2gc(erfa.WGS84, lon, lat, values[:, 2] * unit_km * 1000) / 1000


def _with_velocities(states: States) -> States:
    """Positions alone, with velocities from their differences. Interpolation needs those only if states are scarce."""
    states = states.take(np.flatnonzero(np.diff(states.times, prepend=-np.inf) != 0))
    if len(states.times) < 2:
        return states._replace(values=np.hstack([states.values, np.zeros_like(states.values)]))
    return states._replace(values=np.hstack([states.values, np.gradient(states.values, states.times, axis=0)]))
