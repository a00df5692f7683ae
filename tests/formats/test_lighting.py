"""Tables and reports that list sunlight as well as shadow."""

import pandas as pd
import plans
import pytest
from helpers import at, write

import pipeline as eosn

ECLIPSES = [(0, 1000), (4600, 6600), (10200, 12200), (15800, 17800)]
SUNLIGHT = [(1000, 4600), (6600, 10200), (12200, 15800), (17800, 18000)]
UMBRA = [(start and start + 10, end - 10) for start, end in ECLIPSES]
PENUMBRA = [span for start, end in ECLIPSES for span in ((start, start + 10), (end - 10, end))][1:]


def read(text, name="shadow.csv", satellites="A"):
    windows = plans.windows(*((satellite, "X", 0, 600) for satellite in satellites))
    found = eosn.load_scenario(windows=windows, eclipses=write(name, text), start=at(0), hours=5).eclipses
    return list(zip(plans.seconds(found.start), plans.seconds(found.end), strict=True))


def labelled(heading, in_sun, in_shadow):
    rows = [("A", at(start), at(end), in_sun) for start, end in SUNLIGHT if in_sun]
    rows += [("A", at(start), at(end), in_shadow) for start, end in ECLIPSES if in_shadow]
    return pd.DataFrame(sorted(rows), columns=["satellite", "start", "end", heading]).to_csv(index=False)


def utcg(seconds):
    return f"{at(seconds):%d %b %Y %H:%M:%S}.000"


def stk_table(spans, gap=","):
    rows = [("Start Time (UTCG)", "Stop Time (UTCG)"), *((utcg(start), utcg(end)) for start, end in spans)]
    return "".join(gap.join(row) + "\n" for row in rows) + "\n"


@pytest.mark.parametrize(
    "labels",
    [
        ("state", "sunlight", "umbra"),
        ("event", "DAY", "NIGHT"),
        ("type", "not eclipsed", "eclipsed"),
        ("status", "illuminated", "not illuminated"),
        ("condition", "Full sun", "Sun blocked"),
        ("in_eclipse", "False", "True"),
        ("illumination", "100%", "0%"),
        ("类型", "光照", "地影"),
        ("light", "sunlight", ""),
    ],
    ids=str,
)
def test_sunlit_rows_are_no_eclipses(labels):
    text = labelled(*labels)
    assert read(text) == ECLIPSES


def test_a_column_that_says_nothing_of_the_light_blocks_nothing():
    with pytest.warns(eosn.InputWarning, match="ignored the column 'type'"):
        assert read(labelled("type", "", "predicted")) == ECLIPSES


def test_unlabelled_sunlight_is_pointed_out():
    with pytest.warns(eosn.InputWarning, match="in eclipse for more than half the time"):
        read(labelled("id", "1", "2"))


def test_stks_lighting_times_in_any_order():
    parts = {"Umbra": UMBRA, "Sunlight": SUNLIGHT, "Penumbra": PENUMBRA}
    text = "".join(f"{label} Times\n{stk_table(spans, '    ')}" for label, spans in parts.items())
    assert read(f"Satellite-A:  Lighting\n\n{text}", "report.txt") == ECLIPSES
    with pytest.warns(eosn.InputWarning, match="the one with the most time is taken as sunlight"):
        assert read("".join(map(stk_table, parts.values())), "A_Lighting_Times.csv") == ECLIPSES


def test_stks_eclipse_summary_that_begins_in_the_umbra():
    edges = ("Penumbra Start", "Umbra Start", "Umbra Stop", "Penumbra Stop")
    lines = ["Satellite-A:  Eclipse Summary", "    ".join(f"{edge} Time (UTCG)" for edge in edges)]
    for (start, end), umbra in zip(ECLIPSES, UMBRA, strict=True):
        lines.append("    ".join([utcg(start) if start else "No Data", *map(utcg, umbra), utcg(end)]))
    assert read("\n".join(lines), "report.txt") == ECLIPSES


def test_a_satellite_without_eclipses_must_be_listed():
    text = labelled("light", "", "umbra")
    with pytest.warns(eosn.InputWarning, match="no eclipse of B"):
        read(text, satellites="AB")
    assert read(text + "B,,,\n", satellites="AB") == ECLIPSES


def test_one_mistyped_name_is_pointed_out():
    with pytest.warns(eosn.InputWarning, match="lists 'Q', which the scenario lacks"):
        assert read(labelled("light", "", "umbra").replace("A,", "Q,", 1)) == ECLIPSES[1:]
