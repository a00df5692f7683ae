"""The commands. Each turns flags into one call of the public interface, and prints what came of it."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option, Typer

import pipeline as eosn
from pipeline.cli.options import (
    Jobs,
    Out,
    TableOut,
    given,
    none_as_default,
    parse_values,
    split_assignment,
    with_problem,
    with_scenario,
)
from pipeline.cli.terminal import say
from pipeline.tools.display import count, printable
from pipeline.tools.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

app = Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
RESULTS = Path("results")
_SHOWN_OF_A_SWEEP = "objective weight energy_j gap data_mbit mean_latency_s on_board_mbit lost_mbit cost"


def _version(asked: bool) -> None:
    if asked:
        print(f"eosn-offload {eosn.__version__}")
        raise Exit


@app.callback()
def about(
    _: Annotated[bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    """Plan Earth-observation downlinks from TLEs, with a proof of how good the plan is."""


@app.command()
@with_scenario
def reproduce(
    scenario: dict[str, Any],
    seeds: Annotated[int | None, Option(metavar="N", help="Seeds to average; 10 by default.")] = None,
    quick: Annotated[bool, Option("--quick", help="Two seeds and fewer points, for a first look.")] = False,
    jobs: Jobs = None,
    out: Out = RESULTS,
) -> None:
    """Draw the paper's figures and test its claims."""
    done = eosn.reproduce(eosn.load_scenario(**scenario), seeds=seeds, quick=quick, jobs=jobs, out=out)
    for claim in done.claims.itertuples():
        print(f"{claim.verdict:<15}{claim.claim}")
    caveat = "; with so few runs, the verdicts are only a first look" if done.first_look else ""
    say(f"Wrote {count(len(done.tables), 'figure')} and report.md to {out}{caveat}")


@app.command()
@with_scenario
def windows(
    scenario: dict[str, Any],
    summary: Annotated[
        bool, Option("--summary", help="Passes, minutes, the longest gap and data, by satellite and by station.")
    ] = False,
    out: TableOut = None,
) -> None:
    """List contact windows as CSV."""
    loaded = eosn.load_scenario(**scenario)
    if not summary:
        _list(loaded, lambda: loaded.windows, "window", out)
    elif out is None and sys.stdout.isatty():
        _print_table(loaded.window_summary(), float_format="{:,.1f}".format)
    else:
        _list(loaded, loaded.window_summary, "row", out)


@app.command()
@with_scenario
def eclipses(scenario: dict[str, Any], out: TableOut = None) -> None:
    """List the times in the Earth's shadow as CSV."""
    loaded = eosn.load_scenario(**scenario)
    _list(loaded, lambda: loaded.eclipses, "eclipse", out)


def _list(scenario: "eosn.Scenario", make: Callable[[], "DataFrame"], noun: str, out: Path | None) -> None:
    """Write one of the scenario's tables to a file, or else to standard output. `noun` is what a row is."""
    from pipeline.formats.export.write import protect, save_csv, write_csv
    from pipeline.scenarios.scenario import input_files

    if out is None:
        sys.stdout.reconfigure(encoding="utf-8", newline="")  # type: ignore[union-attr]
        write_csv(make(), sys.stdout)
    else:
        protect(input_files(scenario), [out])
        rows = make()
        save_csv(rows, out)
        say(f"Wrote {count(len(rows), noun)} to {out}")


def _figure(value: float) -> str:
    """Six digits, but a large figure in full."""
    return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.6g}"


def _print_table(table: "DataFrame", **layout: Any) -> None:
    for line in table.to_string(index=False, **layout).split("\n"):
        print(printable(line))


@app.command()
@with_problem
def run(
    scenario: dict[str, Any],
    solver: Annotated[str | None, Option(metavar="NAME", help="edo, ga, random, greedy, edf, exact or search.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Draws the tasks and drives the solver.")] = None,
    pictures: Annotated[bool, Option(help="Save plan.html and the charts.")] = True,
    out: Out = RESULTS,
) -> None:
    """Schedule tasks, and save the checked result."""
    from pipeline.results.save import require_room

    problem = eosn.load_scenario(**scenario | given(solver=solver, seed=seed)).problem()
    require_room(problem, out)
    result = eosn.solve(problem)
    eosn.save_result(result, out, pictures=pictures)
    print(problem, result, sep="\n")
    invitation = f"; open {out / 'plan.html'} in a browser to explore it" if pictures else ""
    say(f"Wrote the schedule to {out}{invitation}")


@app.command()
def check(folder: Annotated[Path, Argument(metavar="DIR", help="A folder that `eosn run` wrote.")]) -> None:
    """Verify every file of a saved result."""
    from pipeline.results.check import check_folder

    print(check_folder(folder).describe())


@app.command()
def export(
    folder: Annotated[Path, Argument(metavar="DIR", help="A folder that `eosn run` wrote.")],
    out: Annotated[Path, Option(metavar="FILE", help="A .xml file for a CCSDS 902.1 schedule, or a .ics calendar.")],
    committed: Annotated[bool, Option("--committed", help="Mark the contacts as firm, not tentative.")] = False,
    cancellations: Annotated[
        bool, Option("--cancellations", help="In a calendar, also cancel the contacts that a replan gave up.")
    ] = False,
    organization: Annotated[str | None, Option(metavar="NAME", help="Who issues a CCSDS schedule.")] = None,
) -> None:
    """Write a saved plan's contacts for a ground network or a calendar."""
    options = given(committed=committed, cancellations=cancellations, organization=organization)
    written = eosn.export_contacts(folder, out, **options)
    say(f"Wrote {count(written, 'contact')} to {out}")


@app.command()
@with_problem
def sweep(
    scenario: dict[str, Any],
    vary: Annotated[
        list[str] | None, Option(metavar="KEY=A,B", help="A setting's values, as lambda=0.1,0.5. May be repeated.")
    ] = None,
    solvers: Annotated[str | None, Option("--solvers", "--solver", metavar="LIST", help="As edo,search.")] = None,
    seeds: Annotated[int | None, Option(metavar="N", help="Run seeds 1 to N.")] = None,
    baseline: Annotated[
        str | None, Option(metavar="NAME", help="Compare the other solvers with this one, and write a LaTeX table.")
    ] = None,
    timing: Annotated[bool, Option("--timing", help="Add each run's seconds to the table.")] = False,
    jobs: Jobs = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    out: Out = RESULTS,
) -> None:
    """Run every combination of settings, solvers and seeds."""
    axes = {}
    for assignment in vary or []:
        key, text = split_assignment(assignment, "--vary")
        if key in axes:
            raise InputError("--vary names a setting twice; list all its values once, as lambda=0.1,0.5")
        axes[key] = [none_as_default(value) for value in parse_values(text)]
    names = parse_values(solvers) if solvers else None
    if baseline is not None and not (baseline in (compared := names or axes.get("solver", [])) and len(compared) > 1):
        raise InputError(f"--baseline must be one of two or more --solvers; give --solvers {baseline},OTHER")
    table = eosn.sweep(
        eosn.load_scenario(**scenario),
        axes,
        solvers=names,
        seeds=seeds,
        out=out,
        jobs=jobs,
        scheduler=scheduler,
        timing=timing,
    )
    wrote = f"Wrote {count(len(table), 'run')} to {out / 'sweep.csv'}"
    if baseline is not None:
        comparison = eosn.compare(table, baseline)
        comparison.to_latex(out / "comparison.tex")
        _print_table(comparison, float_format="{:.6g}".format, na_rep="")
        say(f"{wrote}, and this comparison of their objectives to {out / 'comparison.tex'}")
        return
    settings = list(table.columns[: table.columns.get_loc("seed")])
    figures = [name for name in _SHOWN_OF_A_SWEEP.split() if name in table]
    means = table.groupby(settings, sort=False)[figures].mean().reset_index()
    _print_table(means, max_rows=60, float_format=_figure)
    say(f"These are means over seeds. {wrote}")


@app.command()
def fetch(
    numbers: Annotated[list[str] | None, Argument(help="Catalogue numbers, as 25544 or 31113,32382.")] = None,
    group: Annotated[str | None, Option(metavar="NAME", help="A CelesTrak group, such as resource.")] = None,
    out: Annotated[Path, Option(metavar="FILE", help="Where to write OMM CSV, for --tle.")] = RESULTS / "celestrak.csv",
    cache: Annotated[Path | None, Option(metavar="DIR", help="Where downloads are kept for two hours.")] = None,
    url: Annotated[str | None, Option("--url", metavar="URL", help="A mirror of CelesTrak's gp.php.")] = None,
) -> None:
    """Download current elements from CelesTrak."""
    from pipeline.formats.export.write import protect, save_csv
    from pipeline.formats.orbits.omm import omm_table

    protect([], [out])
    wanted = [number for text in numbers or [] for number in text.split(",") if number]
    satellites = eosn.fetch_elements(wanted, group, **given(cache=cache, url=url))
    save_csv(omm_table(satellites), out)
    say(f"Wrote {count(len(satellites), 'satellite')} to {out}; use them with --tle")


@app.command()
def init(
    folder: Annotated[Path, Argument(metavar="[DIR]", help="Where to write; files there are never replaced.")] = Path(),
    notebooks: Annotated[bool, Option("--notebooks", help="Write the example notebooks instead.")] = False,
) -> None:
    """Write a commented scenario with sample files to edit."""
    from pipeline.scenarios.starter import write_notebooks, write_starter

    if notebooks:
        names = write_notebooks(folder)
        say(f"Wrote {', '.join(names)}. Open them with: jupyter lab {folder}")
    else:
        names = write_starter(folder)
        say(f"Wrote {', '.join(names)}. Edit them, then: eosn run {folder / 'scenario.toml'}")
