"""Access reports of STK and contact reports of GMAT: who is the satellite, who the station, and when."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pandas as pd
import pytest
from helpers import DATA, write

import pipeline as eosn

DAY = datetime(2026, 3, 4, tzinfo=UTC)
HEADER = (
    "    Access      Start Time (UTCG)          Stop Time (UTCG)       Duration (sec)\n    ------    -----    -----\n"
)


def times(hour, minutes=8):
    start = DAY + timedelta(hours=hour)
    return [f"{time:%d %b %Y %H:%M:%S}.000".lstrip("0") for time in (start, start + timedelta(minutes=minutes))]


def table(*hours):
    rows = [f"{n:10}    {'    '.join(times(hour))}    480.000\n" for n, hour in enumerate(hours, 1)]
    return HEADER + "".join(rows) + f"\nMin Duration{rows[0]}Total Duration          480.000\n\n"


def section(heading, *hours):
    return f"{heading}\n{'-' * len(heading)}\n" + (table(*hours) if hours else "No Access Found\n\n")


def title(text):
    return f"                    4 Mar 2026 09:00:00\nFor educational use\n{text}:  Access Summary Report\n\n\n"


def read(*contents, **settings):
    """(satellite, station, hour of the start) of each window."""
    files = [write(f"report{n}.txt", content) for n, content in enumerate(contents, 1)]
    windows = eosn.load_scenario(windows=files, **settings).windows
    return list(zip(windows.satellite, windows.station, (windows.start - DAY) / timedelta(hours=1), strict=True))


ONE = [("Eye", "North", 1)]
TWO_STATIONS = [("Eye", "North", 1), ("Eye", "South", 2)]
TWO_SATELLITES = [("Eye", "North", 1), ("Ear", "North", 2)]
CSV = '"Access","Start Time (UTCG)","Stop Time (UTCG)","Duration (sec)"\n1,{},{},480.000\n'
CSV += '\nStatistics\n"Max Duration",1,{},{},480\n'
DECK = "Name     Start Time (UTCG)     Stop Time (UTCG)    Duration (sec)\n{}    {}    {}    480.000\n"
REPORTS = {
    "two facilities with one antenna's name": (
        title("Satellite-Eye-To-Facility-North-Antenna-A1, Facility-South-Antenna-A1")
        + section("Eye-To-A1", 1)
        + section("Eye-To-A1", 2),
        TWO_STATIONS,
    ),
    "the first of them with no access": (
        title("Satellite-Eye-To-Facility-West-Antenna-A1, Facility-North-Antenna-A1")
        + section("Eye-To-A1")
        + section("Eye-To-A1", 1),
        ONE,
    ),
    "two satellites with one transmitter's name": (
        title("Place-North-Sensor-S-Receiver-Rx-To-Satellite-Eye-Transmitter-Tx, Satellite-Ear-Transmitter-Tx")
        + section("Rx-To-Tx", 1)
        + section("Rx-To-Tx", 2),
        TWO_SATELLITES,
    ),
    "the same, in a report each": (
        title("Satellite-Eye-Transmitter-Tx-To-Facility-North")
        + section("Tx-To-North", 1)
        + title("Satellite-Ear-Transmitter-Tx-To-Facility-North")
        + section("Tx-To-North", 2),
        TWO_SATELLITES,
    ),
    "two antennas of one facility": (
        title("Satellite-Eye-To-Facility-North-Antenna-A1, Facility-North-Antenna-A2")
        + section("Eye-To-A1", 1)
        + section("Eye-To-A2", 1),
        [("Eye", "North/A1", 1), ("Eye", "North/A2", 1)],
    ),
    **{
        f"from a {kind}": (title(f"{kind}-North-To-Satellite-Eye") + section("North-To-Eye", 1), ONE)
        for kind in ("Ship", "GroundVehicle", "Aircraft")
    },
    "pasted in both directions": (
        title("Facility-North-To-Satellite-Eye")
        + section("North-To-Eye", 1)
        + title("Satellite-Eye-To-Facility-North, Facility-South")
        + section("Eye-To-North", 1)
        + section("Eye-To-South", 2),
        TWO_STATIONS,
    ),
    "a second report that lost its title": (
        title("Satellite-Eye-To-Facility-North") + section("Eye-To-North", 1) + section("South-To-Eye", 2),
        TWO_STATIONS,
    ),
    "a wrapped title": (
        title("Facility-North-To-Satellite-Eye-Antenna-A, Satelli\nte-Ear-Antenna-A")
        + section("North-To-A", 1)
        + section("North-To-A", 2),
        TWO_SATELLITES,
    ),
    "names with hyphens": (
        title("Facility-KIR-2-To-Satellite-Satellite-1") + section("KIR-2-To-Satellite-1", 1),
        [("Satellite-1", "KIR-2", 1)],
    ),
    "names in the title alone": (
        title("Satellite-Eye-To-Place-North, Place-South") + table(1) + table(2),
        TWO_STATIONS,
    ),
    "CSV below a title": ('"Facility-North-To-Satellite-Eye"\n' + CSV.format(*times(1) * 2), ONE),
    "a deck of satellites": (
        "Facility-North\n\n" + DECK.format("Eye", *times(1)) + DECK.format("Max Valier", *times(2)),
        [("Eye", "North", 1), ("Max Valier", "North", 2)],
    ),
    "a deck of facilities": ("Satellite-Eye:  Deck Access\n\n" + DECK.format("North", *times(1)), ONE),
    "a chain's strands": (
        "Chain-All:  Access Data\n\n"
        + DECK.format("Facility/North/Sensor/S to Satellite/Eye", *times(1)).replace("Name", "Strand Name"),
        ONE,
    ),
    "a chain's sections": ("Chain-All:  Strands\n\n" + section("Place/North to Satellite/Eye", 1), ONE),
    "GMAT with an observer that sees nothing": (
        "Target: Eye\n\nObserver: West\nThere are no contact events in the time interval {} to {}.\n\n".format(
            *times(0)
        )
        + "Observer: North\nStart Time (UTC)    Stop Time (UTC)    Duration (s)\n{}    {}    480\n".format(*times(1))
        + "\nNumber of events : 1\n",
        ONE,
    ),
}


@pytest.mark.parametrize(("content", "right"), REPORTS.values(), ids=REPORTS)
def test_names_and_roles(content, right):
    assert read(content) == right


@pytest.mark.parametrize("name", [name for name in REPORTS if not re.search("strands|deck of sat", name)])
def test_the_same_with_its_spaces_collapsed(name):
    content, right = REPORTS[name]
    assert read(re.sub(" +", " ", content)) == right


@pytest.mark.parametrize("kind", ["Target", "AreaTarget", "LineTarget", "Planet"])
def test_a_target_is_no_station(kind):
    both = (
        title(f"Satellite-Eye-To-{kind}-South, Facility-North")
        + section("Eye-To-South", 2)
        + section("Eye-To-North", 1)
    )
    with pytest.warns(eosn.InputWarning, match="left out the accesses of 'South'"):
        assert read(both) == ONE
    assert read(both, stations=[eosn.Station(name="South", lat_deg=0, lon_deg=0)]) == TWO_STATIONS
    with pytest.warns(eosn.InputWarning, match="only the target 'North', which is read as a station"):
        assert read(title(f"{kind}-North-To-Satellite-Eye") + section("North-To-Eye", 1)) == ONE


def test_a_report_with_an_offset_in_its_headings():
    assert read(section("Sat1-To-North", 9).replace("UTCG", "UTC+8")) == [("Sat1", "North", 1)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (title("Satellite-Eye-To-Facility-North") + table(1).replace(" Time", ""), "line 8: this row has no header"),
        ("Satellite-Eye:  Lighting Times\n" + section("Sunlight Times", 1), "line 1: this is a report of eclipses"),
    ],
)
def test_a_report_with_rows_is_never_called_empty(content, message):
    with pytest.raises(eosn.InputError, match=message):
        read(content)


def test_two_reports_read_the_same_pasted_or_apart():
    texts = [(DATA / "files" / "stk-two-reports" / f"{name}.txt").read_text() for name in ("north", "south")]
    assert read(*texts) == read("".join(texts)) == read("".join(reversed(texts)))


def test_the_transmitters_of_one_satellite_share_its_windows():
    report = title("Facility-North-To-Satellite-Eye-Transmitter-S, Satellite-Eye-Transmitter-X")
    report += section("North-To-S", 1, 3) + section("North-To-X", 1.1, 2)
    with pytest.warns(eosn.InputWarning, match="transmitters of Eye have access, and their windows are joined"):
        windows = eosn.load_scenario(windows=write("both.txt", report)).windows
    assert list(windows.duration_s) == [840, 480, 480]


def test_a_scenario_that_names_the_antenna_itself_keeps_that_name():
    report = title("Satellite-Eye-To-Facility-North-Antenna-A1") + section("Eye-To-A1", 1)
    assert read(report, link={"stations": {"A1": {"rx_gain_db": 50}}}) == [("Eye", "A1", 1)]


UNTITLED = section("North-To-Eye", 1) + section("South-To-Eye", 2)
TASKS = pd.DataFrame({"task": ["a"], "satellite": ["eye"], "size_mbit": [1], "weight": [1]})


@pytest.mark.parametrize(
    "settings",
    [
        {"stations": [{"name": "South", "lat_deg": 0, "lon_deg": 0}]},
        {"satellites": "Eye"},
        {"tasks": TASKS},
        {"station_first": True},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_without_a_title_the_scenario_settles_the_roles(settings):
    assert read(UNTITLED, **settings) == TWO_STATIONS


def test_where_nothing_settles_the_roles_the_warning_offers_the_switch(cli):
    path = write("access.txt", UNTITLED)
    guessed = cli("windows", "--windows", path)
    assert "'North' is read as a satellite and 'Eye' as a station; to swap them, give --station-first" in guessed.err
    swapped = cli("windows", "--windows", path, "--station-first")
    assert (swapped.err, swapped.out.count("\nEye,")) == ("", 2)

    with pytest.warns(eosn.InputWarning, match="--station-first"):
        scenario = eosn.load_scenario(windows=path)
    assert set(scenario.problem(tasks=TASKS).windows.satellite) == {"Eye"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (section("Sat1-To-A1", 1) + section("Sat1-To-A1", 2), "several sections are headed Sat1-To-A1"),
        (section("Sat1-To-North", 1) + table(2), "line 10: this table has no names"),
        (title("Facility-North") + table(1), "names only one of two objects"),
        (title("Satellite-A-To-Satellite-B") + section("A-To-B", 1), "nothing says which end is the satellite"),
    ],
)
def test_a_doubtful_reading_is_pointed_out(content, message):
    with pytest.warns(eosn.InputWarning, match=f"^report1.txt.* {message}"):
        read(content)


def test_files_without_names_are_told_apart_by_their_own():
    named = write("Facility-North-To-Satellite-Eye_Access.csv", CSV.format(*times(1) * 2))
    assert eosn.load_scenario(windows=named).windows.iloc[0, :2].tolist() == ["Eye", "North"]
    with pytest.warns(eosn.InputWarning, match="names no objects"):
        assert [station for _, station, _ in read(table(1), table(1))] == ["report1", "report2"]


@pytest.mark.parametrize(
    ("unit", "start", "stop"),
    [
        ("EpSec", "3600.000", "4080.000"),
        ("EpMin", "60", "68"),
        ("ISO-YMD", "2026-03-04T01:00:00.000", "2026-03-04T01:08:00.000"),
        ("ISO-YD", "2026-063T01:00:00.000", "2026-063T01:08:00.000"),
        ("ModJDate", "61103.041666667", "61103.047222222"),
        ("UTCMJD", "31103.541666667", "31103.547222222"),  # GMAT counts 21545 at noon on 1 January 2000
    ],
)
@pytest.mark.parametrize("gap", ["    ", " ", ",", ";", "\t"])
def test_units_of_time(unit, start, stop, gap):
    rows = [["Access", f"Start Time ({unit})", f"Stop Time ({unit})", "Duration (sec)"], ["1", start, stop, "480.0"]]
    rows += [["Max Duration", *rows[1]], ["Total Duration", "480.0"]]
    path = write("access.txt", "Sat1-To-North\n" + "\n".join(map(gap.join, rows)))
    windows = eosn.load_scenario(windows=path, start=DAY).windows
    assert windows[["start", "duration_s"]].to_numpy().tolist() == [[DAY + timedelta(hours=1), 480]]


FAULTS = {
    "line 3: the title names 2 pairs called Eye-To-A": title("Satellite-Eye-To-Place-N-Antenna-A, Place-S-Antenna-A")
    + section("Eye-To-A", 1),
    "line 3: the title names 2 pairs, and nothing": title("Satellite-Eye-To-Place-N, Place-S") + table(1),
    "line 8: a second table has no names": table(1) + table(2),
    "line 3: Start Time is in LCLG": section("Sat1-To-North", 1).replace("UTCG", "LCLG"),
    "line 3: Start Time is in EpSec; set --start": section("Sat1-To-North", 1).replace("UTCG", "EpSec"),
    "line 2: expected 2 times": CSV.format(*times(1) * 2).partition(":08:00")[0],
    "this report lists no access": title("Satellite-Eye-To-Place-N") + section("Eye-To-N"),
}


@pytest.mark.parametrize(("message", "content"), FAULTS.items(), ids=FAULTS)
def test_what_cannot_be_told_is_refused(message, content):
    with pytest.raises(eosn.InputError, match=f"^report1.txt[:,] {message}"):
        read(content)


def test_a_result_of_a_report_in_epsec_runs_again_alone(cli):
    report = write("access.csv", (DATA / "files" / "stk-epsec" / "access.csv").read_bytes())
    flags = ["--start", "2019-10-20", "--station-first", "--num-tasks", 5, "--solver", "random", "--no-pictures"]
    assert cli("run", "--windows", report, *flags, "--out", "first").status == 0
    report.unlink()
    assert cli("run", "first", "--no-pictures", "--out", "second").status == 0
    assert Path("second/schedule.csv").read_text() == Path("first/schedule.csv").read_text()
    assert ",North,Sat1," in Path("second/schedule.csv").read_text()


@pytest.mark.filterwarnings("ignore:the horizon begins with")
def test_in_a_replan_epsec_counts_from_the_start_that_was_given():
    plan = eosn.load_scenario(windows=write("old.txt", section("Sat1-To-North", 1, 5))).problem(num_tasks=1)
    later = write("new.csv", "Sat1-To-North\nStart Time (EpSec),Stop Time (EpSec)\n3600,4080")
    epoch = DAY + timedelta(hours=4)
    scenario = eosn.load_scenario(windows=later, start=epoch, keep=eosn.solve(plan, "random"), keep_until=epoch)
    assert list(scenario.windows.start) == [DAY + timedelta(hours=5)]


def test_gmats_three_layouts_agree(shared):
    legacy, by_range, by_elevation = (
        eosn.load_scenario(windows=shared / "references" / "gmat" / f"{name}.txt").windows
        for name in ("Legacy", "ContactRange", "MaxElev")
    )
    assert legacy.equals(by_range) and legacy.iloc[:, :4].equals(by_elevation.iloc[:, :4])
    assert legacy.groupby(["satellite", "station"]).size().to_dict() == {
        ("Sat", "AthGS"): 3,
        ("Sat", "GSFC"): 3,
        ("Sat", "HreGS"): 4,
    }
    assert by_elevation.peak_elevation_deg[0] == 17.825309


def test_large_reports_add_up_to_their_own_totals(shared):
    folder = shared / "references" / "stk-large"
    with pytest.warns(eosn.InputWarning, match="left out the accesses of 'Russia'"):
        windows = eosn.load_scenario(windows=folder).windows
    reports = folder.glob("Facility-*")
    totals = [float(re.findall(r"Total Duration +([\d.]+)", path.read_text())[-1]) for path in reports]
    assert sorted(windows.groupby("station").duration_s.sum()) == pytest.approx(sorted(totals), abs=0.2)
    assert (set(windows.station), windows.satellite.nunique()) == ({"Delhi", "Sumatra"}, 200)
