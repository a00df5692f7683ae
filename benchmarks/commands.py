"""The time and memory of whole commands, with the first compilation and without."""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from common import head, row

import pipeline as eosn

HERE = Path(__file__).parents[1]
FIRST_COMMANDS = {
    "run": "run starter/scenario.toml",
    "setup": "run xband --solver search --iterations 20000",
    "levels": "run cubesats --solver search --iterations 20000",
    "reproduce": "reproduce",
}
REPEATS = {"reproduce": 1, "reproduce --quick": 5, "run": 3, "windows": 3, "--help": 5}
PAPERS_FIGURES = ("objective_vs_lambda", "weight_vs_lambda", "energy_vs_lambda", "convergence", "objective_vs_tasks")
_WATCH_S = 0.5  # between looks at the memory; each look takes some milliseconds


class Usage(NamedTuple):
    seconds: float
    memory_gb: float  # the peak of all its processes together, or 0 if it was not watched


def measure(command: str, folder: Path, checkout: Path = HERE, *, watch_memory: bool = False) -> Usage:
    """Run `eosn` from a checkout, in a folder that also holds its compiled code."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "compiled"), "PYTHONPATH": str(checkout.absolute())}
    arguments = [sys.executable, "-m", "pipeline", *command.split()]
    peak_bytes = 0
    began = time.perf_counter()
    process = psutil.Popen(arguments, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while watch_memory and process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak_bytes = max(peak_bytes, sum(_memory_bytes(member) for member in family))
            process.wait(_WATCH_S)
    if process.wait():
        sys.exit(f"eosn {command} failed in {checkout}")
    return Usage(time.perf_counter() - began, peak_bytes / 1e9)


def _memory_bytes(process: psutil.Process) -> int:
    """With shared libraries counted once, where the system can tell."""
    return process.memory_full_info().pss if psutil.LINUX else process.memory_info().rss


def first_run(command: str, checkout: Path, folder: Path) -> float:
    """The seconds that a command takes with nothing compiled. It leaves its results in the folder."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    measure("init starter", folder, checkout)
    shutil.rmtree(folder / "compiled", ignore_errors=True)
    return measure(command, folder, checkout).seconds


def beside_release(release: Path, names: list[str], repeats: int, scratch: Path) -> None:
    """The first runs of this checkout and of another, in turn, so that both meet the same load on the machine."""
    head("With nothing compiled", "Release (s)", "Now (s)", "Times as fast")
    for name in names:
        command = FIRST_COMMANDS[name]
        release_s, now_s = [], []
        for _ in range(repeats):
            release_s.append(first_run(command, release, scratch / "release"))
            now_s.append(first_run(command, HERE, scratch / "now"))
        before = statistics.median(release_s)
        after = statistics.median(now_s)
        row(f"`eosn {command}`", f"{before:.1f}", f"{after:.1f}", f"{before / after:.2f}")
        if name == "reproduce":
            _require_same_figures(scratch / "release" / "results", scratch / "now" / "results")


def _require_same_figures(before: Path, after: Path) -> None:
    for name in PAPERS_FIGURES:
        if (before / f"{name}.csv").read_bytes() != (after / f"{name}.csv").read_bytes():
            sys.exit(f"{name}.csv differs from the release's")
    print("\nThe paper's five CSVs are the release's, to the byte.")


def every_command(scratch: Path) -> None:
    head("Command", "Seconds")
    first = measure("reproduce", scratch, watch_memory=True)
    row(f"`eosn reproduce`, compiling, in {first.memory_gb:.2f} GB", f"{first.seconds:.3g}")
    for command, repeats in REPEATS.items():
        seconds = [measure(command, scratch).seconds for _ in range(repeats)]
        row(f"`eosn {command}`", f"{statistics.median(seconds):.3g}")
    paper = eosn.load_scenario()
    seconds = [eosn.solve(paper.problem(seed=seed), "edo").solve_s for seed in range(11)]
    row("`solve()` by EDO on 200 tasks, with its bound and check", f"{statistics.median(seconds):.2g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=Path, metavar="DIR", help="compare first runs with this other checkout's")
    parser.add_argument("--only", choices=FIRST_COMMANDS, help="with --release: just this command")
    parser.add_argument("--repeats", type=int, default=1, help="with --release: take the median of so many runs")
    given = parser.parse_args()
    if given.release and not (given.release / "pipeline").is_dir():
        parser.error(f"{given.release} has no folder pipeline; name a checkout")
    with tempfile.TemporaryDirectory() as scratch:
        if given.release:
            names = [given.only] if given.only else list(FIRST_COMMANDS)
            beside_release(given.release, names, given.repeats, Path(scratch))
        else:
            every_command(Path(scratch))


if __name__ == "__main__":
    main()
