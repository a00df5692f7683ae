"""Scenario files, whose faults are reported by line."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pipeline.formats.text import fault, read_text
from pipeline.tools.errors import InputError

FORMAT_VERSION = 1  # of scenarios, result folders and sweeps


def require_version(version: Any, source: object) -> None:
    if version != FORMAT_VERSION:
        fix = "upgrade eosn-offload" if isinstance(version, int) and version > FORMAT_VERSION else "write that number"
        raise fault(source, None, f"format_version is {version!r}, but this release reads {FORMAT_VERSION}; {fix}")


class TomlFile:
    def __init__(self, path: Path) -> None:
        self._path, self._text = path, read_text(path)
        try:
            self.values = tomllib.loads(self._text)
        except tomllib.TOMLDecodeError as error:
            reason, _, place = str(error).partition(" (at ")
            line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else self._text.rstrip().count("\n") + 1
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
        parts = ["lambda" if key == "lam" else part for part in key.split(".")]
        table: list[str] = []
        entries: dict[str, int] = {}
        best = (0, 0)
        for number, line in enumerate(self._text.split("\n"), 1):
            if found := re.match(r"\s*(\[\[?)([^\]=,]+)\]", line):
                table = names = _parts(found[2])
                if found[1] == "[[":
                    entries[found[2]] = entries.get(found[2], -1) + 1
                    table.append(str(entries[found[2]]))
            elif found := re.match(r"\s*([\w.\"' -]+)=", line):
                names = table + _parts(found[1])
            else:
                continue
            if names == parts[: len(names)] and len(names) > best[0]:
                best = (len(names), number)
        return fault(self._path, best[1], message)


def _parts(key: str) -> list[str]:
    return [part.strip(" \"'") for part in key.split(".")]
