"""Windows beside brahe and Skyfield's `find_events`, from the same files; and the cost of masks and eclipses."""

import statistics
import tempfile
import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path
from typing import Any

import brahe
import numpy as np
import pandas as pd
from common import alone, arguments, head, row
from skyfield.api import EarthSatellite, load, wgs84

import pipeline as eosn
from pipeline.formats.export.write import save_csv
from pipeline.orbits.eclipses import find_eclipses
from pipeline.orbits.windows import find_windows

MASK_DEG = 10.0
REPEATS = 7


def timed(function: Callable[[], Any], repeats: int) -> tuple[Any, float]:
    """The last result, and the median time."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        found = function()
        seconds.append(time.perf_counter() - began)
    return found, statistics.median(seconds)


def by_brahe(scenario: eosn.Scenario, lines: list[str]) -> list[Any]:
    start = brahe.Epoch.from_string(f"{scenario.start:%Y-%m-%dT%H:%M:%SZ}")
    sites = [brahe.PointLocation(s.lon_deg, s.lat_deg, s.alt_m).with_name(s.name) for s in scenario.stations]
    orbits = [brahe.SGPPropagator.from_3le(*lines[first : first + 3]) for first in range(0, len(lines), 3)]
    end = start + scenario.hours * 3600
    return brahe.location_accesses(sites, orbits, start, end, brahe.ElevationConstraint(MASK_DEG))


def by_skyfield(scenario: eosn.Scenario) -> int:
    """How many passes it finds: each set, and each that the horizon's end cuts."""
    scale = load.timescale()
    span = [scale.from_datetime(scenario.start + timedelta(hours=hours)) for hours in (0, scenario.hours)]
    sites = [wgs84.latlon(s.lat_deg, s.lon_deg, s.alt_m) for s in scenario.stations]
    bodies = [EarthSatellite.from_satrec(s.satrec(), scale) for s in scenario.satellites]
    events = [body.find_events(site, *span, MASK_DEG)[1] for body in bodies for site in sites]
    return sum(int((kinds == 2).sum() + (len(kinds) and kinds[-1] != 2)) for kinds in events)


def agreement(ours: pd.DataFrame, theirs: list[Any]) -> str:
    """Each of brahe's windows is paired with ours that starts nearest."""
    other = pd.DataFrame(
        [
            (str(w.satellite_id), w.location_name, w.window_open.unix_timestamp(), w.window_close.unix_timestamp())
            for w in theirs
        ],
        columns=["satellite", "station", "rise", "set"],
    ).sort_values("rise")
    ours = ours.assign(rise=ours.start.map(pd.Timestamp.timestamp), our_set=ours.end.map(pd.Timestamp.timestamp))
    ours = ours.assign(our_rise=ours.rise).astype({"satellite": str, "station": str})
    pairs = pd.merge_asof(other, ours, on="rise", by=["satellite", "station"], direction="nearest", tolerance=30)
    apart = np.maximum(abs(pairs.rise - pairs.our_rise), abs(pairs.set - pairs.our_set)).dropna()
    only_ours = ours[
        ~ours.set_index(["satellite", "rise"]).index.isin(pairs.set_index(["satellite", "our_rise"]).index)
    ]
    return (
        f"{len(apart):,} of brahe's {len(other):,} windows are ours too, with edges {apart.median():.3f} s apart in "
        f"the median and {apart.max():.2f} s at most. The {len(only_ours)} that only we find last "
        f"{only_ours.duration_s.max():.0f} s at most."
    )


def day(data: Path, catalogue: str, start: str) -> eosn.Scenario:
    files = {"tle": data / "catalogs" / catalogue, "stations": data / "catalogs" / "ksat.geojson"}
    return eosn.load_scenario(**files, start=start, hours=24, min_elevation_deg=MASK_DEG)


def with_csv(scenario: eosn.Scenario, path: Path) -> pd.DataFrame:
    save_csv(scenario.windows, path)
    return scenario.windows


def behind_hills(stations: list[eosn.Station]) -> list[eosn.Station]:
    """Each station with its own rough skyline of 360 points around the minimum elevation, and three thin masts."""
    random = np.random.default_rng(0)
    azimuth_deg = np.arange(360.0)
    masked = []
    for station in stations:
        hills_deg = sum(8 / n * np.sin(np.radians(n * azimuth_deg + random.uniform(0, 360))) for n in range(2, 30))
        elevation_deg = MASK_DEG + hills_deg + random.uniform(-0.3, 0.3, 360)
        elevation_deg[random.integers(0, 360, 3)] = 60
        masked.append(station.replace(horizon=np.column_stack([azimuth_deg, elevation_deg]).tolist()))
    return masked


def masks_and_eclipses(scenario: eosn.Scenario) -> None:
    """Their times beside that of plain windows, without the reading of files."""
    horizon = scenario.start, scenario.hours
    masked = behind_hills(scenario.stations)
    jobs = {
        "Windows": lambda: find_windows(scenario.satellites, scenario.stations, *horizon, MASK_DEG),
        "Windows with a horizon mask at every station": lambda: find_windows(
            scenario.satellites, masked, *horizon, MASK_DEG
        ),
        "Eclipses": lambda: find_eclipses(scenario.satellites, *horizon),
    }
    measured = {name: timed(job, REPEATS) for name, job in jobs.items()}
    head("Job", "Rows", "Seconds", "Times the windows")
    for name, (found, seconds) in measured.items():
        row(name, f"{len(found):,}", f"{seconds:.2f}", f"{seconds / measured['Windows'][1]:.1f}")


def whole_catalogue(data: Path) -> tuple[int, float]:
    return timed(lambda: len(day(data, "active-2025-03-11.tle", "2025-03-12").windows), 1)


def main() -> None:
    parser = arguments(__doc__)
    data = parser.parse_args().data or parser.error("give --data")
    brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_zero())
    which = data, "earth-resources-2026-05-30.tle", "2026-05-31"
    scenario, lines = day(*which), (data / "catalogs" / which[1]).read_text().splitlines()
    assert len(scenario.windows)  # loads the compiled code
    ours, our_s = timed(lambda: day(*which).windows, REPEATS)
    with tempfile.TemporaryDirectory() as folder:
        _, written_s = timed(lambda: with_csv(day(*which), Path(folder, "windows.csv")), REPEATS)
    theirs, their_s = timed(lambda: by_brahe(scenario, lines), 3)
    events, events_s = timed(lambda: by_skyfield(scenario), 1)
    head("Method", "Windows", "Seconds", "Times ours")
    for name, found, seconds in (
        ("eosn, reading its files too", len(ours), our_s),
        ("eosn, writing the CSV too", len(ours), written_s),
        (f"brahe {brahe.__version__}, {brahe.get_max_threads()} threads", len(theirs), their_s),
        ("Skyfield `find_events`", events, events_s),
    ):
        row(name, f"{found:,}", f"{seconds:.2f}", f"{seconds / our_s:.1f}")
    print(f"\nWith the CSV written, brahe takes {their_s / written_s:.1f} times as long.")
    print(f"\n{agreement(ours, theirs)}")
    masks_and_eclipses(scenario)
    (found, seconds), memory = alone(whole_catalogue, data)
    print(f"\nThe whole active catalogue: {found:,} windows in {seconds:.1f} s and {memory:.2f} GB.")


if __name__ == "__main__":
    main()
