"""General-purpose solvers on the textbook models. They know no battery, recorder or coding.

Their settings are the best of the few that we tried; their defaults do much worse on `heavy-200`.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, vstack

import pipeline as eosn

# A longer duration is left out if it gains less than this share of its value, or the models would not fit.
_NEGLIGIBLE_FOR_HIGHS = 1e-3
_NEGLIGIBLE_FOR_CP_SAT = 1e-2
_NEGLIGIBLE_WITH_SETUP = 1e-1  # antennas are then so scarce that a long duration seldom pays
_HIGHS_SCALE = 1e4  # lifts the values of single tasks well above its absolute tolerances
_CP_SAT_SCALE = 1e9  # it takes whole numbers only
_CP_SAT_WORKERS = 8  # its full mix of strategies, even on fewer cores


class Answer(NamedTuple):
    schedule: pd.DataFrame
    proven: bool  # whether it is the optimum of the peer's own model


def highs(problem: eosn.Problem, lam: float, seed: int, seconds: float) -> Answer:
    """Time-indexed: a binary for each start and duration, and a row for each task and each slot of a resource.

    It has no set-up time.
    """
    import highspy  # not at the top: OR-Tools brings a HiGHS of its own, and one process cannot load both

    ways = _shortlist(problem, lam, _NEGLIGIBLE_FOR_HIGHS)
    held = ways.loc[ways.index.repeat(ways.slots)]
    held = held.assign(slot=held.slot + held.groupby(level=0).cumcount())
    blocks = []
    for table, keys in ((ways, ["task"]), (held, ["satellite", "slot"]), (held, ["station", "antenna", "slot"])):
        rows = table.groupby(keys).ngroup()
        blocks.append(coo_array((np.ones(len(table)), (rows, table.index))))
    matrix = vstack(blocks, format="csc")

    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.sense_ = highspy.ObjSense.kMaximize
    model.col_cost_ = _HIGHS_SCALE * ways.value.to_numpy()
    model.col_lower_ = np.zeros(len(ways))
    model.col_upper_ = np.ones(len(ways))
    model.integrality_ = [highspy.HighsVarType.kInteger] * len(ways)
    model.row_lower_ = np.full(matrix.shape[0], -np.inf)
    model.row_upper_ = np.ones(matrix.shape[0])
    model.a_matrix_.start_ = matrix.indptr
    model.a_matrix_.index_ = matrix.indices
    model.a_matrix_.value_ = matrix.data

    solver = highspy.Highs()
    options = {"output_flag": False, "time_limit": seconds, "mip_rel_gap": 1e-6, "random_seed": seed, "presolve": "off"}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.passModel(model)
    solver.run()
    solution = solver.getSolution()
    schedule = ways[np.array(solution.col_value) > 0.5] if solution.value_valid else ways[:0]
    return Answer(schedule, solver.getModelStatus() == highspy.HighsModelStatus.kOptimal)


class _Mode(NamedTuple):
    """One task in one window on one antenna, at one duration."""

    ways: pd.DataFrame  # a row for each start
    slots: int
    used: Any
    start: Any
    interval: Any


def cp_sat(problem: eosn.Problem, lam: float, seed: int, seconds: float) -> Answer:
    """An optional interval for each task, window, antenna and duration. The link must be the fixed one.

    With set-up time, each window on an antenna also has an optional *contact*: an interval that covers its tasks and
    the set-up after them. Contacts do not overlap on an antenna. This is far smaller than a transition between each
    pair of tasks, and only rules out leaving a satellite and coming back to it within one pass.
    """
    from ortools.sat.python import cp_model

    setup_slots = int(np.ceil(problem.rules.setup_s / problem.rules.slot_s))
    ways = _shortlist(problem, lam, _NEGLIGIBLE_WITH_SETUP if setup_slots else _NEGLIGIBLE_FOR_CP_SAT)
    ways = _with_windows(problem, ways)
    model = cp_model.CpModel()
    modes = []
    of_task, of_satellite, of_antenna, of_track = (defaultdict(list) for _ in range(4))
    keys = ["task", "satellite", "station", "antenna", "window", "slots"]
    for (task, satellite, station, antenna, window, slots), starts in ways.groupby(keys):
        start = model.new_int_var_from_domain(cp_model.Domain.from_values(starts.slot.tolist()), "")
        used = model.new_bool_var("")
        mode = _Mode(starts, slots, used, start, model.new_optional_fixed_size_interval_var(start, slots, used, ""))
        modes.append(mode)
        of_task[task].append(used)
        of_satellite[satellite].append(mode.interval)
        of_track[station, antenna, window].append(mode)

    for (station, antenna, _), on_track in of_track.items():
        if setup_slots:
            of_antenna[station, antenna].append(_contact(model, on_track, setup_slots))
        else:
            of_antenna[station, antenna] += [mode.interval for mode in on_track]
    for choices in of_task.values():
        model.add_at_most_one(choices)
    for intervals in (*of_satellite.values(), *of_antenna.values()):
        model.add_no_overlap(intervals)
    model.maximize(sum(round(_CP_SAT_SCALE * mode.ways.value.iloc[0]) * mode.used for mode in modes))

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    solver.parameters.random_seed = seed
    solver.parameters.num_workers = _CP_SAT_WORKERS
    if setup_slots:
        _search_locally(model, solver.parameters)
    status = solver.solve(model)
    chosen = []
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        for mode in modes:
            if solver.value(mode.used):
                chosen += list(mode.ways.index[mode.ways.slot == solver.value(mode.start)])
    return Answer(ways.loc[chosen], status == cp_model.OPTIMAL)


def _contact(model: Any, modes: list[_Mode], setup_slots: int) -> Any:
    """An optional interval that covers whichever of these modes are used, and the set-up after them."""
    opens = min(int(mode.ways.slot.min()) for mode in modes)
    closes = max(int(mode.ways.slot.max()) + mode.slots for mode in modes)
    made = model.new_bool_var("")
    start = model.new_int_var(opens, closes, "")
    end = model.new_int_var(opens, closes, "")
    length = model.new_int_var(0, closes - opens, "")
    for mode in modes:
        model.add_implication(mode.used, made)
        model.add(mode.start >= start).only_enforce_if(mode.used)
        model.add(mode.start + mode.slots <= end).only_enforce_if(mode.used)
    model.add_bool_or([mode.used for mode in modes]).only_enforce_if(made)
    model.add(sum(mode.slots * mode.used for mode in modes) <= length)  # implied, but it tightens the relaxation
    return model.new_optional_interval_var(start, length + setup_slots, end + setup_slots, made, "")


def _search_locally(model: Any, parameters: Any) -> None:
    """For a model too large to prove: little presolve, then only neighbourhood search from the empty schedule."""
    parameters.cp_model_probing_level = 0
    parameters.symmetry_level = 0
    parameters.max_presolve_iterations = 1
    parameters.use_lns_only = True
    parameters.num_workers = 0  # one for each core
    for index, variable in enumerate(model.proto.variables):
        model.add_hint(model.get_int_var_from_proto_index(index), variable.domain[0])


def _shortlist(problem: eosn.Problem, lam: float, negligible: float) -> pd.DataFrame:
    """The candidates, without those that gain less than this share of their value by lasting one slot longer."""
    ways = problem.candidates(lam).sort_values("slots", kind="stable")
    gain = ways.groupby(["task", "station", "antenna", "slot"]).value.diff()
    return ways[~(gain < negligible * ways.value)].reset_index(drop=True)


def _with_windows(problem: eosn.Problem, ways: pd.DataFrame) -> pd.DataFrame:
    """The candidates, each with the number of its window."""
    windows = problem.windows[["satellite", "station", "start"]].reset_index(names="window")
    windows = windows.astype({"start": ways.start.dtype}).sort_values("start")
    return pd.merge_asof(ways.sort_values("start", kind="stable"), windows, on="start", by=["satellite", "station"])
