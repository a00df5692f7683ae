"""Current elements from CelesTrak, within its usage policy.

The policy is to ask for the same data at most once in two hours, and to stop at any answer but 200. An address that
goes on drawing errors is blocked. So answers are kept on the disk, where later runs find them.
"""

import hashlib
import html
import http.client
import json
import math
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
_MOST_UNKNOWN = 3  # answers of 404 in two hours: enough to correct a mistyped number, and far from being blocked
_TIMEOUT_S = 60
_PAGE_BYTES = 20_000  # of an error page
_SHOWN_CHARACTERS = 600  # enough for CelesTrak's explanation of a 403


class _Refusal(NamedTuple):
    """An answer without elements."""

    status: int
    text: str
    age_s: float = 0.0

    @property
    def means_unknown(self) -> bool:
        return self.status in (200, 404) and bool(NO_DATA.search(self.text))


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object) -> None:
        return None


def fetch_elements(
    satellites: Iterable[int | str] = (), group: str | None = None, *, cache: str | Path | None = None, url: str = URL
) -> list[Satellite]:
    """Download the newest elements. Each answer is kept for two hours, and not asked for again.

    Nothing more is asked after an answer other than 200, in this call or for the next two hours. Only if the answer
    is that a number is unknown may a later call ask for others.

    Args:
        satellites: Catalogue numbers. One that CelesTrak does not know gets a warning, if all others were fetched.
        group: A group of CelesTrak's, such as "resource".
        cache: Where to keep the answers; by default, in the user's cache folder.
        url: The address of a mirror of CelesTrak's gp.php.

    Returns:
        The satellites, in the order asked for.

    Raises:
        InputError: If a number is malformed, or an unknown one leaves others unfetched, or none is known.
        FetchError: If a download fails or is refused, or one was refused within two hours.
    """
    queries = _queries([satellites] if isinstance(satellites, int | str) else satellites, group)
    if not re.match("https?://", url):
        raise InputError(f"{url!r} is not a web address; begin it with https://")
    server = _Server(url, Path(cache) if cache else _cache_folder())

    found: list[Satellite] = []
    unknown: dict[str, _Refusal] = {}
    unasked = []
    for key, value in queries:
        label = value if key == "CATNR" else f"the group {value!r}"
        query = urlencode({key: value, "FORMAT": "CSV"})
        answer = server.recall(query)
        if answer is None and any(refusal.status != 200 for refusal in unknown.values()):
            unasked.append(label)
            continue
        if answer is None:
            answer = server.ask(query)
        if isinstance(answer, _Refusal):
            unknown[label] = answer
        else:
            found += answer

    if unknown:
        replies = some(dict.fromkeys(repr(refusal.text) for refusal in unknown.values()))
        message = f"CelesTrak has no elements for {some(unknown, most=limits.FETCHES)} ({replies})"
        advice = "check the catalogue number or group, and that the satellite is still in orbit"
        if unasked:
            stop = f"its policy is to stop at such an answer, so {some(unasked)} went unasked"
            raise InputError(f"{message}, and {stop}; correct or remove the unknown one, and fetch again")
        if not found:
            raise InputError(f"{message}; {advice}")
        warn(f"{message}, so only the others were fetched; {advice}")
    return found


class _Server:
    """A server of elements, and what it has answered in the last two hours."""

    def __init__(self, url: str, folder: Path) -> None:
        self._url = url
        self._folder = folder
        self._name = _digest(url)

    def recall(self, query: str) -> list[Satellite] | _Refusal | None:
        """The elements that a query got, or the answer that it names nothing known. None if it has to be asked."""
        if _age_s(kept := self._elements_file(query)) < FRESH_S:
            return _satellites(kept.read_bytes(), kept)
        refusal = _recall(self._refusal_file(query))
        return refusal if refusal and refusal.means_unknown else None

    def ask(self, query: str) -> list[Satellite] | _Refusal:
        """Send a query, unless earlier answers forbid it. Any refusal but that of an unknown name is an error."""
        self._require_welcome()
        self._folder.mkdir(parents=True, exist_ok=True)
        if not os.access(self._folder, os.W_OK):  # or every run would ask again
            raise InputError(f"{self._folder} cannot be written to; choose another --cache")
        address = f"{self._url}?{query}"
        status, data = _download(address)
        refusal = _Refusal(status, _words(data))
        if status == 200 and not NO_DATA.match(refusal.text):
            satellites = _satellites(data, address)
            with replacing(self._elements_file(query)) as draft:
                draft.write_bytes(data)
            return satellites
        with replacing(self._refusal_file(query)) as draft:
            draft.write_text(json.dumps([refusal.status, refusal.text]), encoding="utf-8")
        if refusal.means_unknown:
            return refusal
        is_misdirected = status == 404 or 300 <= status < 400
        advice = "check --url" if is_misdirected else "its policy is to stop, so wait two hours"
        raise FetchError(f"{address}: {_answer(refusal)}; {advice}")

    def _require_welcome(self) -> None:
        recalled = map(_recall, self._folder.glob(f"{self._name}-*.refused"))
        errors = [refusal for refusal in recalled if refusal and refusal.status != 200]
        grave = [refusal for refusal in errors if not refusal.means_unknown]
        if grave:
            holding = min(grave, key=lambda refusal: refusal.age_s)
            when = "when last asked"
        elif len(errors) >= _MOST_UNKNOWN:
            holding = max(errors, key=lambda refusal: refusal.age_s)
            when = f"{len(errors)} times within two hours"
        else:
            return
        wait = f"its policy is to stop, so nothing will be asked for {math.ceil((FRESH_S - holding.age_s) / 60)} min"
        raise FetchError(f"{self._url}: {_answer(holding)}, {when}; {wait}")

    def _elements_file(self, query: str) -> Path:
        return self._folder / f"{_digest(f'{self._url}?{query}')}.csv"

    def _refusal_file(self, query: str) -> Path:
        return self._folder / f"{self._name}-{_digest(query)}.refused"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _answer(refusal: _Refusal) -> str:
    return f"the server answered {refusal.status}" + (f", {refusal.text!r}" if refusal.text else "")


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
