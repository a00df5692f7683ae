"""The settings that define a problem's rules, and how it is solved unless `solve()` is told otherwise."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from pipeline.model.spacecraft import Spacecraft
from pipeline.radio.link import Link
from pipeline.tools.errors import suggest
from pipeline.tools.validated import Number, Positive, Validated, Whole

PAPERS_SOLVERS = ("edo", "ga", "random")
SOLVERS = (*PAPERS_SOLVERS, "exact", "search", "greedy", "edf")
TOLERANCE = 1e-6  # the relative gap within which a schedule is called optimal
_FLOWING_TOLERANCE = 1e-4  # pieces end on whole milliseconds, which the bound does not know


def _whole_milliseconds(seconds: float) -> float:
    if abs(seconds * 1000 - round(seconds * 1000)) > 1e-6:
        raise ValueError("give whole milliseconds")
    return seconds


def _known_solver(name: str) -> str:
    if name not in SOLVERS:
        raise ValueError(f"no such solver; {suggest(name, SOLVERS)}")
    return name


Lambda = Annotated[Number, Field(ge=0, lt=1)]
Probability = Annotated[Number, Field(ge=0, le=1)]


class Genetic(Validated):
    """The `[genetic]` table, which `edo` and `ga` share."""

    population: Annotated[Whole, Field(ge=2, le=5_000)] = 60
    generations: Annotated[Whole, Field(ge=0, le=10_000_000)] = 200
    crossover: Probability = 0.5
    mutation: Probability = 0.8
    mutated_tasks: Annotated[Whole, Field(ge=1, le=1_000_000)] = 2
    power_levels: Annotated[Whole, Field(ge=1, le=1_000)] = 10
    elites: Annotated[Whole, Field(ge=0, le=5_000)] = 1
    tournament: Annotated[Whole, Field(ge=1, le=5_000)] = 2

    @property
    def generations_given(self) -> bool:
        """Whether `generations` was set. If not, a time limit takes its place."""
        return "generations" in self.model_fields_set

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Genetic) and super().__eq__(other) and self.generations_given == other.generations_given
        )

    def __hash__(self) -> int:
        return hash(tuple(self))


class Rules(Validated):
    """The settings that say which schedules are valid, and what each costs. docs/scenarios.md explains them."""

    slot_s: Annotated[Number, Field(ge=0.001, le=86_400), AfterValidator(_whole_milliseconds)] = 10.0
    setup_s: Annotated[Number, Field(ge=0, le=86_400)] = 0.0
    billing: Literal["slots", "seconds"] = "slots"
    max_weight: Positive | Literal["auto"] = "auto"
    max_energy_j: Positive | Literal["auto"] = "auto"
    link: Link = Link()
    spacecraft: Spacecraft = Spacecraft()
    delivery: Literal["whole", "split", "partial"] = "whole"
    weight_worth: Annotated[Number, Field(ge=1e-9, le=1e15)] | None = None

    @property
    def tolerance(self) -> float:
        """The relative gap within which a plan is called optimal."""
        return TOLERANCE if self.delivery == "whole" else _FLOWING_TOLERANCE

    def describe(self) -> str:
        """The rules in a line, for a printed summary."""
        sending = f"billed in {self.billing}" if self.delivery == "whole" else f"{self.delivery} delivery"
        words = [self.link.describe(), sending, f"{self.setup_s:g} s of set-up"]
        return ", ".join(words + self.spacecraft.describe())


class Method(Validated):
    """The settings that say how a problem is solved. The arguments of `solve()` override them."""

    solver: Annotated[str, AfterValidator(_known_solver)] = "edo"
    lam: Lambda = 0.3
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    time_limit: Positive | None = None
    iterations: Annotated[Whole, Field(ge=1, lt=2**63)] | None = None
    gap: Annotated[Number, Field(ge=0, lt=1)] = TOLERANCE
    genetic: Genetic = Genetic()
