"""Users' text and our objects, made safe to show."""

from collections.abc import Mapping
from datetime import datetime
from html import escape


def printable(text: object) -> str:
    """The text with control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def clock(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S} UTC"


class Summarised:
    """Shows as a compact table, in a terminal and in Jupyter."""

    def _facts(self) -> Mapping[str, str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        rows = (f"  {name:<12}{printable(value)}" for name, value in self._facts().items())
        return "\n".join([type(self).__name__, *rows])

    __str__ = __repr__

    def _repr_html_(self) -> str:
        left = 'style="text-align:left"'
        rows = "".join(
            f"<tr><th {left}>{name}</th><td {left}>{escape(value)}</td></tr>" for name, value in self._facts().items()
        )
        head = f'<tr><th colspan="2" {left}>{type(self).__name__}</th></tr>'
        return f'<table class="tex2jax_ignore mathjax_ignore">{head}{rows}</table>'
