"""Scenario files, whose faults are reported by line."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pipeline.formats.text.decoding import read_text
from pipeline.formats.text.faults import fault
from pipeline.tools.errors import InputError

FORMAT_VERSION = 1  # of scenarios, result folders and sweeps
_TABLE = re.compile(r"\s*(?P<brackets>\[\[?)(?P<name>[^\]=,]+)\]")
_KEY = re.compile(r"\s*(?P<name>[\w.\"' -]+)=")


def require_version(version: Any, source: object) -> None:
    """Refuse a `format_version` other than ours. `source` is what the message calls the file."""
    if version != FORMAT_VERSION:
        fix = "upgrade eosn-offload" if isinstance(version, int) and version > FORMAT_VERSION else "write that number"
        raise fault(source, None, f"format_version is {version!r}, but this release reads {FORMAT_VERSION}; {fix}")


class TomlFile:
    """A TOML file that can say on which line a key is set.

    Attributes:
        values: Its tables and values, less `format_version`, which has been checked.
    """

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self._path = path
        self._text = read_text(path, encoding)
        try:
            self.values = tomllib.loads(self._text)
        except tomllib.TOMLDecodeError as error:
            reason, _, place = str(error).partition(" (at ")
            found = re.match(r"line (\d+)", place)
            last_line = self._text.rstrip().count("\n") + 1
            line = int(found[1]) if found else last_line
            advice = "write key = value, with text and paths in 'single quotes' and decimals like 0.3"
            if path.suffix.lower() != ".toml":
                advice = "name a scenario here, and give data after --tle, --stations, --tasks or --windows"
                advice += ", with a pattern such as '*.txt' in quotation marks"
            raise fault(path, line, f"not valid TOML ({reason}); {advice}") from None
        except RecursionError:
            raise fault(path, None, "the TOML is nested too deeply; flatten it") from None
        require_version(self.values.pop("format_version", FORMAT_VERSION), path)

    def fault(self, key: str, message: str) -> InputError:
        """An error at the line that sets a dotted key, or else at the nearest table around it.

        A number in the key counts the entries of a list, from 0.
        """
        wanted = ["lambda" if key == "lam" else part for part in key.split(".")]
        around = [(line, parts) for line, parts in self._keys() if parts == wanted[: len(parts)]]
        line, _ = max(around, key=lambda found: len(found[1]), default=(None, []))
        return fault(self._path, line, message)

    def _keys(self) -> Iterator[tuple[int, list[str]]]:
        """Each line that opens a table or sets a key, with the parts of that table's or key's whole name."""
        table: list[str] = []
        entries: Counter[str] = Counter()
        for number, line in enumerate(self._text.split("\n"), 1):
            if found := _TABLE.match(line):
                table = _parts(found["name"])
                if found["brackets"] == "[[":
                    table.append(str(entries[found["name"]]))
                    entries[found["name"]] += 1
                yield number, table
            elif found := _KEY.match(line):
                yield number, table + _parts(found["name"])


def _parts(key: str) -> list[str]:
    return [part.strip(" \"'") for part in key.split(".")]
