"""The way in to the panel, which can be imported without ipywidgets."""

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.scenarios.scenario import Scenario, load_scenario

if TYPE_CHECKING:
    from pipeline.panel.widget import Panel


def interact(scenario: Scenario | str | Path = "paper") -> "Panel":
    """Explore a scenario in Jupyter: move a control, and the windows, the schedule and the figures follow.

    Args:
        scenario: What `load_scenario()` returns, or the name or path that it takes.

    Returns:
        The panel. Leave it as the last value of a cell to see it. Its `.result`, `.scenario` and `.code` are those on
        the screen, and `.runs` is a table of all that has been tried.

    Raises:
        ImportError: If the extra `notebooks` is not installed.
        InputError: If the scenario cannot be loaded. Any later fault is shown in the panel.
    """
    if find_spec("ipywidgets") is None:
        raise ImportError(
            "interact() needs ipywidgets, from the extra `notebooks`; "
            "run pip install '.[notebooks]' in the project's folder, and restart Jupyter"
        )
    from pipeline.panel.widget import Panel

    return Panel(scenario if isinstance(scenario, Scenario) else load_scenario(scenario))
