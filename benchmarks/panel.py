"""How long the panel takes to follow a control, in JupyterLab. It needs the extra `test` and Chromium."""

import argparse
import statistics
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from common import head, row
from playwright.sync_api import Page

from pipeline.panel.headless import control, running_notebook, type_into_slider, wait_for_code
from pipeline.tools.resources import DATA

NOTE_MOVES = """() => {
  for (const kind of ["keydown", "change", "click"]) {
    addEventListener(kind, () => (window.movedAt = performance.now()), true);
  }
}"""
SECONDS_UNTIL_PAINTED = """async () => {
  await Promise.all([...document.querySelectorAll(".eosn-outcome img")].map((image) => image.decode()));
  await new Promise(requestAnimationFrame);
  return (performance.now() - window.movedAt) / 1000;
}"""
# Playwright's own waiting looks less and less often, which would add to the time.
FOLLOWED = "text => document.querySelector('.eosn-outcome:not(.eosn-outdated) pre')?.textContent.includes(text)"


def measure(tab: Page, name: str, move: Callable[[Any], str], values: Iterable[Any]) -> None:
    """Time each move until the new pictures are painted. `move` returns text that the panel's code will then hold."""
    seconds = []
    for value in values:
        tab.wait_for_function(FOLLOWED, arg=move(value))
        seconds.append(tab.evaluate(SECONDS_UNTIL_PAINTED))
    row(name, len(seconds), f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}")


def measure_all(tab: Page, folder: Path) -> None:
    def slider(label: str, setting: str) -> Callable[[float], str]:
        def move(value: float) -> str:
            type_into_slider(tab, label, value)
            return f"{setting}={value}"

        return move

    def choose_solver(name: str) -> str:
        control(tab, "Solver").locator("select").select_option(name)
        return f'solver="{name.lower()}"'

    def choose_satellites(rows: tuple[int, int]) -> str:
        listed = control(tab, "Satellites").locator("select")
        listed.select_option(index=list(rows))
        labels = listed.locator("option:checked").all_inner_texts()
        return ", ".join(f'"{label.split()[0]}"' for label in labels)

    def open_file(number: int) -> str:
        path = folder / f"other-{number}.tle"
        path.write_bytes((DATA / "tle" / "elements-2016-04-18.tle").read_bytes())
        with tab.expect_file_chooser() as chooser:
            tab.locator(".widget-upload").click()
        chooser.value.set_files(path)
        return path.name

    solvers = control(tab, "Solver").locator("option").all_inner_texts()[::-1]
    for name in solvers:  # compile each, or load what has been compiled
        wait_for_code(tab, choose_solver(name))
    tab.evaluate(NOTE_MOVES)
    head("Control", "Moves", "Median (s)", "Slowest (s)")
    measure(tab, "Solver", choose_solver, solvers)
    measure(tab, "λ", slider("λ", "lam"), [0.1, 0.5, 0.7, 0.9, 0.2])
    measure(tab, "Tasks", slider("Tasks", "num_tasks"), [50, 100, 400, 600, 200])
    measure(tab, "Minimum elevation", slider("Min. elevation (°)", "min_elevation_deg"), [0, 5, 20, 30, 15])
    measure(tab, "Satellites", choose_satellites, [(0, 1), (1, 2), (2, 3), (0, 2), (1, 3)])
    measure(tab, "A TLE file", open_file, range(5))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="paper", help="a built-in scenario whose tasks are drawn")
    cell = f"import eosn\neosn.interact({parser.parse_args().scenario!r})"
    with tempfile.TemporaryDirectory() as folder, running_notebook(Path(folder), cell) as tab:
        wait_for_code(tab, "eosn")
        measure_all(tab, Path(folder))


if __name__ == "__main__":
    main()
