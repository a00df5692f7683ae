"""Numbers and angles as people write them. A `ValueError` says what is wrong and how to mend it."""

import math
import re
from collections.abc import Iterable

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a fraction or a thousand
_ANGLE = re.compile(
    r"(?P<front>[NSEW])?\s*(?P<sign>[+-])?(?P<degrees>[\d.,]+)\s*(?:[°º˚:]|DEG(?:REES)?)?"
    r"(?:\s*(?<![\d.,])(?P<minutes>[\d.,]+)\s*['′’:]?(?:\s*(?<![\d.,])(?P<seconds>[\d.,]+)\s*(?:[\"″”]|'')?)?)?"
    r"\s*(?P<back>[NSEW])?"
)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, if the numbers that can be read only one way agree on it."""
    marks = {
        found[1]
        for cell in cells
        if (found := re.fullmatch(r"[+-]?[\d.,' ]*([.,])\d+([eE][+-]?\d+)?", cell))
        and cell.count(found[1]) == 1
        and not _EITHER.fullmatch(cell)
    }
    return marks.pop() if len(marks) == 1 else None


def parse_number(text: str, mark: str | None = ".", *, grouped: bool = True) -> float:
    """`mark` is the file's decimal mark, if known. Without `grouped`, no mark can be a thousands separator."""
    plain = text.replace("−", "-")
    if grouped and _EITHER.fullmatch(plain):
        if mark is None:
            whole, fraction = re.split("[.,]", plain)
            raise ValueError(
                f"is ambiguous, as the mark may be decimal or set off thousands; "
                f"write {whole}{fraction} or {whole}.{fraction}0"
            )
        plain = plain.replace("," if mark == "." else ".", "")
    elif grouped and (found := re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,' ’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", plain)):
        plain = plain.replace(found[1], "")
    plain = plain.replace(",", ".")
    if not _PLAIN.fullmatch(plain) or not math.isfinite(value := float(plain)):
        raise ValueError("is not a number; write digits alone, like 1234.5")
    return value


def plain_digits(text: str) -> str:
    """A whole number that a spreadsheet formatted, as 25544.0 or 25,544, in digits alone. Other text stays."""
    if found := re.fullmatch(r"(\d{1,3}(?:[, ]\d{3})+|\d{3,})(?:\.0+)?", text):
        return re.sub("[, ]", "", found[1])
    return text


def parse_angle(text: str, hemispheres: str = "") -> float:
    """Degrees from `39.5`, `39,5°N` or `39°30'0"N`. `hemispheres` are the letters for plus and minus."""
    plain = text.replace("−", "-").upper()
    if _PLAIN.fullmatch(plain.replace(",", ".")):
        return parse_number(plain, grouped=False)
    found = _ANGLE.fullmatch(plain)
    if not found:
        raise ValueError("is not an angle; write degrees, like 39.5")
    letter = (found["front"] or "") + (found["back"] or "")
    if letter and (letter not in tuple(hemispheres) or found["sign"]):
        advice = f"a sign or one of the letters {' and '.join(hemispheres)}" if hemispheres else "no letter"
        raise ValueError(f"has the wrong direction for this column; use {advice}")
    parts = [parse_number(found[part], grouped=False) for part in ("degrees", "minutes", "seconds") if found[part]]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        raise ValueError("is not in degrees, minutes and seconds; write degrees, like 39.5")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if found["sign"] == "-" or (letter and letter == hemispheres[1]) else degrees
