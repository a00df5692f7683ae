"""Opening the page in a browser without a window: for its tests, its benchmark and the README's picture.

Planning never needs this. It takes Playwright, from the extra `test`, and Chromium or Firefox on the PATH.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page, sync_playwright

_PROGRAMS = {"chromium": ("chromium", "chromium-browser", "google-chrome"), "firefox": ("firefox", "firefox-esr")}
_CHROMIUM_FLAGS = [  # no graphics card is needed, and the browser makes no requests of its own
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_browser(name: str) -> str | None:
    """The path of "chromium" or "firefox", if it is installed."""
    return next(filter(None, map(shutil.which, _PROGRAMS[name])), None)


@contextmanager
def running_browser(name: str = "chromium") -> Iterator[Browser]:
    """A running "chromium" or "firefox"."""
    program = find_browser(name)
    if program is None:
        raise FileNotFoundError(f"none of {', '.join(_PROGRAMS[name])} is on the PATH; install {name}")
    with sync_playwright() as playwright:
        if name == "firefox":  # this channel drives an ordinary Firefox, through WebDriver BiDi
            browser = playwright.firefox.launch(executable_path=program, channel="moz-firefox")
        else:
            browser = playwright.chromium.launch(executable_path=program, args=_CHROMIUM_FLAGS)
        with browser:
            yield browser


def open_plan(tab: Page, path: Path) -> None:
    """Load a page into a tab of the browser, and wait until every chart is drawn."""
    tab.goto(path.resolve().as_uri())
    tab.wait_for_selector("body[data-ready]")
