"""A user's file as clean text, however it was saved."""

import json
import re
from pathlib import Path
from typing import Any

from pipeline.formats.text.encodings import characters
from pipeline.formats.text.faults import NotText, UnknownFormat, fault, line_of
from pipeline.formats.text.files import read_file

_NOT_TEXT = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook or another packed file, where text is needed; save it as text",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": "an archive, not gzip or zip; unpack it",
    rb"%PDF": "a PDF; save its data as text",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture; give the data as text",
}
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_CONTROL = re.compile("[\x01-\x08]")
_END_OF_FILE = "\x1a"  # as DOS wrote it
_WEB_PAGE = re.compile(r"\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body)\b", re.I)
_JSON = re.compile(r'\s*(//.*\s*)?(\{|\[\s*([\[\]{"]|$))')  # but not the [section] of a configuration file
_MOST_DIGITS = 400  # enough to overflow a float; Python raises its own error for an integer of thousands
OPENING = 100_000  # the characters at the start of a file by which its format is told


def read_text(path: Path, encoding: str | None = None) -> str:
    """The text of a file, which may be gzipped or be alone in a zip, as `decode()` gives it."""
    file = read_file(path, encoding)
    return decode(file.data, file.name, encoding)


def decode(data: bytes, source: object, encoding: str | None = None) -> str:
    """Turn bytes into text with plain spaces and `\\n` line ends.

    Args:
        data: A file's bytes.
        source: What messages call it.
        encoding: Its code page if it is not Unicode. By default that is guessed.

    Returns:
        The text. It is never empty, binary or a web page.
    """
    for signature, what in _NOT_TEXT.items():
        if re.match(signature, data, re.S):
            raise fault(source, None, f"this is {what}", UnknownFormat)
    text = tidy(characters(data, source, encoding))
    if "\0" in text:
        if _CONTROL.search(text):
            raise fault(source, None, "this is not text; give its data as a text file", NotText)
        line = line_of(text, text.index("\0"))
        raise fault(source, line, "this is not text; save the file as UTF-8", UnknownFormat)
    if not text or text.isspace():
        raise fault(source, None, "the file is empty; save or download it again", UnknownFormat)
    if _WEB_PAGE.match(text, 0, 4000):
        raise fault(source, None, "this is an HTML page, not data; download the raw file again", UnknownFormat)
    return text


def tidy(text: str) -> str:
    """The text without what editors, browsers and chat programs add to it."""
    if not text.isascii():
        text = _ODD_SPACES.sub(" ", text)
        text = _INVISIBLE.sub("", text)
    if "\r\r" in text:  # line ends that were converted twice
        text = re.sub("\r+\n|\r", "\n", text)
    elif "\r" in text:  # the usual case, for which this is much faster
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "```" in text:  # pasted with its code fence
        text = re.sub(r"(?m)^```\w*$", "", text)
    return text.replace(_END_OF_FILE, "").rstrip("\0")


def looks_like_json(text: str) -> bool:
    """Whether the text opens as JSON data does."""
    return bool(_JSON.match(text))


def parse_json(text: str, source: object) -> Any:
    """Parse JSON, refusing a key that has two values. Several objects in a row, as in JSON Lines, make a list.

    Args:
        text: The file's text.
        source: What messages call it.

    Returns:
        Dictionaries, lists and plain values.
    """

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        values = dict(pairs)
        for key, value in pairs:
            if values[key] is not value and values[key] != value:
                raise fault(source, None, f"an object has two values for the key {key!r}; remove one")
        return values

    if re.match(r"\s*\{.*\} *\n\s*\{", text[:OPENING]):
        text = "[" + re.sub(r"(?<=\})(?= *\n\s*\{)", ",", text) + "]"
    try:
        return json.loads(text, object_pairs_hook=unique, parse_int=lambda digits: int(digits[:_MOST_DIGITS]))
    except json.JSONDecodeError as error:
        raise fault(source, error.lineno, f"not valid JSON ({error.msg}); mend it or export it again") from None
    except RecursionError:
        raise fault(source, None, "the JSON is nested too deeply; export it again") from None


def lines_of(pattern: str, text: str, count: int) -> list[int | None]:
    """Find the line of each record, for parsers that do not report it.

    Args:
        pattern: A regular expression that each record matches once.
        text: The file's text.
        count: The number of records.

    Returns:
        A line for each record, or None for each if the pattern does not match exactly `count` times.
    """
    lines: list[int | None] = []
    line = 1
    position = 0
    for match in re.finditer(pattern, text, re.I):
        line += text.count("\n", position, match.start())
        position = match.start()
        lines.append(line)
    return lines if len(lines) == count else [None] * count
