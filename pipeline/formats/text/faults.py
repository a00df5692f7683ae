"""Errors that name their place in a file."""

from pipeline.tools.errors import InputError


class UnknownFormat(InputError):
    """The file is not a faulty one of the kind that was asked for, but something else, such as a folder's README."""


class NotText(UnknownFormat):
    """The file is binary, and of no format that we know."""


def fault(source: object, line: int | None, message: str, kind: type[InputError] = InputError) -> InputError:
    """Make an error that names its place.

    Args:
        source: The file, or whatever else the input came from.
        line: The line, counted from 1, if there is one to name.
        message: What is wrong and, after a semicolon, how to mend it.
        kind: The class of the error.

    Returns:
        The error, for the caller to raise.
    """
    place = f"{source}, line {line}" if line else str(source)
    return kind(f"{place}: {message}")


def line_of(text: str, position: int) -> int:
    """The number of the line that holds the character at `position`."""
    return text.count("\n", 0, position) + 1
