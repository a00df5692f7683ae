"""Attenuation by gases, clouds, rain and scintillation after ITU-R P.618, through the optional package itur."""

import math
import warnings

import numpy as np
from scipy.constants import speed_of_light

from pipeline.orbits.station import Station
from pipeline.radio.attenuation import MOST_LOSS_DB, AttenuationRow
from pipeline.radio.link import Link
from pipeline.tools.errors import InputError, warn

DISH_EFFICIENCY = 0.65  # a usual aperture efficiency, and that of ITU-R's own examples
_LOWEST_GHZ = 1  # the range of frequencies that P.618 covers
_HIGHEST_GHZ = 55
_LEAST_PERCENT = 95  # it predicts the rain that is exceeded for 0.001 % to 5 % of a year
# The loss is infinite at 0° and falls like 1 / sin(elevation). With each elevation 8 % above the last, linear
# interpolation of that curve is within 0.2 %. Rain's loss has a cusp at the zenith, so the steps shrink again there.
_ELEVATIONS_DEG = np.concatenate([np.geomspace(1, 60, 54)[:-1], 90 - np.linspace(math.sqrt(30), 0, 17) ** 2]).round(2)


def itu_attenuation(link: Link, station: Station, availability_percent: float) -> list[AttenuationRow]:
    """The loss that a station's weather stays below for a given share of an average year.

    Args:
        link: Gives the frequency, the polarisation and the station's gain, from which the size of its dish follows.
        station: The site. If it has no height, that of ITU-R's map of the terrain is used.
        availability_percent: The share of the year, from 50 to 99.999. Under 95 there is a warning.

    Returns:
        A row for each of 70 elevations from 1° to 90°.
    """
    if not _LOWEST_GHZ <= link.frequency_ghz <= _HIGHEST_GHZ:
        raise InputError(
            f"link.frequency_ghz = {link.frequency_ghz:g}: ITU-R P.618 covers {_LOWEST_GHZ} to {_HIGHEST_GHZ} GHz; "
            "give a table as link.attenuation in place of link.availability_percent"
        )
    if availability_percent < _LEAST_PERCENT:
        warn(
            f"link.availability_percent = {availability_percent:g}: the rain method of ITU-R P.618 is not meant for "
            f"availabilities under {_LEAST_PERCENT} %, so the loss is extrapolated; raise it, or give link.attenuation"
        )
    wavelength_m = speed_of_light / (link.frequency_ghz * 1e9)
    gain = 10 ** (link.receiver_gain_db(station.name) / 10)
    dish_m = wavelength_m / math.pi * math.sqrt(gain / DISH_EFFICIENCY)
    losses = _losses_db(station, link, dish_m, availability_percent)
    if not np.isfinite(losses).all():
        raise InputError(f"ITU-R's maps give no loss at {station.name!r}; give a table as link.attenuation instead")
    return [
        AttenuationRow(station=station.name, elevation_deg=elevation, loss_db=min(loss, MOST_LOSS_DB))
        for elevation, loss in zip(_ELEVATIONS_DEG.tolist(), losses, strict=True)
    ]


def _losses_db(station: Station, link: Link, dish_m: float, availability_percent: float) -> tuple[float, ...]:
    try:
        import itur  # large, and slow to import
    except ImportError:
        raise InputError(
            "link.availability_percent needs the package itur; "
            "install the extra with pip install '.[itu]', or give a table as link.attenuation"
        ) from None
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # itur warns of every elevation below 5°, whether or not a pass goes there
        losses = itur.atmospheric_attenuation_slant_path(
            station.lat_deg,
            station.lon_deg,
            link.frequency_ghz,
            _ELEVATIONS_DEG,
            p=round(100 - availability_percent, 9),
            D=dish_m,
            hs=station.alt_m / 1000 if station.has_height else None,
            eta=DISH_EFFICIENCY,
            tau=link.polarization_tilt_deg,
        )
    return tuple(losses.value.round(4).tolist())  # more digits would only make the saved table differ by machine
