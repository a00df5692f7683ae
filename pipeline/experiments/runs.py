"""Running many cases, here or on a cluster, and keeping each finished run."""

import dataclasses
import json
import pickle
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.arrays.network import least_energies
from pipeline.experiments.cluster import on_cluster
from pipeline.experiments.identity import code_key, digest, settings_key
from pipeline.experiments.own_solver import pack_solver
from pipeline.experiments.workers import count_processes, in_processes
from pipeline.formats.export.write import replacing
from pipeline.formats.text.toml import FORMAT_VERSION
from pipeline.model.origin import Origin
from pipeline.model.problem import Problem
from pipeline.model.rules import Method
from pipeline.paper.chromosomes import evaluate
from pipeline.scenarios.scenario import Scenario
from pipeline.solvers.solve import Solver, solve_as
from pipeline.tools.compiled import announce_if_uncompiled
from pipeline.tools.errors import InputError
from pipeline.tools.progress import listening, report

Run = dict[str, Any]  # a result's summary, and its objective at each step as "history"
_BATCHES_PER_PROCESS = 25  # at least, so that the processes end within a few per cent of each other


class Case(NamedTuple):
    """One run to make.

    Attributes:
        scenario: Its problem, solver and seed.
        own_solver: A user's function, in place of the scenario's solver.
        varied: What sets it apart from the other cases, for messages, as "setup_s = 120".
        needs_bound: False spares the paper's solvers the work on a bound, and leaves them a loose one.
    """

    scenario: Scenario
    own_solver: Solver | None = None
    varied: str = ""
    needs_bound: bool = True


class _PackedProblem(NamedTuple):
    key: str
    pickled: bytes


class _Job(NamedTuple):
    """All that a worker needs. It names no file."""

    key: str  # the same for the same data, settings and code
    code: str
    problem: _PackedProblem
    method: Method
    own_solver: bytes | None
    needs_bound: bool


def run_cases(cases: Sequence[Case], store: Path | None, jobs: int | None, scheduler: str | None = None) -> list[Run]:
    """Make every problem, so that bad input is found first, and then solve each on one core.

    Args:
        cases: What to run. Cases that are alike are run once.
        store: A folder that keeps each finished run. One that it already holds is not run again.
        jobs: The number of local processes, or None for one on each core.
        scheduler: The address of a Dask scheduler, to run there instead.

    Returns:
        A run for each case, in order.
    """
    wanted = _jobs_for(cases)
    distinct = {job.key: job for job in wanted}
    finished = {key: run for key in distinct if store and (run := _recall(store, key))}
    pending = [job for key, job in distinct.items() if key not in finished]

    if pending and not scheduler:
        announce_if_uncompiled(least_energies)  # every solver needs it
        if any(job.method.solver in ("edo", "ga") and not job.own_solver for job in pending):
            announce_if_uncompiled(evaluate)

    report("Running", len(finished) / len(distinct))
    # Where runs are kept, each comes back alone, so that a stopped sweep loses as little as possible.
    batches = _in_batches(pending, 1 if store or scheduler else _batch_size(len(pending), jobs))
    if scheduler and batches:
        arriving = on_cluster(_run_batch, batches, scheduler)
    else:
        arriving = in_processes(_run_batch, batches, jobs)
    for key, run in chain.from_iterable(arriving):
        finished[key] = run
        if store:
            _keep(store, key, run)
        report("Running", len(finished) / len(distinct))
    return [finished[job.key] for job in wanted]


def _jobs_for(cases: Sequence[Case]) -> list[_Job]:
    own_solvers = {case.own_solver for case in cases if case.own_solver}
    packed_solvers = {solver: pack_solver(solver) for solver in own_solvers}
    problems: dict[str, _PackedProblem] = {}
    jobs = []
    for case in cases:
        settings = settings_key(case.scenario.settings)
        if settings not in problems:
            problems[settings] = _pack_problem(case)
        problem = problems[settings]
        method = case.scenario.settings.part(Method)
        solver = packed_solvers[case.own_solver] if case.own_solver else None
        key = digest(code_key(), problem.key, method, solver, case.needs_bound)
        jobs.append(_Job(key, code_key(), problem, method, solver, case.needs_bound))
    return jobs


def _pack_problem(case: Case) -> _PackedProblem:
    try:
        problem = case.scenario.problem()
    except InputError as error:
        if not case.varied:
            raise
        raise InputError(f"with {case.varied}: {error}") from None
    without_files = dataclasses.replace(problem, origin=Origin())
    return _PackedProblem(digest(problem), pickle.dumps(without_files))


def _batch_size(runs: int, jobs: int | None) -> int:
    return max(1, runs // (_BATCHES_PER_PROCESS * count_processes(jobs)))


def _in_batches(jobs: list[_Job], size: int) -> list[list[_Job]]:
    """Batches in the order of running. Jobs on one problem go together, so that a worker reuses what it worked out.

    `search` and `exact` take long to compile. So one of their jobs starts first, and the rest come last: one worker
    then compiles them for all, while the others get on with the paper's solvers. The last listed is often the
    hardest, and so needs all of the compiled code.
    """
    searches = [job for job in jobs if job.method.solver in ("search", "exact")]
    others = [job for job in jobs if job.method.solver not in ("search", "exact")]
    batches = []
    for stage in (searches[-1:], others, searches[:-1]):
        of_problem = defaultdict(list)
        for job in stage:
            of_problem[job.problem.key].append(job)
        for alike in of_problem.values():
            batches += [alike[first : first + size] for first in range(0, len(alike), size)]
    return batches


def _keep(store: Path, key: str, run: Run) -> None:
    with replacing(store / f"{key}.json") as draft:
        draft.write_text(json.dumps({"format_version": FORMAT_VERSION, "key": key, "run": run}))


def _recall(store: Path, key: str) -> Run | None:
    try:
        kept = json.loads((store / f"{key}.json").read_bytes())
        return kept["run"] if kept["key"] == key else None
    except (OSError, ValueError, KeyError, TypeError):
        return None  # missing or damaged, so it is run again


@lru_cache(maxsize=2)  # jobs come in order of problem, and a large one takes much memory
def _unpack_problem(pickled: bytes) -> Problem:
    return pickle.loads(pickled)


def _unpack_solver(pickled: bytes) -> Solver:
    try:
        return pickle.loads(pickled)
    except ImportError as error:
        raise InputError(f"a worker cannot load your solver ({error}); install what it imports there") from None


def _run_batch(batch: list[_Job]) -> list[tuple[str, Run]]:
    """Run in a worker."""
    return [_run(job) for job in batch]


def _run(job: _Job) -> tuple[str, Run]:
    if job.code != code_key():
        raise InputError("eosn-offload has been changed since it was imported; restart Python")
    problem = _unpack_problem(job.problem.pickled)
    own_solver = _unpack_solver(job.own_solver) if job.own_solver else None
    with listening(None):  # the sweep shows its own progress
        result = solve_as(problem, job.method, own_solver, threads=1, tighten=job.needs_bound)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return job.key, result.summary() | {"history": result.history.objective.tolist()}
