"""Settings that have a meaning only for data that flows."""

from collections.abc import Iterator, Sequence

from pipeline.orbits.station import Station
from pipeline.scenarios.settings import Settings
from pipeline.tools.errors import InputError, warn

_CONTACT_TERMS = ("min_contact_s", "price_per_contact", "price_per_minute")


def require_fitting_delivery(settings: Settings, stations: Sequence[Station]) -> None:
    """Refuse what a plan of whole tasks would pass over in silence, and point out what changes nothing."""
    if settings.delivery == "whole":
        for what, otherwise in _only_for_flowing_data(settings, stations):
            raise InputError(
                f'{what} has no meaning while each task is sent whole; set delivery = "split" (--delivery split), '
                f"or {otherwise}"
            )
    elif settings.weight_worth is not None and not any(station.has_prices for station in stations):
        warn("weight_worth has no effect, as no station has a price_per_contact or a price_per_minute")


def _only_for_flowing_data(settings: Settings, stations: Sequence[Station]) -> Iterator[tuple[str, str]]:
    """Each such setting that is in use, with the way to do without it."""
    for station in stations:
        for key in _CONTACT_TERMS:
            if getattr(station, key):
                yield f"the {key} of {station.name!r}", "remove it from the stations"
    if settings.weight_worth is not None:
        yield "weight_worth", "remove it (--set weight_worth=none)"
    if settings.spacecraft.pauses_recording:
        yield "spacecraft.records_while_sending = false", "set it to true"
