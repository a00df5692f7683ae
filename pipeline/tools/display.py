"""Users' text and our objects, made safe to show."""

import re
import sys
from collections.abc import Mapping
from datetime import datetime
from html import escape

SOLVER_NAMES = {"edo": "EDO", "ga": "GA", "random": "Random", "search": "Search"}

_SPELT_OUT = str.maketrans({"λ": "lambda", "≤": "<=", "≥": ">=", "−": "-"})


def printable(text: object) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def for_console(text: str) -> str:
    """The text in characters that `print()` can write, even where the console or a file has a legacy code page."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.translate(_SPELT_OUT).encode(encoding, "backslashreplace").decode(encoding)


def markdown(text: object) -> str:
    """The text with everything escaped that Markdown, or HTML within it, would act on."""
    return re.sub(r"([\\`*_\[\]|$#!~:@])", r"\\\1", escape(printable(text), quote=False))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def energy(joules: float) -> str:
    scale, unit = (1e6, "MJ") if joules >= 999_500 else (1e3, "kJ") if joules >= 999.5 else (1, "J")
    return f"{joules / scale:.3g} {unit}"


def clock(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S} UTC"


class Summarised:
    """Shows as a compact table, in a terminal and in Jupyter."""

    def _facts(self) -> Mapping[str, str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        rows = (f"  {name:<15}{printable(value)}" for name, value in self._facts().items())
        return for_console("\n".join([type(self).__name__, *rows]))

    __str__ = __repr__

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = "".join(
            f"<tr><th {left}>{name}</th><td {left}>{escape(value)}</td></tr>" for name, value in self._facts().items()
        )
        head = f'<tr><th colspan="2" {left}>{type(self).__name__}</th></tr>'
        return f'<table class="tex2jax_ignore mathjax_ignore">{head}{rows}</table>'
