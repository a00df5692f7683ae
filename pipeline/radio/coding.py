"""The rates of a real modem, in place of Shannon's limit: DVB-S2, or a user's own table."""

import math
from collections.abc import Iterable
from typing import Annotated, NamedTuple

from pydantic import Field

from pipeline.tools.validated import Number, Positive, Validated

MOST_CODINGS = 1_000  # the largest standard, DVB-S2X, has little more than a hundred
MOST_SNR_DB = 200  # as for gains: far past any modem, and far from overflow

# ETSI EN 302 307, table 13: name, information bits per symbol, and the ideal Es/N0 in dB for normal frames.
_DVB_S2 = (
    ("QPSK 1/4", 0.490243, -2.35),
    ("QPSK 1/3", 0.656448, -1.24),
    ("QPSK 2/5", 0.789412, -0.30),
    ("QPSK 1/2", 0.988858, 1.00),
    ("QPSK 3/5", 1.188304, 2.23),
    ("QPSK 2/3", 1.322253, 3.10),
    ("QPSK 3/4", 1.487473, 4.03),
    ("QPSK 4/5", 1.587196, 4.68),
    ("QPSK 5/6", 1.654663, 5.18),
    ("QPSK 8/9", 1.766451, 6.20),
    ("QPSK 9/10", 1.788612, 6.42),
    ("8PSK 3/5", 1.779991, 5.50),
    ("8PSK 2/3", 1.980636, 6.62),
    ("8PSK 3/4", 2.228124, 7.91),
    ("8PSK 5/6", 2.478562, 9.35),
    ("8PSK 8/9", 2.646012, 10.69),
    ("8PSK 9/10", 2.679207, 10.98),
    ("16APSK 2/3", 2.637201, 8.97),
    ("16APSK 3/4", 2.966728, 10.21),
    ("16APSK 4/5", 3.165623, 11.03),
    ("16APSK 5/6", 3.300184, 11.61),
    ("16APSK 8/9", 3.523143, 12.89),
    ("16APSK 9/10", 3.567342, 13.13),
    ("32APSK 3/4", 3.703295, 12.73),
    ("32APSK 4/5", 3.951571, 13.64),
    ("32APSK 5/6", 4.119540, 14.28),
    ("32APSK 8/9", 4.397854, 15.69),
    ("32APSK 9/10", 4.453027, 16.05),
)


class CodingRow(Validated):
    """A row of a table of codings, as users write it. The SNR is over the link's whole bandwidth."""

    name: Annotated[str, Field(min_length=1)]
    rate_mbps: Positive
    snr_db: Annotated[Number, Field(ge=-MOST_SNR_DB, le=MOST_SNR_DB)]


class Coding(NamedTuple):
    """A modulation and code rate, which carries `rate_mbps` wherever the linear SNR reaches `snr`."""

    name: str
    rate_mbps: float
    snr: float


def dvb_s2(bandwidth_mhz: float, roll_off: float) -> list[CodingRow]:
    """The 28 codings of DVB-S2 in a given channel.

    Args:
        bandwidth_mhz: The bandwidth B, which the signal fills.
        roll_off: The pulse's roll-off. The symbol rate is B / (1 + roll_off).

    Returns:
        A row for each coding, with its SNR over B, which is Es/N0 / (1 + roll_off).
    """
    symbol_rate = bandwidth_mhz / (1 + roll_off)
    excess_bandwidth_db = 10 * math.log10(1 + roll_off)
    return [
        CodingRow(name=name, rate_mbps=bits * symbol_rate, snr_db=es_n0_db - excess_bandwidth_db)
        for name, bits, es_n0_db in _DVB_S2
    ]


def by_rising_rate(rows: Iterable[CodingRow]) -> tuple[Coding, ...]:
    """The rows with linear SNRs, from the slowest to the fastest."""
    codings = [Coding(row.name, row.rate_mbps, 10 ** (row.snr_db / 10)) for row in rows]
    return tuple(sorted(codings, key=lambda coding: (coding.rate_mbps, coding.snr)))
