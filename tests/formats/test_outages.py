"""Tables of outages: what is read, and what is refused."""

from pathlib import Path

import pandas as pd
import plans
import pytest
from helpers import write

import pipeline as eosn

HEADER = "start,end,station,antenna,satellite\n"
SPAN = "2026-01-01T00:01:00Z,2026-01-01T00:02:00Z"


@pytest.fixture(scope="module")
def scenario():
    return plans.scenario([("A", "X", 0, 300), ("B", "Y", 0, 300)], "A1 B1", antennas=2)


def test_each_kind_of_outage_is_read_and_survives_a_folder(scenario):
    rows = ["X,,", "ｘ,2,", ",,b", "Y,,B"]
    problem = scenario.problem(outages=write("down.csv", HEADER + "".join(f"{SPAN},{row}\n" for row in rows)))
    kinds = [("X", 0, ""), ("X", 2, ""), ("", 0, "B"), ("Y", 0, "B")]
    assert problem.outages.values.tolist() == plans.outages(*((60, 120, *kind) for kind in kinds)).values.tolist()
    pd.testing.assert_frame_equal(problem.windows, scenario.problem().windows)
    pd.testing.assert_frame_equal(scenario.problem(outages=problem.outages).outages, problem.outages)

    plans.saved(plans.plan(problem, ("A1", "X", 0)), "saved")
    Path("down.csv").unlink()
    pd.testing.assert_frame_equal(eosn.load_result("saved").problem.outages, problem.outages)


@pytest.mark.parametrize("table", ["windows.csv", "contacts.csv"])
def test_a_row_copied_from_a_result_drops_that_pass(scenario, table):
    first = plans.plan(scenario.problem(), ("A1", "X", 0), ("B1", "Y", 0))
    header, row, _ = Path(plans.saved(first, "saved"), table).read_text().splitlines()
    problem = scenario.problem(outages=write("down.csv", f"{header}\n{row}\n"))
    (violation,) = eosn.check(problem, first.schedule)
    assert violation.startswith("outage: task 'A1'")


@pytest.mark.parametrize(
    ("row", "says"),
    [
        (f"{SPAN},Z,,", "'Z' is not among the scenario's stations; choose from X, Y"),
        (f"{SPAN},,,C", "'C' is not among the scenario's satellites"),
        (f"{SPAN},,,", "names nothing; give a station, a satellite or both"),
        (f"{SPAN},,1,A", "antenna 1 belongs to no station"),
        (f"{SPAN},X,3,", "no antenna 3 at 'X', which has 2 antennas"),
        (f"{SPAN},X,0,", "count them from 1"),
        (f"{SPAN},X,1.5,", "no antenna 1.5"),
        ("2026-01-01T00:02Z,2026-01-01T00:01Z,X,,", "before the start; swap them"),
        ("2026-01-01,2026-01-01,X,,", "the same as the start"),
        ("2026-01-01,,X,,", "end is empty"),
    ],
)
def test_a_bad_outage_gets_its_file_line_and_fix(scenario, row, says):
    with pytest.raises(eosn.InputError, match=rf"down\.csv, line 3: .*{says}"):
        scenario.problem(outages=write("down.csv", f"{HEADER}{SPAN},X,,\n{row}\n"))


def test_a_time_zone_in_a_heading_is_never_passed_over(scenario):
    table = "Start ({0}),End ({0}),Site\n2026-01-01 00:01,2026-01-01 00:02,X\n"
    problem = scenario.problem(outages=write("down.csv", table.format("UTC")))
    assert plans.seconds(problem.outages.start) == [60]
    with pytest.raises(eosn.InputError, match=r"down\.csv, line 1"):
        scenario.problem(outages=write("down.csv", table.format("CST")))


def test_outages_cannot_be_edited_behind_the_checkers_back(scenario):
    problem = scenario.problem(outages=plans.outages((0, 60, "X", 0, "")))

    def cheat(problem, lam, seed):
        problem.outages.loc[0, "station"] = "Y"
        return plans.schedule(problem, ("A1", "X", 0))

    with pytest.raises(eosn.ScheduleError, match="outage: task 'A1'"):
        eosn.solve(problem, cheat)
    problem.outages.loc[0, "station"] = "Y"
    with pytest.raises(eosn.InputError, match=r"problem\.outages was edited"):
        eosn.solve(problem)


def test_a_table_with_no_rows_is_no_outage(scenario):
    assert scenario.problem(outages=write("down.csv", HEADER)).outages is None


def test_outages_on_another_day_are_pointed_out(scenario):
    with pytest.warns(eosn.InputWarning, match="no outage falls between"):
        scenario.problem(outages=plans.outages((86_400, 90_000, "X", 0, "")))
