"""Attenuation by gases, clouds, rain and scintillation after ITU-R P.618, through the optional package itur."""

import math
import warnings
from functools import lru_cache

import numpy as np
from scipy.constants import speed_of_light

from pipeline.orbits.station import Station
from pipeline.radio.attenuation import MOST_LOSS_DB, AttenuationRow
from pipeline.radio.link import Link
from pipeline.tools.errors import InputError

DISH_EFFICIENCY = 0.65  # a usual aperture efficiency, and that of ITU-R's own examples
_LOWEST_GHZ = 1  # the range of frequencies that P.618 covers
_HIGHEST_GHZ = 55
# The loss is infinite at 0° and falls like 1 / sin(elevation). With each elevation 8 % above the last, linear
# interpolation of that curve is within 0.2 %. Rain's loss has a cusp at the zenith, so the steps shrink again there.
_ELEVATIONS_DEG = np.concatenate([np.geomspace(1, 60, 54)[:-1], 90 - np.linspace(math.sqrt(30), 0, 17) ** 2]).round(2)


def itu_attenuation(link: Link, station: Station, availability_percent: float) -> list[AttenuationRow]:
    """The loss that a station's weather stays below for a given share of an average year.

    Args:
        link: Gives the frequency, the polarisation and the station's gain, from which the size of its dish follows.
        station: The site.
        availability_percent: The share of the year, from 50 to 99.999.

    Returns:
        A row for each of 70 elevations from 1° to 90°.
    """
    if not _LOWEST_GHZ <= link.frequency_ghz <= _HIGHEST_GHZ:
        raise InputError(
            f"link.frequency_ghz = {link.frequency_ghz:g}: ITU-R P.618 covers {_LOWEST_GHZ} to {_HIGHEST_GHZ} GHz; "
            "give a table as link.attenuation in place of link.availability_percent"
        )
    wavelength_m = speed_of_light / (link.frequency_ghz * 1e9)
    gain = 10 ** (link.receiver_gain_db(station.name) / 10)
    dish_m = wavelength_m / math.pi * math.sqrt(gain / DISH_EFFICIENCY)
    site = (station.lat_deg, station.lon_deg, station.alt_m)
    losses = _losses_db(site, link.frequency_ghz, link.polarization_tilt_deg, dish_m, availability_percent)
    if not np.isfinite(losses).all():
        raise InputError(f"ITU-R's maps give no loss at {station.name!r}; give a table as link.attenuation instead")
    return [
        AttenuationRow(station=station.name, elevation_deg=elevation, loss_db=min(loss, MOST_LOSS_DB))
        for elevation, loss in zip(_ELEVATIONS_DEG.tolist(), losses, strict=True)
    ]


@lru_cache(maxsize=4096)  # a sweep asks for the same stations in every run
def _losses_db(
    site: tuple[float, float, float], frequency_ghz: float, tilt_deg: float, dish_m: float, availability_percent: float
) -> tuple[float, ...]:
    try:
        import itur  # large, and slow to import
    except ImportError:
        raise InputError(
            "link.availability_percent needs the package itur; "
            "install the extra with pip install '.[itu]', or give a table as link.attenuation"
        ) from None
    lat_deg, lon_deg, alt_m = site
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # itur warns of every elevation below 5°, whether or not a pass goes there
        losses = itur.atmospheric_attenuation_slant_path(
            lat_deg,
            lon_deg,
            frequency_ghz,
            _ELEVATIONS_DEG,
            p=round(100 - availability_percent, 9),
            D=dish_m,
            hs=alt_m / 1000,
            eta=DISH_EFFICIENCY,
            tau=tilt_deg,
        )
    return tuple(losses.value.round(4).tolist())  # more digits would only make the saved table differ by machine
