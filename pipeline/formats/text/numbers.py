"""Numbers and angles as people write them. A `ValueError` says what is wrong and how to mend it."""

import math
import re
from collections.abc import Iterable

# Chinese and Japanese keyboards give full-width forms of the ASCII characters, which Unicode lists in the same order.
_NARROW = {code: code - ord("！") + ord("!") for code in range(ord("！"), ord("～") + 1)} | {ord("−"): ord("-")}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a fraction or a thousand
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<separator>[.,' ’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_WITH_MARK = re.compile(r"[+-]?[\d.,' ]*(?P<mark>[.,])\d+([eE][+-]?\d+)?")
_FORMATTED_WHOLE = re.compile(r"(?P<digits>\d{1,3}(?:[, ]\d{3})+|\d{3,})(?:\.0+)?")
_ANGLE = re.compile(
    r"""(?P<front>[NSEW])? \s* (?P<sign>[+-])?
    (?P<degrees>[\d.,]+) \s* (?:[°º˚:度]|DEG(?:REES)?)?
    (?: \s* (?<![\d.,]) (?P<minutes>[\d.,]+) \s* ['′’:分]?
        (?: \s* (?<![\d.,]) (?P<seconds>[\d.,]+) \s* (?:["″”秒]|'')? )?
    )?
    \s* (?P<back>[NSEW])?""",
    re.VERBOSE,
)


def narrow(text: str) -> str:
    """The text with full-width digits, letters and signs as plain ones."""
    return text if text.isascii() else text.translate(_NARROW)


def is_ambiguous(text: str) -> bool:
    """Whether a number's one mark may be decimal or set off thousands, as in 1,234."""
    return bool(_AMBIGUOUS.fullmatch(narrow(text)))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if the numbers among the cells that can be read only one way agree on it."""
    marks = set()
    for cell in map(narrow, cells):
        found = _WITH_MARK.fullmatch(cell)
        if found and cell.count(found["mark"]) == 1 and not is_ambiguous(cell):
            marks.add(found["mark"])
    return marks.pop() if len(marks) == 1 else None


def parse_number(text: str, mark: str | None = ".", *, grouped: bool = True) -> float:
    """Read a number with a decimal point or comma, and perhaps thousands separators.

    Args:
        text: The number.
        mark: The file's decimal mark, or None if it is in doubt. It matters only to a number like 1,234.
        grouped: Whether a mark can set off thousands at all.

    Returns:
        The number, which is finite.
    """
    plain = narrow(text)
    if grouped:
        plain = _ungrouped(plain, mark)
    plain = plain.replace(",", ".")
    if not _PLAIN.fullmatch(plain) or not math.isfinite(float(plain)):
        raise ValueError("is not a number; write digits alone, like 1234.5")
    return float(plain)


def _ungrouped(text: str, mark: str | None) -> str:
    if not is_ambiguous(text):
        found = _GROUPED.fullmatch(text)
        return text.replace(found["separator"], "") if found else text
    if mark is None:
        whole, fraction = re.split("[.,]", text)
        advice = f"write {whole}{fraction} or {whole}.{fraction}0"
        raise ValueError(f"is ambiguous, as the mark may be decimal or set off thousands; {advice}")
    return text.replace("," if mark == "." else ".", "")


def plain_digits(text: str) -> str:
    """A whole number that a spreadsheet formatted, as 25544.0 or 25,544, in digits alone. Other text stays."""
    plain = narrow(text)
    if found := _FORMATTED_WHOLE.fullmatch(plain):
        return re.sub("[, ]", "", found["digits"])
    return plain if plain.isdecimal() else text


def parse_angle(text: str, hemispheres: str = "") -> float:
    """Read an angle such as `39.5`, `39,5°N` or `39°30'0"N`.

    Args:
        text: The angle.
        hemispheres: The letters that stand for plus and minus, as "NS", if the angle may have one.

    Returns:
        Degrees.
    """
    plain = narrow(text).upper()
    if _PLAIN.fullmatch(plain.replace(",", ".")):
        return parse_number(plain, grouped=False)
    found = _ANGLE.fullmatch(plain)
    if not found:
        raise ValueError("is not an angle; write degrees, like 39.5")

    letter = (found["front"] or "") + (found["back"] or "")
    if letter and (letter not in tuple(hemispheres) or found["sign"]):
        advice = f"a sign or one of the letters {' and '.join(hemispheres)}" if hemispheres else "no letter"
        raise ValueError(f"has the wrong direction for this column; use {advice}")

    parts = [parse_number(part, grouped=False) for part in found.group("degrees", "minutes", "seconds") if part]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise ValueError("is not in degrees, minutes and seconds; write degrees, like 39.5")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    is_negative = found["sign"] == "-" or (letter != "" and letter == hemispheres[1])
    return -degrees if is_negative else degrees
