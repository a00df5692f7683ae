"""The panel, moved from Python. test_in_jupyter.py moves it in a browser."""

import sys
from datetime import UTC, datetime
from pathlib import Path

import ipywidgets
import matplotlib.pyplot as plt
import pandas as pd
import pytest
from helpers import ROOT

import pipeline as eosn
from pipeline.panel import pictures

OTHERS = (ROOT / "tests/data/files/shared-placeholder-number/elements.tle").read_bytes()
SUOMI = (ROOT / "tests/data/files/xlsx-stations/elements.tle").read_bytes()


@pytest.fixture
def undrawn(monkeypatch):
    """Leave out the drawing, which is most of a panel's time."""
    monkeypatch.setattr(pictures, "_png", lambda *_: b"png")


def upload(panel, name, content):
    now = datetime.now(UTC)
    file = {"name": name, "type": "", "size": len(content), "content": memoryview(content), "last_modified": now}
    panel.controls.upload.value = (file,)


def shown(widget, kind):
    """The values of all widgets of a kind, from top to bottom."""
    if isinstance(widget, kind):
        return [widget.value]
    return [value for child in getattr(widget, "children", ()) for value in shown(child, kind)]


def assert_repeats(panel, draw=False, **names):
    lines = panel.code.splitlines()
    exec("\n".join(line for line in lines if draw or not line.startswith("eosn.plots")), names)
    if "another best schedule" not in panel.code:
        pd.testing.assert_frame_equal(names["result"].schedule, panel.result.schedule)
    assert names["result"].objective == pytest.approx(panel.result.objective, rel=1e-6)
    assert panel.result.tasks_sent > 0


@pytest.mark.slow
def test_the_pictures_follow_and_the_code_draws_them_too(paper):
    panel = eosn.interact(paper)
    first = shown(panel, ipywidgets.Image)
    panel.controls.lam.value = 0.9
    second = shown(panel, ipywidgets.Image)
    assert [old != new for old, new in zip(first, second, strict=True)] == [False, True, False, True]
    panel.controls.elevation.value = 30
    assert all(old != new for old, new in zip(second, shown(panel, ipywidgets.Image), strict=True))
    assert plt.get_fignums() == []  # or the notebook would show them again
    assert_repeats(panel, draw=True)
    assert len(plt.get_fignums()) == 3
    plt.close("all")


@pytest.mark.slow
def test_each_control_gives_what_the_same_setting_gives(undrawn):
    panel = eosn.interact("paper")
    controls = panel.controls
    settings = {}
    for control, name, value in [
        (controls.num_tasks, "num_tasks", 40),
        (controls.lam, "lam", 0.75),
        (controls.elevation, "min_elevation_deg", 20),
        (controls.seed, "seed", 5),
        (controls.satellites, "satellites", ("31113", "33320")),
        (controls.solver, "solver", "ga"),
    ]:
        control.value = settings[name] = value
        expected = eosn.solve(eosn.load_scenario("paper", **settings).problem())
        pd.testing.assert_frame_equal(panel.result.schedule, expected.schedule)
        assert f"{expected.objective:.4f}" in "".join(shown(panel, ipywidgets.HTML))
    assert_repeats(panel)
    assert panel.runs.lam.tolist() == [0.3, 0.3, *[0.75] * 5]
    assert panel.runs.objective.iloc[-1] == expected.objective


@pytest.mark.slow
def test_every_solver_on_offer_is_repeated_by_its_code(undrawn):
    panel = eosn.interact(eosn.load_scenario("paper", num_tasks=12, time_limit=100))
    for solver in panel.controls.solver.options.values():
        panel.controls.solver.value = solver
        assert (panel.result.solver, panel.messages) == (solver, [])
        assert ("time_limit=5" if solver == "exact" else "iterations=") in panel.code
        assert_repeats(panel)


def test_the_code_loads_a_changed_scenario_by_itself(undrawn, xband):
    Path("mine.tle").write_bytes(SUOMI)
    site = eosn.Station(name='the "roof"', lat_deg=78.2, lon_deg=15.4)
    changes = {"tle": "mine.tle", "start": "2019-10-20T01:00Z", "stations": [site], "link": {"margin_db": 3.5}}
    panel = eosn.interact(xband.replace(**changes, num_tasks=10, lam=0.995, min_elevation_deg=-1.5))
    assert (panel.result.lam, panel.scenario.settings.min_elevation_deg) == (0.995, -1.5)
    panel.controls.lam.value = 0.1
    assert str(ROOT) not in panel.code
    assert_repeats(panel)


def test_tables_of_the_users_own_disable_their_controls(undrawn, paper):
    mine = paper.replace(windows=paper.windows, tasks=paper.problem(num_tasks=10).tasks)
    panel = eosn.interact(mine)
    controls = panel.controls
    assert [control.disabled for control in (controls.num_tasks, controls.elevation, controls.upload)] == [True] * 3
    assert panel.messages == []
    assert "# `scenario` is the one that you gave" in panel.code
    assert_repeats(panel, scenario=mine)


def test_a_file_brings_its_satellites_and_replaces_no_other(undrawn, paper):
    panel = eosn.interact(paper.replace(num_tasks=10))
    upload(panel, "../new.tle", OTHERS)
    assert set(panel.result.problem.windows.satellite) == {"LAMARR", "DIRAC", "MICE-1"}
    panel.controls.satellites.value = ("DIRAC",)
    assert set(panel.result.schedule.satellite) == {"DIRAC"}
    assert_repeats(panel)

    for _ in range(2):
        upload(panel, "new.tle", SUOMI)
    assert set(panel.result.schedule.satellite) == {"37849"}
    assert {path.name: path.read_bytes() for path in Path("uploads").iterdir()} == {
        "new.tle": OTHERS,
        "2-new.tle": SUOMI,
    }
    panel.controls.orbits.index = 0
    assert len(panel.result.problem.windows) == 30


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"<b>Not found</b>", "no elements found"),
        (SUOMI.replace(b"98.7092", b"9x.7092"), "line 3"),
        (bytes(range(256)), ""),
    ],
)
def test_a_bad_file_gives_a_message_and_changes_nothing(undrawn, paper, content, words):
    panel = eosn.interact(paper.replace(num_tasks=10))
    before = panel.result
    upload(panel, "<i>.tle", content)
    [message] = panel.messages
    assert message.startswith("<i>.tle") and words in message
    assert "&lt;i&gt;.tle" in "".join(shown(panel, ipywidgets.HTML))
    assert panel.result is before and not Path("uploads").exists()
    panel.controls.lam.value = 0.5
    assert (panel.messages, panel.result.lam) == ([], 0.5)


def test_a_folder_that_cannot_be_written_gives_a_message(undrawn, paper):
    Path("uploads").write_text("a file in the way")
    panel = eosn.interact(paper.replace(num_tasks=10))
    upload(panel, "new.tle", SUOMI)
    assert "new.tle cannot be kept" in panel.messages[0]


def test_choices_that_make_no_problem_give_a_message_until_they_are_mended(undrawn, paper):
    panel = eosn.interact(paper.replace(num_tasks=10, hours=1, min_elevation_deg=89))
    assert (panel.result, panel.code) == (None, "")
    assert "there are no windows" in panel.messages[0]
    panel.controls.elevation.value = 10
    assert panel.messages == []
    panel.controls.satellites.value = ()
    assert "no satellite is chosen" in panel.messages[0]
    assert_repeats(panel)  # the last result stays, and so does its code


def test_a_warning_stays_for_as_long_as_its_cause(undrawn, paper):
    panel = eosn.interact(paper.replace(num_tasks=10, start=paper.start))
    upload(panel, "old.tle", SUOMI)
    panel.controls.lam.value = 0.5
    [message] = panel.messages
    assert "37849" in message
    panel.controls.orbits.index = 0
    assert panel.messages == []


def test_without_the_extra_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with pytest.raises(ImportError, match=r"pip install '\.\[notebooks\]'"):
        eosn.interact()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["xband", "cubesats", "sentinel"])
def test_other_built_in_scenarios(name):
    panel = eosn.interact(eosn.load_scenario(name, hours=6))
    panel.controls.elevation.value = 15
    assert panel.messages == []
    assert_repeats(panel)
