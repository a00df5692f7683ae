"""What a problem was made from, as far as saving its result needs to know."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd


@dataclass(frozen=True, eq=False)
class Origin:
    files: tuple[Path, ...] = ()  # every file that was read, which output must never replace
    settings: Mapping[str, object] = field(default_factory=dict)  # the scenario's, by name
    imported: pd.DataFrame | None = None  # imported windows, before the horizon cut them
