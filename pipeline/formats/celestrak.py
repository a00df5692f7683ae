"""Current elements from CelesTrak, within its policy: a set at most once in two hours, and no retries."""

import hashlib
import http.client
import os
import re
import time
import urllib.error
import urllib.request
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import urlencode

from pipeline import __version__
from pipeline.formats.elements import parse_elements
from pipeline.formats.text import decode
from pipeline.formats.tle import catalogue_number
from pipeline.formats.write import replacing
from pipeline.orbits.satellite import Satellite
from pipeline.tools import limits
from pipeline.tools.errors import FetchError, InputError

URL = "https://celestrak.org/NORAD/elements/gp.php"
FRESH_S = 2 * 3600
_TIMEOUT_S = 60


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object) -> None:
        return None


def fetch_elements(
    satellites: Iterable[int | str] = (), group: str | None = None, *, cache: str | Path | None = None, url: str = URL
) -> list[Satellite]:
    """The newest elements of some catalogue numbers, or of a group such as "resource". The first failure stops it."""
    queries = []
    for satellite in [satellites] if isinstance(satellites, int | str) else satellites:
        try:
            queries.append(("CATNR", str(catalogue_number(str(satellite).strip()))))
        except ValueError as error:
            raise InputError(f"{satellite!r} {error}, or ask for a group") from None
    limits.require(len(queries), limits.FETCHES, "catalogue numbers to fetch one by one", "ask for a group")
    queries += [("GROUP", group.lower())] if group else []
    if not queries:
        raise InputError("nothing to fetch; give catalogue numbers or a group")
    if not re.match("https?://", url):
        raise InputError(f"{url!r} is not a web address; begin it with https://")
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = Path(cache) if cache else home / "eosn-offload"
    addresses = [f"{url}?{urlencode({key: value, 'FORMAT': 'CSV'})}" for key, value in dict.fromkeys(queries)]
    return [satellite for address in addresses for satellite in _cached(address, folder)]


def _cached(address: str, folder: Path) -> list[Satellite]:
    path = folder / f"{hashlib.sha256(address.encode()).hexdigest()[:24]}.csv"
    if path.is_file() and abs(time.time() - path.stat().st_mtime) < FRESH_S:
        return parse_elements(decode(path.read_bytes(), path), path)
    with replacing(path) as draft:  # makes the folder first, so that no download goes uncached
        data = _download(address)
        satellites = parse_elements(decode(data, address), address)
        draft.write_bytes(data)
    return satellites


def _download(address: str) -> bytes:
    request = urllib.request.Request(address, headers={"User-Agent": f"eosn-offload/{__version__}"})
    try:
        with urllib.request.build_opener(_NoRedirects).open(request, timeout=_TIMEOUT_S) as reply:
            status, data = reply.status, reply.read(limits.FILE_BYTES + 1)
            if reply.length and len(data) <= limits.FILE_BYTES:
                raise http.client.IncompleteRead(b"", reply.length)
    except urllib.error.HTTPError as error:
        error.close()
        status = error.code
    except (OSError, http.client.HTTPException) as error:
        reason = getattr(error, "reason", error)
        raise FetchError(f"{address}: the download failed ({reason}); check the connection") from None
    if status != 200:
        raise FetchError(f"{address}: the server answered {status}; its policy is to stop, so wait two hours")
    limits.require(len(data), limits.FILE_BYTES, f"{address}: bytes", "ask for a smaller group")
    return data
