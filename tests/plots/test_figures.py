"""Figures of sweeps: their means, their solvers' looks, their text and their fonts."""

import runpy
import sys
from itertools import permutations, product
from pathlib import Path
from types import SimpleNamespace

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text

import pipeline as eosn
from pipeline.plots import style

SIX = ["edo", "GA", "greedy", "Mine", "NSGA-II", "Yours"]


def new_axes():
    return Figure().add_subplot()


def runs_of(solvers, **settings):
    table = pd.DataFrame(product(*settings.values(), solvers, [1, 2]), columns=[*settings, "solver", "seed"])
    return table.assign(objective=np.arange(len(table)) ** 1.5)


def drawn(ax):
    return {line.get_label(): line.get_xydata().tolist() for line in ax.lines}


def looks(table):
    lines = eosn.plots.lines(table, "num_tasks", ax=new_axes()).lines
    return {line.get_label(): (line.get_color(), line.get_marker(), str(line._unscaled_dash_pattern)) for line in lines}


def test_lines_are_means_over_seeds_of_any_column():
    runs = runs_of(["edo", "Mine"], stations=["two", "four"]).assign(rows=[1, 3, 5, 7, 2, 2, 8, np.nan])
    ax = eosn.plots.lines(runs, x="stations", y="rows", ax=new_axes())
    assert drawn(ax) == {"EDO": [[0, 2], [1, 2]], "Mine": [[0, 6], [1, 8]]}
    assert [label.get_text() for label in ax.get_xticklabels()] == ["two", "four"]
    with pytest.raises(eosn.InputError, match="no column row; did you mean 'rows'"):
        eosn.plots.lines(runs, "stations", "row")


def test_a_solver_keeps_its_look_and_six_differ_without_colour():
    all_six = looks(runs_of(SIX, num_tasks=[1, 2]))
    assert [len(set(aspect)) for aspect in zip(*all_six.values(), strict=True)] == [6, 6, 6]
    for solvers in (SIX[::-1], ["Yours", "EDO"], ["NSGA-II"]):
        assert looks(runs_of(solvers, num_tasks=[1, 2])).items() <= all_six.items()

    by_lambda = looks(runs_of(["Mine", "edo"], num_tasks=[1, 2], lam=[0.1, 0.9]))
    assert len(set(by_lambda.values())) == 4
    assert by_lambda["λ = 0.1, Mine"][:2] == by_lambda["λ = 0.9, Mine"][:2] == all_six["Mine"][:2]


def test_solvers_differ_however_many_were_drawn_before():
    for first in range(0, 30, 5):
        styles = style.solver_styles(["edo", *map(str, range(first, first + 7))])
        assert len({look["marker"] for look in styles.values()}) == 8


def test_convergence_takes_columns_in_any_order():
    table = runs_of(["edo", "ga"], generation=[0, 1, 2])
    expected = drawn(eosn.plots.convergence(table, new_axes()))
    assert expected["GA"][0] == [0, (2**1.5 + 3**1.5) / 2]
    for columns in list(permutations(table))[::5]:
        assert drawn(eosn.plots.convergence(table[list(columns)], new_axes())) == expected
    means = pd.read_csv(ROOT / "figures" / "convergence.csv")
    forwards, backwards = (drawn(eosn.plots.convergence(means.iloc[:, ::way], new_axes())) for way in (1, -1))
    assert forwards == backwards


def test_convergence_averages_histories_once_every_seed_has_begun():
    def result(seconds, objective):
        history = pd.DataFrame({"step": [0, 1], "seconds": seconds, "objective": objective})
        return SimpleNamespace(history=history, solve_s=4, method=SimpleNamespace(time_limit=4))

    runs = runs_of(["Mine"]).assign(result=[result([0.5, 2], [1, 3]), result([1, 3], [2, 6])])
    seconds, best = eosn.plots.convergence(runs, new_axes()).lines[0].get_data()
    assert (seconds[0], list(np.interp([1.5, 2.5, 4], seconds, best))) == (1, [1.5, 2.5, 4.5])
    assert drawn(eosn.plots.convergence(runs, new_axes(), x="step")) == {"Mine": [[0, 1.5], [1, 4.5]]}
    with pytest.raises(eosn.InputError, match="results=True"):
        eosn.plots.convergence(runs.drop(columns="result"))


def test_all_text_follows_the_font_size():
    def sizes(points):
        with mpl.rc_context({"font.size": points}):
            ax = eosn.plots.weight_energy_front(table, new_axes())
            return np.array([text.get_fontsize() for text in ax.findobj(Text) if text.get_text()]), ax.xaxis.label

    table = pd.read_csv(ROOT / "figures" / "weight_energy_front.csv").query("scenario == 'heavy'")
    (small, _), (large, label) = sizes(7), sizes(14)
    assert (label.get_fontsize(), set(large)) == (14, set(2 * small))


@pytest.mark.parametrize("points", [12, 20])
def test_large_text_leaves_room_for_the_lines(points):
    with mpl.rc_context({"font.size": points}):
        ax = eosn.plots.lines(runs_of([*SIX[:5], "Quieter EDO"], lam=[0.1, 0.9]), "lam")
        ax.figure.draw_without_rendering()
    pyplot.close(ax.figure)
    assert ax.get_position().height > 0.4


def test_a_legend_takes_the_width_that_it_has():
    def rows(width_in, panels):
        ax = Figure((width_in, 3)).add_subplot(1, panels, 1)
        eosn.plots.lines(runs_of(SIX, lam=[0.1, 0.9]), "lam", ax=ax).figure.draw_without_rendering()
        return len({text.get_window_extent().y0 // 5 for text in ax.get_legend().get_texts()})

    assert rows(8, 1) < rows(3.5, 1) == rows(7, 2)


@pytest.mark.slow
def test_no_file_has_type_3_fonts(monkeypatch):
    style.save(eosn.plots.objective_vs_lambda, runs_of(["edo"], lam=[0.1, 0.9]), Path("ours.pdf"), Path("ours.eps"))
    script = Path("redraw.py")  # beside one table only
    script.write_bytes((ROOT / "figures" / "redraw.py").read_bytes())
    Path("weight_vs_lambda.csv").write_bytes((ROOT / "figures" / "weight_vs_lambda.csv").read_bytes())
    monkeypatch.setattr(sys, "argv", ["redraw.py", "."])
    with mpl.rc_context():
        runpy.run_path("redraw.py")
    pyplot.close("all")
    for name in ("ours.pdf", "weight_vs_lambda.pdf", "ours.eps"):
        content = Path(name).read_bytes()
        assert (b"/Type3" in content, b"/FontType 3 " in content) == (False, False)
        assert b"/FontFile2" in content or b"/FontType 42" in content
