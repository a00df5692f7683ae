"""Opening the page in Chromium without a window: for its tests, its benchmark and the README's picture.

Planning never needs this. It takes Playwright, from the extra `test`, and a Chromium or Chrome on the PATH.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

_PROGRAMS = ("chromium", "chromium-browser", "google-chrome")
_FLAGS = [  # no graphics card is needed, and the browser makes no requests of its own
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_chromium() -> str | None:
    """The browser's path, if one is installed."""
    return next(filter(None, map(shutil.which, _PROGRAMS)), None)


@contextmanager
def chromium() -> Iterator[Browser]:
    """A running browser."""
    program = find_chromium()
    if program is None:
        raise FileNotFoundError(f"none of {', '.join(_PROGRAMS)} is on the PATH; install Chromium")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program, args=_FLAGS) as browser:
        yield browser


def open_plan(tab: Page, path: Path) -> None:
    """Load a page into a tab of the browser, and wait until every chart is drawn."""
    tab.goto(path.resolve().as_uri())
    tab.wait_for_selector("body[data-ready]")
