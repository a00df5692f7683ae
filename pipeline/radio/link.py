"""The radio link: how much signal a watt buys, and what rate that carries."""

import math
from typing import Annotated, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy.constants import Boltzmann, speed_of_light

from pipeline.tools.compiled import Array
from pipeline.tools.validated import Number, Positive, Validated

Gain = Annotated[Number, Field(ge=-200, le=200)]
Loss = Annotated[Number, Field(ge=0, le=200)]
EARTH_OVER_AIR = 6371 / 6  # the Earth's radius over the height of an equivalent uniform shell of air
ONLY_FOR = {
    "fixed": ("free_space_factor", "path_factor", "noise_w"),
    "range": ("frequency_ghz", "zenith_gas_loss_db", "noise_temperature_k"),
}


class Limits(Validated):
    max_power_w: Positive | None = None
    required_rate_mbps: Positive | None = None


class Transmitter(Limits):
    tx_gain_db: Gain | None = None


class Receiver(Limits):
    rx_gain_db: Gain | None = None


class Terms(NamedTuple):
    """What holds between one satellite and one station."""

    gain_db: float
    max_power_w: float
    required_rate_mbps: float


class Link(Validated):
    """The `[link]` table of a scenario. The defaults are the paper's constants."""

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

    def terms(self, satellite: str, station: str) -> Terms:
        """Where both ends set a limit, the stricter holds. A station can only lower the satellite's power."""
        sender, receiver = self.satellites.get(satellite, _PLAIN_SENDER), self.stations.get(station, _PLAIN_RECEIVER)
        return Terms(
            (self.tx_gain_db if sender.tx_gain_db is None else sender.tx_gain_db)
            + (self.rx_gain_db if receiver.rx_gain_db is None else receiver.rx_gain_db),
            min(sender.max_power_w or self.max_power_w, receiver.max_power_w or math.inf),
            max(sender.required_rate_mbps or 0, receiver.required_rate_mbps or 0) or self.required_rate_mbps,
        )

    def snr_per_watt(self, gain_db: ArrayLike, range_km: ArrayLike = 0, elevation_deg: ArrayLike = 0) -> Array:
        """β, given the sum of both gains. The fixed link takes no notice of range and elevation."""
        gain = 10 ** ((np.asarray(gain_db) - self.margin_db) / 10)
        if self.model == "fixed":
            return gain * self.free_space_factor * self.path_factor / self.noise_w
        free_space = (speed_of_light / (4 * math.pi * np.asarray(range_km) * 1e3 * self.frequency_ghz * 1e9)) ** 2
        rise = EARTH_OVER_AIR * np.sin(np.radians(elevation_deg))
        air_mass = np.sqrt(rise**2 + 2 * EARTH_OVER_AIR + 1) - rise  # 1 / sin(elevation), but finite at 0°
        noise_w = Boltzmann * self.noise_temperature_k * self.bandwidth_mhz * 1e6
        return gain * free_space * 10 ** (-self.zenith_gas_loss_db * air_mass / 10) / noise_w

    def rate_mbps(self, snr: ArrayLike) -> Array:
        """R = B·log2(1 + SNR)."""
        return self.bandwidth_mhz * np.log1p(snr) / math.log(2)

    def snr_for(self, rate_mbps: ArrayLike) -> Array:
        """The least SNR that carries a rate. For the required rate, divided by β, it is the power P*."""
        return np.expm1(np.minimum(np.asarray(rate_mbps) / self.bandwidth_mhz * math.log(2), 600))


_PLAIN_SENDER, _PLAIN_RECEIVER = Transmitter(), Receiver()
