"""Stations, tasks and windows, as people save them."""

import json
import math
import re
from datetime import UTC, datetime

import pandas as pd
import pytest
from helpers import write

import pipeline as eosn
from pipeline.tools import limits

STATIONS = "name,lat_deg,lon_deg,alt_m\nTromsø,69.5,18.25,1300\nLa Silla,-29.25,-70.75,2400.5\n"
EXPECTED = [
    eosn.Station(name="Tromsø", lat_deg=69.5, lon_deg=18.25, alt_m=1300),
    eosn.Station(name="La Silla", lat_deg=-29.25, lon_deg=-70.75, alt_m=2400.5),
]
TASKS = "task,satellite,size_mbit,weight,earliest,latest\n"
REPORT = """\
                                      4 Mar 2026 09:00:00
Satellite-Imager-To-Facility-North, Facility-South:  Access Summary Report

Imager-To-North
---------------
    Access      Start Time (UTCG)          Stop Time (UTCG)       Duration (sec)
    ------   -----------------------   -----------------------   --------------
         1   4 Mar 2026 10:00:00.250   4 Mar 2026 10:08:00.750          480.500

Min Duration   1   4 Mar 2026 10:00:00.250   4 Mar 2026 10:08:00.750    480.500
Total Duration                                                          480.500

Imager-To-South
---------------
    Access      Start Time (UTCG)          Stop Time (UTCG)       Duration (sec)
         1   4 Mar 2026 10:50:00.000   4 Mar 2026 10:55:00.000          300.000
"""


def stations(content):
    return eosn.read_stations(write("mine.csv", content))


def tasks(content):
    return eosn.load_scenario(tasks=write("mine.csv", content)).problem().tasks


def windows(content):
    return eosn.load_scenario(windows=write("mine.csv", content)).windows


def geojson(*places):
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": point}, "properties": properties}
        for point, properties in places
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1)


SAVED_AS = {
    "clean": STATIONS,
    "byte-order mark": STATIONS.encode("utf-8-sig"),
    "Excel's Unicode text": STATIONS.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons and decimal commas": STATIONS.replace(",", ";").replace(".", ","),
    "Excel's separator line": "sep=;\n" + STATIONS.replace(",", ";"),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', STATIONS),
    "thousands": STATIONS.replace("1300", '"1,300"').replace("2400.5", '"2,400.5"'),
    "other headings": STATIONS.replace("name,lat_deg,lon_deg,alt_m", "Station, LATITUDE (deg), Lon, Altitude [m]"),
    "a title and empty rows": "Our sites,,,\n\n" + STATIONS.replace("\n", "\n,,,\n\n"),
    "a code fence": f"```csv\n{STATIONS}```",
    "hemispheres": "name,lat,lon,alt\nTromsø,69.5°N,E 18.25,1300\nLa\u00a0Silla,29°15′S,70°45'0\"W,2400.5",
    "units": "Site Name,Lat (°N),Longitude [degrees],Altitude in km\nTromsø,69.5,18.25,1.3\n"
    "La Silla,-29.25,-70.75,2.4005",
    "full-width digits": "名称，纬度，经度，海拔（米）\nTromsø，６９．５，１８度１５分，１３００\n"
    "La Silla，－２９．２５，-70.75，2400.5",
    "JSON records": json.dumps(
        [{"id": 1, "station": s.name, "lat": s.lat_deg, "lng": s.lon_deg, "altitude": s.alt_m} for s in EXPECTED]
    ),
    "GeoJSON": geojson(*(([s.lon_deg, s.lat_deg, s.alt_m], {"name": s.name, "owner": "us"}) for s in EXPECTED)),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_stations_as_people_save_them(content):
    assert stations(content) == EXPECTED


def test_a_legacy_code_page_is_read_and_pointed_out():
    with pytest.warns(eosn.InputWarning, match="line 2: not UTF-8, so read as Windows-1252; if 'Tromsø'"):
        assert stations(STATIONS.encode("cp1252")) == EXPECTED


def test_a_row_of_units_is_refused_as_such():
    with pytest.raises(eosn.InputError, match="line 2: this row holds units"):
        stations("name,lat,lon,alt\n,deg,deg,[km]\nNorth,70,20,1.3")


def test_a_misspelt_column_is_pointed_out():
    with pytest.warns(eosn.InputWarning, match="ignored the column 'antenas'") as caught:
        stations("name,lat,lon,antenas\nA,1,2,3\n")
    assert caught[0].filename == __file__


def test_a_stations_own_mask_wins():
    own = write("own.json", geojson(([116, 40], {"name": "GS2", "min_elevation_deg": 30})))
    steep = eosn.load_scenario(min_elevation_deg=30).windows.query("station == 'GS2'")
    assert list(eosn.load_scenario(stations=own).windows.start) == list(steep.start) != []


@pytest.mark.parametrize(
    ("heading", "value"),
    [("min_horizon", 30), ("min_elevation_angle_deg", 30), ("Elevation (deg)", 30), ("minElevationRad", math.pi / 6)],
)
def test_spellings_of_a_mask(heading, value):
    for content in (f"name,lat,lon,{heading}\nA,1,2,{value}", geojson(([2, 1], {heading: value}))):
        assert stations(content)[0].min_elevation_deg == pytest.approx(30)


@pytest.mark.parametrize(
    ("heading", "mbit"),
    {"size_gbit": 2000, "size_gbyte": 16_000, "Data volume (MByte)": 16, "size_MiB": 16.777216}.items(),
)
def test_units_of_a_size(heading, mbit):
    assert tasks(f"task,satellite,{heading},weight\na,31113,2,1").size_mbit[0] == pytest.approx(mbit)


@pytest.mark.parametrize(
    ("point", "properties", "message"),
    [
        ([2, 1, 50], {"lowest_look": 5}, "ignored the column 'lowest_look'"),
        ([2, 1, 50], {"mask": 5, "min_elevation_deg": None, "min_elevaton": 9}, "ignored the column 'min_elevaton'"),
        ([2, 1, 0], {"alt_m": 50}, r"alt_m \(50 m\) was used, not the third coordinate \(0 m\)"),
        ([2, 1, 50], {"lat": 2, "lon": 1}, "differs from the coordinates, which were used"),
    ],
)
def test_what_geojson_leaves_unused_is_pointed_out(point, properties, message):
    with pytest.warns(eosn.InputWarning, match=message):
        (station,) = stations(geojson((point, properties)))
    assert (station.lon_deg, station.lat_deg, station.alt_m) == (2, 1, 50)


def test_geojson_from_elsewhere(shared):
    assert [len(eosn.read_stations(shared / "catalogs" / f"{name}.geojson")) for name in ("ksat", "aws")] == [36, 12]


@pytest.mark.parametrize(
    "spelling",
    [
        "2021-01-30T21:05:00Z",
        "2021-01-30 21:05",
        "2021-01-31T05:05:00+08:00",
        "2021-01-30 16:05:00 UTC-5",
        "2021/01/30 21:05:00",
        "2021-030T21:05:00",
        "２０２１－０１－３０ ２１：０５",
        "2021年1月30日 21:05:00",
        "30/01/2021 21:05:00",
        "30.01.2021 21:05",
        "30/01/2021 21:05",
        "1/30/2021 9:05 PM",
        "30 Jan 2021 21:05:00.000",
        '"January 30, 2021 21:05"',
    ],
)
def test_spellings_of_a_time(spelling):
    row = tasks(f"{TASKS}a,31113,1000,1,{spelling},\n").iloc[0]
    assert row.earliest == datetime(2021, 1, 30, 21, 5, tzinfo=UTC)
    assert pd.isna(row.latest)


@pytest.mark.parametrize("zone", ["Asia/Shanghai", "America/St_Johns", "UTC", None])
def test_a_dataframes_times_in_any_zone(zone):
    time = pd.Timestamp("2021-01-30T21:05:00.250Z")
    given = pd.DataFrame({"task": ["a", "b"], "satellite": 31113, "size_gbit": 1.234, "weight": 1})
    given["earliest"] = pd.Series([time, pd.NaT]).dt.tz_convert(zone)
    for table in (eosn.load_scenario(tasks=given).problem().tasks, tasks(given.to_csv(index=False))):
        assert (table.earliest[0], pd.isna(table.earliest[1]), table.size_mbit[0]) == (time, True, 1234)


def test_one_clear_date_settles_the_others():
    row = tasks(f"{TASKS}a,31113,1000,1,30/01/2021 21:00,01/02/2021 03:00\n").iloc[0]
    assert row.latest == datetime(2021, 2, 1, 3, tzinfo=UTC)


def test_tasks_name_satellites_by_number_or_name_and_keep_their_own_names():
    table = tasks("ID;NORAD;Size (Mbit);Priority\n007;031113;1.234,5;2\nNA;Radarsat-2;800;0,5\n")
    assert table.iloc[:, :4].to_numpy().tolist() == [["007", "31113", 1234.5, 2], ["NA", "32382", 800, 0.5]]


@pytest.mark.parametrize("number", ["31113.0", '"31,113"', "31 113", "031113"])
def test_a_formatted_catalogue_number(number):
    assert tasks(f"{TASKS}a,{number},1,1,,").satellite[0] == "31113"
    assert windows(f"sat,site,aos,los\n{number},X,2026-01-01,2026-01-02").satellite[0] == "31113"


@pytest.mark.parametrize("again", ["NORD É", "Nord É.", "Ｎｏｒｄ É", "Nord E\u0301"])
def test_a_station_that_is_spelt_two_ways_is_pointed_out(again):
    with pytest.warns(eosn.InputWarning, match="count as different stations"):
        windows(f"sat,site,aos,los\nA,Nord É,2026-01-01,2026-01-02\nB,{again},2026-01-01,2026-01-02")


def test_an_stk_report_without_its_statistics():
    table = windows(REPORT)
    assert table[["satellite", "station", "duration_s"]].to_numpy().tolist() == [
        ["Imager", "North", 480.5],
        ["Imager", "South", 300],
    ]
    assert table.start[0] == pd.Timestamp("2026-03-04T10:00:00.250Z")


@pytest.mark.filterwarnings("ignore:.*names no objects")
@pytest.mark.parametrize(
    ("name", "count"), {"single_pair.txt": 5, "multi_pair_5_stations.txt": 90, "custom_columns_ns.csv": 6}.items()
)
def test_reports_that_stk_wrote(shared, name, count):
    path = shared / "stk" / "reports" / name
    table = eosn.load_scenario(windows=path).windows
    assert len(table) == count
    if totals := re.findall(r"Total Duration +([\d.]+)", path.read_text()):
        assert table.duration_s.sum() == pytest.approx(float(totals[-1]), abs=0.05)


FAULTS = [
    (stations, "name,lat,lon\nA,1,2\nB,116,40\n", "line 3: lat_deg '116' .* swapped"),
    (stations, "name,lat,lon\nA,40°E,2\n", "line 2: lat_deg '40°E' has the wrong direction"),
    (stations, "name,lat,lon\nA,1,2\n\nA,3,4\n", "line 4: name 'A' is also on line 2; rename"),
    (stations, "name,lat,lon\nA,39,5,76,1\n", "line 2: 5 values under 3 headings"),
    (stations, "name,lat,lon\nA,nan,2\n", "line 2: lat_deg 'nan' is not an angle"),
    (stations, "name,lat,lon\nA,1,2\nTotal,1,2\n", "line 3: name 'Total' looks like a spreadsheet's summary"),
    (stations, '[\n{"name": "A", "lat": 1, "lon": 2},\n{"name": "B", "lat": 1}]', "line 3: no lon_deg found"),
    (stations, "name,lat\nA,1\n", "line 1: no lon_deg found"),
    (stations, "name,lat,lon,elevation\nA,1,2,5\n", "line 1: .* may be a height or a mask"),
    (stations, "name;lat;lon;alt\nA;1;2;1.300\n", "line 2: alt_m '1.300' is ambiguous"),
    (stations, 'name,lat,lon\n"A,1,2\nB,3,4\n', "line 2: a quotation mark is not closed"),
    (stations, geojson(([40, 116], {"name": "A"})), "line 6: lat_deg '116' .* swapped"),
    (tasks, f"{TASKS}a,25544,1,1,,\n", "line 2: satellite '25544' is not among .* choose from 31113"),
    (tasks, f"{TASKS}a,31113,1,1,,\na,31113,1,1,,\n", "line 3: task 'a' is also on line 2; rename"),
    (tasks, f"{TASKS}a,31113,-5,1,,\n", "line 2: size_mbit '-5' .* give a positive size"),
    (tasks, f"{TASKS}a,31113,5,,,\n", "line 2: weight is empty; fill it in"),
    (tasks, f"{TASKS}a,31113,5,1,03/04/2026 10:00,\n", "line 2: earliest .* either the day or the month"),
    (tasks, f"{TASKS}a,31113,5,1,2021-01-30 10:00 CST,\n", "line 2: earliest .* time zone"),
    (tasks, f"{TASKS}a,31113,5,1,30 Jan 2021 3pm EST,\n", "line 2: earliest .* time zone"),
    (tasks, f"{TASKS}a,31113,5,1,30 Jan 2021 1500 +0800,\n", "line 2: earliest .* time zone"),
    (tasks, f"{TASKS}a,31113,5,1,30 Jan 2021 15h30 GMT+8,\n", "line 2: earliest .* time zone"),
    (tasks, f"{TASKS}a,31113,5,1,13/02/2021,02/14/2021\n", "line 2: latest .* in another order"),
    (tasks, f"{TASKS}a,31113,5,1,44226.5,\n", "line 2: earliest '44226.5' .* write it like"),
    (tasks, f"{TASKS}a,31113,5,1,2021-02-01,2021-01-30\n", "line 2: latest .* before earliest; swap"),
    (tasks, f"{TASKS}a,31113,5,1,2021-01-30T25:00:00Z,\n", "line 2: earliest .* is not a date and time"),
    (tasks, f"{TASKS}a,31113,5,1,03/04/2026 10:00:00,\n", "line 2: earliest .* either the day or the month"),
    (tasks, "task,satellite,size_gb,weight\na,31113,5,1\n", "line 1: .* may be in bits or in bytes; call it"),
    (tasks, "task,satellite,size_MB,weight\na,31113,5,1\n", "line 1: .* may be in bits or in bytes"),
    (windows, "sat,site,aos,los\nA,X,2026-01-02,2026-01-01\n", "line 2: end .* before the start"),
    (windows, "sat,site,aos,los\nA,X,2026-01-01,2026-01-03\nA,X,2026-01-02,2026-01-04\n", "line 3: .* merge them"),
    (windows, REPORT.replace("UTCG", "EpSec"), "line 6: Start Time is in EpSec; set"),
    (windows, REPORT[:-40], "line 16: expected 2 times"),
]


@pytest.mark.parametrize(("read", "content", "message"), FAULTS, ids=[fault[2] for fault in FAULTS])
def test_a_fault_names_file_line_and_fix(read, content, message):
    with pytest.raises(eosn.InputError, match=f"^mine.csv, {message}"):
        read(content)


def test_a_file_past_a_limit_is_refused_unread(monkeypatch):
    with pytest.raises(eosn.InputError, match="past the limit of 2,000"):
        stations("name,lat,lon\n" + "".join(f"S{n},1,2\n" for n in range(2001)))
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    with pytest.raises(eosn.InputError, match="past the limit of 10;"):
        stations(STATIONS)
