"""Sizes past which work is refused before it starts. docs/inputs.md lists them."""

from pipeline.tools.errors import InputError

FILE_BYTES = 1_000_000_000
HOURS = 366 * 24
SATELLITES = 100_000
STATIONS = 2_000
ANTENNAS = 100
PAIR_HOURS = 100_000_000
TASKS = 2_000_000
SLOTS = 10_000_000
CONTACT_SLOTS = 50_000_000
OPTIONS = 20_000_000
MODES = 60_000_000
GRAPH_VERTICES = 20_000
GENETIC_TASKS = 10_000
GENETIC_CHOICES = 10_000_000
EXACT_TASKS = 10_000
EXACT_COLUMNS = 20_000_000
MILP_ENTRIES = 20_000_000
COLUMNS = 5_000_000
SWEEP_RUNS = 100_000
FETCHES = 100


def require(count: float, limit: int, what: str, fix: str) -> None:
    """Refuse a count that is past its limit. `what` names the things counted, and `fix` says how to have fewer."""
    if count > limit:
        raise InputError(f"{what}: {count:,.0f} is past the limit of {limit:,}; {fix}")
