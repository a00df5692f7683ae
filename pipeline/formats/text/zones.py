"""Time zones, as a cell gives one and as a title or a heading mentions one."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from pipeline.formats.text.numbers import narrow

LARGEST_OFFSET = timedelta(hours=14)  # of any time zone
ZONE_EXAMPLES = "an offset like UTC+8 or a name like Asia/Shanghai"

_UTC = r"UTCG?|GMT|Zulu|(?:Coordinated )?Universal Time|(?-i:UT)"
_BEIJING = r"北京时间?|东八区|BJT|(?:Beijing|China(?: Standard)?)[ _]time"
_MONTHS = "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec"
_OFFSET = re.compile(
    rf"(?:{_UTC})? ?(?P<sign>[+-])? ?(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d)(?::00)?|(?P<fraction>[.,]\d+))?"
    r"(?: ?(?:h|hrs?|hours))?",
    re.I,
)
_CLEAR = (
    rf"(?:{_UTC}) ?[+-] ?\d\d?(?:[:.]?\d\d?)?h?(?![\d-]| (?:{_MONTHS}))",  # but not the date in "UTC - 14 April"
    r"(?<![\d:])[+-]\d\d:\d\d",
    r"(?<![^\s(,;])(?<!\d )[+-](?:0\d|1[0-4])(?:00|30|45)(?![\w.-])",  # but not the range in "0100 -0900"
    r"(?:Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)/[\w/+-]+",
    _BEIJING,
)
# These are noticed but never converted: CST and IST each stand for several zones, and many write CET all year.
_VAGUE = (
    r"(?-i:(?:[ECMP]|A[ECWK]|NZ)[SD]T|[CEW]ES?T|[BIJKH]ST|[CEW]AT|(?:HK|SG|BR|PH|IC|MY|PK|CL|SAS|TR)T)",
    r"(?-i:MSK|ME[SZ]Z?|WIB|WITA|TAI|LCLG|TDB|TDT|GPST|МСК)",
    r"local(?:[ _]times?)?|本地时间|当地时间|地方时|Ortszeit|heure locale|hora local|ora locale",
    r"日本(?:標準)?時間?|現地時間?|(?:台北|台灣|香港)時間|한국 ?(?:표준)?시간?|현지 ?시간",
    r"(?:московск|местн)\w+ врем\w+|время (?:московское|местное)",
    r"(?:Sommer|Winter)zeit|(?:mitteleuropäische|deutsche)r? Zeit",
    r"(?:GPS|standard|daylight|summer|winter|station|site|Eastern|Central|Mountain|Pacific|European|India|Korea|UK)"
    r"[ _]times?",
    rf"(?:ahead of|behind) (?:{_UTC})|(?:{_UTC}) (?:plus|minus) \d+",
)
_MENTION = re.compile(rf"(?<![A-Za-z])(?:{'|'.join([*_CLEAR, *_VAGUE, _UTC])})(?![A-Za-z])", re.I)
_LABEL = (
    rf"time[ _]?(?:zone|system|scale)|\btz|^zone|(?:{_UTC}|time|tz)[ _]offset|offset (?:from|to) (?:{_UTC})|"
    r"Zeitzone|fuseau horaire|zona horaria|часовой пояс|时区|時區|タイムゾーン"
)
_HOURS = r"(?:[ _]?[(\[]?(?:h|hrs?|hours)[)\]]?)?"
_LABELLED = re.compile(rf"(?:{_LABEL}){_HOURS}['\"]?\s*[:=,;\t][ '\"]*(?P<zone>[^,;'\"\n}}]+)", re.I | re.M)
_TIME_OF_PLACE = re.compile(r"\b(?P<last_two>(?:[A-Z][a-z]+ )?(?P<last>[A-Z][a-z]+)) [Tt]ime\b")
# Too loose to convert by: any abbreviation that is said of the times, and a place in any case or in another language.
_SAID_OF_TIMES = re.compile(r"\b(?i:times?(?: are| is)?(?: given| shown)?(?: in | ?\(|: ?| )) ?(?P<zone>[A-Z]{1,4}T)\b")
_PERHAPS_PLACE = re.compile(r"\b(?:(?:heure|hora|ora) d[ei] |times? (?:in|of) )(\w+)|(\w+)[ -](?:time|Zeit)\b", re.I)
_NO_ZONES = ("START", "LIST", "SLOT", "SET", "AT", "NOT", "OUT", "LAST", "FIRST", "NEXT", "SAT")
_TIME_OF_DAY = re.compile(r"\d:\d\d[\d:.]* ?$")


def parse_zone(text: str) -> tzinfo:
    """The zone that a text names. A `ValueError` says if it names none, or not just one."""
    text = re.sub(r"^\((.+?)\).*", r"\1", _plain(text)).strip("() ")  # Windows writes "(UTC+08:00) Beijing"
    if re.fullmatch(f"{_UTC}|Z|Etc/UTC", text, re.I):
        return UTC
    if re.fullmatch(f"{_BEIJING}|Beijing|PRC", text, re.I):
        return timezone(timedelta(hours=8))
    if found := _OFFSET.fullmatch(text):
        hours = float(found["hours"] + (found["fraction"] or "").replace(",", "."))
        offset = timedelta(hours=hours, minutes=int(found["minutes"] or 0))
        if offset <= LARGEST_OFFSET:
            return timezone(-offset if found["sign"] == "-" else offset)
    if name := _named_zones().get(text.lower().removesuffix(" time").replace(" ", "_")):
        return ZoneInfo(name)
    raise ValueError(f"does not say how far the times are from UTC; give {ZONE_EXAMPLES}")


@cache
def _named_zones() -> dict[str, str]:
    """The zones of the IANA database, by their names and by their cities, in lower case."""
    names = sorted(name for name in available_timezones() if "/" in name)
    cities = {name.rpartition("/")[2].lower(): name for name in names if re.match("A[fmstu]|Eu|In|Pa", name)}
    regions = ("north", "south", "west", "act", "nsw", "lhi", "center")  # as in Australia/West
    return {city: cities[city] for city in cities if city not in regions} | {name.lower(): name for name in names}


def is_zone(text: str) -> bool:
    """Whether a text names just one zone."""
    try:
        parse_zone(text)
    except ValueError:
        return False
    return True


def is_utc(text: str) -> bool:
    """Whether a text names UTC itself."""
    return bool(text) and is_zone(text) and parse_zone(text) == UTC


def zones_in(text: str) -> list[re.Match[str]]:
    """Each mention of a zone in free text, including those that `parse_zone()` refuses."""
    return list(_MENTION.finditer(_plain(text)))


def zones_of_title(text: str) -> dict[str, bool]:
    """The zones that a title mentions, each with whether it seems to be meant for the whole table.

    One that follows a time of day, as in "Printed at 09:00 UTC+8", may be of that time alone.
    """
    text = _plain(text)
    labelled = [found["zone"].strip() for found in _LABELLED.finditer(text)]
    if labelled and all(map(is_zone, labelled)):
        return dict.fromkeys(labelled, True)
    zones = {zone: True for zone in labelled if zone and not zones_in(zone)}
    for found in _TIME_OF_PLACE.finditer(text):
        if place := next(filter(is_zone, found.group("last_two", "last")), None):
            zones[f"{place} time"] = True
    for found in zones_in(text):
        zones[found[0]] = zones.get(found[0]) or not _TIME_OF_DAY.search(text, 0, found.start())
    if all(map(is_utc, zones)):
        zones = dict.fromkeys(_perhaps_zones(text), False) | zones
    return zones


def _perhaps_zones(text: str) -> list[str]:
    """What may name a zone in a title, and is worth a warning."""
    abbreviations = [zone for zone in _SAID_OF_TIMES.findall(text) if zone not in _NO_ZONES]
    places = ["".join(found) for found in _PERHAPS_PLACE.findall(text)]
    return abbreviations + [place for place in places if place.isalpha() and is_zone(place)]


def _plain(text: str) -> str:
    return narrow(text).replace("–", "-").strip()
