"""A file from the browser, kept on disk so that the panel's code can name it."""

import tempfile
from itertools import count
from pathlib import Path, PureWindowsPath

from pipeline.formats.orbits.elements import read_elements
from pipeline.tools.errors import InputError

FOLDER = Path("uploads")  # in the notebook's own folder


def keep_upload(name: str, content: bytes) -> Path:
    """Write a file of orbits into FOLDER, without replacing another.

    Raises:
        InputError: If it holds no orbits that can be used, in which case nothing is kept; or if it cannot be written.
    """
    name = PureWindowsPath(name).name  # which drops the folders of any system
    try:
        _require_orbits(name, content)
        path = _free_path(name, content)
        FOLDER.mkdir(exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"{name} cannot be kept in {FOLDER.absolute()}: {error.strerror}; "
            "open the notebook in a folder where it can be written"
        ) from None
    return path


def _require_orbits(name: str, content: bytes) -> None:
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, name)
        draft.write_bytes(content)
        try:
            read_elements(draft)
        except InputError as error:
            raise InputError(str(error).replace(str(draft), name)) from None


def _free_path(name: str, content: bytes) -> Path:
    """The first of NAME, 2-NAME, 3-NAME and so on that is free, or has this very content."""
    paths = (FOLDER / (name if number == 1 else f"{number}-{name}") for number in count(1))
    return next(path for path in paths if not path.exists() or (path.is_file() and path.read_bytes() == content))
