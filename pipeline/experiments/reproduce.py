"""The whole reproduction: runs, figures and report."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from pipeline.experiments.claims import judge
from pipeline.experiments.paper import FIGURES, figure_tables, measure, quickened
from pipeline.experiments.report import write_report
from pipeline.experiments.workers import in_processes
from pipeline.formats.write import protect, replacing_files, write_csv
from pipeline.scenarios.scenario import Scenario, load_scenario
from pipeline.tools.display import Summarised
from pipeline.tools.progress import report


@dataclass(frozen=True, repr=False, eq=False)
class Reproduction(Summarised):
    tables: dict[str, pd.DataFrame]  # by the name of the function in `plots` that draws each
    claims: pd.DataFrame  # claim, measured, verdict
    report: str  # Markdown

    def _facts(self) -> Mapping[str, str]:
        return {"figures": ", ".join(self.tables)} | {
            str(verdict): f"{number} of {len(self.claims)} claims"
            for verdict, number in self.claims.verdict.value_counts().items()
        }


def reproduce(
    scenario: Scenario | str | Path = "paper",
    *,
    seeds: int | None = None,
    quick: bool = False,
    jobs: int | None = None,
    out: str | Path | None = None,
) -> Reproduction:
    """Run the paper's experiments. `out` gets each figure as PNG, PDF and CSV, and `report.md`."""
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    experiment = quickened(scenario.settings.experiment) if quick else scenario.settings.experiment
    experiment = experiment if seeds is None else experiment.replace(seeds=seeds)
    if out is not None:
        names = ["report.md", *(f"{name}.{kind}" for name in FIGURES for kind in ("csv", "png", "pdf"))]
        protect(scenario.inputs, [Path(out) / name for name in names])
    runs = measure(scenario, experiment, jobs)
    claims = judge(runs)
    done = Reproduction(
        figure_tables(runs),
        pd.DataFrame(claims, columns=["claim", "measured", "verdict"]),
        write_report(scenario, experiment, runs, claims),
    )
    if out is not None:
        _save(done, Path(out), jobs)
    return done


def _save(done: Reproduction, folder: Path, jobs: int | None) -> None:
    with replacing_files(folder) as draft:
        (draft / "report.md").write_text(done.report, encoding="utf-8")
        drawings = [(name, table, draft.absolute()) for name, table in reversed(done.tables.items())]
        for number, _ in enumerate(in_processes(_draw, drawings, jobs), 1):
            report("Drawing", number / len(drawings))


def _draw(drawing: tuple[str, pd.DataFrame, Path]) -> None:
    from pipeline.plots import figures, style  # matplotlib is slow to import

    name, table, folder = drawing
    write_csv(table, folder / f"{name}.csv")
    style.save(getattr(figures, name), table, folder / f"{name}.png", folder / f"{name}.pdf")
