"""How near each battery comes to empty and each recorder to full. The pictures and the page share this."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import NamedTuple

import pandas as pd

from pipeline.model.result import Result
from pipeline.plots.rows import in_order


class Gauge(NamedTuple):
    """One kind of level: where its values and its capacity are found, and which way its limit lies."""

    table: str
    column: str
    capacity: str
    unit: str
    limit_is_full: bool
    worst: str


BATTERY = Gauge("charge", "charge_wh", "battery_wh", "Wh", limit_is_full=False, worst="lowest charge")
RECORDER = Gauge("storage", "stored_gbit", "storage_gbit", "Gbit", limit_is_full=True, worst="fullest recorder")
GAUGES = (BATTERY, RECORDER)


def readings(result: Result, gauge: Gauge) -> pd.DataFrame:
    """A result's levels: `satellite`, `time`, `value`, its `share` of the capacity, and the share left as `margin`."""
    levels = getattr(result, gauge.table).rename(columns={gauge.column: "value"})
    spacecraft = result.problem.rules.spacecraft
    capacities = {name: getattr(spacecraft.of(name), gauge.capacity) for name in levels.satellite.unique()}
    share = levels.value / levels.satellite.map(capacities).astype(float)
    return levels.assign(share=share, margin=1 - share if gauge.limit_is_full else share)


def worst_readings(result: Result, gauge: Gauge) -> pd.DataFrame:
    """Each satellite's reading nearest to the limit, with its `amount` in words. The nearest of all comes first."""
    worst = readings(result, gauge).sort_values("margin", kind="stable").drop_duplicates("satellite")
    amounts = [
        f"{_cautious(value, gauge)} {gauge.unit} ({_cautious(100 * share, gauge)} %)"
        for value, share in zip(worst.value, worst.share, strict=True)
    ]
    return worst.assign(amount=amounts)


def most_strained(result: Result, number: int) -> list[str]:
    """So many of the satellites with the least margin at their worst moment, in the battery or in the recorder."""
    margins = pd.concat([readings(result, gauge) for gauge in GAUGES]).groupby("satellite").margin.min()
    return in_order(margins.nsmallest(number).index)


def _cautious(value: float, gauge: Gauge) -> str:
    """A number to three digits, rounded towards the limit so that it never overstates the margin."""
    three_digits = Context(prec=3, rounding=ROUND_CEILING if gauge.limit_is_full else ROUND_FLOOR)
    without_noise = f"{round(value, 12):.9g}"  # or else 6.000000000001 would read 6.01
    return f"{three_digits.create_decimal(without_noise).normalize():,f}"
