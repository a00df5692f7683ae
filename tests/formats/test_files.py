"""Files as users bring them: several at once, packed, in workbooks and JSON, and in legacy code pages."""

import gzip
import io
import json
import shlex
import sys
import zipfile
from datetime import datetime
from pathlib import Path

import matplotlib.pyplot as plt
import openpyxl
import pandas as pd
import pytest
from helpers import DATA, TLE, write
from matplotlib import font_manager
from matplotlib.text import Text

import pipeline as eosn
from pipeline.tools import limits

CASES = sorted((DATA / "files").iterdir())
WARNS = {
    "ephemeris-type-2": "39459 (2013-070B) has ephemeris type 2",
    "eclipses-satellite-missing": "no eclipse of Scout2, taken as always in sunlight",
    "elements-own-headings": "there is no BSTAR",
    "stk-area-target-as-station": "left out the accesses of 'Basin'",
    "windows-cancelled-rows": "left out 2 windows whose status is 'CANCELLED'",
    "windows-one-pair": "they are called Satellite and Station",
    "windows-time-zone-title": "times are read as UTC+8",
    "windows-unix-times": "read as Unix times",
    "gbk": "read as GBK; if '三亚' looks wrong, name the code page with --encoding",
    "geojson-mask-ignored": "ignored the column 'antenna';",
    "satnogs-json": "ignored the column 'antenna';",
    "stk-station-first": "'North' as a station; to swap them, give --satellite-first",
    "xp-mixed": "the elements of 90001 were left out",
}


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_a_users_file_gives_the_right_windows(folder, cli, monkeypatch):
    def in_order(source):
        table = pd.read_csv(source, dtype={"satellite": str}, parse_dates=["start", "end"])
        return table.sort_values([*names, "start"], ignore_index=True)

    monkeypatch.chdir(folder)
    _, kind, *flags = shlex.split(json.loads((folder / "case.json").read_text())["command"])
    names = ["satellite", "station"] if kind == "windows" else ["satellite"]
    outcome = cli(kind, *flags)
    assert outcome.status == 0
    assert outcome.err.count("warning:") == (folder.name in WARNS)
    assert WARNS.get(folder.name, "") in outcome.err
    found, right = in_order(io.StringIO(outcome.out)), in_order(f"{kind}.csv")
    if folder.name == "eclipses-satellite-missing":  # whose other eclipses are in no input
        right = right[right.satellite == "Scout1"]
    assert found[names].equals(right[names])
    if folder.name != "ephemeris-type-2":  # whose right windows need another propagator
        for edge in ("start", "end"):
            assert (found[edge] - right[edge]).abs().max() <= pd.Timedelta("0.1s")


NORTH = "name,lat,lon\nNorth,70,20\n"
SOUTH = "name,lat,lon\nSouth,-50,-70\n"


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook(name, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return Path(name)


def names(source, **options):
    return [station.name for station in eosn.read_stations(source, **options)]


@pytest.fixture
def sites():
    """A folder with brackets and a comma in its name, two stations' files, and clutter."""
    folder = Path("sites [1], old")
    folder.mkdir()
    write(folder / "a.csv", NORTH)
    write(folder / "b.csv.gz", gzip.compress(SOUTH.encode()))
    write(folder / ".DS_Store", b"\0\0\0\1Bud1")
    return folder


@pytest.mark.parametrize("spelling", ["{0}", "{0}/*.csv*", "{0}/a.csv,{0}/b.csv.gz", "{0}/a.csv, {0}/*"])
def test_several_files_from_a_flag_and_from_a_scenario_elsewhere(sites, spelling, cli, monkeypatch):
    text = spelling.format(sites)
    assert names(text) == ["North", "South"]
    listed = pd.read_csv(io.StringIO(cli("windows", "--stations", text).out))
    assert set(listed.station) == {"North", "South"}
    scenario = write("mine.toml", f"base = 'paper'\nstations = '{text}'").resolve()
    monkeypatch.chdir(sites)
    assert [station.name for station in eosn.load_scenario(scenario).stations] == ["North", "South"]


def test_a_list_of_files_and_a_single_one(sites):
    write(sites / "mine.toml", "base = 'paper'\nstations = ['a.csv', 'b.csv.gz']")
    assert eosn.load_scenario(sites / "mine.toml").settings.stations == (sites / "a.csv", sites / "b.csv.gz")
    assert eosn.load_scenario(stations=str(sites / "a.csv")).settings.stations == sites / "a.csv"


def test_a_file_that_joins_a_folder_is_noticed_and_never_overwritten(sites, cli):
    scenario = eosn.load_scenario(stations=sites)
    write(sites / "c.csv", "name,lat,lon\nWest,0,-60\n")
    assert len(scenario.replace().stations) == 3
    assert "is an input of this run" in cli("windows", "--stations", sites, "--out", sites / "c.csv").err


def test_an_archives_other_files_are_left_out_but_not_its_faulty_ones():
    members = {"a.csv": NORTH, "more/b.gz": gzip.compress(SOUTH.encode()), "__MACOSX/a.csv": "?", "README": "Our sites"}
    with pytest.warns(eosn.InputWarning, match="left out all.zip/README, as not"):
        assert names(write("all.zip", zipped(members))) == ["North", "South"]
    with pytest.raises(eosn.InputError, match=r"^all.zip/b.csv, line 1: no lon_deg found"):
        names(write("all.zip", zipped({"a.csv": NORTH, "b.csv": "name,lat\nSouth,1"})))


@pytest.mark.parametrize(
    "packed",
    [gzip.compress(b" " * 9000), zipped({"a": " " * 4000, "b": " " * 4000}), zipped({"a": gzip.compress(b" " * 9000)})],
    ids=["gzip", "zip", "both"],
)
def test_the_size_limit_applies_to_what_is_unpacked(packed, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 5000)
    with pytest.raises(eosn.InputError, match=r"^big: unpacked bytes: .* past the limit of 5,000"):
        names(write("big", packed))


@pytest.mark.parametrize(
    ("flag", "source", "message"),
    [
        ("--stations", "a.csv,again.csv", "again.csv, line 2: name 'North' is also in a.csv, line 2"),
        ("--stations", "a.csv,b.csv", "b.csv: cannot be read"),
        ("--stations", "*.xlsx", "*.xlsx: no file matches"),
        ("--stations", "cut.zip", "cut.zip: cannot be unpacked"),
        ("--stations", "home.qth", "is read from CSV, an Excel workbook, JSON records or GeoJSON"),
        ("--tle", "25544.sat", "no elements found; give TLEs, OMM as"),
        ("--windows", "home.qth", "an STK access report or a GMAT contact report"),
        ("--windows", "w?.csv", "lies in another window of the same satellite and station (w1.csv, line 2)"),
        ("--outages", "two.zip", "two.zip: this archive holds a, b, where one file is needed"),
        ("--encoding", "klingon", "there is no such encoding"),
    ],
)
def test_a_fault_among_files(cli, flag, source, message):
    write("a.csv", NORTH)
    write("again.csv", NORTH)
    write("cut.zip", zipped({"a.csv": NORTH})[:-30])
    write("two.zip", zipped({"a": NORTH, "b": SOUTH}))
    write("home.qth", "[QTH]\nLOCATION=Copenhagen, Denmark\nLAT=55.6167\nLON=12.6500\nALT=5\n")
    write("25544.sat", "[Satellite]\nNAME={}\nTLE1={}\nTLE2={}\n".format(*TLE.read_text().splitlines()))
    for day in (1, 2):
        write(f"w{day}.csv", f"sat,site,aos,los\nA,X,2026-01-0{day},2026-01-05\n")
    outcome = cli("run", flag, source)
    assert outcome.status == 2
    assert message in outcome.err


def test_satellites_of_one_launch_from_several_files_to_a_rerun(cli):
    lines = (DATA / "files" / "shared-placeholder-number" / "elements.tle").read_text().splitlines()
    inputs = [write(f"{lines[first]}.tle", "\n".join(lines[first : first + 3])) for first in (0, 3, 6)]
    inputs.append(write("tasks.csv", "task,satellite,size,weight\na,dirac,900,1\nb,DIRAC,900,1\n"))
    inputs.append(write("sites.csv", "name,lat,lon\n三亚,18,109\n喀什,39,76\n".encode("gbk")))
    flags = ["--tle", "*.tle", "--tasks", "tasks.csv", "--stations", "sites.csv", "--encoding", "gbk", "--no-pictures"]
    for folder, picked in (("all", "LAMARR,DIRAC,MICE-1"), ("one", "DIRAC")):
        outcome = cli("run", *flags, "--solver", "random", "--satellites", picked, "--out", folder)
        assert (outcome.status, "warning" in outcome.err) == (0, False)
    for path in inputs:
        path.unlink()

    for folder, satellites in (("all", {"LAMARR", "DIRAC", "MICE-1"}), ("one", {"DIRAC"})):
        assert cli("run", folder, "--no-pictures", "--out", "again").status == 0
        first, again = eosn.load_result(folder), eosn.load_result("again")
        assert set(again.problem.windows.satellite) == satellites
        assert list(again.schedule.satellite) == ["DIRAC", "DIRAC"]
        assert again.schedule.equals(first.schedule)


def test_one_workbook_holds_stations_and_tasks():
    path = workbook(
        "mission.xlsx",
        Notes=[["Nothing to read"]],
        Sites=[["Our sites"], [], [None, "Name", "Latitude (°)", "Lon", "Height (km)"], [None, 7, "39,5", 76, 1.234]],
        Work=[["ID", "NORAD", "Size (Gbit)", "Priority", "Earliest"], [1, 31113, 1.5, 2, datetime(2021, 1, 30, 21, 5)]],
    )
    problem = eosn.load_scenario(stations=path, tasks=path).problem()
    assert problem.stations == (eosn.Station(name="7", lat_deg=39.5, lon_deg=76, alt_m=1234),)
    assert problem.tasks.iloc[0, :5].tolist() == ["1", "31113", 1500, 2, pd.Timestamp("2021-01-30T21:05Z")]


@pytest.mark.parametrize("cell", ["XFD2000", "B1048576"])
def test_a_stray_cell_is_never_read(cell):
    book = openpyxl.load_workbook(workbook("book.xlsx", sites=[["name", "lat", "lon"], ["North", 70, 20]]))
    book.active[cell] = "x"
    book.save("book.xlsx")
    with pytest.warns(eosn.InputWarning, match=f"ignored the cell {cell}, which lies far"):
        assert names("book.xlsx") == ["North"]


def test_a_workbooks_faults_and_doubts_name_the_sheet():
    header = ["name", "lat", "lon"]
    path = workbook("sites.xlsx", New=[[], header, ["A", 1, 2], ["B", 95, 2]], Old=[header, ["A", 1, 2]])
    with (
        pytest.warns(eosn.InputWarning, match="on the sheet 'New', and not those on 'Old'"),
        pytest.raises(eosn.InputError, match=r"^sites.xlsx, sheet 'New', line 4: lat_deg '95'"),
    ):
        names(path)


@pytest.mark.parametrize("cell", ["#N/A", "=5+5"])
def test_a_cell_without_a_value_is_pointed_out(cell):
    with pytest.warns(eosn.InputWarning, match="the cell D2 holds an error or a formula without a value"):
        names(workbook("sites.xlsx", Sites=[["name", "lat", "lon", "mask"], ["A", 1, 2, cell]]))


@pytest.mark.parametrize("kind", ["array", "wrapped", "lines", "workbook"])
def test_windows_and_tasks_as_json_or_a_workbook(paper, kind):
    problem = paper.problem(num_tasks=5)
    for name in ("windows", "tasks"):
        table = getattr(problem, name)
        array = table.to_json(orient="records", date_format="iso", lines=kind == "lines", double_precision=15)
        write(name, f'{{"count": 1, "results": {array}}}' if kind == "wrapped" else array)
        if kind == "workbook":
            zoneless = {column: table[column].dt.tz_convert(None) for column in table.select_dtypes("datetimetz")}
            table.assign(**zoneless).to_excel("book.xlsx", index=False)
            Path("book.xlsx").replace(name)
    again = eosn.load_scenario(windows="windows", tasks="tasks", start=paper.start, hours=paper.hours).problem()
    pd.testing.assert_frame_equal(again.windows, problem.windows, check_dtype=False)
    pd.testing.assert_frame_equal(again.tasks, problem.tasks, check_dtype=False)


PLACES = {
    "gbk": ["北京 密云", "三亚", "喀什", "佳木斯 青岛 渭南", "乌鲁木齐站", "西安 长春"],
    "big5": ["台北 高雄", "中壢 台南 歸仁", "新竹地面站"],
    "shift-jis": ["筑波", "勝浦 増田 沖縄", "つくば", "内之浦 臼田", "サンチアゴ局"],
    "euc-jp": ["つくば 勝浦", "サンチアゴ局"],
    "cp949": ["대전", "제주 서울", "고흥 세종기지", "금산위성센터"],
    "cp1251": ["Москва", "Дубна Химки", "Медвежьи Озёра", "Железногорск", "Київ"],
    "koi8-r": ["Москва", "Дубна Уссурийск"],
    "cp866": ["Москва Дубна"],
    "cp1252": ["Tromsø", "München Köln", "São Cuiabá", "Västerås", "Évora Åre", "Zürich"],
}


@pytest.mark.parametrize(("page", "places"), [(page, places) for page in PLACES for places in PLACES[page]])
def test_a_code_page_is_detected_and_the_name_shown(page, places):
    right = places.split()
    path = write("sites.csv", ("name,lat,lon\n" + "".join(f"{name},1,2\n" for name in right)).encode(page))
    assert names(path, encoding=page) == right
    with pytest.warns(eosn.InputWarning, match=f"line 2: not UTF-8, .* if '{right[0]}' looks wrong, .* --encoding"):
        assert names(path) == right


def test_a_stray_byte_does_not_garble_a_file_in_utf8():
    path = write("sites.csv", "name,lat,lon\nМосква,56,38\n".encode() + "Tromsø,70,19\n".encode("cp1252"))
    with pytest.warns(eosn.InputWarning, match="line 3: a byte is not UTF-8"):
        assert names(path) == ["Москва", "Tromsø"]


def test_a_named_code_page_applies_to_every_file_but_those_in_utf8():
    write("a.csv", "name,lat,lon\nΑθήνα,38,24\n".encode("cp1253"))
    write("b.csv", "name,lat,lon\nTromsø,70,19\n")
    write("tasks.csv", "task,satellite,size,weight\nΚρήτη,31113,1,1\n".encode("cp1253"))
    problem = eosn.load_scenario(stations="?.csv", tasks="tasks.csv", encoding="cp1253").problem()
    assert [*(station.name for station in problem.stations), *problem.tasks.task] == ["Αθήνα", "Tromsø", "Κρήτη"]
    by_chance = "name,lat,lon\n什,39,76\n".encode("gbk")
    assert by_chance.decode("utf-8") and names(write("c.csv", by_chance), encoding="gbk") == ["什"]


@pytest.mark.filterwarnings("error:Glyph")
def test_pictures_find_a_font_for_a_name(paper):
    if not any("CJK" in path for path in font_manager.findSystemFonts()):
        pytest.skip("no Noto CJK font is installed")
    windows = paper.windows.assign(station=paper.windows.station.replace({"GS1": "三亚", "GS2": "대전"}))
    for by in ("station", "satellite"):  # as a tick's label, and in the legend
        eosn.plots.timeline(windows, by=by).figure.savefig("timeline.png", dpi=30)
    with pytest.warns(eosn.InputWarning, match="no installed font has the letters"):
        eosn.plots.timeline(windows.assign(station="\U00013000"))
    plt.close("all")


@pytest.mark.filterwarnings("error:Glyph .* missing")
@pytest.mark.parametrize("draw", ["sky_plot", "ground_tracks"])
def test_pictures_of_a_scenario_find_a_font_too(draw):
    if not any("CJK" in path for path in font_manager.findSystemFonts()):
        pytest.skip("no Noto CJK font is installed")
    scenario = eosn.load_scenario(stations=[{"name": "三亚", "lat_deg": 18, "lon_deg": 109}])
    figure = getattr(eosn.plots, draw)(scenario).figure
    figure.savefig("picture.png", dpi=30)
    (label,) = [text for text in figure.findobj(Text) if "三亚" in text.get_text()]
    assert len(label.get_fontfamily()) > 1
    plt.close(figure)


def test_a_summary_prints_on_a_legacy_console(monkeypatch):
    scenario = eosn.load_scenario(stations=[{"name": "三亚", "lat_deg": 18, "lon_deg": 109}])
    result = eosn.solve(scenario.problem(num_tasks=3), "random")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    print(scenario, result.problem, result)
    assert b"lambda = 0.3" in sys.stdout.buffer.getvalue()
    assert rb"\u4e09\u4e9a" in sys.stdout.buffer.getvalue()


def test_running_out_of_memory_is_explained(cli, monkeypatch):
    def exhaust(**_):
        raise MemoryError

    monkeypatch.setattr(eosn, "load_scenario", exhaust)
    assert cli("windows").err.startswith("error: out of memory; use fewer tasks")
