"""The link's tables from a file: a modem's codings, and the attenuation at each station."""

from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path

from pipeline.formats.tables.table import Layout, Table, read_table
from pipeline.formats.tables.units import DEGREES
from pipeline.formats.text.names import find_station
from pipeline.formats.text.reading import UNTOLD, Reading
from pipeline.radio.attenuation import MOST_LOSS_DB, AttenuationRow
from pipeline.radio.coding import MOST_CODINGS, MOST_SNR_DB, CodingRow
from pipeline.tools.errors import some, warn

_MOST_LOSSES = 1_000_000  # a row for every fifth of a degree at the most stations that a scenario may have
_SPREADSHEET_TOTALS = ("total", "totals", "sum", "average", "mean")
_NOT_SNR = "is not the SNR over the link's bandwidth; convert it and call it snr_db"
_NOT_MBPS = "is not in Mbit/s; convert it and call it rate_mbps"
_CODINGS = Layout(
    "codings",
    required={
        "name": "coding modcod mode",
        "rate_mbps": "rate_mbit_s data_rate_mbps bit_rate_mbps mbps",
        "snr_db": "required_snr_db min_snr_db",
    },
    unclear={
        **dict.fromkeys(["esn0db", "ebn0db", "esn0", "ebn0"], _NOT_SNR),
        **dict.fromkeys(["ratekbps", "ratebps", "rategbps"], _NOT_MBPS),
    },
)
_ATTENUATION = Layout(
    "losses",
    required={
        "station": "name",
        "elevation_deg": "el elev",
        "loss_db": "attenuation_db attenuation loss",
    },
    units={"elevation_deg": DEGREES},
)


def read_codings(path: Path, reading: Reading = UNTOLD) -> tuple[CodingRow, ...]:
    """The rows of a table of `name, rate_mbps, snr_db`."""
    table = read_table(path, _CODINGS, MOST_CODINGS, reading=reading)
    names = table.texts("name")
    rates = table.numbers("rate_mbps")
    snrs = table.numbers("snr_db", grouped=False)
    table.require_unique("name", names)
    is_coding = (name.casefold() not in _SPREADSHEET_TOTALS for name in names)
    table.require(is_coding, "name", "sums up the other rows, and would pass for a coding; remove its row")
    table.require((rate > 0 for rate in rates), "rate_mbps", "is not positive; give the rate in Mbit/s")
    table.require((abs(snr) <= MOST_SNR_DB for snr in snrs), "snr_db", "is out of range; give the SNR in dB")
    rows = zip(names, rates, snrs, strict=True)
    return tuple(CodingRow(name=name, rate_mbps=rate, snr_db=snr) for name, rate, snr in rows)


def read_attenuation(path: Path, reading: Reading = UNTOLD, names: Collection[str] = ()) -> tuple[AttenuationRow, ...]:
    """The rows of a table of `station, elevation_deg, loss_db`. `names` are the scenario's stations, if known."""
    table = read_table(path, _ATTENUATION, _MOST_LOSSES, reading=reading)
    stations = _stations(table, names)
    elevations = table.angles("elevation_deg")
    losses = table.numbers("loss_db", grouped=False)
    table.require((abs(angle) <= 90 for angle in elevations), "elevation_deg", "is out of range; give −90 to 90")
    in_range = (0 <= loss <= MOST_LOSS_DB for loss in losses)
    table.require(in_range, "loss_db", f"is out of range; give the loss as a positive number, up to {MOST_LOSS_DB} dB")
    places = [f"{angle}° at {station}" for station, angle in zip(stations, elevations, strict=True)]
    table.require_unique("elevation_deg", places)
    rows = zip(stations, elevations, losses, strict=True)
    return tuple(AttenuationRow(station=station, elevation_deg=angle, loss_db=loss) for station, angle, loss in rows)


def _stations(table: Table, names: Collection[str]) -> list[str]:
    """The station of each row. One mistyped name would take a point out of a station's curve unseen.

    A table may serve several scenarios, so a name that is like none of this one's is passed over.
    """
    cells = table.texts("station")
    meant = {cell: cell for cell in cells}
    faults = []
    for cell in meant if names else ():
        try:
            meant[cell] = find_station(cell, names)
        except ValueError as error:
            if get_close_matches(cell.casefold(), [name.casefold() for name in names]):
                faults.append(f"{table.place(cells.index(cell))}: {cell!r} has no effect, as it {error}")
    if faults:
        warn(f"{table.source}, {some(faults, ' Also ', most=3)}")
    return [meant[cell] for cell in cells]
