"""The radio link: how much signal a watt buys, and what rate that carries."""

import math
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field, PlainValidator, TypeAdapter, model_validator
from scipy.constants import Boltzmann, speed_of_light

from pipeline.radio.attenuation import AttenuationRow, LossCurve, air_mass, loss_curves
from pipeline.radio.coding import Coding, CodingRow, by_rising_rate, dvb_s2
from pipeline.tools.compiled import Array
from pipeline.tools.errors import InputError, suggest
from pipeline.tools.validated import Number, Positive, Validated

Gain = Annotated[Number, Field(ge=-200, le=200)]
Loss = Annotated[Number, Field(ge=0, le=200)]
Rate = Annotated[Number, Field(ge=1e-6, le=1e9)]
NAMED_CODINGS = ("shannon", "dvb-s2")
LINK_FILES = ("coding", "attenuation")  # the settings that may name a file
ONLY_FOR = {  # the settings that only one model of the link reads
    "fixed": ("free_space_factor", "path_factor", "noise_w"),
    "range": ("frequency_ghz", "zenith_gas_loss_db", "noise_temperature_k", "attenuation", "availability_percent"),
}
_MOST_NATS = 600  # e to this power is still a finite number, and no link reaches such an SNR


def _file_or_rows(value: Any, row_type: Any, key_columns: tuple[str, ...]) -> Any:
    """A path as it is, or else the validated rows of a list or a DataFrame, of which no two share a key."""
    if isinstance(value, str | PathLike):
        return Path(value).expanduser()
    if hasattr(value, "columns"):
        value = value.to_dict("records")
    if not isinstance(value, list | tuple) or not value:
        raise ValueError(f"give the path of a file, or rows of {', '.join(row_type.model_fields)}")
    rows = TypeAdapter(tuple[row_type, ...]).validate_python(value)
    seen = set()
    for row in rows:
        key = tuple(getattr(row, column) for column in key_columns)
        if key in seen:
            raise ValueError(f"{', '.join(map(repr, key))} is listed twice; remove one")
        seen.add(key)
    return rows


def _coding(value: Any) -> Any:
    if isinstance(value, str) and value.lower() in NAMED_CODINGS:
        return value.lower()
    coding = _file_or_rows(value, CodingRow, ("name",))
    if isinstance(coding, Path) and not coding.suffix and not coding.exists():
        raise ValueError(f"it is neither a built-in coding nor a file; {suggest(coding.name, NAMED_CODINGS)}")
    return coding


def _attenuation(value: Any) -> Any:
    if value is None:
        return None
    return _file_or_rows(value, AttenuationRow, ("station", "elevation_deg"))


class Limits(Validated):
    """The limits that either end of a link may set for itself."""

    max_power_w: Positive | None = None
    required_rate_mbps: Positive | None = None
    rate_mbps: Rate | None = None


class Transmitter(Limits):
    """A `[link.satellites.NAME]` table: what differs for one satellite."""

    tx_gain_db: Gain | None = None


class Receiver(Limits):
    """A `[link.stations.NAME]` table: what differs for one station."""

    rx_gain_db: Gain | None = None


class Terms(NamedTuple):
    """What holds between one satellite and one station. `gain_db` is the sum of both antennas' gains."""

    gain_db: float
    max_power_w: float
    required_rate_mbps: float


class WindowLinks(NamedTuple):
    """The link's limits, with an entry for each window."""

    max_power_w: Array
    required_rate_mbps: Array  # where the rate is fixed, this is that rate
    fixed_rate_mbps: Array  # NaN where the link budget decides the rate


class Link(Validated):
    """The `[link]` table of a scenario, whose keys docs/scenarios.md lists. The defaults are the paper's constants.

    In a problem's link, `coding` and `attenuation` hold the rows of any file that the scenario named.
    """

    model: Literal["fixed", "range"] = "fixed"
    bandwidth_mhz: Positive = 2200.0
    tx_gain_db: Gain = 36.0
    rx_gain_db: Gain = 36.0
    max_power_w: Positive = 100.0
    required_rate_mbps: Positive = 250.0
    margin_db: Loss = 0.0
    free_space_factor: Annotated[Positive, Field(le=1)] = 1e-23
    path_factor: Annotated[Positive, Field(le=1)] = 1.0
    noise_w: Positive = 5.16e-20
    frequency_ghz: Positive = 8.2
    zenith_gas_loss_db: Loss = 0.05
    noise_temperature_k: Positive = 290.0
    satellites: dict[str, Transmitter] = Field(default_factory=dict)
    stations: dict[str, Receiver] = Field(default_factory=dict)
    coding: Annotated[str | Path | tuple[CodingRow, ...], PlainValidator(_coding)] = "shannon"
    roll_off: Annotated[Number, Field(ge=0, le=1)] = 0.25
    attenuation: Annotated[Path | tuple[AttenuationRow, ...] | None, PlainValidator(_attenuation)] = None
    availability_percent: Annotated[Number, Field(ge=50, le=99.999)] | None = None  # the range of ITU-R P.618
    polarization_tilt_deg: Annotated[Number, Field(ge=0, le=90)] = 45.0  # 45° stands for circular polarisation
    rate_mbps: Rate | None = None

    @model_validator(mode="after")
    def _one_source_of_attenuation(self) -> Self:
        if self.attenuation is not None and self.availability_percent is not None:
            raise ValueError(
                "attenuation and availability_percent are both given, but each replaces the other; keep one"
            )
        return self

    @property
    def codings(self) -> tuple[Coding, ...] | None:
        """The modem's codings by rising rate, or None at Shannon's limit and where `rate_mbps` holds for all."""
        if self.rate_mbps is not None:
            return None
        if isinstance(self.coding, Path):
            raise InputError(f"{self.coding} has not been read yet; use the link of scenario.problem().rules")
        if isinstance(self.coding, tuple):
            return by_rising_rate(self.coding)
        if self.coding == "dvb-s2":
            return by_rising_rate(dvb_s2(self.bandwidth_mhz, self.roll_off))
        return None

    @property
    def loss_curves(self) -> dict[str, LossCurve]:
        """The attenuation of each station that the table lists."""
        if isinstance(self.attenuation, Path):
            raise InputError(f"{self.attenuation} has not been read yet; use the link of scenario.problem().rules")
        return loss_curves(self.attenuation or ())

    @property
    def ends(self) -> list[Limits]:
        """The tables of single satellites and stations."""
        return [*self.satellites.values(), *self.stations.values()]

    @property
    def has_fixed_rates(self) -> bool:
        """Whether `rate_mbps` is set anywhere."""
        return self.rate_mbps is not None or any(end.rate_mbps is not None for end in self.ends)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The user's codings and the attenuation, where the link holds their rows, by the name of their setting."""
        held = {key: getattr(self, key) for key in LINK_FILES}
        return {key: pd.DataFrame(map(dict, rows)) for key, rows in held.items() if isinstance(rows, tuple)}

    def describe(self) -> str:
        """A few words on the link, for a printed summary."""
        if self.rate_mbps is not None:
            varies = any(end.rate_mbps for end in self.ends)
            return f"{'fixed rates' if varies else f'{self.rate_mbps:g} Mbit/s'} at {self.max_power_w:g} W"
        kind = "fixed link" if self.model == "fixed" else f"{self.frequency_ghz:g} GHz link"
        words = f"{kind} up to {self.max_power_w:g} W"
        if self.coding != "shannon":
            words += ", DVB-S2" if self.coding == "dvb-s2" else ", a table of codings"
        if self.has_fixed_rates:
            words += ", some fixed rates"
        return words

    def receiver_gain_db(self, station: str) -> float:
        """The gain of a station's antenna: its own, or else the link's."""
        own = self.stations.get(station, _PLAIN_RECEIVER).rx_gain_db
        return self.rx_gain_db if own is None else own

    def fixed_rate_mbps(self, satellite: str, station: str) -> float | None:
        """The modem's one rate between a satellite and a station, or None where the link budget decides the rate.

        A satellite has its own rate, or else the link's. A station can only lower it.
        """
        sender = self.satellites.get(satellite, _PLAIN_SENDER).rate_mbps or self.rate_mbps
        receiver = self.stations.get(station, _PLAIN_RECEIVER).rate_mbps
        return min((rate for rate in (sender, receiver) if rate is not None), default=None)

    def terms(self, satellite: str, station: str) -> Terms:
        """The gain and the limits between a satellite and a station.

        Where both ends set a limit, the stricter holds. A station can only lower the satellite's power. Where the rate
        is fixed, it is also the lowest rate.

        Args:
            satellite: The satellite's id, as in the `satellite` column of the windows.
            station: The station's name.

        Returns:
            The sum of both gains, the highest power and the lowest rate.
        """
        sender = self.satellites.get(satellite, _PLAIN_SENDER)
        receiver = self.stations.get(station, _PLAIN_RECEIVER)
        tx_gain_db = self.tx_gain_db if sender.tx_gain_db is None else sender.tx_gain_db
        max_power_w = sender.max_power_w or self.max_power_w
        if receiver.max_power_w is not None:
            max_power_w = min(max_power_w, receiver.max_power_w)
        own_rates = [end.required_rate_mbps for end in (sender, receiver) if end.required_rate_mbps is not None]
        required_rate_mbps = self.fixed_rate_mbps(satellite, station) or max(own_rates, default=self.required_rate_mbps)
        return Terms(tx_gain_db + self.receiver_gain_db(station), max_power_w, required_rate_mbps)

    def in_windows(self, windows: pd.DataFrame) -> WindowLinks:
        """The limits in each row of a table with the columns `satellite` and `station`."""
        satellite, satellites = pd.factorize(windows.satellite)
        station, stations = pd.factorize(windows.station)
        pair_of_window, codes = pd.factorize(satellite * len(stations) + station)
        pairs = zip(satellites[codes // len(stations)], stations[codes % len(stations)], strict=True)
        rows = [(*self.terms(*pair)[1:], self.fixed_rate_mbps(*pair)) for pair in pairs]
        return WindowLinks(*np.array(rows, float).reshape(-1, 3).T[:, pair_of_window])

    def snr_per_watt(
        self, gain_db: ArrayLike, range_km: ArrayLike = 0, elevation_deg: ArrayLike = 0, loss_db: Array | None = None
    ) -> Array:
        """β, the linear SNR that each radiated watt gives. The fixed link depends on the gain alone.

        Args:
            gain_db: The sum of both antennas' gains.
            range_km: The slant range.
            elevation_deg: The elevation, from which the built-in gaseous loss follows.
            loss_db: The atmosphere's loss, in place of the built-in one.

        Returns:
            β for each entry of the arguments, which broadcast against each other.
        """
        gain = 10 ** ((np.asarray(gain_db) - self.margin_db) / 10)
        if self.model == "fixed":
            return gain * self.free_space_factor * self.path_factor / self.noise_w
        if loss_db is None:
            loss_db = self.gas_loss_db(elevation_deg)
        free_space = (speed_of_light / (4 * math.pi * np.asarray(range_km) * 1e3 * self.frequency_ghz * 1e9)) ** 2
        noise_w = Boltzmann * self.noise_temperature_k * self.bandwidth_mhz * 1e6
        return gain * free_space * 10 ** (-loss_db / 10) / noise_w

    def loss_db(self, stations: pd.Series, rows: Array, elevation_deg: Array) -> Array:
        """The atmosphere's loss at many moments: by the table where it lists the station, and else the built-in one.

        Args:
            stations: Stations' names, such as the `station` column of the windows.
            rows: For each moment, the position of its station in `stations`.
            elevation_deg: The elevation at each moment.

        Returns:
            The loss in dB at each moment.
        """
        loss_db = self.gas_loss_db(elevation_deg)
        curves = self.loss_curves
        if curves:
            codes, names = pd.factorize(stations)
            for code, moments in pd.Series(rows).groupby(codes[rows]).indices.items():
                if names[code] in curves:
                    loss_db[moments] = curves[names[code]].at(elevation_deg[moments])
        return loss_db

    def gas_loss_db(self, elevation_deg: ArrayLike) -> Array:
        """The built-in gaseous loss at the given elevations."""
        return self.zenith_gas_loss_db * air_mass(elevation_deg)

    def shannon_mbps(self, snr: ArrayLike) -> Array:
        """Shannon's limit at a linear SNR: R = B·log2(1 + SNR). It takes no notice of `coding`."""
        return self.bandwidth_mhz * np.log1p(snr) / math.log(2)

    def best_rate_mbps(self, snr: ArrayLike) -> Array:
        """The rate of the fastest coding that a linear SNR reaches, or 0. Without codings, it is Shannon's limit."""
        codings = self.codings
        if codings is None:
            return self.shannon_mbps(snr)
        rate_mbps = np.zeros(np.shape(snr))
        for coding in codings:
            rate_mbps[np.asarray(snr) >= coding.snr] = coding.rate_mbps
        return rate_mbps

    def snr_for(self, rate_mbps: ArrayLike) -> Array:
        """The least linear SNR that carries a rate at Shannon's limit. It takes no notice of `coding`."""
        nats = np.asarray(rate_mbps) / self.bandwidth_mhz * math.log(2)
        return np.expm1(np.minimum(nats, _MOST_NATS))


_PLAIN_SENDER = Transmitter()
_PLAIN_RECEIVER = Receiver()
