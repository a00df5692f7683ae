"""Time zones, as a cell gives one and as a title or a heading mentions one."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from pipeline.formats.text.numbers import narrow

_UTC = r"UTCG?|GMT|Zulu"
_BEIJING = r"北京时间?|东八区|BJT|Beijing(?: time)?"
_REGIONS = "Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc"
# Abbreviations are noticed but never converted: CST and IST each stand for several zones, and many write CET all year.
_ABBREVIATIONS = r"[ECMP][SD]T|[CEW]ES?T|A[ECW][SD]T|NZ[SD]T|[BIJKH]ST|MSK|HKT|SGT|BRT|SAST|ME[SZ]Z?|TAI|LCLG"
_MENTION = re.compile(
    rf"(?<![A-Za-z])(?:(?:{_UTC}) ?[+-] ?\d\d?(?:[:.]?\d\d?)?(?![\d-])|{_UTC}|(?:{_REGIONS})/[\w/+-]+"
    rf"|北京时间?|东八区|BJT|(?-i:{_ABBREVIATIONS})|本地时间|当地时间|地方时|local(?= ?\))"
    r"|(?:Beijing|local|GPS|standard|daylight|summer|Eastern|Central|Pacific|Moscow|Japan|China|India)[ _]times?"
    r"|(?<=times are )local|(?<![\d:])[+-]\d\d:\d\d)(?![A-Za-z])",
    re.I,
)
_OFFSET = re.compile(
    rf"(?:{_UTC})? ?(?P<sign>[+-])? ?(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d)(?::00)?|(?P<fraction>[.,]\d+))?", re.I
)
LARGEST_OFFSET = timedelta(hours=14)  # of any time zone
ZONE_EXAMPLES = "an offset like UTC+8 or a name like Asia/Shanghai"


def parse_zone(text: str) -> tzinfo:
    """The zone that a text names. A `ValueError` says if it names none, or not just one."""
    text = narrow(text).strip("() ")
    if re.fullmatch(f"{_UTC}|Z", text, re.I):
        return UTC
    if re.fullmatch(_BEIJING, text, re.I):
        return timezone(timedelta(hours=8))
    if found := _OFFSET.fullmatch(text):
        hours = float(found["hours"] + (found["fraction"] or "").replace(",", "."))
        offset = timedelta(hours=hours, minutes=int(found["minutes"] or 0))
        if offset <= LARGEST_OFFSET:
            return timezone(-offset if found["sign"] == "-" else offset)
    if "/" in text:
        for name in available_timezones():
            if name.lower() == text.lower():
                return ZoneInfo(name)
    raise ValueError(f"does not say how far the times are from UTC; give {ZONE_EXAMPLES}")


def is_utc(text: str) -> bool:
    """Whether a text names UTC itself."""
    try:
        return parse_zone(text) == UTC
    except ValueError:
        return False


def zones_in(text: str) -> list[re.Match[str]]:
    """Each mention of a zone in free text, including those that `parse_zone()` refuses."""
    return list(_MENTION.finditer(narrow(text)))
