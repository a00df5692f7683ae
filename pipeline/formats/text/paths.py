"""Which files a user means by `a.txt,b.txt`, a pattern such as `reports/*.txt`, a folder, or a list of these."""

import glob
from collections.abc import Sequence
from os import PathLike
from pathlib import Path, PurePath
from typing import Any, TypeGuard

from pipeline.formats.text.faults import fault

Paths = str | Path | Sequence[str | Path]
_CLUTTER = ("__macosx", "thumbs.db", "desktop.ini")
_CLUTTER_PREFIXES = (".", "~$")  # hidden files, and the lock that Excel puts beside an open workbook


def names_files(value: Any) -> TypeGuard[Paths]:
    """Whether a setting's value is a path or a list of paths, rather than the data itself."""
    if isinstance(value, list | tuple):
        return bool(value) and all(isinstance(item, str | PathLike) for item in value)
    return isinstance(value, str | PathLike)


def locate(paths: Paths, folder: Path = Path()) -> Path | tuple[Path, ...]:
    """Turn what a user wrote into the value of a setting. Patterns and folders stay as they are.

    Args:
        paths: A path, several joined by commas, or a list. A file whose own name has a comma is taken whole.
        folder: What relative paths start from.

    Returns:
        One path, or a tuple if there are several.
    """
    parts: Sequence[str | Path]
    if not isinstance(paths, str | PathLike):
        parts = paths
    elif _exists(folder / Path(paths).expanduser()):
        parts = [paths]
    else:
        parts = _split(str(paths), folder) or [paths]
    located = [folder / Path(part).expanduser() for part in parts]
    return located[0] if len(located) == 1 else tuple(located)


def _split(text: str, folder: Path) -> list[str]:
    """The parts between commas. A comma that belongs to the name of a folder or file that exists does not count."""
    pieces = text.split(",")
    parts = []
    while pieces:
        joined = (",".join(pieces[:count]) for count in range(len(pieces), 1, -1))
        part = next((path for path in joined if _has_comma_in_name(path.strip(), folder)), pieces[0])
        del pieces[: part.count(",") + 1]
        parts.append(part.strip())
    return [part for part in parts if part]


def _has_comma_in_name(text: str, folder: Path) -> bool:
    path = Path(text).expanduser()
    return _exists(folder / (path if "," in path.name else path.parent))


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # a long list of files is too long for one name
        return False


def listed(paths: Paths) -> tuple[Path, ...]:
    """Each path, pattern or folder that was given."""
    located = locate(paths)
    return located if isinstance(located, tuple) else (located,)


def files_at(path: Path) -> list[Path]:
    """The files that one path stands for, in order of name.

    Args:
        path: A file, a pattern, or a folder, whose own folders are not entered.

    Returns:
        The files. A plain path stands for itself even if it is missing, so that reading it says why.
    """
    if path.is_dir():
        try:
            found = list(path.iterdir())
        except OSError as error:
            raise fault(path, None, f"cannot be read ({error.strerror}); check the path") from None
    elif not _exists(path) and glob.has_magic(str(path)):
        root = next(parent for parent in path.parents if parent.is_dir())  # its name may hold brackets
        found = [root / name for name in glob.glob(str(path.relative_to(root)), root_dir=root, recursive=True)]  # noqa: PTH207
    else:
        return [path]
    return sorted(file for file in found if file.is_file() and not is_clutter(file.name))


def every_file(paths: Paths) -> list[Path]:
    """The files that all the paths stand for."""
    return [file for path in listed(paths) for file in files_at(path)]


def is_clutter(name: str) -> bool:
    """Whether a file, or a folder on its path, is one that operating systems and editors leave about."""
    parts = [part.lower() for part in PurePath(name).parts if part != ".."]
    return any(part in _CLUTTER or part.startswith(_CLUTTER_PREFIXES) for part in parts)
