"""What a release fixes: the paper's seeded results, and the shape of every public name.

`tests/data/released` holds what these functions gave on the first release. Those files are never rewritten.
"""

import hashlib
import inspect
import io

import numpy as np
import pandas as pd

import pipeline as eosn

FIVE_FIGURES = ("objective_vs_lambda", "weight_vs_lambda", "energy_vs_lambda", "convergence", "objective_vs_tasks")
PROBLEMS = {
    "paper": ("paper", {}),
    "literal": ("literal", {"lam": 0.8}),
    "heavy": ("heavy", {}),
    "heavy-antennas": ("heavy", {"antennas": 3, "setup_s": 40, "lam": 0}),
    "xband": ("xband", {}),
    "xband-antennas": ("xband", {"antennas": 2, "billing": "seconds"}),
}
METHODS = {
    "Scenario": ("replace", "problem"),
    "Problem": ("objective", "candidates"),
    "Result": ("summary",),
    "Satellite": ("replace", "satrec"),
    "Station": ("replace",),
}


def seeded_runs(name):
    """The schedules of the paper's three solvers as CSV, and their figures and histories as CSV."""
    source, changes = PROBLEMS[name]
    problem = eosn.load_scenario(source, **changes).problem(num_tasks=40, seed=3)
    schedules, figures = [], []
    for solver in ("edo", "ga", "random"):
        result = eosn.solve(problem, solver, seed=5, iterations=30)
        schedules.append(result.schedule.assign(solver=solver))
        for step, objective in enumerate(result.history.objective):
            figures.append((solver, f"step {step}", objective))
        figures += [(solver, key, getattr(result, key)) for key in ("objective", "weight", "energy_j", "bound")]
    figures = pd.DataFrame(figures, columns=["solver", "figure", "value"])
    return as_csv(pd.concat(schedules)), as_csv(figures)


def apart_from_bounds(figures):
    """The CSV of figures without the rows of bounds, and those bounds."""
    lines = figures.splitlines(keepends=True)
    bounds = [float(line.split(",")[2]) for line in lines if ",bound," in line]
    return "".join(line for line in lines if ",bound," not in line), bounds


def as_csv(table):
    return table.to_csv(index=False, lineterminator="\n")


def arithmetic():
    """A fingerprint of this machine's elementary functions, whose last bits differ between processors."""
    x = np.linspace(0.001, 9, 4001)
    values = [function(x) for function in (np.exp, np.expm1, np.log, np.log1p, np.sin, np.cos, np.arctan)]
    values += [10**x, x[None, :] @ np.outer(x, x[:3])]
    return hashlib.sha256(b"".join(value.tobytes() for value in values)).hexdigest()


def assert_same_csv(text, stored, same_arithmetic):
    """Byte for byte where the machine rounds as the release's did, and otherwise to nine digits."""
    if same_arithmetic:
        assert text == stored
    else:
        pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(text)), pd.read_csv(io.StringIO(stored)), rtol=1e-9)


def signatures():
    """Each public function's parameters, as [name, kind, default]."""
    functions = {name: getattr(eosn, name) for name in eosn.__all__}
    functions |= {f"plots.{name}": getattr(eosn.plots, name) for name in eosn.plots.__all__}
    for owner, names in METHODS.items():
        functions |= {f"{owner}.{name}": getattr(getattr(eosn, owner), name) for name in names}
    return {
        name: [[p.name, p.kind.name, repr(p.default)] for p in inspect.signature(function).parameters.values()]
        for name, function in functions.items()
        if inspect.isfunction(function)
    }


def flags():
    """Each command's flags."""
    from typer.main import get_command

    from pipeline.cli.commands import app

    return {
        name: sorted(flag for p in command.params for flag in p.opts + p.secondary_opts if flag.startswith("--"))
        for name, command in get_command(app).commands.items()
    }
