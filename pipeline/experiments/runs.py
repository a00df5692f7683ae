"""Running many cases, here or on a cluster, and keeping each finished run."""

import dataclasses
import pickle
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.arrays.network import least_energies
from pipeline.engine.solver import solver_name
from pipeline.experiments.cluster import on_cluster
from pipeline.experiments.identity import code_key, digest, settings_key
from pipeline.experiments.own_code import Parcel, fingerprint, pack
from pipeline.experiments.store import Finished, keep, recall
from pipeline.experiments.workers import count_processes, in_processes
from pipeline.model.origin import Origin
from pipeline.model.problem import Problem
from pipeline.model.result import Result
from pipeline.model.rules import Method
from pipeline.scenarios.scenario import Scenario
from pipeline.solvers.solve import solve_as
from pipeline.tools import user_code
from pipeline.tools.compiled import announce_if_uncompiled
from pipeline.tools.errors import InputError, ScheduleError
from pipeline.tools.progress import listening, report

_BATCHES_PER_PROCESS = 25  # at least, so that the processes end within a few per cent of each other


class Case(NamedTuple):
    """One run to make.

    Attributes:
        scenario: Its problem, solver and seed.
        labels: What sets it apart from the other cases, by the name of its column: the settings, `solver` and `seed`.
        own_solver: An object or a function, in place of the scenario's solver.
        change: Makes the problem to solve from the scenario's. Cases that need the same change share this object.
        needs_bound: False spares a solver that proves no bound the work on one, and leaves it a loose one.
    """

    scenario: Scenario
    labels: dict[str, Any]
    own_solver: Any = None
    change: Callable[[Problem], Problem] | None = None
    needs_bound: bool = True

    @property
    def varied(self) -> str:
        """Its varied settings, for messages, as "setup_s = 120"."""
        return ", ".join(f"{key} = {label}" for key, label in self.labels.items() if key not in ("solver", "seed"))

    def describe(self) -> str:
        """For messages, as "the solver edo with seed 3, setup_s = 120"."""
        return f"the solver {self.labels['solver']} with seed {self.labels['seed']}, {self.varied}".removesuffix(", ")


class Outcome(NamedTuple):
    """What came of a case."""

    place: int  # among the cases
    figures: dict[str, Any]  # the result's summary, and its objective at each step as "history"
    result: Result | None  # where results are asked for


class _Packed(NamedTuple):
    key: str  # the same for the same data and code
    parcel: Parcel


class _Job(NamedTuple):
    """All that a worker needs. It names no file."""

    key: str  # the same for the same data, settings and code
    code: str
    problem: _Packed
    method: Method
    own_solver: _Packed | None
    needs_bound: bool
    whole: bool  # whether to send back the whole result


class _Failure(NamedTuple):
    """An error in a run. It is sent back like a result, so that the runs beside it can finish."""

    error: Exception

    def __reduce__(self) -> tuple[Any, ...]:
        """A traceback cannot leave its process, so it goes as a note. A user's own kind of error may not either."""
        error = self.error
        try:
            copy = pickle.loads(pickle.dumps(error))
        except Exception:
            copy = RuntimeError(f"{type(error).__name__}: {error}")
        copy.add_note("\nIn the worker:\n" + "".join(traceback.format_exception(error)).rstrip())
        return _Failure, (copy,)


def run_cases(
    cases: Sequence[Case],
    store: Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    *,
    results: bool = False,
) -> Iterator[Outcome]:
    """Make every problem, so that bad input is found first, and then solve each on one core.

    Args:
        cases: What to run. Cases that are alike are run once.
        store: A folder that keeps each finished run. One that it already holds is not run again.
        jobs: The number of local processes, or None for one on each core.
        scheduler: The address of a Dask scheduler, to run there instead.
        results: Whether each outcome is to have its `Result`.

    Yields:
        The outcome of each case, as it finishes. If one fails, the runs that are under way finish, and then its
        error is raised, with the solver and the seed in its message.
    """
    wanted, problems = _jobs_for(cases, results)
    places = defaultdict(list)
    for place, job in enumerate(wanted):
        places[job.key].append(place)

    def outcomes(key: str, run: Finished) -> Iterator[Outcome]:
        for place in places[key]:
            yield Outcome(place, run.figures, run.result(problems[place]) if results else None)

    pending = []
    for key, (place, *_) in places.items():
        if store and (run := recall(store, key, whole=results)):
            yield from outcomes(key, run)
        else:
            pending.append(wanted[place])
    done = len(places) - len(pending)
    report("Running", done / len(places))

    failures: dict[int, Exception] = {}
    # Where runs are kept, each comes back alone, so that a stopped sweep loses as little as possible.
    batches = _in_batches(pending, 1 if store or scheduler else _batch_size(len(pending), jobs))
    for key, answer in chain.from_iterable(_run_all(batches, jobs, scheduler, going=lambda: not failures)):
        if isinstance(answer, _Failure):
            failures[places[key][0]] = answer.error
            continue
        if store:
            keep(store, key, answer)
        yield from outcomes(key, answer)
        done += 1
        report("Running", done / len(places))
    if failures:
        raise blamed(failures[min(failures)], cases[min(failures)].describe())


def blamed(error: Exception, culprit: str) -> Exception:
    """The same error, whose message begins with where it happened."""
    if isinstance(error, ScheduleError):  # its message is made of its violations
        error.violations[0] += f" (by {culprit})"
    else:
        error.args = (f"{culprit}: {error}",)
    if culprit not in str(error):  # some kinds of error pay no heed to their arguments
        error.add_note(f"It came from {culprit}.")
    return error


def _run_all(batches: list[list[_Job]], jobs: int | None, scheduler: str | None, going: Callable[[], bool]) -> Any:
    if not batches:
        return []
    if scheduler:
        return on_cluster(_run_batch, batches, scheduler, going)
    announce_if_uncompiled(least_energies)  # every solver needs it
    return in_processes(_run_batch, batches, jobs, going)


def _jobs_for(cases: Sequence[Case], whole: bool) -> tuple[list[_Job], list[Problem]]:
    """A job for each case and, if results are to be `whole`, its problem. What cases share is packed once."""
    solvers: dict[int, _Packed | None] = {id(None): None}  # by id, since a dataclass has no hash
    packed: dict[tuple[str, int], _Packed] = {}
    unpacked: dict[tuple[str, int], Problem] = {}
    jobs, problems = [], []
    for case in cases:
        if id(case.own_solver) not in solvers:
            what = f"the solver {solver_name(case.own_solver)}"
            solvers[id(case.own_solver)] = _Packed(fingerprint(case.own_solver, what), pack(case.own_solver, what))
        solver = solvers[id(case.own_solver)]

        recipe = (settings_key(case.scenario.settings), id(case.change))
        if recipe not in packed:
            problem = _make_problem(case)
            without_files = dataclasses.replace(problem, origin=Origin())
            packed[recipe] = _Packed(digest(problem), pack(without_files, "the problem's own terms"))
            if whole:
                unpacked[recipe] = problem
        if whole:
            problems.append(unpacked[recipe])

        method = case.scenario.settings.part(Method)
        key = digest(code_key(), packed[recipe].key, method, solver and solver.key, case.needs_bound)
        jobs.append(_Job(key, code_key(), packed[recipe], method, solver, case.needs_bound, whole))
    return jobs, problems


def _make_problem(case: Case) -> Problem:
    try:
        problem = case.scenario.problem()
        if case.change:
            problem = _changed(problem, case)
            if not isinstance(problem, Problem):
                raise InputError(f"the function `change` returned {problem!r:.60}; return the changed problem")
            problem.require_unedited()
    except InputError as error:
        if not case.varied:
            raise
        raise InputError(f"with {case.varied}: {error}") from error.__cause__
    return problem


def _changed(problem: Problem, case: Case) -> Any:
    assert case.change is not None
    what = f"the change {user_code.name_of(case.change)}, on the problem of seed {case.labels['seed']},"
    return user_code.call(what, case.change, problem)


def _batch_size(runs: int, jobs: int | None) -> int:
    return max(1, runs // (_BATCHES_PER_PROCESS * count_processes(jobs)))


def _in_batches(jobs: list[_Job], size: int) -> list[list[_Job]]:
    """Batches in the order of running.

    One run of each solver comes first: the workers then compile different solvers side by side, and a solver that
    cannot run at all fails at once. After that, jobs on one problem go together, so that a worker reuses its arrays.
    """
    first_of_solver: dict[str, _Job] = {}
    of_problem = defaultdict(list)
    for job in jobs:
        solver = job.own_solver.key if job.own_solver else job.method.solver
        if first_of_solver.setdefault(solver, job) is not job:
            of_problem[job.problem.key].append(job)
    batches = [[job] for job in first_of_solver.values()]
    for alike in of_problem.values():
        batches += [alike[first : first + size] for first in range(0, len(alike), size)]
    return batches


@lru_cache(maxsize=2)  # jobs come in order of problem, and a large one takes much memory
def _unpack_problem(problem: _Packed) -> Problem:
    return problem.parcel.open().expect_many_runs()


def _run_batch(batch: list[_Job]) -> list[tuple[str, Finished | _Failure]]:
    """Run in a worker."""
    if batch[0].code != code_key():
        raise InputError("eosn-offload has been changed since it was imported; restart Python")
    answers: list[tuple[str, Finished | _Failure]] = []
    for job in batch:
        try:
            answers.append((job.key, _run(job)))
        except Exception as error:
            return [*answers, (job.key, _Failure(error))]
    return answers


def _run(job: _Job) -> Finished:
    problem = _unpack_problem(job.problem)
    own_solver = job.own_solver.parcel.open() if job.own_solver else None  # afresh, so no run sees another's state
    if job.method.time_limit and problem.rules.delivery == "whole":
        _ = problem.least_energy_j  # or the first run on a problem would pay for its arrays, and for starting numba
    with listening(None):  # the sweep shows its own progress
        result = solve_as(problem, job.method, own_solver, threads=1, tighten=job.needs_bound)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return Finished.of(result, whole=job.whole)
