"""A notebook in a real JupyterLab, without a window: for the panel's tests, its benchmark and the README's picture.

Planning never needs this. It takes the extra `test`, and a Chromium or Chrome on the PATH.
"""

import json
import os
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import nbformat
from playwright.sync_api import Locator, Page

from pipeline.page.headless import running_browser

PATIENCE_S = 240  # enough to compile a solver on a busy machine
_FLAGS = [  # only this machine can reach the server, and the server asks nothing of any other
    "--ip=127.0.0.1",
    "--no-browser",
    "--allow-root",
    "--expose-app-in-browser",
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]
_KERNEL_IS_IDLE = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"


@contextmanager
def running_notebook(folder: Path, *cells: str, width: int = 1300, height: int = 1300) -> Iterator[Page]:
    """A browser's tab in which JupyterLab has begun to run these cells, as a notebook in `folder`."""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in cells])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, folder / "explore.ipynb")
    with _server(folder) as (url, token), running_browser() as browser:
        tab = browser.new_page(viewport={"width": width, "height": height})
        tab.set_default_timeout(1000 * PATIENCE_S)
        tab.goto(f"{url}doc/tree/explore.ipynb?token={token}")
        tab.wait_for_function(_KERNEL_IS_IDLE)
        tab.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
        yield tab


def control(tab: Page, label: str) -> Locator:
    """The panel's control that has this label."""
    return tab.locator(".eosn-controls .widget-inline-hbox").filter(has=tab.get_by_text(label, exact=True))


def type_into_slider(tab: Page, label: str, value: float) -> None:
    """Set a slider, through the number beside it."""
    readout = control(tab, label).locator(".widget-readout")
    readout.fill(str(value))
    readout.press("Enter")


def wait_for_code(tab: Page, text: str) -> None:
    """Wait until the panel has followed its controls, and its code holds this text."""
    traceback = tab.locator("[data-mime-type='application/vnd.jupyter.stderr']", has_text="Traceback")
    tab.locator(".eosn-outcome:not(.eosn-outdated) pre", has_text=text).or_(traceback).first.wait_for()
    if traceback.count():
        raise RuntimeError(f"a cell failed:\n{traceback.first.inner_text()}")


@contextmanager
def _server(folder: Path) -> Iterator[tuple[str, str]]:
    """The address and token of a JupyterLab that neither reads nor changes the user's own settings."""
    token = secrets.token_hex()
    with tempfile.TemporaryDirectory() as home:
        places = dict.fromkeys(["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"], home)
        environment = os.environ | places | {"JUPYTER_TOKEN": token}
        environment.pop("MPLBACKEND", None)
        no_news = Path(home, "lab/user-settings/@jupyterlab/apputils-extension/notification.jupyterlab-settings")
        no_news.parent.mkdir(parents=True)
        no_news.write_text('{"fetchNews": "false"}')  # or a question about it would cover the panel
        log = Path(home, "log")
        with log.open("w") as output:
            command = [sys.executable, "-m", "jupyterlab", *_FLAGS]
            server = subprocess.Popen(command, cwd=folder, env=environment, stdout=output, stderr=output)
        try:
            yield _address(Path(home), server, log), token
        finally:
            server.terminate()
            server.wait()


def _address(home: Path, server: subprocess.Popen[bytes], log: Path) -> str:
    """Wait until the server listens. It finds a free port, and writes that into a file."""
    deadline = time.monotonic() + PATIENCE_S
    while "is running at" not in log.read_text("utf-8"):
        if server.poll() is not None or time.monotonic() > deadline:
            raise RuntimeError(f"JupyterLab did not start:\n{log.read_text('utf-8')}")
        time.sleep(0.1)
    return json.loads(next(home.glob("jpserver-*.json")).read_text("utf-8"))["url"]
