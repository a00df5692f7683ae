"""Writing files so that nothing is lost: whole or not at all, and never over an input."""

import errno
import json
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pandas as pd

from pipeline.formats.export.csv_text import write_csv
from pipeline.tools.errors import InputError

_DRAFT = ".draft-"  # begins the name of a file or folder that is being written
_DRAFT_NAME = re.compile(r"\.draft-[0-9a-f]{32}")
_PENDING = ".pending"  # a complete draft folder, whose files are on their way into place
_RETIRED = ".retired"  # in a draft folder, the list of files to delete
_ABANDONED_AFTER_S = 3600  # no draft goes untouched for so long while its writer lives


def save_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table as `write_csv` does, replacing any earlier file in one step."""
    with replacing(path) as draft:
        write_csv(table, draft)


def protect(inputs: Iterable[Path], outputs: Iterable[Path]) -> None:
    """Refuse, before any work is done, outputs that are inputs or that cannot be written."""
    inputs = [path for path in inputs if path.exists()]
    for output in outputs:
        if output.exists() and any(output.samefile(path) for path in inputs):
            raise InputError(f"{output} is an input of this run and would be overwritten; choose another --out")
        if output.is_dir():
            raise InputError(f"{output} is a folder, where a file is to be written; choose another --out")
        parent = next(folder for folder in output.absolute().parents if folder.exists())
        if not parent.is_dir() or not os.access(parent, os.W_OK):
            raise InputError(f"{parent} is not a folder that can be written to; choose another --out")


def _flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which replaces `path` in one step if all goes well."""
    if path.exists() and not path.is_file():  # a device or a pipe has nothing to keep
        yield path
        return
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{_DRAFT}{uuid.uuid4().hex}{path.suffix}")
    try:
        yield draft
        _flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def replacing_files(folder: Path) -> Iterator[Path]:
    """A draft folder, whose files replace those in `folder` together. Other files stay, unless `retire` names them.

    One rename marks the draft complete. If a kill then interrupts the moves, `settle` finishes them. Processes that
    write to one folder take turns.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder) as alone:
        _recover(folder, alone)
        draft = folder / f"{_DRAFT}{uuid.uuid4().hex}"
        draft.mkdir()
        try:
            yield draft
            for path in draft.iterdir():
                _flush(path)
            _mark_complete(draft)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
            _move_pending(folder)


def retire(draft: Path, names: Iterable[str]) -> None:
    """Have these files of the folder deleted in the same step in which the draft replaces the others."""
    (draft / _RETIRED).write_text(json.dumps(sorted(names)), encoding="utf-8")


def settle(folder: Path) -> None:
    """Put right what a killed writer left in a folder: move a complete draft into place, and delete any other."""
    if folder.is_dir() and ((folder / _PENDING).exists() or any(folder.glob(f"{_DRAFT}*"))):
        with _locked(folder) as alone:
            _recover(folder, alone)


@contextmanager
def reading(folder: Path) -> Iterator[None]:
    """Keep writers out of a folder, so that all that is read from it belongs together."""
    settle(folder)
    with _locked(folder, shared=True):
        yield


@contextmanager
def _locked(folder: Path, *, shared: bool = False) -> Iterator[bool]:
    """Wait for the folder's lock, and say whether it is held. Windows and some network drives have none.

    The lock is on the folder itself, so it leaves no file behind, and the system frees it when a process is killed.
    """
    with ExitStack() as stack:
        try:
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            fcntl.flock(handle, fcntl.LOCK_SH if shared else fcntl.LOCK_EX)
            stack.callback(fcntl.flock, handle, fcntl.LOCK_UN)  # a forked worker would otherwise go on holding it
            held = True
        except (ImportError, OSError):
            held = False
        yield held


def _recover(folder: Path, alone: bool) -> None:
    """Finish a complete draft, and delete those that are abandoned. `alone` says that the folder's lock is held."""
    _move_pending(folder)
    for draft in folder.glob(f"{_DRAFT}*"):
        if not _DRAFT_NAME.match(draft.name):  # a file of the user's
            continue
        with suppress(OSError):  # it has just gone, or the folder may only be read
            is_old = time.time() - draft.stat().st_mtime > _ABANDONED_AFTER_S
            if draft.is_dir() and (alone or is_old):
                shutil.rmtree(draft)
            elif is_old:  # single files are written without the lock
                draft.unlink()


def _mark_complete(draft: Path) -> None:
    folder = draft.parent
    try:
        draft.rename(folder / _PENDING)
    except OSError as error:
        if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
            raise
        raise InputError(f"another run is saving to {folder}; give each run its own --out") from None


def _move_pending(folder: Path) -> None:
    """Carry out a complete draft. Every step can be repeated, so a kill may come at any moment."""
    pending = folder / _PENDING
    with suppress(FileNotFoundError):  # there is none, or without a lock another process has finished it
        if (pending / _RETIRED).exists():
            for name in json.loads((pending / _RETIRED).read_text("utf-8")):
                (folder / Path(name).name).unlink(missing_ok=True)
            (pending / _RETIRED).unlink()
        for path in list(pending.iterdir()):
            with suppress(FileNotFoundError):
                path.replace(folder / path.name)
        pending.rmdir()
