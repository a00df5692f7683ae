"""A scenario's link and spacecraft made ready for a problem: files are read, and satellites are named by their ids."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pipeline.formats.inputs.link_tables import read_attenuation, read_codings
from pipeline.formats.text.names import Roster
from pipeline.formats.text.reading import Reading
from pipeline.model.spacecraft import Spacecraft
from pipeline.orbits.station import Station
from pipeline.radio.itu import itu_attenuation
from pipeline.radio.link import LINK_FILES, NAMED_CODINGS, ONLY_FOR, Link
from pipeline.tools.errors import some, suggest, warn
from pipeline.tools.validated import Validated


def locate_link_files(link: Any, folder: Path) -> None:
    """In a `[link]` table from a scenario file, make the paths relative to that file's folder."""
    if not isinstance(link, dict):
        return
    for key in LINK_FILES:
        value = link.get(key)
        if isinstance(value, str) and value.lower() not in NAMED_CODINGS:
            link[key] = folder / Path(value).expanduser()


def resolve_spacecraft(spacecraft: Spacecraft, roster: Roster) -> Spacecraft:
    """The `[spacecraft]` table with its satellites by id. Settings that have no effect are pointed out."""
    spacecraft = spacecraft.replace(satellites=_by_id(spacecraft.satellites, roster, "spacecraft"))
    if idle_keys := spacecraft.unused_keys():
        warn(f"spacecraft: {', '.join(idle_keys)} will have no effect unless battery_wh is given")
    return spacecraft


def resolve_link(
    link: Link, roster: Roster, names: list[str], stations: Sequence[Station], mask_deg: float, reading: Reading
) -> Link:
    """The link with its satellites by id, and the rows of its tables. Settings that have no effect are pointed out.

    Args:
        link: The scenario's `[link]` table.
        roster: The scenario's satellites.
        names: Every station's name, also where the windows were imported.
        stations: The stations whose places are known.
        mask_deg: The minimum elevation of the stations that have none of their own.
        reading: How the user's files are written.
    """
    link = link.replace(satellites=_by_id(link.satellites, roster, "link"))
    for name in link.stations.keys() - names:
        warn(f"link.stations: {name!r} has no effect, as there is no such station; {suggest(name, names)}")
    if link.rate_mbps is not None:
        _warn_of_fast_stations(link, link.rate_mbps)
        return link.replace(model="fixed", coding="shannon", attenuation=None, availability_percent=None)  # no budget
    _warn_of_unused(link)
    if isinstance(link.coding, Path):
        link = link.replace(coding=read_codings(link.coding, reading))
    _warn_of_slow_modem(link)
    if link.model == "fixed":
        return link.replace(attenuation=None, availability_percent=None)
    if link.availability_percent is not None:
        rows = [row for station in stations for row in itu_attenuation(link, station, link.availability_percent)]
        applied = {key: _default(key) for key in ("availability_percent", "polarization_tilt_deg")}
        link = link.replace(attenuation=rows, **applied)  # the table now stands for both
    elif isinstance(link.attenuation, Path):
        link = link.replace(attenuation=read_attenuation(link.attenuation, reading, names))
    if link.attenuation is not None:
        _warn_of_gaps(link, stations, mask_deg)
    return link


def _by_id(tables: Mapping[str, Validated], roster: Roster, key: str) -> dict[str, dict[str, float]]:
    """Tables that name a satellite in any way, merged under its id."""
    by_id: dict[str, dict[str, float]] = {}
    for text, table in tables.items():
        try:
            satellite = roster.find(text)
        except ValueError as error:
            warn(f"{key}.satellites: {text!r} has no effect, as it {error}")
        else:
            by_id.setdefault(satellite, {}).update(table.model_dump(exclude_none=True))
    return by_id


def _default(key: str) -> Any:
    return Link.model_fields[key].default


def _warn_of_unused(link: Link) -> None:
    other_model = "range" if link.model == "fixed" else "fixed"
    unused = {f'link.model = "{other_model}"': ONLY_FOR[other_model]}
    if link.coding != "dvb-s2":
        unused['link.coding = "dvb-s2"'] = ("roll_off",)
    if link.availability_percent is None:
        unused["link.availability_percent is given"] = ("polarization_tilt_deg",)
    for condition, keys in unused.items():
        if changed := [key for key in keys if getattr(link, key) != _default(key)]:
            warn(f"link: {some(changed)} will have no effect unless {condition}")


def _warn_of_fast_stations(link: Link, rate_mbps: float) -> None:
    fastest = max([rate_mbps, *(sender.rate_mbps or 0 for sender in link.satellites.values())])
    if names := [repr(name) for name, receiver in link.stations.items() if (receiver.rate_mbps or 0) > fastest]:
        warn(
            f"link.stations: the rate_mbps of {some(names)} has no effect, as no satellite sends faster than "
            f"{fastest:g} Mbit/s; raise link.rate_mbps, and give the other stations their lower rates"
        )


def _warn_of_slow_modem(link: Link) -> None:
    codings = link.codings
    if codings is None or any(end.required_rate_mbps or end.rate_mbps for end in link.ends):
        return
    fastest = codings[-1].rate_mbps
    if fastest < link.required_rate_mbps:
        warn(
            f"link.coding: nothing can be sent, as the fastest coding carries {fastest:g} Mbit/s; "
            f"lower link.required_rate_mbps from {link.required_rate_mbps:g}"
        )


def _warn_of_gaps(link: Link, stations: Sequence[Station], mask_deg: float) -> None:
    """Where the table of attenuation is silent, the plan may count on a better link than there is."""
    curves = link.loss_curves
    missing = [station.name for station in stations if station.name not in curves]
    if missing:
        warn(
            f"link.attenuation has no rows for {some(map(repr, missing))}, where the built-in gaseous loss holds; "
            f"add rows, or check the names against the table's {some(map(repr, curves))}"
        )
    short = []
    for station in stations:
        elevations = curves[station.name].elevation_deg if station.name in curves else ()
        if len(elevations) > 1 and elevations[0] > station.mask_deg(mask_deg):  # a single row is meant as a constant
            short.append(f"{station.name!r} ({elevations[0]:g}°)")
    if short:
        warn(
            f"the attenuation begins above the mask at {some(short)}, and its first loss also holds below that; "
            "raise the mask, or give lower rows in link.attenuation"
        )
