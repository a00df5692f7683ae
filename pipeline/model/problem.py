"""A scheduling problem: windows, tasks and rules."""

import copy
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from pipeline.arrays.build import Built, build_network, full_power_energy_j
from pipeline.arrays.columns import list_columns, tabulate
from pipeline.arrays.network import Network, least_energies, worth
from pipeline.arrays.tables import Tables
from pipeline.model.capacity import flowing_energy_j
from pipeline.model.origin import Origin
from pipeline.model.replan import Replan
from pipeline.model.rules import Method, Rules
from pipeline.model.signal import Signal
from pipeline.model.spacecraft import JOULES_PER_WH, MBIT_PER_GBIT
from pipeline.model.term_tables import TermTables, tabulate_terms
from pipeline.model.terms import Cost, Limit, new_limit, own_costs
from pipeline.orbits.orbit import Orbit
from pipeline.orbits.station import Station
from pipeline.tools.compiled import Array
from pipeline.tools.display import Summarised, clock, count, weight
from pipeline.tools.errors import InputError
from pipeline.tools.grid import Grid

Kept = TypeVar("Kept")


@dataclass(frozen=True, repr=False, eq=False)
class Problem(Summarised):
    """Windows, tasks and rules: all that a solver needs.

    Get one from `Scenario.problem()`. Its tables are for reading: to change them, make another problem.

    Attributes:
        windows: When each satellite can reach each station.
        tasks: What there is to send. In a replan, that includes the tasks that have been sent.
        grid: The horizon, cut into slots.
        rules: The link, the spacecraft, the set-up time and how energy is billed.
        method: How it is solved, unless `solve()` is told otherwise.
        antennas: How many each station has.
        satellites: Each satellite's elements or ephemeris. There are none where the windows were imported.
        stations: The stations whose places are known.
        origin: What it was made from, for saving its result.
        eclipses: `satellite`, `start` and `end`, or None unless a battery needs them.
        outages: `start`, `end`, `station`, `antenna` and `satellite`, in which "" or 0 stands for all; or None.
        replan: The earlier plan that it continues, with `.schedule`, `.until`, `.past` and `.future`; or None.
        bookings: `satellite`, `station`, `start`, `end`, `status` and `antenna`, in which 0 stands for any; or None.
        costs: The own costs from `with_cost()`, each with its `.name` and `.function`.
        limits: The own limits from `with_limit()`, which also have `.by`, `.at_most` and `.at_least`.
    """

    windows: pd.DataFrame
    tasks: pd.DataFrame
    grid: Grid
    rules: Rules
    method: Method
    antennas: Mapping[str, int]
    satellites: tuple[Orbit, ...]
    stations: tuple[Station, ...]
    origin: Origin = field(default_factory=Origin)
    eclipses: pd.DataFrame | None = None
    outages: pd.DataFrame | None = None
    replan: Replan | None = None
    bookings: pd.DataFrame | None = None
    costs: tuple[Cost, ...] = ()
    limits: tuple[Limit, ...] = ()
    memo: dict[Hashable, Any] = field(init=False, default_factory=dict)  # for `remembered()`; copies share it
    _originals: dict[str, Any] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        self._originals.update(self._copied_tables())

    def _copied_tables(self) -> dict[str, Any]:
        tables = {name: getattr(self, name) for name in ("windows", "tasks", "eclipses", "outages", "bookings")}
        copies = {name: table.copy() for name, table in tables.items() if table is not None}
        return copies | {"antennas": dict(self.antennas)}

    @cached_property
    def max_weight(self) -> float:
        """W_max. By default it is the weight of all tasks."""
        if self.rules.max_weight != "auto":
            return float(self.rules.max_weight)
        total = float(self.tasks.weight.sum())
        return total if total > 0 else 1.0  # the objective divides by it

    @cached_property
    def max_energy_j(self) -> float:
        """E_max. By default, the energy of every task that fits, at full power at its dearest window's best moment."""
        if self.rules.max_energy_j != "auto":
            return float(self.rules.max_energy_j)
        if self.rules.delivery != "whole":
            return flowing_energy_j(self) or 1.0
        return full_power_energy_j(self.tables, self._built.network) or 1.0

    def objective(self, weight: Any, energy_j: Any, lam: float) -> Any:
        """Compute the objective, (1 − λ)·weight / W_max − λ·energy / E_max. Any own costs are then taken off it.

        Args:
            weight: The weight that is sent, as a number or an array.
            energy_j: The energy that it takes, likewise.
            lam: λ, from 0 to below 1.

        Returns:
            A number, or an array if given arrays.
        """
        return (1 - lam) * weight / self.max_weight - lam * energy_j / self.max_energy_j

    def candidates(self, lam: float | None = None) -> pd.DataFrame:
        """List every transmission worth making, from which a solver of your own can choose a schedule.

        Args:
            lam: λ. By default it is the scenario's.

        Returns:
            Rows of a schedule, each at the least power for its duration. `slot` and `slots` give its start and
            duration as whole numbers, and `value` is what it adds to the objective.

        Raises:
            InputError: If there are too many to list.
        """
        self.require_whole("candidates()")
        self.require_unedited()
        net = self.network(self.valid_lam(lam))
        found = list_columns(net)
        rows = tabulate(self.tables, net, found)
        return rows.assign(slot=found["start"], slots=found["slots"], value=found["value"])

    def with_cost(self, name: str, function: Callable[[pd.DataFrame], Any]) -> "Problem":
        """Make the same problem with one more cost, which is taken off the objective.

        Args:
            name: What results and messages call it.
            function: Takes a table of transmissions, with the columns of the schedule and of the task. Returns a
                number for each row, in units of the objective, which depends on that row alone.

        Returns:
            A new problem. The checker, the bound, `Plan` and every solver honour the cost.

        Examples:
            >>> problem.with_cost("age", lambda t: 1e-7 * (t.end - t.earliest).dt.total_seconds())
        """
        self._require_room_for("with_cost", name, self.costs)
        return replace(self, costs=(*self.costs, Cost(name, function)))

    def with_limit(
        self,
        name: str,
        function: Callable[[pd.DataFrame], Any],
        *,
        by: str | Sequence[str] | Callable[[pd.DataFrame], Any] | None = None,
        at_most: float | Mapping[Any, float] | None = None,
        at_least: float | Mapping[Any, float] | None = None,
    ) -> "Problem":
        """Make the same problem with one more limit on a sum.

        Args:
            name: What results and messages call it.
            function: Gives the amount of each transmission, as in `with_cost()`.
            by: The column, or columns, whose values are the groups; or a function that gives each row's group.
                Without it, all transmissions are one group.
            at_most: The most that each group's amounts may sum to. A dict gives it for the groups that it names.
            at_least: The least, likewise. Only the solver `exact` takes this, or amounts that are negative.

        Returns:
            A new problem. The checker, the bound, `Plan` and every solver honour the limit.

        Examples:
            >>> problem.with_limit("energy", lambda t: t.energy_j, by="station", at_most=10_000)
        """
        self._require_room_for("with_limit", name, self.limits)
        limit = new_limit(name, function, by, at_most, at_least, self.tasks, self.windows)
        return replace(self, limits=(*self.limits, limit))

    def _require_room_for(self, what: str, name: str, terms: Sequence[Cost | Limit]) -> None:
        self.require_whole(what)
        self.require_unedited()
        if taken := [term for term in terms if term.name == name]:
            raise InputError(f"this problem already has {taken[0]}; choose another name")

    def require_whole(self, what: str) -> None:
        """Refuse flowing data for something that takes only whole tasks."""
        if self.rules.delivery != "whole":
            raise InputError(
                f'{what} takes only whole tasks, but delivery = "{self.rules.delivery}"; '
                'use the solver search or exact, or set delivery = "whole"'
            )

    def require_caps(self, what: str) -> None:
        """Refuse a limit that can be broken by sending less, for something that builds a schedule task by task."""
        for limit in self.limits:
            if limit.at_least is not None or limit in self.term_tables.others:
                kind = "negative numbers" if limit.at_least is None else "at_least"
                raise InputError(f"{what} cannot keep {limit}, which has {kind}; use the solver exact")

    @property
    def spare(self) -> dict[Hashable, Any] | None:
        """Where a solver may leave one large thing for its next run, or None unless `expect_many_runs()` was called."""
        return self.memo.get("spare")

    def expect_many_runs(self) -> "Problem":
        """Let solvers keep large arrays here. It is not the default, as every result keeps its problem alive."""
        self.memo["spare"] = {}
        return self

    def remembered(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """Something that depends only on this problem and a key, and is worked out once."""
        if key not in self.memo:
            self.memo[key] = make()
        return self.memo[key]

    def valid_lam(self, lam: float | None) -> float:
        """A user's λ, validated, or else the scenario's."""
        if isinstance(lam, float) and 0 <= lam < 1:  # spares each `Plan` the cost of pydantic
            return float(lam)
        return self.method.lam if lam is None else self.method.replace(lam=lam).lam

    def require_unedited(self) -> None:
        """Refuse tables that were edited, since what is worked out from them is cached. Columns may be added."""
        for name, original in self._originals.items():
            now = getattr(self, name)
            if not (now == original if name == "antennas" else now.reindex(columns=original.columns).equals(original)):
                raise InputError(f"problem.{name} was edited; {self._in_place_of_editing(name)}")

    def _in_place_of_editing(self, name: str) -> str:
        """How to make the problem that was meant, with the same horizon and tasks."""
        if name == "antennas":
            changed = self.antennas.items() - self._originals[name].items()
            closed = {(station, 0) for station in self._originals[name].keys() - self.antennas.keys()}
            change = f"stations={ {station: {'antennas': number} for station, number in sorted(changed | closed)} }"
        elif name == "windows" and self.rules.link.model == "range" and self.satellites:
            return (
                "this link needs the windows of real orbits, so make a new problem, and list the times to take away as "
                'scenario.problem(outages=table[["satellite", "station", "start", "end"]], tasks=problem.tasks)'
            )
        elif name == "windows":
            change = "windows=problem.windows, start=problem.grid.start, hours=problem.grid.hours"
            change += "" if self.eclipses is None else ", eclipses=problem.eclipses"
        else:
            change = f"{name}=problem.{name}"
        return f"make a new problem with scenario.problem({change}{'' if name == 'tasks' else ', tasks=problem.tasks'})"

    def copy(self, method: Method) -> "Problem":
        """The same problem with its own tables, so that a user's solver cannot change what it is checked against."""
        twin = copy.copy(self)
        twin.__dict__.update(self._copied_tables(), method=method)
        if self.replan is not None:
            twin.__dict__["replan"] = replace(self.replan, schedule=self.replan.schedule.copy())
        return twin

    def network(self, lam: float) -> Network:
        """The arrays that solvers work on, valued at a λ."""
        terms = self.term_tables
        reward = self.objective(self._weight, 0, lam) - terms.least_cost
        return terms.network._replace(reward=reward, joule_cost=-self.objective(0, 1, lam))

    def figures(self, schedule: pd.DataFrame, lam: float) -> dict[str, float]:
        """The `objective`, `weight` and `energy_j` of a valid schedule."""
        weight = math.fsum(self._weight[self.tables.task_names.get_indexer(schedule.task)])
        energy_j = math.fsum(schedule.energy_j.to_numpy())
        cost = sum(own_costs(self.costs, self.tasks, schedule).values())
        return {
            "objective": float(self.objective(weight, energy_j, lam) - cost),
            "weight": weight,
            "energy_j": energy_j,
        }

    def past_value(self, lam: float) -> float:
        """What a replan's past adds to the objective. The solvers' arrays count only what is new."""
        if self.replan is None:
            return 0.0
        replan = self.replan
        return self.remembered(("past value", lam), lambda: self.figures(replan.past, lam)["objective"])

    def value_step(self, lam: float) -> float:
        """A value of which every objective is a multiple, or 0. There is one where only round weights count."""
        millionths = self.tasks.weight.to_numpy(float) * 1e6
        whole = np.rint(millionths)
        if lam > 0 or self.costs or whole.max() > 2**53 or not np.allclose(millionths, whole, rtol=1e-14, atol=0):
            return 0.0
        return float(np.gcd.reduce(whole.astype("int64"))) / 1e6 / self.max_weight

    @cached_property
    def tables(self) -> Tables:
        """The plain tables from which the solvers' arrays are built."""
        return Tables(
            windows=self.windows,
            tasks=self.tasks,
            fleet=self._fleet(),
            antennas=self.antennas,
            grid=self.grid,
            link=self.rules.link,
            terms=self.signal.terms,
            snr_per_watt=self.signal.snr_per_watt,
            setup_s=self.rules.setup_s,
            billing=self.rules.billing,
            eclipses=self.eclipses,
            outages=self.outages,
            past=None if self.replan is None else self.replan.past,
            until=None if self.replan is None else self.replan.until,
            waited=None if self.replan is None else self.replan.on_board,
        )

    def _fleet(self) -> pd.DataFrame:
        ids = pd.concat([self.windows.satellite, self.tasks.satellite]).unique()
        fleet = pd.DataFrame([self.rules.spacecraft.of(satellite) for satellite in ids], index=ids, dtype=float)
        fleet["battery_j"] = fleet.pop("battery_wh").fillna(math.inf) * JOULES_PER_WH
        fleet["storage_mbit"] = fleet.pop("storage_gbit").fillna(math.inf) * MBIT_PER_GBIT
        return fleet

    @cached_property
    def _built(self) -> Built:
        return build_network(self.tables)

    @cached_property
    def term_tables(self) -> TermTables:
        """The network with the own costs and limits, not yet valued at a λ."""
        return tabulate_terms(self.tables, self._built.network, self.costs, self.limits)

    @cached_property
    def _weight(self) -> Array:
        return self.tables.tasks.weight.to_numpy(float)

    @property
    def in_range(self) -> Array:
        """Whether each task's start range holds a usable slot."""
        return self._built.in_range

    @cached_property
    def least_energy_j(self) -> Array:
        """What each task would cost with no other in its way; infinite if it fits nowhere."""
        energy = np.full(len(self.tasks), np.inf)
        least_energies(self._built.network, energy)
        return energy

    def best_values(self, lam: float) -> Array:
        """What each task would add to the objective with no other in its way; 0 if it is not worth sending."""
        net = self.network(lam)
        values = np.zeros(len(net.reward))
        if self.costs:
            found = list_columns(net)
            np.maximum.at(values, net.options["task"][found["option"]], found["value"])
        else:
            fitting = np.flatnonzero(np.isfinite(self.least_energy_j))
            values[fitting] = np.maximum(0, worth(net, fitting, self.least_energy_j[fitting]))
        return values

    @cached_property
    def signal(self) -> Signal:
        """How strong the link is in each window."""
        return Signal(self.rules.link, self.windows, self.satellites, self.stations)

    def _facts(self) -> Mapping[str, str]:
        windows = self.windows
        tasks = self.tasks
        facts = {
            "horizon": f"{self.grid.hours:g} h from {clock(self.grid.start)}, in {self.grid.slot_s:g} s slots",
            "windows": f"{len(windows):,} between {count(windows.satellite.nunique(), 'satellite')} and "
            f"{count(windows.station.nunique(), 'station')}",
            "tasks": f"{len(tasks):,}, of weight {weight(tasks.weight.sum())} "
            f"and {tasks.size_mbit.sum() / MBIT_PER_GBIT:,.1f} Gbit",
            "rules": self.rules.describe(),
        }
        if self.costs or self.limits:
            facts["own terms"] = ", ".join(map(str, (*self.costs, *self.limits)))
        if self.outages is not None:
            facts["outages"] = f"{len(self.outages):,}"
        if self.bookings is not None:
            facts["bookings"] = ", ".join(
                f"{n:,} {status}" for status, n in self.bookings.status.value_counts().items()
            )
        if self.replan is not None:
            noun = "transmission" if self.rules.delivery == "whole" else "piece"
            facts["kept"] = f"{count(len(self.replan.past), noun)} begun before {clock(self.replan.until)}"
        return facts
