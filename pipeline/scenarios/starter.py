"""A scenario or notebooks to begin from."""

import shutil
from pathlib import Path

from pipeline.formats.export.write import protect, replacing_files
from pipeline.tools.errors import InputError
from pipeline.tools.resources import DATA

_NOTEBOOKS = DATA.parent / "notebooks"


def write_starter(folder: Path) -> list[str]:
    """Copy the sample files into a folder, and return their names."""
    sources = {path.name: path for path in sorted((DATA / "starter").iterdir())}
    sources["elements.tle"] = DATA / "tle" / "elements-2021-01-30.tle"
    return _copy(sources, folder)


def write_notebooks(folder: Path) -> list[str]:
    """Copy the example notebooks into a folder, and return their names."""
    return _copy({path.name: path for path in sorted(_NOTEBOOKS.glob("*.ipynb"))}, folder)


def _copy(sources: dict[str, Path], folder: Path) -> list[str]:
    for name in sources:
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists and would be overwritten; name another folder")
    protect([], [folder / name for name in sources])
    with replacing_files(folder) as draft:
        for name, source in sources.items():
            shutil.copyfile(source, draft / name)
    return list(sources)
