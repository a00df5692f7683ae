"""Sizes past which work is refused before it starts. docs/inputs.md lists them."""

from pipeline.errors import InputError

FILE_BYTES = 1_000_000_000
HOURS = 366 * 24
SATELLITES = 100_000
STATIONS = 2_000
ANTENNAS = 100
PAIR_HOURS = 100_000_000
TASKS = 2_000_000
SLOTS = 10_000_000
CONTACT_SLOTS = 50_000_000
OPTIONS = 50_000_000
MODES = 20_000_000
GRAPH_VERTICES = 20_000
GENETIC_CHOICES = 20_000_000
EXACT_COLUMNS = 1_000_000
NETWORK_SIZE = 250_000_000
SWEEP_RUNS = 1_000_000


def require(count: float, limit: int, what: str, fix: str) -> None:
    if count > limit:
        raise InputError(f"{what}: {count:,.0f} is past the limit of {limit:,}; {fix}")
