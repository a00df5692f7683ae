"""A result folder's summary.json: the figures, the libraries' versions and a digest of each file."""

import codecs
import hashlib
import json
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pipeline import __version__
from pipeline.formats.text.decoding import parse_json, read_text
from pipeline.formats.text.faults import fault
from pipeline.formats.text.toml import FORMAT_VERSION, require_version
from pipeline.model.result import Result

SUMMARY = "summary.json"
_NUMBERS = ("objective", "weight", "energy_j", "bound", "gap", "solve_s")
_TEXTS = ("solver", "status")
_LIBRARIES = ("numpy", "scipy", "numba", "sgp4", "skyfield")  # those that can change a result
_ABOUT_THE_FOLDER = ("format_version", "versions", "files", "figures_digest")  # every other key is a figure

# Raise this when a table of the same plan would come out otherwise, as with a new reason for leaving a task out.
# The check then trusts the digests of older folders for what it can no longer work out as they did.
TABLES_VERSION = 2


def digest(data: bytes) -> str:
    """Enough of the SHA-256 to notice an edit."""
    return hashlib.sha256(data).hexdigest()[:16]


def is_unedited(path: Path, digests: Mapping[str, str]) -> bool:
    """Whether a file is as its run wrote it, but for the line ends and byte-order mark that Git or an editor adds."""
    data = path.read_bytes()
    if digest(data) == digests.get(path.name):
        return True
    with_unix_ends = data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n")
    with_windows_ends = with_unix_ends.replace(b"\n", b"\r\n")
    return digests.get(path.name) in (digest(with_unix_ends), digest(with_windows_ends))


def figures_digest(summary: Mapping[str, Any]) -> str:
    """A digest of the figures, which vouches for those that cannot be worked out again, such as the bound."""
    figures = {name: value for name, value in summary.items() if name not in _ABOUT_THE_FOLDER}
    as_floats = json.loads(json.dumps(figures), parse_int=float)  # a JSON tool may write 17.0 as 17
    return digest(json.dumps(as_floats, sort_keys=True).encode())


def has_todays_tables(summary: Mapping[str, Any]) -> bool:
    """Whether the folder's tables were worked out as this release does it."""
    versions = summary.get("versions")
    return isinstance(versions, dict) and versions.get("tables") == TABLES_VERSION


def write_summary(result: Result, folder: Path) -> None:
    """Write the summary into a folder that already holds all the other files."""
    versions = {"eosn-offload": __version__, "tables": TABLES_VERSION, "python": platform.python_version()}
    versions |= {name: version(name) for name in _LIBRARIES}
    summary = {"format_version": FORMAT_VERSION, **result.summary(), "versions": versions}
    if result.own_costs or result.own_limits:  # a folder cannot hold their functions, so it names them
        summary |= {"own_costs": result.own_costs, "own_limits": result.own_limits}
    summary["files"] = {path.name: digest(path.read_bytes()) for path in sorted(folder.iterdir())}
    summary["figures_digest"] = figures_digest(summary)
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")


def read_summary(folder: Path) -> dict[str, Any]:
    """The folder's summary, whose version and figures are known to be of the right kind."""
    path = folder / SUMMARY
    summary = parse_json(read_text(path), path)
    if not isinstance(summary, dict):
        summary = {}
    require_version(summary.get("format_version"), path)
    for name in (*_NUMBERS, *_TEXTS):
        if not isinstance(summary.get(name), str if name in _TEXTS else int | float):
            raise fault(path, None, f"{name} is missing or of the wrong type; restore the file, or run again")
    costs, limits = summary.get("own_costs", {}), summary.get("own_limits", [])
    has_sums = isinstance(costs, dict) and all(isinstance(total, int | float) for total in costs.values())
    if not has_sums or not isinstance(limits, list):
        raise fault(path, None, "own_costs or own_limits is of the wrong type; restore the file, or run again")
    if not isinstance(summary.setdefault("files", {}), dict):
        raise fault(path, None, "files is of the wrong type; restore the file, or run again")
    return summary
