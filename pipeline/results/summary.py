"""A result folder's summary.json: the figures, the libraries' versions and a digest of each file."""

import hashlib
import json
import platform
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


def digest(path: Path) -> str:
    """Enough of a file's SHA-256 to notice an edit."""
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


def write_summary(result: Result, folder: Path) -> None:
    """Write the summary into a folder that already holds all the other files."""
    versions = {"eosn-offload": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in _LIBRARIES}
    files = {path.name: digest(path) for path in sorted(folder.iterdir())}
    summary = {"format_version": FORMAT_VERSION, **result.summary(), "versions": versions, "files": files}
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
    return summary
