"""Tables of windows under any headings, in any zone or unit, and with rows that are called off."""

import json
from datetime import UTC, datetime

import pandas as pd
import pytest
from helpers import write

import pipeline as eosn

START = datetime(2025, 4, 14, tzinfo=UTC)
HEADER = "satellite,station,start,end"
IN_UTC = "A,N,2025-04-14 01:00,2025-04-14 01:10"
IN_BEIJING = "A,N,2025-04-14 09:00,2025-04-14 09:10"
LATER = "A,N,2025-04-14 03:00,2025-04-14 03:10"
RIGHT = ["A N 01:00:00 01:10:00"]


def read(*lines, **settings):
    windows = eosn.load_scenario(windows=write("passes.csv", "\n".join(lines)), **settings).windows
    return [f"{row.satellite} {row.station} {row.start:%X} {row.end:%X}" for row in windows.itertuples()]


@pytest.mark.parametrize(
    "title",
    [
        *("Times in UTC+8", "GMT+0800", "UTC＋8h", "# timezone: Asia/Shanghai", "Time zone,+8", "UTC offset: 8"),
        *("时间：北京时间", "China Standard Time", "Singapore time", "Printed 2025-04-13 10:00 UTC; times UTC+8"),
        *("Time offset: 8 h", "Passes, +0800", "UTC offset (hours),8", "Offset from UTC: +8", "Zeitzone: Asia/Taipei"),
    ],
)
def test_a_zone_in_the_title_is_heeded(title):
    with pytest.warns(eosn.InputWarning, match="as its title says"):
        assert read(title, HEADER, IN_BEIJING) == RIGHT


def test_a_zone_below_the_rows_or_around_json_is_heeded():
    record = dict(zip(HEADER.split(","), IN_BEIJING.split(","), strict=True))
    wrapped = json.dumps({"meta": {"utc_offset": 8}, "passes": [record]})
    for lines in ([HEADER, IN_BEIJING, "All times UTC+8,,,"], [HEADER, ",,UTC+8,UTC+8", IN_BEIJING], [wrapped]):
        with pytest.warns(eosn.InputWarning, match="times are read as"):
            assert read(*lines) == RIGHT


@pytest.mark.parametrize(
    "title",
    [
        *("All times local", "Times in CST", "8 hours ahead of UTC", "Time system: GPS", "Time scale: TDB"),
        *("Times in TT", "All times are NPT", "times in tokyo time", "Heure de Paris", "時刻は日本時間"),
        "Время московское",
    ],
)
def test_a_vague_zone_in_the_title_is_pointed_out(title):
    with pytest.warns(eosn.InputWarning, match="its title mentions .* read as UTC"):
        assert read(title, HEADER, IN_UTC) == RIGHT


@pytest.mark.parametrize(
    "title",
    [
        *("Passes (UTC)", "UTC - 14 April", "Passes 01:00-09:00", "Contact time list", "CONTACT TIME LIST"),
        *("Passes 0100-0900", "Passes 0100 -0900", "Order 2025-0400", "Times in GMT", "Time scale: UTC"),
    ],
)
def test_a_title_without_a_zone_changes_nothing(title):
    assert read(title, HEADER, IN_UTC) == RIGHT


@pytest.mark.parametrize(
    ("heading", "zone"),
    [("tz", "Asia/Shanghai"), ("Time Zone", "(UTC+08:00) Beijing"), ("utc_offset", "8"), ("zone", "+0800")],
)
def test_a_zone_in_a_column_is_heeded(heading, zone):
    assert read(f"{HEADER},{heading}", f"{IN_BEIJING},{zone}") == RIGHT


def test_a_zone_in_the_name_of_a_file_is_pointed_out():
    with pytest.warns(eosn.InputWarning, match=r"its name mentions UTC\+8, but its times are read as UTC"):
        assert len(eosn.load_scenario(windows=write("passes_UTC+8.csv", f"{HEADER}\n{IN_BEIJING}")).windows) == 1
    with_offsets = "A,N,2025-04-14 09:00+08:00,2025-04-14 09:10+08:00"
    for name, row in [("passes_UTC+8.csv", with_offsets), ("passes_utc-2025-04-14.csv", IN_UTC)]:
        assert len(eosn.load_scenario(windows=write(name, f"{HEADER}\n{row}")).windows) == 1


def test_a_zone_follows_summer_time_and_refuses_an_hour_that_comes_twice():
    assert read(f"{HEADER},tz", f"{LATER},Europe/Berlin") == RIGHT
    with pytest.raises(eosn.InputError, match=r"line 2: start .* comes twice"):
        read(f"{HEADER},tz", "A,N,2025-10-26 02:30,2025-10-26 02:40,Europe/Berlin")


def test_a_zone_in_one_heading_holds_for_the_other():
    with pytest.warns(eosn.InputWarning, match=r"'end' is read as UTC\+8"):
        assert read("satellite,station,start (UTC+8),end", IN_BEIJING) == RIGHT


@pytest.mark.parametrize(
    "lines", [(f"{HEADER},tz", f"{IN_BEIJING},CST"), ("satellite,station,local_start,local_end", IN_BEIJING)]
)
def test_a_vague_zone_of_the_times_themselves_is_refused(lines):
    with pytest.raises(eosn.InputError, match="does not say how far"):
        read(*lines)


@pytest.mark.parametrize(
    ("heading", "kept", "called_off"),
    [
        *(("status", "SCHEDULED", word) for word in ("AWS_CANCELLED", "providerCanceled", "Aborted", "已取消")),
        ("provider_status", "ok", "withdrawn"),
        ("Canceled?", "", "x"),
        ("is_active", "TRUE", "FALSE"),
    ],
)
def test_a_row_that_is_called_off_is_left_out(heading, kept, called_off):
    with pytest.warns(eosn.InputWarning, match="left out 1 window"):
        assert read(f"{HEADER},{heading}", f"{IN_UTC},{kept}", f"{LATER},{called_off}") == RIGHT


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ((f"{HEADER},status", f"{IN_UTC},ok", f"{LATER},conflict"), "status is 'conflict' is used like any other"),
        ((f"{HEADER},notes", f"{IN_UTC},", f"{LATER},do not use"), "ignored the column 'notes'"),
        ((HEADER, IN_UTC, f"#{LATER}"), "line 3 begins with # but is read as a row"),
    ],
)
def test_what_may_call_a_row_off_is_pointed_out(lines, message):
    with pytest.warns(eosn.InputWarning, match=message):
        assert len(read(*lines)) == 2


@pytest.mark.parametrize(
    "header",
    [
        "SatName,GS,RiseTime,SetTime",
        "satelliteId,groundStationId,startTime,endTime",
        "Platform,Terminal,Window Open,Window Close",
        "mission,location,visible_from,visible_until",
        "卫星,地面站,开始时间,结束时间",
    ],
)
def test_windows_outages_and_bookings_share_their_headings(header):
    assert read(header, IN_UTC) == RIGHT
    tasks = pd.DataFrame({"task": ["T"], header.split(",")[0]: "A", "size_mbit": 1, "weight": 1})
    scenario = eosn.load_scenario(windows="passes.csv", tasks=tasks)
    assert scenario.problem(outages="passes.csv").outages.end.dt.minute.tolist() == [10]
    bookings = write("bookings.csv", f"{header},state\n{IN_UTC},refused")
    assert scenario.problem(bookings=bookings).bookings.end.dt.minute.tolist() == [10]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("aos_s,los_s", "3600,4200"),
        ("start (min),end (min)", "60,70"),
        ("start_s,duration", "3600,600"),
        ("start_ms,end_ms", "1744592400000,1744593000000"),
        ("start_jd,end_jd", "2460779.541666667,2460779.548611112"),
        ("start,duration_min", "2025-04-14 01:00,10"),
        ("start,duration", "2025-04-14 01:00,PT10M"),
        ("date,aos,los", "2025-04-14,01:00,01:10"),
    ],
)
def test_times_as_counts_and_durations(headings, cells, recwarn):
    assert read(f"satellite,station,{headings}", f"A,N,{cells}", start=START) == RIGHT
    assert all("Unix" in str(warning.message) for warning in recwarn)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (("satellite,station,start_s,end_s", "A,N,1,2"), "line 1: .* give --start"),
        (("satellite,station,start,duration", "A,N,2025-04-14 01:00,10"), "line 1: .* has no unit"),
        (("satellite,station,start,end", "A,N,45761.04,45761.05"), "line 2: .* a number with no unit"),
    ],
)
def test_a_count_of_nothing_known_is_refused(lines, message):
    with pytest.raises(eosn.InputError, match=message):
        read(*lines)


def test_names_under_an_unknown_heading_never_become_one_station():
    refusal = pytest.raises(eosn.InputError, match="if the column 'dish' holds those names")
    with pytest.warns(eosn.InputWarning, match="ignored the column"), refusal:
        read("satellite,dish,start,end", IN_UTC, LATER.replace("N", "S"))


def test_of_two_spellings_the_usual_one_is_read():
    with pytest.warns(eosn.InputWarning, match="'sat' and 'spacecraft' both mean satellite, and 'sat' was read"):
        assert read("spacecraft,sat,station,start,end", f"B,{IN_UTC}") == RIGHT


def test_a_second_column_of_times_is_not_passed_over_in_silence():
    with pytest.warns(eosn.InputWarning, match="'start' and 'aos' both mean start, and 'start' was read"):
        assert read(f"aos,{HEADER}", f"2025-04-13 23:00,{IN_UTC}") == RIGHT


def test_a_name_of_digits_keeps_its_zeros():
    assert read(HEADER, IN_UTC.replace("A", "007"))[0].startswith("007 N")


def test_json_as_pandas_writes_it_by_default():
    assert read(pd.DataFrame([IN_UTC.split(",")], columns=HEADER.split(",")).to_json()) == RIGHT


@pytest.mark.parametrize("other", ["sat", "spacecraft", "norad", "satellite_id"])
def test_a_second_spelling_beside_the_columns_own_name_gets_a_warning(other):
    with pytest.warns(eosn.InputWarning, match=f"'satellite' and '{other}' both mean satellite, and 'satellite' was"):
        assert read(f"{other},{HEADER}", f"B,{IN_UTC}") == RIGHT


def test_an_uplink_is_no_window():
    with pytest.warns(eosn.InputWarning, match="left out 2 windows whose direction is uplink"):
        assert read(f"{HEADER},direction", f"{IN_UTC},downlink", f"{IN_UTC},Uplink", f"{LATER},UP_LINK") == RIGHT
    with pytest.warns(eosn.InputWarning, match="every window's direction is uplink"):
        assert read(f"{HEADER},direction", f"{IN_UTC},uplink") == RIGHT


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(("direction", "ascending"), ("direction", "uplink/downlink"), ("duration_s", "600.4"), ("duration", "10")),
        *(("duration", "00:10:00"), ("duration_h", "0.17"), ("duration", "long"), ("duration_min", "")),
    ],
)
def test_a_column_that_agrees_with_the_window_gets_no_warning(heading, cell):
    assert read(f"{HEADER},{heading}", f"{IN_UTC},{cell}") == RIGHT


@pytest.mark.parametrize(
    ("heading", "cell"), [("duration_s", "300"), ("duration_min", "600"), ("duration", "00:20:00"), ("duration", "300")]
)
def test_a_duration_that_contradicts_the_end_gets_a_warning(heading, cell):
    with pytest.warns(eosn.InputWarning, match=f"'{heading}' contradicts 'end' in 1 row: line 2 has '{cell}'"):
        assert read(f"{HEADER},{heading}", f"{IN_UTC},{cell}") == RIGHT
