"""Current elements from CelesTrak, within its policy: a request at most once in two hours, and no retries."""

import hashlib
import html
import http.client
import json
import os
import re
import time
import urllib.error
import urllib.request
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode

import platformdirs

from pipeline import __version__
from pipeline.formats.export.write import replacing
from pipeline.formats.orbits.elements import NO_DATA, parse_elements
from pipeline.formats.orbits.tle import catalogue_number
from pipeline.formats.text.decoding import decode
from pipeline.orbits.satellite import Satellite
from pipeline.tools import limits
from pipeline.tools.errors import FetchError, InputError, some, warn

URL = "https://celestrak.org/NORAD/elements/gp.php"
FRESH_S = 2 * 3600  # CelesTrak updates its data no more often than this
_TIMEOUT_S = 60
_PAGE_BYTES = 20_000  # of an error page
_SHOWN_CHARACTERS = 600  # enough for CelesTrak's explanation of a 403


class _Refusal(NamedTuple):
    """An answer without elements."""

    status: int
    text: str
    age_s: float | None = None  # if it was remembered, and not asked for again

    @property
    def means_unknown(self) -> bool:
        return self.status in (200, 404) and bool(NO_DATA.search(self.text))


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object) -> None:
        return None


def fetch_elements(
    satellites: Iterable[int | str] = (), group: str | None = None, *, cache: str | Path | None = None, url: str = URL
) -> list[Satellite]:
    """Download the newest elements. Each answer, a refusal included, is kept for two hours and not asked for again.

    Args:
        satellites: Catalogue numbers. One that CelesTrak does not know is named in a warning, and the others are kept.
        group: A group of CelesTrak's, such as "resource".
        cache: Where to keep the answers; by default, in the user's cache folder.
        url: The address of a mirror of CelesTrak's gp.php.

    Returns:
        The satellites, in the order asked for.

    Raises:
        InputError: If a number is malformed, or CelesTrak knows nothing that was asked for.
        FetchError: If a download fails or is refused. Nothing more is then asked for.
    """
    queries = _queries([satellites] if isinstance(satellites, int | str) else satellites, group)
    if not re.match("https?://", url):
        raise InputError(f"{url!r} is not a web address; begin it with https://")
    folder = Path(cache) if cache else _cache_folder()

    found: list[Satellite] = []
    unknown: dict[str, str] = {}
    for key, value in queries:
        address = f"{url}?{urlencode({key: value, 'FORMAT': 'CSV'})}"
        answer = _ask_once(address, folder)
        if not isinstance(answer, _Refusal):
            found += answer
        elif answer.means_unknown:
            unknown[value if key == "CATNR" else f"the group {value!r}"] = answer.text
        else:
            raise _failure(address, answer)

    if unknown:
        replies = some(map(repr, dict.fromkeys(unknown.values())))
        message = f"CelesTrak has no elements for {some(unknown, most=limits.FETCHES)} ({replies})"
        advice = "check the catalogue number or group, and that the satellite is still in orbit"
        if not found:
            raise InputError(f"{message}; {advice}")
        warn(f"{message}, so only the others were fetched; {advice}")
    return found


def _queries(satellites: Iterable[int | str], group: str | None) -> list[tuple[str, str]]:
    queries = []
    for satellite in satellites:
        try:
            queries.append(("CATNR", str(catalogue_number(str(satellite).strip()))))
        except ValueError as error:
            raise InputError(f"{satellite!r} {error}, or ask for a group") from None
    limits.require(len(queries), limits.FETCHES, "catalogue numbers to fetch one by one", "ask for a group")
    if group:
        queries.append(("GROUP", group.lower()))
    if not queries:
        raise InputError("nothing to fetch; give catalogue numbers or a group")
    return list(dict.fromkeys(queries))


def _cache_folder() -> Path:
    if home := os.environ.get("XDG_CACHE_HOME"):  # on every system, where platformdirs heeds it only on some
        return Path(home) / "eosn-offload"
    return platformdirs.user_cache_path("eosn-offload", appauthor=False)


def _ask_once(address: str, folder: Path) -> list[Satellite] | _Refusal:
    """The answer of the last two hours, or else a new one."""
    kept_elements = folder / f"{hashlib.sha256(address.encode()).hexdigest()[:24]}.csv"
    kept_refusal = kept_elements.with_suffix(".refused")
    if _age_s(kept_elements) < FRESH_S:
        return _satellites(kept_elements.read_bytes(), kept_elements)
    if refusal := _recall(kept_refusal):
        return refusal

    folder.mkdir(parents=True, exist_ok=True)
    if not os.access(folder, os.W_OK):  # or every run would ask again
        raise InputError(f"{folder} cannot be written to; choose another --cache")
    status, data = _download(address)
    refusal = _Refusal(status, _words(data))
    if status == 200 and not NO_DATA.match(refusal.text):
        satellites = _satellites(data, address)
        with replacing(kept_elements) as draft:
            draft.write_bytes(data)
        return satellites
    if refusal.means_unknown or 400 <= status < 500:  # any other fault lies with the server, and may pass
        with replacing(kept_refusal) as draft:
            draft.write_text(json.dumps([refusal.status, refusal.text]), encoding="utf-8")
    return refusal


def _age_s(path: Path) -> float:
    return abs(time.time() - path.stat().st_mtime) if path.is_file() else float("inf")


def _recall(path: Path) -> _Refusal | None:
    if (age_s := _age_s(path)) >= FRESH_S:
        return None
    try:
        status, text = json.loads(path.read_bytes())
        return _Refusal(int(status), str(text), age_s)
    except (ValueError, TypeError):
        return None


def _satellites(data: bytes, source: object) -> list[Satellite]:
    return [orbit for orbit in parse_elements(decode(data, source), source) if isinstance(orbit, Satellite)]


def _download(address: str) -> tuple[int, bytes]:
    """The status and the body of the answer."""
    request = urllib.request.Request(address, headers={"User-Agent": f"eosn-offload/{__version__}"})
    try:
        with urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT_S) as reply:
            data = reply.read(limits.FILE_BYTES + 1)
            limits.require(len(data), limits.FILE_BYTES, f"{address}: bytes", "ask for a smaller group")
            if reply.length:  # the bytes that were promised and did not come
                raise http.client.IncompleteRead(b"", reply.length)
            return reply.status, data
    except urllib.error.HTTPError as error:
        return error.code, _error_page(error)
    except (OSError, http.client.HTTPException) as error:
        reason = getattr(error, "reason", error)
        raise FetchError(f"{address}: the download failed ({reason}); check the connection") from None


def _error_page(error: urllib.error.HTTPError) -> bytes:
    with error:
        try:
            return error.read(_PAGE_BYTES)
        except (OSError, http.client.HTTPException):
            return b""


def _words(page: bytes) -> str:
    """The opening words of a reply, without any markup."""
    text = page[:_PAGE_BYTES].decode(errors="replace")
    text = re.sub(r"<(head|style|script)\b.*?</\1>|<[^<>]*>", " ", text, flags=re.I | re.S)
    return " ".join(html.unescape(text).split())[:_SHOWN_CHARACTERS]


def _failure(address: str, refusal: _Refusal) -> FetchError:
    answer = f"the server answered {refusal.status}" + (f", {refusal.text!r}" if refusal.text else "")
    if refusal.age_s is not None:
        minutes = (FRESH_S - refusal.age_s) / 60
        return FetchError(f"{address}: {answer}, when last asked; it will not be asked again for {minutes:.0f} min")
    if refusal.status == 404 or 300 <= refusal.status < 400:
        return FetchError(f"{address}: {answer}; check --url")
    return FetchError(f"{address}: {answer}; its policy is to stop, so wait two hours")
