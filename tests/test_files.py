"""Files as users bring them: several at once, packed, in workbooks and JSON, and in legacy code pages."""

import io
import json
import shlex

import pandas as pd
import pytest
from helpers import DATA

CASES = sorted((DATA / "files").iterdir())
WARNS = {
    "ephemeris-type-2": "39459 (2013-070B) has ephemeris type 2",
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
        return table.sort_values(["satellite", "station", "start"], ignore_index=True)

    monkeypatch.chdir(folder)
    outcome = cli(*shlex.split(json.loads((folder / "case.json").read_text())["command"])[1:])
    assert outcome.status == 0
    assert outcome.err.count("warning:") == (folder.name in WARNS)
    assert WARNS.get(folder.name, "") in outcome.err
    found, right = in_order(io.StringIO(outcome.out)), in_order("windows.csv")
    assert found[["satellite", "station"]].equals(right[["satellite", "station"]])
    if folder.name != "ephemeris-type-2":  # whose right windows need another propagator
        for edge in ("start", "end"):
            assert (found[edge] - right[edge]).abs().max() <= pd.Timedelta("0.1s")
