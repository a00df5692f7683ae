"""The command line: what it prints, and how it refuses."""

import io
import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from helpers import DATA, ROOT, write

import pipeline as eosn

WINDOWS = DATA / "windows-2021-01-30.csv"


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "pipeline", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "reproduce" in done.stdout
    assert [name for name in ("numpy", "pandas", "numba", "matplotlib") if name in done.stderr] == []


def test_every_public_name_loads():
    assert all(getattr(eosn, name).__doc__ for name in eosn.__all__)


def test_windows_go_to_standard_output_and_read_back(cli):
    outcome = cli("windows")
    assert (outcome.status, outcome.err) == (0, "")
    assert outcome.out.startswith("satellite,station,start,end,")
    assert len(pd.read_csv(io.StringIO(outcome.out))) == 30
    assert cli("windows", "--windows", write("w.csv", outcome.out), "--start", "2021-01-30T15:00Z").out == outcome.out


def test_new_elements_are_one_flag(cli):
    table = pd.read_csv(io.StringIO(cli("windows", "--tle", ROOT / "data/tle/elements-2016-04-18.tle").out))
    assert table.start.between("2016-04-18", "2016-04-20").all()
    assert table.satellite.nunique() > 1


def test_run_prints_a_summary_and_saves_a_folder_that_passes(cli):
    outcome = cli("run", "--num-tasks", 40)
    summary = json.loads(Path("results/summary.json").read_text())
    assert (summary["solver"], summary["format_version"]) == ("edo", 1)
    assert all(f"{summary[name]:.6f}" in outcome.out for name in ("objective", "bound"))
    assert len(outcome.out.splitlines()) < 20
    assert Path("results/schedule.csv").read_text().startswith("task,satellite,station,start,end,power_w,energy_j")
    assert {"timeline.png", "gantt.png"} < {path.name for path in Path("results").iterdir()}
    assert cli("check", "results").status == 0


def test_a_large_gap_on_own_tasks_points_to_search(paper):
    generated = eosn.solve(paper.problem(num_tasks=20), "random")
    own = eosn.solve(paper.problem(tasks=generated.problem.tasks), "random")
    assert own.gap == generated.gap > 0.05
    assert "--solver search" in str(own)
    assert "--solver search" not in str(generated)
    assert "--solver search" not in str(replace(own, bound=1.01 * own.objective))
    assert "--solver search" not in str(replace(own, solver="search"))


def test_a_sweep_compares_solvers_with_a_baseline(cli):
    sweep = ("sweep", "--num-tasks", 5, "--iterations", 2, "--seeds", 2, "--jobs", 1, "--solvers", "edo,random")
    assert "--baseline must be one of" in cli(*sweep, "--baseline", "ga").err
    assert not Path("results").exists()
    assert "p_value" in cli(*sweep, "--baseline", "edo").out
    assert "tabular" in Path("results/comparison.tex").read_text()


def test_init_writes_a_scenario_that_runs_and_never_overwrites(cli):
    assert cli("init", "mine").status == 0
    assert "6 of 6 tasks" in cli("run", "mine/scenario.toml", "--no-pictures").out
    write("mine/tasks.csv", "edited")
    assert cli("init", "mine").status == 2
    assert Path("mine/tasks.csv").read_text() == "edited"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--lambda 1", "lambda = 1.0: it must be less than 1"),
        ("--lambda nan", "lambda = nan"),
        ("--num-tasks 0", "num_tasks = 0"),
        ("--solver serch", "did you mean 'search'?"),
        ("--set hour=3", "unknown setting 'hour'; did you mean 'hours'?"),
        ("--set link.required_rate_mbps=1e6", "no power reaches the required rate"),
        ("--min-elevation 89.9", "no satellite clears a mask, and the highest is"),
        ("--start 03/04/2026", "either the day or the month"),
        ("--hours 1e9", "hours = 1000000000.0"),
        ("--hours 8000 --set slot_s=0.1", "past the limit"),
        ("--num-tasks 1000000000", "num_tasks = 1000000000"),
        ("--time-limit -1", "time_limit = -1.0"),
        ("--tle missing.tle", "missing.tle: cannot be read"),
        ("papr", "did you mean 'paper'?"),
        (f"xband --windows {WINDOWS.name}", "imported windows carry no range or elevation"),
        (f"--windows {WINDOWS.name} --start 2022-01-01 --hours 2", "the imported ones run from 2021-01-30"),
    ],
)
def test_a_bad_setting_gets_one_line_and_status_2(cli, arguments, message):
    write(WINDOWS.name, WINDOWS.read_bytes())
    outcome = cli("run", *arguments.split())
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--satellites 31113 --satellites=32382", "--satellites is given 2 times, and only the last counts"),
        ("--stations masked.csv --min-elevation 40", "every station has its own mask"),
        ("--windows plain.csv --min-elevation 40", "no effect on imported windows"),
    ],
)
def test_a_flag_with_no_effect_is_pointed_out(cli, arguments, message):
    write("masked.csv", "name,lat,lon,mask\nA,40,116,5\n")
    write("plain.csv", WINDOWS.read_bytes())
    outcome = cli("windows", *arguments.split())
    assert outcome.status == 0
    assert message in outcome.err


def test_the_slips_of_a_notebook(paper):
    problem = paper.problem(num_tasks=5)
    for call, wrong in (
        (eosn.solve, paper),
        (eosn.sweep, problem),
        (eosn.plots.timeline, problem),
        (eosn.plots.gantt, problem),
    ):
        with pytest.raises(eosn.InputError, match=f"a {type(wrong).__name__}.*; give"):
            call(wrong)
    assert paper.replace(satellites=paper.satellites[:2]).satellites == paper.satellites[:2]
    assert paper.problem(tasks=problem.tasks.set_index("task")).tasks.equals(problem.tasks)


def test_a_horizon_with_no_windows_says_why(cli):
    outcome = cli("windows", "--hours", 0.1)
    assert (outcome.status, outcome.out.count("\n")) == (0, 1)
    assert "no windows in the 0.1 h from 2021-01-30 15:00" in outcome.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("base = 'paper'\n\n[link]\nmax_power = 5\n", "line 4: unknown setting 'link.max_power'; did you mean"),
        ("base = 'paper'\nlambda = 1\n", "line 2: lambda = 1"),
        ("base = 'paper'\nlambda = 0,3\n", "line 2: not valid TOML"),
        ("base = 'paper'\nhours = true\n", "line 2: hours = True: give a number"),
        ("base = 'mine.toml'\n", "line 1: base leads back"),
        ("[[stations]]\nname='A'\nlat_deg=1\nlon_deg=2\n[[stations]]\nname='B'\nlat_deg=116\nlon_deg=2", "line 7: "),
        ("[link]\nhours = 5\n", "line 2: unknown setting 'link.hours'; hours belongs to no table"),
        ("format_version = 2\n", "upgrade eosn-offload"),
    ],
)
def test_a_fault_in_a_scenario_file_names_its_line(cli, text, message):
    outcome = cli("run", write("mine.toml", text))
    assert outcome.status == 2
    assert outcome.err.startswith("error: mine.toml")
    assert message in outcome.err


def test_flags_override_a_file_which_overrides_its_base():
    path = write("mine.toml", "base = 'heavy'\nhours = 6\nlambda = 0.5\n[link]\nmax_power_w = 9\n")
    settings = eosn.load_scenario(path, hours=8, link={"margin_db": 1}).settings
    assert (settings.hours, settings.lam, settings.link.max_power_w, settings.link.margin_db) == (8, 0.5, 9, 1)
    assert settings.generator.size_mbit == (500_000, 1_500_000)
