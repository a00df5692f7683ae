"""The time and memory of whole commands, with the first compilation and without."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil
from common import head, row

import pipeline as eosn


def _memory(process: psutil.Process) -> int:
    """With shared libraries counted once, where the system can tell."""
    return process.memory_full_info().pss if psutil.LINUX else process.memory_info().rss


def measure(command: str, folder: str, *, watch: bool = False) -> tuple[float, float]:
    """Seconds; and with `watch`, which slows it a little, the peak memory in GB of all its processes together."""
    environment, began, peak = os.environ | {"NUMBA_CACHE_DIR": folder}, time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen([sys.executable, "-m", "pipeline", *command.split()], cwd=folder, env=environment, **quiet)
    while watch and process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(_memory(one) for one in (process, *process.children(recursive=True))))
            process.wait(0.5)
    if process.wait():
        sys.exit(f"eosn {command} failed")
    return time.perf_counter() - began, peak / 1e9


def main() -> None:
    head("Command", "Seconds")
    with tempfile.TemporaryDirectory() as folder:
        seconds, memory = measure("reproduce", folder, watch=True)
        row(f"`eosn reproduce`, compiling, in {memory:.2f} GB", f"{seconds:.3g}")
        for command, repeats in (("reproduce", 1), ("reproduce --quick", 5), ("run", 3), ("windows", 3), ("--help", 5)):
            row(f"`eosn {command}`", f"{statistics.median(measure(command, folder)[0] for _ in range(repeats)):.3g}")
    times = [eosn.solve(eosn.load_scenario().problem(seed=seed), "edo").solve_s for seed in range(11)]
    row("`solve()` by EDO on 200 tasks, with its bound and check", f"{statistics.median(times):.2g}")


if __name__ == "__main__":
    main()
