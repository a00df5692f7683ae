"""A user's file as clean text, however it was saved."""

import codecs
import json
import re
from pathlib import Path
from typing import Any

from pipeline.tools import limits
from pipeline.tools.errors import InputError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x1f\x8b": "compressed; unpack it",
    b"%PDF": "a PDF; save its data as text",
}
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060\x1a]")


def fault(source: object, line: int | None, message: str) -> InputError:
    """An error that names its place."""
    return InputError(f"{source}, line {line}: {message}" if line else f"{source}: {message}")


def line_of(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def read_text(path: Path) -> str:
    try:
        limits.require(path.stat().st_size, limits.FILE_BYTES, f"{path}: bytes", "split the file")
        with path.open("rb") as file:
            data = file.read(None if path.is_file() else limits.FILE_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise fault(path, None, f"cannot be read ({error.strerror}); check the path") from None
    limits.require(len(data), limits.FILE_BYTES, f"{path}: bytes", "split the file")
    return decode(data, path)


def decode(data: bytes, source: object) -> str:
    """Text with plain spaces and `\\n` line ends. It is never empty, binary or a web page."""
    for magic, what in _NOT_TEXT.items():
        if data.startswith(magic):
            raise fault(source, None, f"this is {what}")
    text = _INVISIBLE.sub("", _ODD_SPACES.sub(" ", _characters(data, source)))
    text = re.sub("\r+\n|\r", "\n", text).rstrip("\0")
    text = re.sub(r"(?m)^```\w*$", "", text) if "```" in text else text  # pasted with its code fence
    if "\0" in text:
        raise fault(source, line_of(text, text.index("\0")), "this is not text; save the file as UTF-8")
    if not text.strip():
        raise fault(source, None, "the file is empty; save or download it again")
    if re.match(r"\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body)\b", text[:4000], re.I):
        raise fault(source, None, "this is an HTML page, not data; download the raw file again")
    return text


def _characters(data: bytes, source: object) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if not encoding and head.count(0) > len(head) / 4:
        encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", head)
    if not encoding and declared and not declared[1].lower().startswith(b"utf"):
        encoding = declared[1].decode()
    try:
        return data.decode(encoding or "utf-8")
    except (LookupError, UnicodeDecodeError) as error:
        if encoding or not isinstance(error, UnicodeDecodeError):
            raise fault(source, None, f"this is not valid {encoding} text; save it as UTF-8") from None
        line = data.count(b"\n", 0, error.start) + 1
    text = data.decode("cp1252", errors="replace")
    if "\ufffd" in text:
        raise fault(source, line, "the encoding is neither UTF-8 nor Windows-1252; save the file as UTF-8")
    if word := re.search("[^\\s,;]*[^\x00-\x7f\u00a0°][^\\s,;]*", text):
        warn(
            f"{source}, line {line_of(text, word.start())}: not UTF-8, so read as Windows-1252; "
            f"if {word[0]!r} looks wrong, save the file as UTF-8"
        )
    return text


def parse_json(text: str, source: object) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values = dict(pairs)
        for key, value in pairs:
            if values[key] is not value and values[key] != value:
                raise fault(source, None, f"an object has two values for the key {key!r}; remove one")
        return values

    try:
        return json.loads(text, object_pairs_hook=unique, parse_int=lambda digits: int(digits[:400]))
    except json.JSONDecodeError as error:
        raise fault(source, error.lineno, f"not valid JSON ({error.msg}); mend it or export it again") from None
    except RecursionError:
        raise fault(source, None, "the JSON is nested too deeply; export it again") from None


def lines_of(pattern: str, text: str, count: int) -> list[int | None]:
    """The line of each of `count` records that hold the pattern once, if they can be told apart that way."""
    lines: list[int | None] = []
    line, position = 1, 0
    for match in re.finditer(pattern, text, re.I):
        line, position = line + text.count("\n", position, match.start()), match.start()
        lines.append(line)
    return lines if len(lines) == count else [None] * count
