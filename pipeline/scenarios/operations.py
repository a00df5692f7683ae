"""What operations add to a problem: more tasks, the stations' answers, and the plan that is being flown."""

import dataclasses

import pandas as pd

from pipeline.flow.amounts import SIZE_SLACK, on_board
from pipeline.flow.past import flown
from pipeline.formats.inputs.bookings import BookingRows, read_bookings
from pipeline.formats.inputs.tasks import read_tasks
from pipeline.model.levels import require_charge, require_levels_in_range, require_room
from pipeline.model.problem import Problem
from pipeline.scenarios.backlog import joined, with_added
from pipeline.scenarios.bookings import settled_bookings, warn_of_forgotten, with_flown_bookings
from pipeline.scenarios.earlier import EarlierPlan
from pipeline.scenarios.outages import Names, refusals, scenario_outages, warn_of_idle_contacts, warn_of_past_outages
from pipeline.scenarios.settings import Settings


def in_operation(problem: Problem, settings: Settings, names: Names, earlier: EarlierPlan | None) -> Problem:
    """Apply the settings `add_tasks`, `outages`, `bookings` and `keep` to a problem.

    Args:
        problem: The problem without them.
        settings: Its scenario's settings.
        names: The satellites and stations that their files may name.
        earlier: The plan that `keep` names.

    Returns:
        A problem that has at least one valid plan.
    """
    tasks = problem.tasks
    if settings.add_tasks is not None:
        if earlier is not None and earlier.problem is not None:
            tasks = joined(earlier.problem.tasks, tasks)
        tasks = with_added(tasks, read_tasks(settings.add_tasks, names.roster, names.reading))
    outages = scenario_outages(settings.outages, names, problem.grid)
    bookings = _read_bookings(settings, names)
    problem = dataclasses.replace(problem, tasks=tasks, outages=outages, bookings=bookings.rows if bookings else None)

    if earlier is not None and settings.keep_until is not None:
        problem = earlier.continued_by(problem, settings.keep_until, names.lost_satellites)
        if earlier.problem is not None:
            warn_of_forgotten(problem, earlier.problem, earlier.name)
    if bookings is not None:
        problem = dataclasses.replace(problem, bookings=settled_bookings(problem, bookings, names.lost_stations))

    if problem.rules.delivery == "whole":
        warn_of_past_outages(problem, None if problem.replan is None else problem.replan.past)
        require_levels_in_range(problem)
        return _with_refusals_as_outages(problem)

    if earlier is not None and earlier.problem is not None:
        problem = dataclasses.replace(problem, bookings=with_flown_bookings(problem, earlier.problem))
    history = flown(problem)
    warn_of_past_outages(problem, history.schedule)
    warn_of_idle_contacts(problem)
    require_charge(problem, history.schedule)
    if len(history.recordings):
        require_room(problem, on_board(problem, history.recordings, history.schedule), SIZE_SLACK)
    return problem


def _read_bookings(settings: Settings, names: Names) -> BookingRows | None:
    """The bookings, or None if there are none. A refusal no longer matters once its satellite or station is lost."""
    if settings.bookings is None:
        return None
    rows, table = read_bookings(settings.bookings, names.roster, {*names.antennas, *names.lost_stations}, names.reading)
    rows = rows[~(names.are_lost(rows) & (rows.status == "refused"))]
    return BookingRows(rows, table) if len(rows) else None


def _with_refusals_as_outages(problem: Problem) -> Problem:
    """For whole tasks, a refused contact is simply an outage of that pass."""
    refused = refusals(problem)
    if refused is None or refused.empty:
        return problem
    if problem.outages is not None:  # those of a result folder have the refusals among them already
        is_listed = pd.MultiIndex.from_frame(refused).isin(pd.MultiIndex.from_frame(problem.outages))
        refused = pd.concat([problem.outages, refused[~is_listed]], ignore_index=True)
    return dataclasses.replace(problem, outages=refused)
