"""TLE and OMM files."""

import math
import re
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from helpers import OMM, RECORD, TLE, write
from sgp4.api import Satrec

import pipeline as eosn

TEXT = TLE.read_text()
LINES = TEXT.splitlines()
FULL_WIDTH = str.maketrans("0123456789", "０１２３４５６７８９")


def read(content):
    return eosn.read_elements(write("elements.txt", content))


def assert_same_orbit(satellite, first_line, second_line, within_km=1e-4):
    theirs = Satrec.twoline2rv(first_line, second_line)
    day = theirs.jdsatepoch + 1
    assert np.linalg.norm(np.subtract(satellite.satrec().sgp4(day, 0)[1], theirs.sgp4(day, 0)[1])) < within_km


def test_tles_give_the_orbits_that_sgp4_reads():
    satellites = read(TEXT)
    assert [(s.number, s.name) for s in satellites[:2]] == [(31113, "HAIYANG-1B"), (32382, "RADARSAT-2")]
    for satellite, first, second in zip(satellites, LINES[1::3], LINES[2::3], strict=True):
        assert_same_orbit(satellite, first, second)


@pytest.mark.slow
def test_a_whole_catalogue_gives_the_orbits_that_sgp4_reads(shared):
    path = shared / "catalogs" / "active-2025-03-11.tle"
    lines, satellites = path.read_text().splitlines(), eosn.read_elements(path)
    assert len(satellites) == 11_101
    for satellite, first, second in zip(satellites, lines[1::3], lines[2::3], strict=True):
        assert_same_orbit(satellite, first, second)


SAVED_AS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 with no mark": TEXT.encode("utf-16-be"),
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "no final newline": TEXT.rstrip(),
    "non-breaking spaces": TEXT.replace(" ", "\u00a0"),
    "the same in a legacy code page": TEXT.replace(" ", "\u00a0").encode("cp1252"),
    "collapsed spaces": re.sub(" +", " ", TEXT),
    "indented, with empty lines": TEXT.replace("\n", "  \n\n\t"),
    "a title": "My satellites\n\n" + TEXT,
    "text after column 69": re.sub(r"(?m)^([12] .*)", r"\1      0.0      1440.0  a remark", TEXT),
    "text right at column 70": re.sub(r"(?m)^([12] .*)", r"\g<1>42", TEXT),
    "text after collapsed lines": re.sub(" +", " ", re.sub(r"(?m)^([12] .*)", r"\1 # from a friend", TEXT)),
    "full-width digits": re.sub(r"(?m)^[12] .*", lambda line: line[0].translate(FULL_WIDTH), TEXT),
    "Space-Track's names": re.sub(r"(?m)^(?=[A-Z])", "0 ", TEXT),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_tle_file_as_people_save_it(content):
    assert read(content) == eosn.read_elements(TLE)


@pytest.mark.parametrize(
    ("in_full", "padded"),
    [
        (" 0012703 ", "   12703 "),
        ("21030.35422097", "21 30.35422097"),
        (" 00606-4", "   606-4"),
        ("-00606-4", "-  606-4"),
        (" 00000-0", "        "),
        ("00005", "    5"),
        ("14.30000000", "14.3       "),
    ],
)
def test_a_field_padded_with_spaces(in_full, padded):
    def lines(field):
        first, second = (line[:68] for line in LINES[1:3])  # without checksums
        old = next(
            old for old in (" 0012703 ", first[18:32], first[53:61], "31113", second[52:63]) if len(old) == len(field)
        )
        return first.replace(old, field), second.replace(old, field)

    assert lines(padded) != lines(in_full)
    (satellite,) = read("\n".join(lines(padded)))
    assert [satellite] == read("\n".join(lines(in_full)))
    assert_same_orbit(satellite, *lines(in_full))


@pytest.mark.parametrize("kind", ["tle", *OMM])
@pytest.mark.parametrize(
    ("theory", "message", "count"),
    [(2, "has ephemeris type 2", 2), (3, "has ephemeris type 3", 2), (4, "the elements of 31113 were left out", 1)],
)
def test_another_ephemeris_type_is_pointed_out_and_blocks_nothing(kind, theory, message, count):
    records = [RECORD | {"EPHEMERIS_TYPE": theory}, RECORD | {"NORAD_CAT_ID": 32382, "EPHEMERIS_TYPE": 0}]
    first, second = (OMM.get(kind, str)(record) for record in records)
    content = {
        "tle": "\n".join(LINES[:6]).replace("-4 0  9997", f"-4 {theory}  999"),
        "json": f"{first[:-1]},{second[1:]}",
        "xml": f"<all>{first}{second}</all>",
    }.get(kind, first + second)
    with pytest.warns(eosn.InputWarning, match=message):
        satellites = read(content)
    assert (len(satellites), satellites[-1].number) == (count, 32382)


def test_the_units_of_an_omm_are_heeded():
    radians = math.radians(RECORD["INCLINATION"])
    in_radians = RECORD | {"INCLINATION": radians}
    for content in (
        OMM["kvn"](RECORD | {"INCLINATION": f"{radians} [rad]", "MEAN_ANOMALY": "99.2436 [deg]"}),
        OMM["xml"](in_radians).replace("<INCLINATION>", '<INCLINATION units="rad">'),
        OMM["csv"](in_radians).replace("INCLINATION", "INCLINATION [rad]"),
    ):
        assert dict(read(content)[0]) == dict(read(TEXT)[0]) | {"inclination_deg": pytest.approx(98.3762)}


@pytest.mark.parametrize("kind", OMM)
def test_a_tle_quoted_in_an_omm_is_not_read(kind):
    quoted = "\n".join(["Replaces", *LINES[3:6], ""])
    assert read(OMM[kind](RECORD | {"COMMENT": f'"{quoted}"'})) == read(TEXT)[:1]


def test_two_line_sets_have_no_names():
    assert read("\n".join(line for line in LINES if line[0] in "12")) == [s.replace(name="") for s in read(TEXT)]


def test_a_line_that_lost_digits_and_still_fits_its_columns_is_pointed_out():
    with pytest.warns(eosn.InputWarning, match="line 3: wrong checksum"):
        read(TEXT.replace("14.30259927", "14.259927"))


def test_a_wrong_checksum_warns_and_names_the_line():
    with pytest.warns(eosn.InputWarning, match="elements.txt, line 3: wrong checksum"):
        assert read(TEXT.replace("98.3762", "98.3763"))[0].inclination_deg == 98.3763


@pytest.mark.parametrize("kind", OMM)
def test_omm_equals_the_tle(kind):
    assert read(OMM[kind](RECORD)) == read(TEXT)[:1]


@pytest.mark.parametrize("kind", OMM)
@pytest.mark.parametrize("epoch", ["2021-01-30T08:30:04Z", "2021-01-30T08:30:04", "2021-030T08:30:04.000"])
def test_epochs_and_nine_digit_numbers(kind, epoch):
    (satellite,) = read(OMM[kind](RECORD | {"EPOCH": epoch, "NORAD_CAT_ID": 799_500_001}))
    assert satellite.epoch == datetime(2021, 1, 30, 8, 30, 4, tzinfo=UTC)
    assert set(eosn.load_scenario(tle=[satellite]).windows.satellite) == {"799500001"}


@pytest.mark.parametrize("kind", OMM)
@pytest.mark.parametrize("change", [{"MEAN_ELEMENT_THEORY": "SGP4-XP"}, {"REF_FRAME": "EME2000"}])
def test_other_theories_and_frames_are_refused(kind, change):
    with pytest.raises(eosn.InputError, match=r"line \d+: .* not SGP4 elements in TEME"):
        read(OMM[kind](RECORD | change))


@pytest.mark.parametrize(
    ("name", "count"),
    {
        "celestrak.csv": 10,
        "celestrak.json": 10,
        "celestrak.xml": 1,
        "celestrak.kvn": 1,
        "celestrak-supgp-big-ids.csv": 3,
        "spacetrack.3le": 10,
        "spacetrack.csv": 1,
        "spacetrack.json": 1,
        "spacetrack.kvn": 1,
        "spacetrack.xml": 1,
    }.items(),
)
def test_files_from_celestrak_and_space_track(shared, name, count):
    satellites, text = eosn.read_elements(shared / "omm" / name), (shared / "omm" / name).read_text()
    assert len(satellites) == count
    assert all(s.name in text and str(s.number) in text and f"{s.inclination_deg:g}" in text for s in satellites)
    if lines := re.findall(r"[12] [\dA-Z]\d{4}[U ][-+.\w ]{61}", text):  # Space-Track repeats the elements as a TLE
        assert_same_orbit(satellites[0], *lines[:2], within_km=1e-3)  # which has fewer digits


FAULTS = {
    "this is an HTML page": "<!DOCTYPE html><html><body>Sign in</body></html>",
    "no elements, only the reply 'No GP data found'": "No GP data found",
    "the file is empty": " \n",
    "no elements found": "name,lat,lon\nA,1,2\n",
    "there are no SGP4 elements": "[]",
    "cannot be unpacked": b"\x1f\x8b\x08\x00",
    "line 3: a valid line 2 must follow": "\n".join(LINES[:2] + LINES[3:]),
    "line 2: line 2 of an element set has no line 1": "\n".join(LINES[:1] + LINES[2:]),
    "line 3: line 2 is of 32382, but line 1 of 31113": "\n".join([*LINES[:2], LINES[5]]),
    "line 12: a valid line 2 must follow": TEXT[:-12],
    "line 2: ephemeris type 4 is not SGP4": "\n".join(LINES[:3]).replace("-4 0  9997", "-4 4  9991"),
    "line 2: eccentricity = 1.5": OMM["csv"](RECORD | {"ECCENTRICITY": 1.5}),
    "line 2: MEAN_MOTION is empty": OMM["csv"](RECORD | {"MEAN_MOTION": ""}),
    "line 9: INCLINATION is in the unknown unit [grad]": OMM["kvn"](RECORD | {"INCLINATION": "109.3 [grad]"}),
    "line 16: not valid JSON": OMM["json"](RECORD)[:-4],
    "line 1: XML entities are not expanded": '<!DOCTYPE ndm [<!ENTITY a "b">]>' + OMM["xml"](RECORD | {"X": "&a;"}),
}


@pytest.mark.parametrize(("message", "content"), FAULTS.items(), ids=FAULTS)
def test_what_is_not_elements_is_an_error(message, content):
    with pytest.raises(eosn.InputError, match=rf"^elements.txt[:,] {re.escape(message)}"):
        read(content)


def test_satellites_are_picked_by_number_or_name():
    picked = eosn.load_scenario(satellites="033320, radarsat-2").satellites
    assert [s.number for s in picked] == [32382, 33320]
    with pytest.raises(eosn.InputError, match="did you mean 'RADARSAT-2'"):
        eosn.load_scenario(satellites="RADARSAT2")


IN_TABLES = {
    "records": lambda table: table.to_json(orient="records"),
    "columns": lambda table: table.to_json(),
    "by name": lambda table: (table.a + "\n" + table.b).set_axis(table.name).to_json(),
    "CSV": lambda table: table.to_csv(),
    "no header": lambda table: table.to_csv(sep=";", header=False, index=False),
}


@pytest.mark.parametrize("save", IN_TABLES.values(), ids=IN_TABLES)
def test_tles_inside_json_or_a_table(save):
    lines = [line.strip() for line in TLE.read_text().splitlines()]
    table = pd.DataFrame({"name": lines[::3], "a": lines[1::3], "b": lines[2::3]})
    assert eosn.read_elements(write("mine", save(table))) == eosn.read_elements(TLE)


@pytest.mark.parametrize(("read", "formats"), [(eosn.read_elements, "TLEs, OMM"), (eosn.read_stations, "CSV")])
@pytest.mark.parametrize("data", [bytes(range(256)), bytes(range(128)), b"\x7fELF\2\1" + bytes(200) + b"\xd8\xd8"])
def test_a_binary_file_is_told_the_formats_of_what_was_asked_for(read, formats, data):
    with pytest.raises(eosn.InputError, match=f"this is not text; give {formats}"):
        read(write("data.bin", data * 4))
