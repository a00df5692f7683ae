"""The earlier plan that a new one continues."""

from dataclasses import dataclass
from datetime import datetime

import pandas as pd


@dataclass(frozen=True, eq=False)
class Replan:
    schedule: pd.DataFrame  # the whole of the earlier plan
    until: datetime  # nothing new starts before this

    @property
    def past(self) -> pd.DataFrame:
        """The transmissions that began before `until`. They stay exactly as they were."""
        return self.schedule[self.schedule.start < self.until]

    @property
    def future(self) -> pd.DataFrame:
        """The rest of the earlier plan, which may change."""
        return self.schedule[self.schedule.start >= self.until]
