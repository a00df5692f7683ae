"""Problems that anyone can make again by name, each with its best known value and a bound."""

import pandas as pd

from pipeline.tools.resources import DATA

TABLE = DATA / "problems.csv"
SCHEDULES = DATA / "problems"  # the best known of each problem, as NAME.csv


def named_problems() -> pd.DataFrame:
    """List the problems on which results can be compared with other people's.

    Returns:
        A row for each, with a name such as "heavy-200-1" as its index. `scenario`, `num_tasks` and `seed` make the
        problem, and `lam` is that scenario's λ. `best` is the objective of the best known schedule, and no schedule
        can pass `bound`.

    Example:
        >>> known = named_problems().loc["heavy-200-1"]
        >>> problem = load_scenario(known.scenario).problem(num_tasks=known.num_tasks, seed=known.seed)
    """
    return pd.read_csv(TABLE, index_col="name")
