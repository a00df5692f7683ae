"""What a problem was made from, as far as saving its result needs to know."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd


@dataclass(frozen=True, eq=False)
class Origin:
    """The inputs of a problem. One that was sent to a worker has none.

    Attributes:
        files: Every file that was read, which output must never replace.
        settings: The scenario's settings, by name.
        imported: Any imported windows, before the horizon cut them.
    """

    files: tuple[Path, ...] = ()
    settings: Mapping[str, object] = field(default_factory=dict)
    imported: pd.DataFrame | None = None
