"""Two- and three-line element sets.

A line that has kept its columns is read by them, as the format says. One that has lost them, as pasted lines do, is
read by the patterns of its fields.
"""

import re
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sgp4.alpha5 import from_alpha5
from sgp4.io import compute_checksum

from pipeline.formats.orbits.ephemeris_types import SGP4_TYPES, report_left_out, warn_of_other_fits
from pipeline.formats.text.decoding import OPENING
from pipeline.formats.text.faults import fault
from pipeline.formats.text.numbers import narrow, plain_digits
from pipeline.orbits.satellite import Satellite
from pipeline.tools.errors import InputError, some, warn

_NUMBER = r"(?P<number>[A-HJ-NP-Z]\d{4}|\d{1,9})"
_ANGLES = ("inclination_deg", "raan_deg", "arg_perigee_deg", "mean_anomaly_deg")

# Each line by its columns, in which spaces may stand for zeros.
_FIVE_COLUMNS = r"(?P<number>[A-HJ-NP-Z\d]\d{4}| \d{4}|  \d{3}|   \d\d|    \d)"
_FIRST_BY_COLUMN = re.compile(
    rf"1 {_FIVE_COLUMNS}[A-Z ] .{{8}} (?P<year>[ \d]\d)(?P<day>(?: [ \d]|\d\d)\d\.[ \d]{{8}}) .{{10}} .{{8}} "
    r"(?P<bstar>[ +-][ \d+-]{4}[ \d][ +-][ \d])(?: (?P<type>[ \w])(?= |$)|$)",
    re.ASCII,
)
_SECOND_BY_COLUMN = re.compile(
    r"2 {0} (?P<{1}>{angle}) (?P<{2}>{angle}) (?P<eccentricity>(?= *\d* )[ \d]{{7}}) (?P<{3}>{angle}) (?P<{4}>{angle}) "
    r"(?P<motion>[ \d]\d\.[ \d]{{8}})[ \d]{{0,6}}".format(_FIVE_COLUMNS, *_ANGLES, angle=r"[ \d]{3}\.[ \d]{4}"),
    re.ASCII,
)

# Each line by the look of its fields, with single spaces between them.
_EXPONENTIAL = r"[+-]?\d{5,6}(?:[+-]\d\d?| \d(?= ))?"
_FIRST_BY_PATTERN = re.compile(
    rf"1 {_NUMBER}[A-Z]? (?:\S+ ){{0,2}}?(?P<year>\d\d) ?(?P<day>\d{{1,3}}\.\d{{4,}}) ?[+-]?\d?\.\d+ ?"
    rf"{_EXPONENTIAL} ?(?P<bstar>{_EXPONENTIAL})(?:$| (?P<type>\w)(?: \d{{1,5}})?(?= |$)| \d{{2,5}}$)",
    re.ASCII,
)
_SECOND_BY_PATTERN = re.compile(
    r"2 {0} (?P<{1}>{angle}) (?P<{2}>{angle}) (?P<eccentricity>\d{{7}}|0) (?P<{3}>{angle}) (?P<{4}>{angle}) "
    r"(?P<motion>\d\d?\.\d{{8}}) ?\d{{0,6}}(?= |$)".format(_NUMBER, *_ANGLES, angle=r"\d{1,3}\.\d+"),
    re.ASCII,
)

_ELEMENT_LINE = re.compile(r"(?P<which>[12])\s+[A-Z]?\d+[A-Z]?\s.*\d\.\d")
_CUT_LINE = re.compile(r"[12] +[A-Z]?\d{5}")
_RECOPY = "copy the element set again from its source"
_FIRST_YEAR = 1957  # two-digit years run from Sputnik's
_CHECKSUM_COLUMN = 69


class Line(NamedTuple):
    """A line of text, and its number in the file."""

    number: int
    text: str


class _Fields(NamedTuple):
    """What one line of a set says."""

    line: int
    values: dict[str, str]
    checksum_is_wrong: bool


def looks_like_tle(text: str) -> bool:
    """Whether any of the text's opening lines is a line of an element set."""
    return any(_ELEMENT_LINE.match(narrow(line).strip()) for line in text[:OPENING].split("\n"))


def numbered_lines(text: str) -> list[Line]:
    """The lines of a text that are not empty."""
    return [Line(number, line.strip()) for number, line in enumerate(text.split("\n"), 1) if line.strip()]


def parse_tle(lines: list[Line], source: object) -> list[Satellite]:
    """Read element sets. Those of another theory than SGP4 are left out with a warning.

    Args:
        lines: Their names and element lines.
        source: What messages call the file.

    Returns:
        A satellite for each set, in the file's order.
    """
    satellites = []
    wrong_checksums = []
    left_out = []
    other_fits = []
    for name, first, second in _sets(lines, source):
        one = _fields(first, _FIRST_BY_COLUMN, _FIRST_BY_PATTERN)
        if not one:
            raise fault(source, first.number, f"this is not a valid line 1 of an element set; {_RECOPY}")
        ephemeris_type = one.values["type"].strip() or "0"
        if ephemeris_type not in SGP4_TYPES:
            reason = f"ephemeris type {ephemeris_type} is not SGP4"
            left_out.append((one.values["number"].strip(), f"{source}, line {first.number}: {reason}"))
            continue
        two = _fields(second, _SECOND_BY_COLUMN, _SECOND_BY_PATTERN)
        if not two:
            raise fault(source, second.number, f"a valid line 2 must follow line 1 of an element set; {_RECOPY}")
        satellites.append(_satellite(name, one, two, source))
        wrong_checksums += [fields.line for fields in (one, two) if fields.checksum_is_wrong]
        other_fits.append((satellites[-1].label, ephemeris_type))

    report_left_out(left_out, any_kept=bool(satellites))
    warn_of_other_fits(other_fits, source)
    if wrong_checksums:
        warn(f"{source}, line {some(wrong_checksums)}: wrong checksum; the elements were used, but may be damaged")
    return satellites


def _sets(filled: list[Line], source: object) -> list[tuple[str, Line, Line]]:
    """The name, which may be empty, and the two lines of each set."""
    sets = []
    name = ""
    lines = iter(filled)
    for line in lines:
        found = _ELEMENT_LINE.match(narrow(line.text))
        if found and found["which"] == "2":
            raise fault(source, line.number, f"line 2 of an element set has no line 1 before it; {_RECOPY}")
        if found:
            sets.append((name, line, next(lines, Line(line.number, ""))))
            name = ""
        elif _CUT_LINE.match(line.text):
            raise fault(source, line.number, f"this element line is cut short; {_RECOPY}")
        elif not line.text.startswith("#"):
            name = " ".join(line.text.split()).removeprefix("0 ")
    if name and all(earlier for earlier, _, _ in sets):
        warn(f"{source}, line {filled[-1].number}: no elements follow {name!r}; the file may be cut short")
    return sets


def _fields(line: Line, by_column: re.Pattern[str], by_pattern: re.Pattern[str]) -> _Fields | None:
    """A line's fields, if it is valid. What follows them, such as a remark or the span of a test case, is ignored."""
    text = narrow(line.text)
    if found := by_column.match(text):
        fields = text[:_CHECKSUM_COLUMN]
    elif found := by_pattern.match(" ".join(text.split())):
        fields = found[0].rstrip()
    else:
        return None
    # A line of 68 columns has no checksum. A shorter one has lost something, and is taken to end in its checksum.
    has_checksum = len(text) != _CHECKSUM_COLUMN - 1 and fields[-1] in "0123456789"
    is_wrong = has_checksum and int(fields[-1]) != compute_checksum(fields[:-1])
    return _Fields(line.number, found.groupdict(""), is_wrong)


def _satellite(name: str, first: _Fields, second: _Fields, source: object) -> Satellite:
    one = first.values
    two = second.values
    number = catalogue_number(one["number"].strip())
    if number != catalogue_number(two["number"].strip()):
        raise fault(source, second.line, f"line 2 is of {two['number']}, but line 1 of {one['number']}; {_RECOPY}")
    day = float(one["day"].strip().replace(" ", "0"))
    if not 0 <= day < 368:  # some sets run a day or so past the year's end
        raise fault(source, first.line, f"the epoch's day of the year is {one['day']}; {_RECOPY}")
    year = _FIRST_YEAR + (int(one["year"]) - _FIRST_YEAR) % 100
    try:
        return Satellite(
            number=number,
            name=name,
            epoch=datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=day - 1),
            mean_motion_rev_day=float(two["motion"]),
            eccentricity=float("0." + two["eccentricity"].replace(" ", "0")),
            bstar=_exponential(one["bstar"]),
            **{angle: float(two[angle]) for angle in _ANGLES},
        )
    except InputError as error:
        raise fault(source, second.line, f"{error}; {_RECOPY}") from None
    except ValueError:
        raise fault(source, second.line, f"a number of this set has a gap in it; {_RECOPY}") from None


def _exponential(field: str) -> float:
    """A field like `-12345-4`, which has a decimal point before its last five digits: −0.12345 × 10⁻⁴."""
    found = re.fullmatch(r"(?P<sign>[+-]?) *(?P<digits>\d*)(?P<exponent>[ +-]\d+)?", field.strip())
    if not found:
        raise ValueError
    digits = found["digits"].zfill(5)
    return float(f"{found['sign']}{digits[:-5]}.{digits[-5:]}e{int(found['exponent'] or 0)}")


def catalogue_number(text: str) -> int:
    """A catalogue number from its digits or its Alpha-5 form. A `ValueError` says if it is neither."""
    text = plain_digits(text)
    if not re.fullmatch(_NUMBER, text, re.ASCII):
        raise ValueError("is not a catalogue number; write up to nine digits")
    return int(text) if text.isdigit() else from_alpha5(text)
