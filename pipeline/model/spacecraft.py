"""What a satellite carries: a transmitter that draws power, and perhaps a battery and a recorder."""

from typing import Annotated, NamedTuple

from pydantic import Field

from pipeline.tools.errors import InputError
from pipeline.tools.validated import Number, Positive, Validated

JOULES_PER_WH = 3600.0
MBIT_PER_GBIT = 1000.0

# The upper limits are far past any spacecraft, and keep every sum finite.
Efficiency = Annotated[Number, Field(ge=1e-6, le=1)]
Watts = Annotated[Number, Field(ge=0, le=1e12)]
Capacity = Annotated[Positive, Field(le=1e15)]
Share = Annotated[Number, Field(ge=0, le=1)]


class Equipment(NamedTuple):
    """The values that hold for one satellite. `battery_wh` and `storage_gbit` are None where there is no limit."""

    amplifier_efficiency: float
    transmitter_w: float
    battery_wh: float | None
    solar_w: float
    bus_w: float
    initial_charge: float
    final_charge: float
    storage_gbit: float | None
    records_while_sending: bool


class Differences(Validated):
    """A `[spacecraft.satellites.NAME]` table: what differs for one satellite."""

    amplifier_efficiency: Efficiency | None = None
    transmitter_w: Watts | None = None
    battery_wh: Capacity | None = None
    solar_w: Watts | None = None
    bus_w: Watts | None = None
    initial_charge: Share | None = None
    final_charge: Share | None = None
    storage_gbit: Capacity | None = None
    records_while_sending: bool | None = None


class Spacecraft(Validated):
    """The `[spacecraft]` table of a scenario, whose keys docs/spacecraft.md explains. The defaults set no limit."""

    amplifier_efficiency: Efficiency = 1.0
    transmitter_w: Watts = 0.0
    battery_wh: Capacity | None = None
    solar_w: Watts | None = None
    bus_w: Watts | None = None
    initial_charge: Share = 1.0
    final_charge: Share = 0.0
    storage_gbit: Capacity | None = None
    records_while_sending: bool = True
    satellites: dict[str, Differences] = Field(default_factory=dict)

    @property
    def has_battery(self) -> bool:
        """Whether any satellite has a battery."""
        return self._any_has("battery_wh")

    @property
    def has_storage(self) -> bool:
        """Whether any satellite has a recorder of limited size."""
        return self._any_has("storage_gbit")

    @property
    def pauses_recording(self) -> bool:
        """Whether any satellite records nothing during a contact."""
        own = [differences.records_while_sending for differences in self.satellites.values()]
        return False in (self.records_while_sending, *own)

    def _any_has(self, key: str) -> bool:
        return any(getattr(table, key) is not None for table in (self, *self.satellites.values()))

    def of(self, satellite: str) -> Equipment:
        """The values for one satellite: its own where it has them, and otherwise those for all.

        Args:
            satellite: The satellite's id, as in the `satellite` column of the windows.

        Returns:
            Every key of the table, with 0 for a `solar_w` or `bus_w` that is not needed.

        Raises:
            InputError: If it has a battery, but no `solar_w` or no `bus_w`.
        """
        values = {key: getattr(self, key) for key in Equipment._fields}
        if satellite in self.satellites:
            values |= self.satellites[satellite].model_dump(exclude_none=True)
        missing = [key for key in ("solar_w", "bus_w") if values[key] is None]
        if missing and values["battery_wh"] is not None:
            keys = " and ".join(f"spacecraft.{key}" for key in missing)
            raise InputError(f"satellite {satellite!r} has a battery, which needs {keys}; give the power in watts")
        values |= dict.fromkeys(missing, 0.0)
        return Equipment(**values)

    def unused_keys(self) -> list[str]:
        """The keys of a battery that are given, although no satellite has one."""
        if self.has_battery:
            return []
        tables = (self, *self.satellites.values())
        unset = Spacecraft()
        keys = ("solar_w", "bus_w", "initial_charge", "final_charge")
        return [key for key in keys if any(getattr(table, key) not in (None, getattr(unset, key)) for table in tables)]

    def describe(self) -> list[str]:
        """A few words on each part that is not at its default."""
        words = []
        if self.amplifier_efficiency != 1 or self.transmitter_w:
            words.append(f"drawing P / {self.amplifier_efficiency:g} + {self.transmitter_w:g} W")
        if self.has_battery:
            words.append("some batteries" if self.battery_wh is None else f"{self.battery_wh:g} Wh battery")
        if self.has_storage:
            words.append("some recorders" if self.storage_gbit is None else f"{self.storage_gbit:g} Gbit recorder")
        if self.pauses_recording:
            words.append("no recording in a contact")
        return words
