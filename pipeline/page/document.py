"""Putting the page together: its words, its data and every script that it needs, in one HTML file."""

from pathlib import Path

import jinja2
from bokeh.util.paths import bokehjs_path

from pipeline.model.result import Result
from pipeline.page.stations import station_use
from pipeline.page.tables import Names, epoch_ms, plan_tables
from pipeline.page.words import MEANINGS, headline, unbroken
from pipeline.page.world import world_map
from pipeline.plots.margins import most_strained

_BROWSER = Path(__file__).parent / "browser"
# Each script uses only those before it.
_SCRIPTS = ("data", "shared", "layers", "timeline", "levels", "map", "paged_table", "lists", "find", "main")
_BOKEH = ("bokeh.min", "bokeh-api.min")  # BokehJS and its plotting interface, as the Python package ships them


def page_html(result: Result) -> str:
    """The whole page. It asks for no other file and for nothing from a network."""
    problem = result.problem
    names = Names(result)
    data = {
        "start": epoch_ms(problem.grid.start),
        "end": epoch_ms(problem.grid.end),
        "slot_ms": round(1000 * problem.grid.slot_s),
        "replanned": None if problem.replan is None else epoch_ms(problem.replan.until),
        "flows": problem.rules.delivery != "whole",
        "most_strained": next((names.satellites.get_loc(name) for name in most_strained(result, 1)), None),
        "meanings": MEANINGS,
        "tables": plan_tables(result, names),
        "map": world_map(result, names),
    }
    return _template().render(
        headline=headline(result, names),
        stations=station_use(result, names),
        has_map=data["map"] is not None,
        has_cost="cost" in result.contacts,
        has_setup=problem.rules.setup_s > 0,
        data=data,
        style=(_BROWSER / "plan.css").read_text("utf-8"),
        bokeh=_joined(bokehjs_path() / "js", _BOKEH),
        script=_joined(_BROWSER, _SCRIPTS),
    )


def _template() -> jinja2.Template:
    """The page's skeleton. It escapes all text, and its `tojson` escapes whatever could end a script."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["unbroken"] = unbroken
    return environment.from_string((_BROWSER / "plan.html").read_text("utf-8"))


def _joined(folder: Path, scripts: tuple[str, ...]) -> str:
    return "\n".join((folder / f"{name}.js").read_text("utf-8") for name in scripts)
