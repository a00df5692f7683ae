"""From bytes to characters: by the file's own mark, as UTF-8, by the user's choice, or else by a guess."""

import codecs
import re

from pipeline.formats.text.code_pages import CODE_PAGES, best_reading, canonical, oddness
from pipeline.formats.text.faults import NotText, fault, line_of
from pipeline.tools.errors import InputError, warn

_MARKS = {  # UTF-32 comes first, since its mark begins like that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_HEAD_BYTES = 400
_EXAMPLES = "gbk, big5, shift-jis, cp949 or cp1251"
_FOREIGN_WORD = re.compile('[^\\s,;"]{0,30}[^\x00-\x7f\u00a0°][^\\s,;"]{0,30}')
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_VALID_FOR_EACH_STRAY = 4  # text in a code page has more invalid bytes than valid UTF-8 characters, but for chance


def known_encoding(name: str) -> str:
    """The name as it was given. A `ValueError` says if Python has no such encoding of text."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"there is no such encoding; give one like {_EXAMPLES}") from None
    return name


def require_encoding(name: str | None) -> None:
    """Refuse the user's choice of an encoding if there is no such thing. None is no choice."""
    try:
        known_encoding(name or "utf-8")
    except ValueError as error:
        raise InputError(f"encoding = {name!r}: {error}") from None


def characters(data: bytes, source: object, chosen: str | None) -> str:
    """Decode a file, and warn if its code page had to be guessed.

    Args:
        data: The file's bytes.
        source: What messages call it.
        chosen: The code page that the user has named for files that are not Unicode, if any.

    Returns:
        Its text, with nothing tidied.
    """
    if marked := _marked_encoding(data[:_HEAD_BYTES]):
        return _decode(data, marked, source, "save it again as UTF-8")
    try:
        text = data.decode("utf-8")
    except UnicodeDecodeError as error:
        if chosen:
            return _decode(data, chosen, source, "give another --encoding, or save the file as UTF-8")
        return _guess(data, source, line=data.count(b"\n", 0, error.start) + 1)
    return _likelier(text, data, canonical(chosen)) if chosen and not text.isascii() else text


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # In UTF-16, every other byte of a digit or a Latin letter is zero. Binary data has its zeros in runs.
    if head.count(0) > len(head) / 4 and b"\0\0\0" not in head.rstrip(b"\0"):
        return "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", head)
    if declared and not declared[1].lower().startswith(b"utf"):
        return declared[1].decode()
    return None


def _decode(data: bytes, encoding: str, source: object, advice: str) -> str:
    try:
        return data.decode(canonical(encoding))
    except (LookupError, UnicodeError) as error:
        line = data.count(b"\n", 0, error.start) + 1 if isinstance(error, UnicodeDecodeError) else None
        raise fault(source, line, f"this is not valid {encoding} text; {advice}") from None


def _likelier(utf8: str, data: bytes, page: str) -> str:
    """A scenario may mix UTF-8 files with others. But a short name in a code page can be valid UTF-8 by chance."""
    if max(utf8) > "\u07ff":  # a character of three bytes, which chance hardly ever gives
        return utf8
    try:
        other = data.decode(page)
    except UnicodeError:
        return utf8
    return other if oddness(other, page) < oddness(utf8, "utf-8") else utf8


def _mostly_utf8(data: bytes) -> str | None:
    """The text of a UTF-8 file into which something was pasted from a legacy one, if that is what the bytes are."""
    text = data.decode("utf-8", "surrogateescape")  # each stray byte becomes a lone surrogate
    strays = len(_STRAY_BYTE.findall(text))
    valid = len(text) - len(text.encode("ascii", "ignore")) - strays
    if valid < _VALID_FOR_EACH_STRAY * strays:
        return None
    return _STRAY_BYTE.sub(lambda byte: byte[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace"), text)


def _guess(data: bytes, source: object, line: int) -> str:
    if b"\0" in data.rstrip(b"\0"):
        raise fault(source, None, "this is not text; give its data as a text file", NotText)
    if mended := _mostly_utf8(data):
        warn(f"{source}, line {line}: a byte is not UTF-8 like the rest, and was read as Windows-1252; check that line")
        return mended
    reading = best_reading(data)
    if reading is None:
        raise fault(source, line, f"this is not UTF-8; name its code page with --encoding, such as {_EXAMPLES}")
    page, text = reading
    if word := _FOREIGN_WORD.search(text):
        warn(
            f"{source}, line {line_of(text, word.start())}: not UTF-8, so read as {CODE_PAGES[page]}; "
            f"if {word[0]!r} looks wrong, name the code page with --encoding, such as {_EXAMPLES}"
        )
    return text
