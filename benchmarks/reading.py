"""How many windows a second are read from an STK access report and from CSV, through `load_scenario()`."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import arguments, head, row

import pipeline as eosn

SATELLITES = 200
STATIONS = 10
PASSES = 60  # of each pair: about what 13 days give in low orbit
REPEATS = 3
HEADER = (
    "                  Access        Start Time (UTCG)           Stop Time (UTCG)        Duration (sec)\n"
    "                  ------    ------------------------    ------------------------    --------------"
)


def made_up_windows() -> pd.DataFrame:
    random = np.random.default_rng(1)
    names = [f"Site_{n}" for n in range(STATIONS)], [f"Sat_{n}" for n in range(SATELLITES)], range(PASSES)
    windows = pd.MultiIndex.from_product(names, names=["station", "satellite", "number"]).to_frame(index=False)
    since_ms = windows.number * 18_000_000 + random.integers(0, 17_000_000, len(windows))
    windows["start"] = pd.Timestamp("2027-06-01") + pd.to_timedelta(since_ms, unit="ms")
    windows["end"] = windows.start + pd.to_timedelta(random.integers(60_000, 780_000, len(windows)), unit="ms")
    return windows


def stk_report(windows: pd.DataFrame) -> str:
    """A report for each station, pasted in a row."""

    def utcg(times: pd.Series) -> pd.Series:
        return times.dt.strftime("%d %b %Y %H:%M:%S.%f").str[:-3].str.lstrip("0").str.rjust(28)

    number = (windows.number + 1).astype(str).str.rjust(24)
    duration = (windows.end - windows.start).dt.total_seconds().map("{:18.3f}".format)
    windows = windows.assign(line=number + utcg(windows.start) + utcg(windows.end) + duration)
    lines = []
    for station, of_station in windows.groupby("station", sort=False):
        paths = ", ".join(f"Satellite-{name}" for name in of_station.satellite.unique())
        lines.append(f"Facility-{station}-To-{paths}:  Access Summary Report\n")
        for satellite, of_pair in of_station.groupby("satellite", sort=False):
            lines += [f"{station}-To-{satellite}", "-" * 20, HEADER, *of_pair.line, ""]
    return "\n".join(lines)


def measure(what: str, source: Path) -> None:
    seconds = []
    for _ in range(REPEATS):
        began = time.process_time()
        count = len(eosn.load_scenario(windows=source).windows)
        seconds.append(time.process_time() - began)
    row(what, f"{count:,}", f"{min(seconds):.2f}", f"{count / min(seconds):,.0f}")


def main() -> None:
    data = arguments(__doc__).parse_args().data
    windows = made_up_windows()
    head("File", "Windows", "Processor seconds", "Windows a second")
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "access.txt"
        report.write_text(stk_report(windows))
        measure("STK report, made up", report)
        table = Path(folder) / "windows.csv"
        for edge in ("start", "end"):
            windows[edge] = np.datetime_as_string(windows[edge].to_numpy(), unit="ms", timezone="UTC")
        windows.drop(columns="number").to_csv(table, index=False)
        measure("CSV, made up", table)
    if data:
        measure("Three reports that STK wrote", data / "references" / "stk-large")
    else:
        print("Give --data to read real reports too.", file=sys.stderr)


if __name__ == "__main__":
    main()
