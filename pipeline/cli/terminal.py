"""Warnings, notices and progress, on standard error."""

import logging
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pipeline.tools.display import printable
from pipeline.tools.errors import InputWarning
from pipeline.tools.progress import listening

_QUIET_S = 0.5  # shorter work shows no bar
_LOG_S = 5.0  # between lines, where there is no terminal to redraw
_LOG_WIDTH = 20  # characters in such a line's bar


def say(message: object) -> None:
    """Print a line on standard error, which leaves standard output to the results."""
    print(printable(message), file=sys.stderr)


class _Bar:
    """One bar at a time, which goes when its work is done."""

    def __init__(self) -> None:
        self._activity = ""
        self._since = 0.0
        self._live: Any = None

    def __call__(self, activity: str, fraction: float) -> None:
        if activity != self._activity or fraction >= 1:
            self.clear()
            self._activity = activity
            self._since = time.monotonic()
        waited = time.monotonic() - self._since
        if not sys.stderr.isatty():
            if waited > _LOG_S:
                bar = "#" * int(_LOG_WIDTH * fraction)
                say(f"{activity} [{bar:-<{_LOG_WIDTH}}] {fraction:.0%}")
                self._since += waited
        elif self._live:
            self._live.update(self._live.task_ids[0], completed=fraction)
        elif waited > _QUIET_S:
            from rich.console import Console
            from rich.progress import Progress

            self._live = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._live.add_task(activity, total=1, completed=fraction)
            self._live.start()

    def clear(self) -> None:
        if self._live:
            self._live.stop()
        self._live = None


class _Notices(logging.Handler):
    """Prints what the package logs, such as that it is compiling."""

    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def _notices() -> Iterator[None]:
    logger = logging.getLogger("pipeline")
    handler = _Notices()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def messages() -> Iterator[None]:
    """Show each warning once, as one line, and long work as a bar."""
    bar = _Bar()
    seen = set()

    def show(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings(), listening(bar), _notices():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        try:
            yield
        finally:
            bar.clear()
