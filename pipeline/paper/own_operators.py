"""A user's genetic operators in plain Python, and the form of a chromosome that they see."""

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pipeline.arrays.network import Network
from pipeline.paper.chromosomes import NONE, Encoding, Population
from pipeline.paper.operators import fittest
from pipeline.paper.vertices import list_vertices
from pipeline.tools import user_code
from pipeline.tools.compiled import Array, kernel
from pipeline.tools.errors import warn

_GENE = np.dtype((np.record, [("level", np.int32), ("choice", np.int32)]))
_NAN = np.iinfo(np.int32).min  # what NumPy makes of a NaN in a gene
_CALLS_TO_JUDGE = 100  # in fewer, a sound operator may change nothing by chance
Operator = Callable[..., Any]


def _field(name: str) -> property:
    """A field as an attribute. NumPy's own way to that takes ten times as long."""

    def write(chromosome: Array, values: Any) -> None:
        chromosome.view(np.ndarray)[name] = values

    return property(lambda chromosome: chromosome.view(np.ndarray)[name], write)


def _count(name: str) -> property:
    """A fact about the encoding. Its name is one letter from a field's, so writing to it is a slip."""

    def refuse(chromosome: Array, value: Any) -> None:
        raise AttributeError(f"`{name}` is a count, and cannot be changed; did you mean `{name[:-1]}`?")

    return property(lambda chromosome: getattr(chromosome, f"_{name}"), refuse)


class Chromosome(np.recarray):
    """A NumPy record array with a row for each task, in the order of `problem.tasks`.

    Attributes:
        level: A field: the task's power level, from 0 to `levels` − 1.
        choice: A field: its window and start, numbered from 0 in order of time; or −1 if it is not sent. A choice that
            does not exist, or is not possible at that level, or clashes with a better one, becomes −1.
        choices: How many choices each task has.
        levels: How many power levels there are.
    """

    __getattribute__ = object.__getattribute__
    __setattr__ = object.__setattr__
    level = _field("level")
    choice = _field("choice")
    choices = _count("choices")
    levels = _count("levels")

    def __array_finalize__(self, source: Any) -> None:
        if isinstance(source, Chromosome):
            self.__dict__ = source.__dict__

    # Operators spend their time copying rows. As whole numbers, rows are copied several times faster than as records.

    def __getitem__(self, key: Any) -> Any:
        if type(key) is not np.ndarray or not key.ndim or self.dtype != _GENE:
            return super().__getitem__(key)
        rows = self.view(np.int64, np.ndarray)[key].view(_GENE, Chromosome)
        rows.__dict__ = self.__dict__
        return rows

    def __setitem__(self, key: Any, rows: Any) -> None:
        if type(key) is np.ndarray and type(rows) is Chromosome and self.dtype == rows.dtype == _GENE:
            self.view(np.int64, np.ndarray)[key] = rows.view(np.int64, np.ndarray)
        else:
            super().__setitem__(key, rows)


class _Codes(NamedTuple):
    """Between the genes of `chromosomes.py` and those that a user sees."""

    first_vertex: Array
    seen_as: Array  # for each gene; the negative ones count from the end
    gene: Array  # [level, first_vertex of the task + choice]


class OwnOperators:
    """Applies a user's operators to a population."""

    def __init__(self, net: Network, encoding: Encoding, size: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._codes = _codes(net, encoding)
        self._table = np.zeros((size, len(net.reward)), _GENE)
        self._chromosomes = [row.view(Chromosome) for row in self._table]
        choices = np.diff(encoding.first_vertex)
        choices.flags.writeable = False
        for chromosome in self._chromosomes:
            vars(chromosome).update(_choices=choices, _levels=len(encoding.best_choice))
        self._calls: Counter[str] = Counter()  # of each kind of operator
        self._effective: set[str] = set()  # the kinds that have changed a chromosome

    def cross_over(self, crossover: Operator, children: Population, probability: float) -> None:
        """Call `crossover(mother, father, rng)` on pairs of neighbours."""
        pairs = np.flatnonzero(self._rng.random(len(self._table) // 2) < probability)
        self._apply("crossover", crossover, children, 2 * pairs[:, None] + [0, 1])

    def mutate(self, mutation: Operator, children: Population, probability: float) -> None:
        """Call `mutation(child, rng)`."""
        members = np.flatnonzero(self._rng.random(len(self._table)) < probability)
        self._apply("mutation", mutation, children, members[:, None])

    def select(self, selection: Operator, fitness: Array, size: int, elites: int) -> Array:
        """The rows of the next generation: the fittest few, and then those of `selection(fitness, count, rng)`."""
        what = _called("selection", selection)
        count = max(0, size - elites)
        answer = user_code.call(what, selection, fitness.copy(), count, self._rng)
        try:
            rows = np.asarray(answer)
        except ValueError:  # lists of different lengths
            rows = np.asarray(None)
        if rows.shape != (count,):
            given = f"{len(rows)} values, the wrong length" if rows.ndim == 1 else f"{answer!r:.60}"
            raise user_code.fault(what, selection, f"returned {given}; return {count} places in `fitness`")
        if count and (rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() >= len(fitness)):
            complaint = f"returned {answer!r:.60}; return whole numbers from 0 to {len(fitness) - 1}"
            raise user_code.fault(what, selection, complaint)
        return np.concatenate([fittest(fitness, size - count), rows.astype(np.int64)])

    def warn_if_idle(self, operators: dict[str, Operator]) -> None:
        """Say if an operator has had no effect in a whole run, as when it changes only a copy."""
        for kind, calls in self._calls.items():
            if calls >= _CALLS_TO_JUDGE and kind not in self._effective:
                complaint = (
                    f"changed nothing in {calls:,} calls; write child.level[rows] = …, since child[rows].level = … and "
                    f"child = … leave the chromosome as it was. To do without it, give {kind}=0"
                )
                warn(str(user_code.fault(_called(kind, operators[kind]), operators[kind], complaint)))

    def _apply(self, kind: str, operator: Operator, children: Population, groups: Array) -> None:
        what = _called(kind, operator)
        members = groups.ravel()
        _show(self._codes, children.genes, members, self._table)
        before = None if kind in self._effective else self._table.tobytes()
        for group in groups.tolist():
            chromosomes = [self._chromosomes[member] for member in group]
            answer = user_code.call(what, operator, *chromosomes, self._rng)
            if answer is not None:
                _take_answer(what, operator, answer, chromosomes)
        self._calls[kind] += len(groups)
        if before is not None and before != self._table.tobytes():
            self._effective.add(kind)
        if not _read_back(self._codes, children, members, self._table):
            if (self._table["choice"][members] == _NAN).any():
                raise user_code.fault(
                    what, operator, "gave a choice of NaN; give a whole number, or −1 to send nothing"
                )
            levels = self._table["level"][members]
            wrong = levels[(levels < 0) | (levels >= len(self._codes.gene))][0]
            given = "NaN" if wrong == _NAN else wrong
            complaint = f"gave a level of {given}; the power levels go from 0 to {len(self._codes.gene) - 1}"
            raise user_code.fault(what, operator, complaint)


def _called(kind: str, operator: Operator) -> str:
    return f"the {kind} {user_code.name_of(operator)}"


def _take_answer(what: str, operator: Operator, answer: Any, chromosomes: list[Chromosome]) -> None:
    """An operator may return its children, in place of changing its arguments."""
    children = list(answer) if isinstance(answer, list | tuple) else [answer]
    fits = [
        isinstance(child, np.ndarray) and child.shape == chromosomes[0].shape and child.dtype.names == _GENE.names
        for child in children
    ]
    if len(children) != len(chromosomes) or not all(fits):
        wanted = "two chromosomes" if len(chromosomes) == 2 else "a chromosome"
        complaint = (
            f"returned the wrong length or kind; change its arguments, or return {wanted} with a row for each task"
        )
        raise user_code.fault(what, operator, complaint)
    for chromosome, child in zip(chromosomes, [child.copy() for child in children], strict=True):
        chromosome[:] = child


def _codes(net: Network, encoding: Encoding) -> _Codes:
    vertices = list_vertices(net)
    task = net.options["task"][vertices["option"]]
    in_time_order = np.empty(len(vertices), int)
    in_time_order[np.lexsort((vertices["start"], task))] = np.arange(len(vertices))

    level, vertex = np.divmod(encoding.source, max(1, len(vertices)))
    levels = np.arange(len(encoding.best_choice))
    seen_as = np.zeros(len(level) + len(levels), _GENE)
    seen_as["level"] = np.append(level, levels[::-1])
    seen_as["choice"] = NONE
    seen_as["choice"][: len(level)] = in_time_order[vertex] - encoding.first_vertex[task[vertex]]
    gene = np.repeat(NONE - levels[:, None].astype(np.int32), len(vertices), axis=1)
    gene[level, in_time_order[vertex]] = np.arange(len(level))
    return _Codes(encoding.first_vertex, seen_as, gene)


@kernel
def _show(codes: _Codes, genes: Array, members: Array, table: Array) -> None:
    for member in members:
        for task in range(genes.shape[1]):
            table[member, task].level = codes.seen_as[genes[member, task]].level
            table[member, task].choice = codes.seen_as[genes[member, task]].choice


@kernel
def _read_back(codes: _Codes, children: Population, members: Array, table: Array) -> bool:
    """Return whether every level was in range, and every choice a number."""
    for member in members:
        children.fitness[member] = np.nan
        for task in range(table.shape[1]):
            seen = table[member, task]
            if not 0 <= seen.level < len(codes.gene) or seen.choice == _NAN:
                return False
            vertex = codes.first_vertex[task] + seen.choice
            exists = seen.choice >= 0 and vertex < codes.first_vertex[task + 1]
            children.genes[member, task] = codes.gene[seen.level, vertex] if exists else NONE - seen.level
    return True
