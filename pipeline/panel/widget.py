"""The panel on the screen: controls above, and what follows from them below."""

from collections.abc import Iterable
from html import escape
from importlib import resources

import ipywidgets as widgets
import pandas as pd

from pipeline.model.result import Result
from pipeline.panel.controls import Controls
from pipeline.panel.pictures import MAP_WIDTH, TRADE_WIDTH
from pipeline.panel.uploads import keep_upload
from pipeline.panel.view import View, Viewer, collected_warnings
from pipeline.scenarios.scenario import Scenario
from pipeline.tools.display import energy
from pipeline.tools.errors import InputError

_STYLE = resources.files(__package__).joinpath("panel.css").read_text("utf-8")
_WORKING = "eosn-working"  # a class of panel.css, like the next
_OUTDATED = "eosn-outdated"


class Panel(widgets.VBox):
    """What `interact()` returns. Jupyter shows it when it is the last value of a cell.

    Attributes:
        controls: The widgets `lam`, `num_tasks`, `elevation`, `solver`, `seed`, `orbits`, `satellites` and `upload`.
            Setting the `.value` of one is the same as moving it.
        messages: The errors and warnings on the screen.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__()
        self._viewer = Viewer(scenario)
        self._view: View | None = None
        self._file_warnings: dict[object, list[str]] = {}
        self.messages: list[str] = []
        self.controls = Controls(scenario, self._update)
        self.controls.upload.observe(self._on_upload, "value")

        self._notices, self._figures, self._code = (widgets.HTML() for _ in range(3))
        self._map = _image(MAP_WIDTH / (MAP_WIDTH + TRADE_WIDTH))
        self._trade = _image(TRADE_WIDTH / (MAP_WIDTH + TRADE_WIDTH))
        self._windows, self._schedule = _image(1), _image(1)
        upper = widgets.HBox([self._map, self._trade])
        self._outcome = widgets.VBox([self._figures, upper, self._windows, self._schedule, self._code])
        self._outcome.add_class("eosn-outcome")
        style = widgets.HTML(f"<style>{_STYLE}</style>", layout={"display": "none"})
        self.children = [style, self.controls.box(), self._notices, self._outcome]
        self.add_class("eosn-panel").add_class("mathjax_ignore")  # a dollar sign in a name is not mathematics
        self._update()

    @property
    def result(self) -> Result | None:
        """The result on the screen. It is None until some choices could be solved."""
        return self._view.result if self._view else None

    @property
    def scenario(self) -> Scenario | None:
        """The scenario whose map and windows are on the screen."""
        return self._view.sky.scenario if self._view else None

    @property
    def code(self) -> str:
        """The Python that repeats the result on the screen."""
        return self._view.code if self._view else ""

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each set of choices that has been solved, with the figures of its result."""
        return self._viewer.runs

    def __repr__(self) -> str:
        return "<A live panel: run this cell in Jupyter to see it>"

    def _update(self) -> None:
        """Follow the controls. If they cannot be followed, the last view stays, greyed, under the reason."""
        self._outcome.add_class(_WORKING).add_class(_OUTDATED)
        try:
            choices = self.controls.choices()
            view = self._viewer.view(choices)
        except InputError as error:
            self._say([str(error)])
        except Exception as error:  # Jupyter would hide it in its log, and the panel would seem to hang
            self._say([f"{type(error).__name__}: {error}"])
            raise
        else:
            self._show(view)
            self._say([], [*self._file_warnings.get(choices.orbits.tle, []), *view.warnings])
            self._outcome.remove_class(_OUTDATED)
        finally:
            self._outcome.remove_class(_WORKING)

    def _on_upload(self, _: object) -> None:
        files = self.controls.upload.value
        if not files:
            return
        self.controls.upload.value = ()  # or the same file, once mended, might not count as a change
        try:
            with collected_warnings():  # reading it again for the scenario gives the same ones
                path = keep_upload(files[0]["name"], bytes(files[0]["content"]))
            with collected_warnings() as doubts:
                self.controls.add_orbits(path)
        except InputError as error:
            self._say([str(error)])
            return
        self._file_warnings.setdefault(path, doubts)
        if self.controls.orbits.value == path:
            self._update()
        else:
            self.controls.orbits.value = path

    def _show(self, view: View) -> None:
        self._view = view
        self._figures.value = _figures_html(view.result)
        self._code.value = f"<pre>{escape(view.code)}</pre>"
        images = (self._map, self._trade, self._windows, self._schedule)
        pngs = (view.sky.map_png, view.trade_png, view.sky.windows_png, view.schedule_png)
        for image, png in zip(images, pngs, strict=True):
            image.value = png
            image.layout.display = None if png else "none"

    def _say(self, errors: list[str], doubts: Iterable[str] = ()) -> None:
        kinds = dict.fromkeys(errors, "error") | dict.fromkeys(doubts, "warning")
        self.messages = list(kinds)
        notices = (f'<p role="alert" class="eosn-{kind}">{escape(text)}</p>' for text, kind in kinds.items())
        self._notices.value = "".join(notices)


def _image(share: float) -> widgets.Image:
    """A place for a picture that takes this share of the panel's width."""
    return widgets.Image(format="png", layout={"width": f"{share:.1%}", "display": "none"})


def _figures_html(result: Result) -> str:
    problem = result.problem
    figures = {
        "objective": f"{result.objective:.4f}",
        "proven gap to the best": f"{100 * result.gap:.2f} %",
        "tasks sent": f"{result.tasks_sent:,} of {len(problem.tasks):,}",
        "weight": f"{result.weight:,.0f}" if result.weight >= 100 else f"{result.weight:.3g}",
        "energy": energy(result.energy_j),
        "windows": f"{len(problem.windows):,}",
    }
    return "<dl>" + "".join(f"<div><dt>{name}</dt><dd>{text}</dd></div>" for name, text in figures.items()) + "</dl>"
