"""A result folder's scenario.toml: the settings as they were used, naming only files in the folder."""

from collections.abc import Iterable, Mapping
from typing import Any

import tomli_w
from pydantic import BaseModel

from pipeline.formats.text.toml import FORMAT_VERSION
from pipeline.model.result import Result
from pipeline.model.spacecraft import Spacecraft
from pipeline.results.contents import Input
from pipeline.scenarios.settings import FILES, Settings

# The paper's settings are always written, so that the file shows what was assumed. Every other setting
# is an addition that is off by default, and is written only where it is on.
_ALWAYS_WRITTEN = """solver lam seed time_limit iterations gap genetic slot_s setup_s billing max_weight max_energy_j
    link start hours min_elevation_deg description antennas generator experiment"""
_ALWAYS_WRITTEN_OF_LINK = """model bandwidth_mhz tx_gain_db rx_gain_db max_power_w required_rate_mbps margin_db
    free_space_factor path_factor noise_w frequency_ghz zenith_gas_loss_db noise_temperature_k satellites stations"""
_ALWAYS_WRITTEN_OF_SPACECRAFT = "amplifier_efficiency transmitter_w initial_charge final_charge satellites"

# The stored files already hold what these settings picked, generated or settled.
_APPLIED = ("walker", "satellites", "num_tasks", "encoding", "station_first")


def scenario_text(result: Result, stored: Iterable[Input]) -> str:
    """The TOML from which the result's problem is rebuilt, given the inputs that are stored beside it."""
    problem = result.problem
    values: dict[str, Any] = {**problem.origin.settings, **dict(problem.rules), **dict(result.method)}
    values |= dict.fromkeys([*FILES, *_APPLIED])
    values["start"] = problem.grid.start
    values["hours"] = problem.grid.hours
    values["link"] = _switched_on(dict(problem.rules.link), type(problem.rules.link), _ALWAYS_WRITTEN_OF_LINK)
    if result.method.time_limit is not None and not result.method.genetic.generations_given:
        values["genetic"] = dict(result.method.genetic) | {"generations": None}  # the limit took the count's place
    values = _switched_on(values, Settings, _ALWAYS_WRITTEN)
    if values["spacecraft"] is not None:
        values["spacecraft"] = _switched_on(dict(values["spacecraft"]), Spacecraft, _ALWAYS_WRITTEN_OF_SPACECRAFT)

    files: dict[str, list[str]] = {}
    for file in stored:
        if file.setting:
            files.setdefault(file.setting, []).append(file.name)
    for setting, names in files.items():
        _assign(values, setting, names if len(names) > 1 else names[0])
    values["lambda"] = values.pop("lam")
    return tomli_w.dumps({"format_version": FORMAT_VERSION} | _plain(values))


def _switched_on(values: Mapping[str, Any], model: type[BaseModel], always: str) -> dict[str, Any]:
    """The values, with None for each addition that is at its default."""
    kept = dict(values)
    for name in values.keys() - always.split():
        default = model.model_fields[name].get_default(call_default_factory=True)
        if type(values[name]) is type(default) and values[name] == default:  # a table is never compared
            kept[name] = None
    return kept


def _assign(values: dict[str, Any], key: str, value: str | list[str]) -> None:
    """Set a dotted key, copying the tables on the way to it."""
    *tables, name = key.split(".")
    for table in tables:
        values[table] = dict(values[table] or {})
        values = values[table]
    values[name] = value


def _plain(value: Any) -> Any:
    """Models as dictionaries, and without None, which TOML cannot write."""
    if isinstance(value, Mapping | BaseModel):
        return {key: _plain(inner) for key, inner in dict(value).items() if inner is not None}
    return value
