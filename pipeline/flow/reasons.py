"""Why a task of flowing data has not arrived in full. docs/flow.md explains each reason."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pipeline.arrays.closures import cut_windows
from pipeline.flow.amounts import SIZE_SLACK, arrivals, on_board
from pipeline.flow.booked import confirmed, outages_and_refusals
from pipeline.flow.tables import FlowPlan, of_stations
from pipeline.model.capacity import full_rate_mbps, window_links, worst_snr_per_watt
from pipeline.model.levels import Level, charge_levels, fleet
from pipeline.model.problem import Problem
from pipeline.model.replan import first_open_slot
from pipeline.model.spacecraft import JOULES_PER_WH, MBIT_PER_GBIT, Equipment
from pipeline.radio.power import cheapest_snr
from pipeline.tools.compiled import Array
from pipeline.tools.records import spread


def find_reasons(problem: Problem, plan: FlowPlan, accounts: pd.DataFrame, lam: float) -> pd.Series:
    """The reason for each task that has not arrived, indexed by its place among the problem's tasks.

    The reasons that would hold in any plan are tried first, and then those that follow from this one.
    """
    tasks = _waiting_tasks(problem, accounts, lam)
    reasons = pd.Series("", tasks.index, dtype=str)
    if tasks.empty:
        return reasons
    chances = _chances(problem, plan, lam)
    chances_of = chances.groupby("satellite").indices
    contacts = plan.contacts.assign(
        opens=problem.grid.after(plan.contacts.start), closes=problem.grid.after(plan.contacts.end)
    )
    contacts_of = contacts.groupby("satellite").indices
    equipment = dict(fleet(problem))
    recorders = {level.satellite: level for level in on_board(problem, plan.recordings, plan.schedule)}
    batteries = {level.satellite: level for level in charge_levels(problem, plan.schedule)}

    for satellite, own in tasks.groupby("satellite"):
        reasons[own.index] = _reasons_on(
            problem,
            own,
            chances.iloc[chances_of.get(satellite, [])],
            contacts.iloc[contacts_of.get(satellite, [])],
            equipment[str(satellite)],
            recorders[str(satellite)],
            batteries.get(str(satellite)),
        )
    return reasons


def _waiting_tasks(problem: Problem, accounts: pd.DataFrame, lam: float) -> pd.DataFrame:
    """The tasks that have not arrived, each with the slots from `first` up to `end` in which it may still be sent."""
    grid = problem.grid
    tasks = problem.tasks.reset_index(drop=True)
    comes = arrivals(problem)
    end = np.minimum(grid.before(tasks.latest) + 1, grid.slots)
    if "due" in tasks:
        end = np.minimum(end, grid.before(tasks.due))
    first = np.maximum(np.floor(comes.start), first_open_slot(problem))
    waiting = accounts.assign(
        satellite=tasks.satellite,
        size_mbit=tasks.size_mbit,
        comes_from=comes.start,
        comes_until=comes.end,
        comes_in_part=comes.at_once_mbit + comes.evenly_mbit < tasks.size_mbit * (1 - SIZE_SLACK),
        first=first,
        end=np.maximum(first, end),
        worth_j_per_mbit=np.inf,
    )
    if lam > 0:  # the most energy that a Mbit of the task would repay
        per_mbit = tasks.weight / tasks.size_mbit
        waiting["worth_j_per_mbit"] = (1 - lam) * per_mbit / problem.max_weight * problem.max_energy_j / lam
    return waiting.assign(has_weight=tasks.weight > 0)[~accounts.has_arrived]


def _chances(problem: Problem, plan: FlowPlan, lam: float) -> pd.DataFrame:
    """The stretches of windows in which the link closes, from slot `opens` up to `closes`.

    Each has its link at its best: `rate_mbps`, `drawn_w` at full power, and the least `j_per_mbit`. It `is_usable` if
    it is long enough for its station, `is_rented` if the objective counts its price, and `is_free` if this plan leaves
    an antenna idle for part of it.
    """
    stretches = cut_windows(problem.tables, outages_and_refusals(problem))
    window = stretches.window
    chances = problem.windows[["satellite", "station"]].iloc[window].reset_index(drop=True)
    chances = chances.assign(window=window, opens=stretches.opens, closes=stretches.closes)

    seconds = (chances.closes - chances.opens) * problem.grid.slot_s
    is_usable = (seconds >= of_stations(problem, chances.station, "min_contact_s")).to_numpy(copy=True)
    booked = chances.reset_index().merge(confirmed(problem), on=["satellite", "station"])
    is_usable[booked["index"][(booked["first"] < booked.closes) & (booked.end > booked.opens)]] = True
    chances = _with_best_link(problem, chances.assign(is_usable=is_usable), lam)
    chances = chances[chances.rate_mbps > 0]

    has_price = of_stations(problem, chances.station, "has_prices") > 0
    chances["is_rented"] = has_price & (problem.rules.weight_worth is not None)
    chances["is_free"] = _has_idle_antenna(problem, chances, plan.contacts) if chances.is_rented.any() else False
    return chances


def _with_best_link(problem: Problem, chances: pd.DataFrame, lam: float) -> pd.DataFrame:
    link = problem.rules.link
    window = chances.window.to_numpy()
    slots = (chances.closes - chances.opens).to_numpy()
    if link.model == "fixed":  # every slot of a window is like its first
        slots = np.minimum(slots, 1)
    owner, slot = spread(chances.opens.to_numpy(), slots)
    snr_per_watt = np.zeros(len(chances))
    np.maximum.at(snr_per_watt, owner, worst_snr_per_watt(problem, window[owner], slot))
    rate_mbps = full_rate_mbps(problem, window, chances.opens.to_numpy(), snr_per_watt)

    equipment = pd.DataFrame.from_dict(dict(fleet(problem)), orient="index").reindex(chances.satellite)
    efficiency = equipment.amplifier_efficiency.to_numpy(float)
    fixed_w = equipment.transmitter_w.to_numpy(float)
    max_power_w, required_mbps, fixed_mbps = (values[window] for values in window_links(problem))
    drawn_w = max_power_w / efficiency + fixed_w
    with np.errstate(divide="ignore", invalid="ignore"):  # where the link never closes, the rate is 0
        j_per_mbit = drawn_w / rate_mbps
        if lam > 0:
            slower: Sequence[tuple[Array | float, Array | float]]
            if link.codings is None:
                snr = np.maximum(cheapest_snr(fixed_w * efficiency * snr_per_watt), link.snr_for(required_mbps))
                slower = [(snr, link.shannon_mbps(snr))]
            else:
                slower = [(coding.snr, coding.rate_mbps) for coding in link.codings]
            for needed_snr, rate in slower:
                power_w = needed_snr / snr_per_watt
                is_allowed = np.isnan(fixed_mbps) & (power_w <= max_power_w) & (rate * (1 + 1e-9) >= required_mbps)
                j_per_mbit = np.fmin(j_per_mbit, np.where(is_allowed, (power_w / efficiency + fixed_w) / rate, np.nan))
    return chances.assign(rate_mbps=rate_mbps, drawn_w=drawn_w, j_per_mbit=j_per_mbit)


def _has_idle_antenna(problem: Problem, chances: pd.DataFrame, contacts: pd.DataFrame) -> Array:
    """Whether, in each chance, some antenna of its station has time for its shortest contact and the set-up."""
    grid = problem.grid
    is_free = np.zeros(len(chances), bool)
    for station, rows in chances.groupby("station").indices.items():
        opens = chances.opens.to_numpy()[rows]
        closes = chances.closes.to_numpy()[rows]
        needed_s = max(grid.slot_s, *of_stations(problem, np.array([station]), "min_contact_s"))
        for antenna in range(1, problem.antennas[str(station)] + 1):
            taken = contacts[(contacts.station == station) & (contacts.antenna == antenna)]
            setup = problem.rules.setup_s / grid.slot_s
            busy = _covered(grid.after(taken.start) - setup, grid.after(taken.end) + setup, opens, closes)
            is_free[rows] |= (closes - opens - busy) * grid.slot_s >= needed_s
    return is_free


def _reasons_on(
    problem: Problem,
    tasks: pd.DataFrame,
    chances: pd.DataFrame,
    contacts: pd.DataFrame,
    equipment: Equipment,
    recorder: Level,
    battery: Level | None,
) -> Array:
    """The reasons for the waiting tasks of one satellite."""
    slot_s = problem.grid.slot_s
    first = tasks["first"].to_numpy()
    end = tasks.end.to_numpy()

    def slots_in_range(spans: pd.DataFrame) -> Array:
        return _covered(spans.opens.to_numpy(), spans.closes.to_numpy(), first, end)

    in_any_window = slots_in_range(chances)
    chances = chances[chances.is_usable]
    in_view = slots_in_range(chances)
    most_mbit = in_view * slot_s * chances.rate_mbps.to_numpy().max(initial=0)
    missing_mbit = (tasks.size_mbit - tasks.sent_mbit).to_numpy()
    # In a replan, the slots in range hold only what was sent since, so the sum of the two bounds what can be sent.
    still_to_fit = tasks.size_mbit.to_numpy() if problem.replan is None else missing_mbit
    is_lost = tasks.lost_mbit.to_numpy() > 0
    pauses = np.zeros(len(tasks), bool)
    if not equipment.records_while_sending:
        opens, closes = contacts.opens.to_numpy(), contacts.closes.to_numpy()
        comes_from, comes_until = tasks.comes_from.to_numpy(), tasks.comes_until.to_numpy()
        at_once_inside = _covered(opens, closes, comes_from - 1, comes_from + 1) == 2
        pauses = np.where(
            comes_from < comes_until, _covered(opens, closes, comes_from, comes_until) > 0, at_once_inside
        )
    has_unused_time = in_view > slots_in_range(contacts)
    free_chances = chances[chances.is_free]

    reasons = {
        "no window in range": in_any_window == 0,
        "windows too short": in_view == 0,
        "recorded past the horizon": tasks.comes_in_part,
        "too large for its windows": still_to_fit * (1 - SIZE_SLACK) > most_mbit,
        "not worth its energy": tasks.worth_j_per_mbit <= chances.j_per_mbit.to_numpy().min(initial=np.inf),
        "recorder full": is_lost & _fills_up(recorder, tasks),
        "comes during a contact": is_lost & pauses,
        "battery too low": _runs_low(battery, equipment, chances, missing_mbit, first, problem),
        "not worth its cost": has_unused_time & (slots_in_range(free_chances[free_chances.is_rented]) > 0),
        "has no weight": ~tasks.has_weight,
    }
    reasons["not worth its energy"] &= np.isfinite(tasks.worth_j_per_mbit)
    return np.select(list(reasons.values()), list(reasons), "crowded out")


def _covered(opens: Array, closes: Array, first: Array, end: Array) -> Array:
    """How many slots of each range from `first` up to `end` lie in at least one of some spans."""
    if not len(opens):
        return np.zeros(len(first))
    order = np.argsort(opens)
    reach = np.maximum.accumulate(closes[order])
    new_from = np.maximum(opens[order], np.concatenate([[-np.inf], reach[:-1]]))
    covered_by_end = np.cumsum(reach - new_from)
    times = np.column_stack([new_from, reach]).ravel()
    covered = np.column_stack([covered_by_end - (reach - new_from), covered_by_end]).ravel()
    return np.interp(end, times, covered) - np.interp(first, times, covered)


def _extreme_from(level: Level, extreme: np.ufunc, times: Array) -> Array:
    """A level's highest or lowest value from each time on."""
    from_point = extreme.accumulate(level.values[::-1])[::-1]
    later = from_point[np.minimum(np.searchsorted(level.boundaries, times), len(from_point) - 1)]
    return extreme(later, np.interp(times, level.boundaries, level.values))


def _fills_up(recorder: Level, tasks: pd.DataFrame) -> Array:
    """Whether the recorder would have overflowed, had it kept what was lost of each task."""
    fullest_gbit = _extreme_from(recorder, np.maximum, tasks.comes_from.to_numpy())
    return fullest_gbit + tasks.lost_mbit.to_numpy() / MBIT_PER_GBIT > recorder.capacity * (1 + SIZE_SLACK)


def _runs_low(
    battery: Level | None, equipment: Equipment, chances: pd.DataFrame, size_mbit: Array, first: Array, problem: Problem
) -> Array:
    """Whether the battery lacks the energy to send so much more, at any time from each first slot on."""
    if battery is None or chances.empty:
        return np.zeros(len(first), bool)
    needed_wh = size_mbit * (chances.drawn_w / chances.rate_mbps).min() / JOULES_PER_WH
    spare_at_end_wh = battery.values[-1] - equipment.final_charge * battery.capacity
    spare_wh = np.minimum(_extreme_from(battery, np.minimum, first), spare_at_end_wh)
    # A large task can be sent over many charges, so the battery is blamed only if it cannot even spare one more pass.
    one_pass_wh = ((chances.closes - chances.opens) * problem.grid.slot_s * chances.drawn_w).mean() / JOULES_PER_WH
    return spare_wh < np.minimum(needed_wh, one_pass_wh)
