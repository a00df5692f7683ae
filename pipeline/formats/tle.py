"""Two- and three-line element sets. Fields are found by pattern, since pasted lines lose their columns."""

import re
from datetime import UTC, datetime, timedelta

from sgp4.alpha5 import from_alpha5
from sgp4.io import compute_checksum

from pipeline.formats.numbers import plain_digits
from pipeline.formats.text import fault
from pipeline.orbits.satellite import Satellite
from pipeline.tools.errors import InputError, some, warn

_NUMBER = r"(?P<number>[A-HJ-NP-Z]\d{4}|\d{1,9})"
_EXPONENT = r"[+-]?\d{5,6}(?:[+-]\d\d?| \d(?= ))?"
_FIRST = re.compile(
    rf"1 {_NUMBER}[A-Z]? (?:\S+ ){{0,2}}?(?P<year>\d\d) ?(?P<day>\d{{1,3}}\.\d{{4,}}) ?[+-]?\d?\.\d+ ?"
    rf"{_EXPONENT} ?(?P<bstar>{_EXPONENT})(?: (?P<theory>\d))?(?: \d{{1,5}})?"
)
_ANGLE = r"(\d{1,3}\.\d+)"
_SECOND = re.compile(rf"2 {_NUMBER} {_ANGLE} {_ANGLE} (\d{{7}}) {_ANGLE} {_ANGLE} (\d\d?\.\d{{8}}) ?\d{{0,6}}")
_ELEMENT_LINE = re.compile(r"([12]) [A-Z]?\d+[A-Z]? .*\d\.\d")
_RECOPY = "copy the element set again from its source"


def looks_like_tle(text: str) -> bool:
    return any(_ELEMENT_LINE.match(" ".join(line.split())) for line in text[:100_000].split("\n"))


def parse_tle(text: str, source: object) -> list[Satellite]:
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    satellites, wrong_sums = [], []
    name = ""
    rest = iter(lines)
    for number, line in rest:
        kind = _ELEMENT_LINE.match(" ".join(line.split()))
        if not kind:
            if re.match(r"[12] +[A-Z]?\d{5}", line):
                raise fault(source, number, f"this element line is cut short; {_RECOPY}")
            name = name if line.startswith("#") else " ".join(line.split()).removeprefix("0 ")
            continue
        if kind[1] == "2":
            raise fault(source, number, f"line 2 of an element set has no line 1 before it; {_RECOPY}")
        pair = (number, line), next(rest, (number, ""))
        satellites.append(_satellite(name, *pair, source))
        wrong_sums += [n for n, written in pair if _checksum_is_wrong(written)]
        name = ""
    if name and all(satellite.name for satellite in satellites):
        warn(f"{source}, line {lines[-1][0]}: no elements follow {name!r}; the file may be cut short")
    if wrong_sums:
        warn(f"{source}, line {some(wrong_sums)}: wrong checksum; the elements were used, but may be damaged")
    return satellites


def _checksum_is_wrong(line: str) -> bool:
    """A line of 68 columns has none. One that lost its spaces is taken to end in one."""
    return len(line) != 68 and compute_checksum(line[:-1].ljust(68)) != int(line[-1])


def _satellite(name: str, first: tuple[int, str], second: tuple[int, str], source: object) -> Satellite:
    one, two = _FIRST.fullmatch(" ".join(first[1].split())), _SECOND.fullmatch(" ".join(second[1].split()))
    if not one:
        raise fault(source, first[0], f"this is not a valid line 1 of an element set; {_RECOPY}")
    if not two:
        raise fault(source, second[0], f"a valid line 2 must follow line 1 of an element set; {_RECOPY}")
    if catalogue_number(one["number"]) != catalogue_number(two["number"]):
        raise fault(source, second[0], f"line 2 is of {two['number']}, but line 1 of {one['number']}; {_RECOPY}")
    if one["theory"] not in (None, "0", "2", "3"):
        raise fault(source, first[0], f"ephemeris type {one['theory']} is not SGP4; get SGP4 (GP) elements")
    year, day = int(one["year"]), float(one["day"])
    if not 0 <= day < 368:
        raise fault(source, first[0], f"the epoch's day of the year is {one['day']}; {_RECOPY}")
    sign, digits, exponent = re.split(r"(\d{5,6})", one["bstar"])
    _, inclination, raan, eccentricity, perigee, anomaly, motion = two.groups()
    try:
        return Satellite(
            number=catalogue_number(one["number"]),
            name=name,
            epoch=datetime(year + (2000 if year < 57 else 1900), 1, 1, tzinfo=UTC) + timedelta(days=day - 1),
            mean_motion_rev_day=float(motion),
            eccentricity=float(f"0.{eccentricity}"),
            inclination_deg=float(inclination),
            raan_deg=float(raan),
            arg_perigee_deg=float(perigee),
            mean_anomaly_deg=float(anomaly),
            bstar=float(f"{sign}{digits[:-5]}.{digits[-5:]}e{int(exponent or 0)}"),
        )
    except InputError as error:
        raise fault(source, second[0], f"{error}; {_RECOPY}") from None


def catalogue_number(text: str) -> int:
    """From digits or Alpha-5."""
    text = plain_digits(text)
    if not re.fullmatch(_NUMBER, text, re.ASCII):
        raise ValueError("is not a catalogue number; write up to nine digits")
    return int(text) if text.isdigit() else from_alpha5(text)
