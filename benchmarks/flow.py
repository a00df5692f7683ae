"""The planner of flowing data, beside HiGHS on a plain MILP and beside first in, first out."""

import time
import warnings
from pathlib import Path

from common import alone, arguments, head, row
from first_in_first_out import first_in_first_out

import pipeline as eosn
from pipeline.flow.planner.joint import Joint
from pipeline.flow.planner.ladders import Spacing
from pipeline.flow.planner.network import build_network
from pipeline.flow.planner.rounding import Effort
from pipeline.tools.budget import Budget

SPLIT = {"delivery": "split", "solver": "search"}
CASES = {  # the folder, the seconds, and changes to its scenario
    "strips": ("instances/strips", 10, {}),
    "flock": ("instances/flock", 10, {}),
    "rented": ("instances/rented", 10, {}),
    "cubesat-500": ("instances/cubesat-500", 10, SPLIT),
    "cubesat-15k": ("instances/cubesat-15k", 60, SPLIT),
    "sputnix": ("references/sputnix", 60, {}),
    "sputnix-setup": ("references/sputnix", 60, {"setup_s": 60}),
}
MOST_MILP_SLOTS = 100_000  # with more, HiGHS does not finish its first linear programme in these limits


def problem_of(data: Path, name: str) -> eosn.Problem:
    folder, _, changes = CASES[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", eosn.InputWarning)
        return eosn.load_scenario(data / folder / "scenario.toml", **changes).problem()


def warm_up() -> None:
    """So that what is timed next neither compiles nor loads compiled code."""
    eosn.solve(eosn.load_scenario("sentinel").problem(), time_limit=1)
    eosn.solve(eosn.load_scenario("cubesats", setup_s=600).problem(num_tasks=100), "search", iterations=500)


def ours(data: Path, name: str) -> tuple[float, float, float, int, float]:
    problem = problem_of(data, name)
    warm_up()
    began = time.perf_counter()
    result = eosn.solve(problem, time_limit=CASES[name][1])
    return result.objective, result.bound, result.gap, len(result.contacts), time.perf_counter() - began


def plain_milp(problem: eosn.Problem, seconds: float) -> str:
    """A binary for each slot of each window, given to HiGHS with no start."""
    if problem.grid.owned(problem.windows)[1].sum() > MOST_MILP_SLOTS:
        return "too large"
    net = build_network(problem, problem.method.lam, Spacing(0.2, 12))
    joint = Joint(net, {satellite.number: satellite.tracks for satellite in net.satellites}, is_exact=True)
    x, bound = joint.solve(Effort(Budget(seconds, 1), 1e-6, seconds))
    found = "none" if x is None else f"{net.objective(joint.model.value @ x):.6f}"
    return f"{found} ≤ {net.objective(bound):.6f}"


def instances(data: Path, names: list[str]) -> None:
    titles = ("Objective", "Bound", "Gap", "Contacts", "Seconds", "GB", "HiGHS", "First in, first out")
    head("Instance", "Limit", *titles)
    for name in names:
        (objective, bound, gap, contacts, seconds), gigabytes = alone(ours, data, name)
        problem, limit_s = problem_of(data, name), CASES[name][1]
        figures = (f"{objective:.6f}", f"{bound:.6f}", f"{gap:.2%}", contacts, f"{seconds:.1f}", f"{gigabytes:.1f}")
        row(
            name, f"{limit_s} s", *figures, plain_milp(problem, limit_s), f"{first_in_first_out(problem).objective:.6f}"
        )


def days() -> None:
    """The mission of `sentinel`, in which all can be delivered, over more and more days."""
    head("Days", "Seconds", "Gap", "Mean latency, s", "First in, first out")
    warm_up()
    for count in (1, 3, 10):
        problem = eosn.load_scenario("sentinel", hours=24 * count).problem()
        began = time.perf_counter()
        result = eosn.solve(problem, gap=0.003, iterations=60)
        seconds = time.perf_counter() - began
        latencies = (f"{one.mean_latency_s:.0f}" for one in (result, first_in_first_out(problem)))
        row(count, f"{seconds:.2f}", f"{result.gap:.2%}", *latencies)


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(CASES)} and days; all by default")
    given = parser.parse_args()
    chosen = given.names or [*CASES, "days"]
    if given.data and (names := [name for name in chosen if name != "days"]):
        instances(given.data, names)
    if "days" in chosen:
        days()
