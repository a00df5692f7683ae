"""The size of plan.html, and the time to write, open and zoom it. It needs the extra `test` and Chromium."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

from common import alone, head, row
from playwright.sync_api import Browser, Page

import pipeline as eosn
from pipeline.page.headless import open_plan, running_browser

SPACECRAFT = {"battery_wh": 300, "solar_w": 600, "bus_w": 250, "storage_gbit": 30_000}
PLANS = {
    "`xband`": ("xband", {}),
    "`fleet`": ("fleet", {}),
    "`fleet` with set-up, batteries and recorders": ("fleet", {"setup_s": 60, "spacecraft": SPACECRAFT}),
    "`fleet` for a week": ("fleet", {"hours": 168}),
}
NOTCHES = 20  # of the mouse wheel, in and out again; they lead from a day to a minute

# Turn the wheel over the timeline, and give the milliseconds until the result has been painted.
TURN_WHEEL = """async (deltaY) => {
  const box = document.getElementById("timeline").getBoundingClientRect();
  const at = { clientX: box.left + 0.7 * box.width, clientY: box.top + box.height / 2 };
  let target = document.elementFromPoint(at.clientX, at.clientY);
  while (target.shadowRoot) target = target.shadowRoot.elementFromPoint(at.clientX, at.clientY);
  const [span, began] = [view.span(), performance.now()];
  target.dispatchEvent(new WheelEvent("wheel", { ...at, deltaY, bubbles: true, composed: true, cancelable: true }));
  await new Promise((painted) => requestAnimationFrame(() => requestAnimationFrame(painted)));
  return view.span() === span ? null : performance.now() - began;
}"""


def solve_plans(scratch: Path) -> dict[str, Path]:
    """A result folder for each of the built-in plans."""
    folders = {}
    for number, (name, (scenario, settings)) in enumerate(PLANS.items()):
        folders[name] = scratch / str(number)
        result = eosn.solve(eosn.load_scenario(scenario, **settings).problem(), "search", time_limit=5)
        eosn.save_result(result, folders[name], pictures=False)
    return folders


def write(folder: Path, page: Path) -> tuple[int, float]:
    """The number of tasks, and the seconds that the page adds to a run, with the imports that only it needs."""
    result = eosn.load_result(folder)
    _ = eosn.plots, result.unscheduled, result.contacts, result.charge, result.storage  # a run has these anyway
    began = time.perf_counter()
    eosn.explore(result).save(page)
    return len(result.problem.tasks), time.perf_counter() - began


def zoom(tab: Page) -> list[float]:
    """The milliseconds of each notch that changed the view, by antenna and by satellite."""
    times = []
    for rows in ("By antenna", "By satellite"):
        tab.get_by_text(rows).click()
        times += [tab.evaluate(TURN_WHEEL, delta) for delta in [-100] * NOTCHES + [100] * NOTCHES]
    return [milliseconds for milliseconds in times if milliseconds is not None]


def measure(name: str, folder: Path, page: Path, browser: Browser) -> None:
    (tasks, write_s), _ = alone(write, folder, page)
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        tab = context.new_page()
        began = time.perf_counter()
        open_plan(tab, page)
        open_s = time.perf_counter() - began
        notches = zoom(tab)
    zoom_ms = f"{statistics.median(notches):.0f}, {max(notches):.0f}"
    row(name, f"{tasks:,}", f"{page.stat().st_size / 1e6:.1f}", f"{write_s:.2f}", f"{open_s:.2f}", zoom_ms)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="result folders, in place of the built-in scenarios")
    folders = {folder.name: folder for folder in parser.parse_args().folders}
    with tempfile.TemporaryDirectory() as scratch:
        folders = folders or solve_plans(Path(scratch))
        head("Plan", "Tasks", "MB", "Write (s)", "Open (s)", "A notch of zoom (ms): median, slowest")
        with running_browser() as browser:
            for name, folder in folders.items():
                measure(name, folder, Path(scratch) / "plan.html", browser)


if __name__ == "__main__":
    main()
