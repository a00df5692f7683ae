"""Scenario files: finding one, and laying its settings over those of its base."""

from pathlib import Path
from typing import Any

from pipeline.formats.export.write import settle
from pipeline.formats.text.paths import locate, names_files
from pipeline.formats.text.toml import TomlFile
from pipeline.scenarios.equipment import locate_link_files
from pipeline.scenarios.overrides import override
from pipeline.scenarios.settings import FILES, SEVERAL_FILES, Settings
from pipeline.scenarios.stations import locate_horizon_files
from pipeline.tools.errors import suggest
from pipeline.tools.resources import DATA
from pipeline.tools.validated import SettingError

BUILT_IN = DATA / "scenarios"


def find_scenario(source: str | Path, beside: Path) -> Path:
    """The file of a built-in scenario or of a result folder, or a file named from the folder `beside`."""
    names = sorted(path.stem for path in BUILT_IN.glob("*.toml"))
    if isinstance(source, str) and source in names:
        return BUILT_IN / f"{source}.toml"
    path = beside / Path(source).expanduser()
    if not path.exists():
        advice = "check the path" if path.suffix else suggest(str(source), names)
        raise SettingError(f"{str(source)!r} is neither a built-in scenario nor a file; {advice}", "base")
    if not path.is_dir():
        return path
    settle(path)  # a save may have been cut short
    return path / "scenario.toml"


def read_layers(
    path: Path, encoding: str | None = None, above: tuple[Path, ...] = ()
) -> tuple[dict[str, Any], tuple[Path, ...]]:
    """A file's settings over those of its base, and every file that they came from. `above` are those that led here."""
    file = TomlFile(path, encoding)
    values = _with_nones(file.values)
    sources = (*above, path.resolve())
    below: dict[str, Any] = {}
    try:
        if "base" in values:
            base = find_scenario(str(values.pop("base")), path.parent)
            if base.resolve() in sources:
                raise SettingError("base leads back to this file; name another", "base")
            below, sources = read_layers(base, encoding, sources)
        _locate_files(values, path.parent)
        values = override(below, values)
        Settings(**values)  # validated now, while a fault can still be traced to this file
    except SettingError as error:
        raise file.fault(error.key, str(error)) from None
    return values, sources


def _with_nones(value: Any) -> Any:
    """The text "none" as None, which TOML lacks, so that a file can clear a setting of its base."""
    if isinstance(value, dict):
        return {key: _with_nones(inner) for key, inner in value.items()}
    return None if value == "none" else value


def _locate_files(values: dict[str, Any], folder: Path) -> None:
    """Make the paths in a file's settings relative to that file's folder."""
    for key in FILES:
        if key in SEVERAL_FILES and names_files(values.get(key)):
            values[key] = locate(values[key], folder)
        elif isinstance(values.get(key), str):
            values[key] = folder / Path(values[key]).expanduser()
    locate_horizon_files(values.get("stations"), folder)
    locate_link_files(values.get("link"), folder)
