"""The whole reproduction: runs, figures and report."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pipeline.experiments.claims import judge
from pipeline.experiments.measurements import FIGURES, figure_tables, measure, quickened
from pipeline.experiments.report import write_report
from pipeline.experiments.workers import in_processes
from pipeline.formats.export.write import protect, replacing_files, write_csv
from pipeline.scenarios.scenario import Scenario, input_files, load_scenario
from pipeline.tools.display import Summarised
from pipeline.tools.progress import report
from pipeline.tools.statistics import ENOUGH_SEEDS


@dataclass(frozen=True, repr=False, eq=False)
class Reproduction(Summarised):
    """What `reproduce()` found.

    Attributes:
        tables: The table behind each figure, by the name of the function in `plots` that draws it.
        claims: A row for each claim of the paper: the `claim`, what was `measured`, and the `verdict`.
        report: The text of `report.md`.
        first_look: Whether it had too few seeds or points for its verdicts to be relied on, or counted.
    """

    tables: dict[str, pd.DataFrame]
    claims: pd.DataFrame
    report: str
    first_look: bool = False

    def _facts(self) -> Mapping[str, str]:
        facts = {"figures": ", ".join(self.tables)}
        if self.first_look:
            return facts | {"claims": "only a first look; it takes a full run to judge them"}
        for verdict, number in self.claims.verdict.value_counts().items():
            facts[str(verdict)] = f"{number} of {len(self.claims)} claims"
        return facts


def reproduce(
    scenario: Scenario | str | Path = "paper",
    *,
    seeds: int | None = None,
    quick: bool = False,
    jobs: int | None = None,
    out: str | Path | None = None,
) -> Reproduction:
    """Run the paper's experiments, and test each of its claims.

    Args:
        scenario: A scenario, or what `load_scenario()` takes. Its `[experiment]` table says what is varied.
        seeds: How many seeds to average over. By default the scenario's, which is 10 in those that are built in.
        quick: Whether to take two seeds and fewer points, for a first look.
        jobs: The number of processes. By default, one for each core. The results do not depend on it.
        out: A folder that gets each figure as PNG, PDF and CSV, and `report.md`. By default nothing is written.

    Returns:
        The figures' tables, the verdicts and the report.

    Example:
        >>> plots.weight_vs_lambda(reproduce(quick=True).tables["weight_vs_lambda"])
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    experiment = scenario.settings.experiment
    if quick:
        experiment = quickened(experiment)
    if seeds is not None:
        experiment = experiment.replace(seeds=seeds)
    if out is not None:
        names = ["report.md", *(f"{name}.{kind}" for name in FIGURES for kind in ("csv", "png", "pdf"))]
        protect(input_files(scenario), [Path(out) / name for name in names])

    runs = measure(scenario, experiment, jobs)
    claims = judge(runs)
    first_look = quick or experiment.seeds < ENOUGH_SEEDS
    done = Reproduction(
        tables=figure_tables(runs),
        claims=pd.DataFrame(claims, columns=["claim", "measured", "verdict"]),
        report=write_report(scenario, experiment, runs, claims, first_look=first_look),
        first_look=first_look,
    )
    if out is not None:
        _save(done, Path(out), jobs)
    return done


class _Drawing(NamedTuple):
    name: str
    table: pd.DataFrame
    folder: Path


def _save(done: Reproduction, folder: Path, jobs: int | None) -> None:
    with replacing_files(folder) as draft:
        (draft / "report.md").write_text(done.report, encoding="utf-8")
        drawings = [_Drawing(name, table, draft.absolute()) for name, table in done.tables.items()]
        drawings.reverse()  # the last has two panels and takes longest, so it starts first
        for number, _ in enumerate(in_processes(_draw, drawings, jobs), 1):
            report("Drawing", number / len(drawings))


def _draw(drawing: _Drawing) -> None:
    from pipeline.plots import figures, style  # matplotlib is slow to import

    stem = drawing.folder / drawing.name
    write_csv(drawing.table, stem.with_suffix(".csv"))
    style.save(getattr(figures, drawing.name), drawing.table, stem.with_suffix(".png"), stem.with_suffix(".pdf"))
