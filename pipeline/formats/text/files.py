"""The bytes of users' files, unpacked from gzip and zip. Nothing is ever unpacked to the disk."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, NamedTuple, TypeVar

from pipeline.formats.text.encodings import require_encoding
from pipeline.formats.text.faults import UnknownFormat, fault
from pipeline.formats.text.paths import Paths, files_at, is_clutter, listed
from pipeline.tools import limits
from pipeline.tools.errors import InputError, some, warn

Content = TypeVar("Content")
_GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")  # the second opens an empty archive
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}  # of .xlsx, .xlsb and .ods
_MOST_NESTING = 3  # a gzipped file in a zip in a zip; an archive can be made to hold itself
_CHUNK_BYTES = 1 << 24
DAMAGED = (OSError, EOFError, ValueError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, NotImplementedError)


class File(NamedTuple):
    """One file's contents."""

    name: str  # what messages call it: its path, followed by its own name if it was in a zip
    data: bytes
    folder: Path  # what paths written in it start from
    encoding: str | None = None  # the user's choice, should it not be Unicode
    is_workbook: bool = False


def read_file(path: Path, encoding: str | None = None) -> File:
    """Read one file, which may be gzipped or be alone in a zip.

    Args:
        path: The file.
        encoding: Its code page, if the user has named one.

    Returns:
        Its unpacked contents.
    """
    files = _unpacked(path, encoding)
    if len(files) > 1:
        names = some(Path(file.name).name for file in files)
        raise fault(path, None, f"this archive holds {names}, where one file is needed; unpack the one to use")
    return files[0]


def read_each(paths: Paths, parse: Callable[[File], Content], encoding: str | None = None) -> list[Content]:
    """Parse every file that the paths stand for, once.

    Args:
        paths: Files, patterns, folders and archives.
        parse: What reads one file. If it raises `UnknownFormat` for a file that came with others of the right kind,
            in a folder, a pattern or an archive, that file is left out with a warning.
        encoding: The files' code page, if the user has named one.

    Returns:
        What `parse` gave for each file.
    """
    contents = []
    seen: set[Path] = set()
    for path in listed(paths):
        found = _require_files(path)
        new = [file for file in found if file.resolve() not in seen]
        seen.update(file.resolve() for file in new)

        refused: dict[str, UnknownFormat] = {}
        used = len(found) - len(new)
        for file in (member for packed in new for member in _unpacked(packed, encoding)):
            try:
                contents.append(parse(file))
                used += 1
            except UnknownFormat as error:
                refused[file.name] = error
        if refused and not used:
            raise next(iter(refused.values()))
        if refused:
            warn(f"left out {some(refused)}, as not of the kind asked for; name one alone to see why")
    return contents


def _require_files(path: Path) -> list[Path]:
    files = files_at(path)
    if not path.is_dir():
        if not files:
            raise fault(path, None, "no file matches this pattern; check the path")
        return files
    advice = f"to take in folders within it, give '{path / '**' / '*'}'"
    if not files:
        raise fault(path, None, f"this folder holds no files; check the path, or {advice}")
    if inner := sorted(entry.name for entry in path.iterdir() if entry.is_dir() and not is_clutter(entry.name)):
        warn(f"{path}: left out the folder {some(inner)}; {advice}")
    return files


def _unpacked(path: Path, encoding: str | None) -> list[File]:
    require_encoding(encoding)
    try:
        limits.require(path.stat().st_size, limits.FILE_BYTES, f"{path}: bytes", "split the file")
        with path.open("rb") as stream:
            data = _Allowance(f"{path}: bytes").read(stream)  # a pipe has no size to check beforehand
    except OSError as error:
        raise fault(path, None, f"cannot be read ({error.strerror}); check the path") from None
    packed = File(str(path), data, path.parent, encoding)
    files = list(_members(packed, _Allowance(f"{path}: unpacked bytes"), depth=0))
    if not files:
        raise fault(path, None, "this archive holds no files; download or pack it again")
    return files


class _Allowance:
    """Counts bytes, and refuses them as soon as they pass the limit."""

    def __init__(self, what: str) -> None:
        self._what = what
        self._count = 0

    def expect(self, count: int) -> None:
        limits.require(self._count + count, limits.FILE_BYTES, self._what, "split the file")

    def read(self, stream: IO[bytes] | gzip.GzipFile) -> bytes:
        chunks = []
        while chunk := stream.read(_CHUNK_BYTES):
            self.expect(len(chunk))
            self._count += len(chunk)
            chunks.append(chunk)
        return b"".join(chunks)


def _members(file: File, allowance: _Allowance, depth: int) -> Iterator[File]:
    """The file itself, or what it holds if it is packed."""
    if not file.data.startswith((_GZIP, *_ZIP)):
        yield file._replace(is_workbook=file.data.startswith(_OLD_EXCEL))
        return
    if depth > _MOST_NESTING:
        raise fault(file.name, None, "too many archives lie within each other; unpack them")
    try:
        inner = [_gunzip(file, allowance)] if file.data.startswith(_GZIP) else _unzip(file, allowance)
    except InputError:
        raise
    except DAMAGED as error:
        raise fault(file.name, None, f"cannot be unpacked ({error}); download or save it again") from None
    for member in inner:
        if member.is_workbook:
            yield member
        else:
            yield from _members(member, allowance, depth + 1)


def _gunzip(file: File, allowance: _Allowance) -> File:
    with gzip.GzipFile(fileobj=io.BytesIO(file.data)) as stream:
        return file._replace(data=allowance.read(stream))


def _unzip(file: File, allowance: _Allowance) -> list[File]:
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        allowance.expect(sum(entry.file_size for entry in archive.infolist()))
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return [file._replace(is_workbook=True)]
        members = []
        for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
            if entry.is_dir() or is_clutter(entry.filename):
                continue
            if entry.flag_bits & 1:  # the format's mark of encryption
                raise fault(file.name, None, "this archive needs a password; unpack it first")
            with archive.open(entry) as stream:
                members.append(file._replace(name=f"{file.name}/{entry.filename}", data=allowance.read(stream)))
        return members
