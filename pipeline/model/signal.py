"""How strong the signal is in each window of a problem."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.orbits.orbit import Orbit
from pipeline.orbits.propagation import look
from pipeline.orbits.station import Station
from pipeline.radio.link import Link
from pipeline.tools.compiled import Array


@dataclass(frozen=True, eq=False)
class Signal:
    """A link, in some windows. It holds no problem, so that a problem is freed as soon as it is dropped."""

    link: Link
    windows: pd.DataFrame
    satellites: tuple[Orbit, ...]
    stations: tuple[Station, ...]

    @cached_property
    def terms(self) -> Array:
        """A row of `link.Terms` for each window."""
        pairs = list(zip(self.windows.satellite.tolist(), self.windows.station.tolist(), strict=True))
        known = {pair: self.link.terms(*pair) for pair in set(pairs)}
        return np.array([known[pair] for pair in pairs])

    def snr_per_watt(self, window: Array, posix: Array) -> Array:
        """β in the given windows (row numbers) at the given times."""
        gain_db = self.terms[window, 0]
        if self.link.model == "fixed":
            return self.link.snr_per_watt(gain_db)
        range_km, elevation_deg = self._sight(window, posix)
        loss_db = self.link.loss_db(self.windows.station, window, elevation_deg)
        return self.link.snr_per_watt(gain_db, range_km, elevation_deg, loss_db)

    def _sight(self, window: Array, posix: Array) -> tuple[Array, Array]:
        """Range (km) and elevation (degrees) in the given windows at the given times."""
        range_km, elevation_deg = np.zeros((2, len(window)))
        satellites = {satellite.id: satellite for satellite in self.satellites}
        stations = {station.name: station for station in self.stations}
        pair, names = pd.factorize(pd.MultiIndex.from_frame(self.windows[["satellite", "station"]]))
        for code, rows in pd.Series(window).groupby(pair[window]).indices.items():
            satellite, station = names[code]
            range_km[rows], elevation_deg[rows] = look(satellites[satellite], stations[station], posix[rows])
        return range_km, elevation_deg
