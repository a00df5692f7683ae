"""A program written against the first release still works, and the paper's seeded results have not moved."""

import inspect
import json
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import released
from helpers import DATA, TLE, write

import pipeline as eosn

STORED = DATA / "released"
INTERFACE = json.loads((STORED / "interface.json").read_text("utf-8"))
SAME_ARITHMETIC = released.arithmetic() == INTERFACE["arithmetic"]
SCHEDULE = ["task", "satellite", "station", "start", "end", "power_w", "energy_j", "antenna"]
TASKS = ["task", "satellite", "size_mbit", "weight", "earliest", "latest"]
FIGURES = [
    "solver",
    "objective",
    "weight",
    "energy_j",
    "bound",
    "gap",
    "status",
    "solve_s",
    "seed",
    "lam",
    "tasks_sent",
]


def assert_as_released(text, name):
    released.assert_same_csv(text, (STORED / name).read_text("utf-8"), SAME_ARITHMETIC)


def begins_with(names, expected):
    return list(names)[: len(expected)] == expected


@pytest.mark.parametrize("name", released.PROBLEMS)
def test_seeded_runs_of_the_papers_solvers(name):
    schedules, figures = released.seeded_runs(name)
    assert_as_released(schedules, f"{name}.schedules.csv")
    # The bound is no seeded result. It comes from converging prices, so its last digits may move.
    figures, bounds = released.apart_from_bounds(figures)
    stored_figures, stored_bounds = released.apart_from_bounds((STORED / f"{name}.figures.csv").read_text("utf-8"))
    released.assert_same_csv(figures, stored_figures, SAME_ARITHMETIC)
    assert bounds == pytest.approx(stored_bounds, rel=1e-9)


@pytest.mark.slow
def test_the_papers_five_figures():
    done = eosn.reproduce("paper", seeds=2, quick=True, jobs=1, out="out")
    for name in released.FIVE_FIGURES:
        assert_as_released(Path("out", f"{name}.csv").read_text("utf-8"), f"{name}.csv")
    assert list(done.claims) == ["claim", "measured", "verdict"]
    assert done.report.startswith("# Reproduction")
    for name, table in done.tables.items():
        assert getattr(eosn.plots, name)(table=table, ax=None) is not None
    plt.close("all")


def test_every_function_keeps_its_parameters_and_adds_only_optional_ones():
    now = released.signatures()
    for name, before in INTERFACE["signatures"].items():
        positional = [parameter for parameter in before if parameter[1] == "POSITIONAL_OR_KEYWORD"]
        assert begins_with(now[name], positional), name
        required = [[*parameter[:2], repr(inspect.Parameter.empty)] for parameter in now[name]]  # it may gain a default
        assert [parameter for parameter in before if parameter not in now[name] + required] == [], name
        assert [p for p in now[name] if p not in before and "_empty" in p[2] and p[1] != "VAR_KEYWORD"] == [], name


def test_every_command_keeps_its_flags():
    now = released.flags()
    assert {name: sorted(set(flags) - set(now[name])) for name, flags in INTERFACE["flags"].items()} == {
        name: [] for name in INTERFACE["flags"]
    }


def test_a_program_that_uses_every_public_name(server):
    satellites = eosn.read_elements(path=TLE)
    assert isinstance(satellites[0], eosn.Satellite)
    assert (satellites[0].replace(name="Other").satrec().ecco, satellites[0].number) == (0.0012703, 31113)
    assert eosn.fetch_elements([31113], None, cache="cache", url=server.url)[0].number == 31113
    assert len(eosn.walker(4, 2, 1, altitude_km=600, inclination_deg=98)) == 4
    (station,) = eosn.read_stations(source=write("stations.csv", "name,lat_deg,lon_deg\nSite,40,116\n"))
    assert station.replace(antennas=2) == eosn.Station(name="Site", lat_deg=40, lon_deg=116, antennas=2)

    scenario = eosn.load_scenario("xband", tle=satellites, stations=[station]).replace(hours=11)
    assert isinstance(scenario, eosn.Scenario)
    assert (scenario.name, scenario.hours, scenario.start.hour, scenario.settings.setup_s) == ("xband", 11, 15, 60)
    assert (len(scenario.satellites), scenario.stations, scenario.settings.tle) == (4, [station], tuple(satellites))
    assert eosn.load_scenario(tle=TLE).settings.tle == TLE
    assert list(scenario.windows) == INTERFACE["windows"]

    problem = scenario.problem(num_tasks=4, seed=1, generator={"range_minutes": [1, 2]})
    assert isinstance(problem, eosn.Problem)
    assert (list(problem.windows), list(problem.tasks)) == (INTERFACE["windows"], TASKS)
    assert (problem.rules.link.max_power_w, problem.antennas) == (20, {"Site": 1})
    assert (len(problem.satellites), len(problem.stations)) == (4, 1)
    assert problem.objective(problem.max_weight, problem.max_energy_j, 0.25) == 0.5
    assert list(problem.candidates(lam=0.3)) == [*SCHEDULE, "slot", "slots", "value"]

    graph = eosn.conflict_graph(problem, lam=0.3, power_w=None)
    assert (list(graph.vertices), graph.matrix.shape[0]) == ([*SCHEDULE, "value"], len(graph.vertices))
    assert eosn.check(problem, graph.vertices.iloc[graph.greedy()]) == []

    result = eosn.solve(problem, "search", lam=0.3, seed=1, time_limit=None, iterations=200, gap=0.0, threads=1)
    assert isinstance(result, eosn.Result)
    assert (list(result.schedule), list(result.unscheduled)) == (SCHEDULE, [*TASKS, "reason"])
    assert (list(result.history), result.problem) == (["step", "seconds", "objective"], problem)
    assert begins_with(result.summary(), FIGURES)
    assert [getattr(result, name) for name in FIGURES] == [result.summary()[name] for name in FIGURES]
    eosn.save_result(result, "saved", pictures=False)
    assert eosn.load_result(folder="saved").objective == result.objective

    runs = eosn.sweep(scenario.replace(num_tasks=4), {"lam": [0.1]}, solvers=["random"], seeds=1, jobs=1)
    assert begins_with(runs, INTERFACE["sweep"])

    drawn = [
        eosn.plots.ground_tracks(scenario, hours=1),
        eosn.plots.timeline(problem.windows, by="station"),
        eosn.plots.gantt(result, by="satellite", window=0),
        eosn.plots.pass_profile(problem, 0, power_w=10),
        eosn.plots.energy_vs_duration(problem, "T1"),
        eosn.plots.conflict_graph(graph, chosen=graph.greedy()),
    ]
    assert all(isinstance(ax, plt.Axes) for ax in drawn)
    plt.close("all")

    assert issubclass(eosn.InputError, ValueError) and issubclass(eosn.InputWarning, UserWarning)
    assert issubclass(eosn.FetchError, OSError) and eosn.ScheduleError(["C1"]).violations == ["C1"]
