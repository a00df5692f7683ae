"""How long work tells whoever is listening how far it has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(activity: str, fraction: float) -> None:
    """Say what share of an activity is done, from 0 to 1."""
    if listener := _listener.get():
        listener(activity, fraction)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Within this, reports go to the given listener, or to nobody."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
