"""Users' text and our objects, made safe to show."""

import re
import sys
from collections.abc import Mapping
from datetime import datetime
from html import escape

SOLVER_NAMES = {"edo": "EDO", "ga": "GA", "random": "Random", "search": "Search"}
SOLVER_NAMES |= {"exact": "Exact", "greedy": "Greedy", "edf": "EDF"}

_SPELT_OUT = str.maketrans({"λ": "lambda", "≤": "<=", "≥": ">=", "−": "-"})


def printable(text: object) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    return "".join(character if character.isprintable() else spelled_out(character) for character in str(text))


def spelled_out(character: str) -> str:
    """A character as Python would escape it."""
    return character.encode("unicode_escape").decode()


def for_console(text: str) -> str:
    """The text in characters that `print()` can write, even where the console or a file has a legacy code page."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.translate(_SPELT_OUT).encode(encoding, "backslashreplace").decode(encoding)


def markdown(text: object) -> str:
    """The text with everything escaped that Markdown, or HTML within it, would act on."""
    without_html = escape(printable(text), quote=False)
    return re.sub(r"([\\`*_\[\]|$#!~:@])", r"\\\1", without_html)


def count(number: int, noun: str) -> str:
    """A number with its noun, as "1 task" or "2,000 tasks"."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def energy(joules: float) -> str:
    """An energy to three digits, in the unit that suits it."""
    for scale, unit in ((1e6, "MJ"), (1e3, "kJ")):
        if joules >= scale - scale / 2000:  # from here on, the smaller unit would round to 1,000
            return f"{joules / scale:.3g} {unit}"
    return f"{joules:.3g} J"


def weight(total: float) -> str:
    """A sum of weights to three decimals, or to three digits if it is below 1."""
    return f"{round(total, 3):,.10g}" if total >= 1 else f"{total:.3g}"


def clock(time: datetime) -> str:
    """A UTC time to the second, for a message."""
    return f"{time:%Y-%m-%d %H:%M:%S} UTC"


class Summarised:
    """Shows as a compact table, in a terminal and in Jupyter."""

    def _facts(self) -> Mapping[str, str]:
        """The table's rows, each a label and its text."""
        raise NotImplementedError

    def _heading(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        rows = (f"  {name:<15}{printable(value)}" for name, value in self._facts().items())
        return for_console("\n".join([self._heading(), *rows]))

    __str__ = __repr__

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = "".join(
            f"<tr><th {left}>{name}</th><td {left}>{escape(value)}</td></tr>" for name, value in self._facts().items()
        )
        head = f'<tr><th colspan="2" {left}>{self._heading()}</th></tr>'
        # These classes keep Jupyter from reading a dollar sign in a name as mathematics.
        return f'<table class="tex2jax_ignore mathjax_ignore">{head}{rows}</table>'
