"""Running many cases, here or on a cluster, and keeping each finished run."""

import dataclasses
import json
import pickle
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from pipeline.experiments.identity import code_key, digest, pack_solver, problem_key, settings_key
from pipeline.experiments.workers import in_processes, on_cluster
from pipeline.formats.toml import FORMAT_VERSION
from pipeline.formats.write import replacing
from pipeline.model.origin import Origin
from pipeline.model.problem import Problem
from pipeline.model.rules import Method
from pipeline.scenarios.scenario import Scenario
from pipeline.solvers.solve import Solver, solve_as
from pipeline.tools.errors import InputError
from pipeline.tools.progress import listening, report

Run = dict[str, Any]  # a result's summary and its history


class Case(NamedTuple):
    scenario: Scenario
    own_solver: Solver | None = None  # in place of the scenario's


class _Job(NamedTuple):
    """All that a worker needs. It names no file."""

    key: str
    code: str
    problem: bytes
    method: Method
    own_solver: bytes | None


def run_cases(cases: Sequence[Case], store: Path | None, jobs: int | None, scheduler: str | None = None) -> list[Run]:
    """A run for each case. One that `store` holds, for the very same inputs and code, is not run again."""
    problems: dict[str, tuple[str, bytes]] = {}
    solvers = {own: pack_solver(own) for own in {case.own_solver for case in cases} if own}
    keys, finished, pending = [], {}, {}
    for scenario, own in cases:
        if (shape := settings_key(scenario.settings)) not in problems:
            problem = dataclasses.replace(scenario.problem(), origin=Origin())
            problems[shape] = problem_key(problem), pickle.dumps(problem)
        method, packed = scenario.settings.part(Method), solvers[own] if own else None
        keys.append(key := digest(code_key(), problems[shape][0], repr(method), packed or b""))
        if store and (run := _recall(store / f"{key}.json")):
            finished[key] = run
        else:
            pending[key] = _Job(key, code_key(), problems[shape][1], method, packed)

    todo = sorted(pending.values(), key=lambda job: hash(job.problem))  # together, so that workers reuse a problem
    total = len(finished) + len(todo)
    report("Running", len(finished) / total)
    for key, run in on_cluster(_run, todo, scheduler) if scheduler and todo else in_processes(_run, todo, jobs):
        finished[key] = run
        if store:
            with replacing(store / f"{key}.json") as draft:
                draft.write_text(json.dumps({"format_version": FORMAT_VERSION, "key": key, "run": run}))
        report("Running", len(finished) / total)
    return [finished[key] for key in keys]


def _recall(path: Path) -> Run | None:
    try:
        kept = json.loads(path.read_bytes())
        return kept["run"] if kept["key"] == path.stem else None
    except (OSError, ValueError, KeyError, TypeError):
        return None  # missing or damaged, so it is run again


@lru_cache(maxsize=2)
def _unpacked(problem: bytes) -> Problem:
    return pickle.loads(problem)


def _run(job: _Job) -> tuple[str, Run]:
    if job.code != code_key():
        raise InputError("a worker has another build of eosn-offload; install the same one everywhere")
    problem = _unpacked(job.problem)
    with listening(None):
        result = solve_as(problem, job.method, pickle.loads(job.own_solver) if job.own_solver else None, threads=1)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return job.key, result.summary() | {"history": result.history.objective.tolist()}
