"""EDO, the paper's Algorithm 1, and its GA baseline. The numbers in the comments are the algorithm's lines."""

import math
from numbers import Real
from typing import Any

import numpy as np

from pipeline.arrays.network import Network
from pipeline.engine.plan import Plan
from pipeline.engine.run import Run
from pipeline.engine.solver import BuiltIn, solver_name
from pipeline.model.problem import Problem
from pipeline.model.rules import Genetic, Method
from pipeline.paper.chromosomes import NONE, Encoding, Population, empty_population, empty_set, encode, evaluate
from pipeline.paper.operators import cross_over, mutate, randomise, select
from pipeline.paper.own_operators import Operator, OwnOperators
from pipeline.paper.powers import discrete_powers, optimal_power
from pipeline.paper.vertices import Powered, at_power, joined, list_vertices, vertex_counts
from pipeline.tools import limits
from pipeline.tools.compiled import Array
from pipeline.tools.errors import InputError
from pipeline.tools.progress import report
from pipeline.tools.random_numbers import random_state
from pipeline.tools.user_code import name_of

_MOST_KEPT = 500_000  # choices that wait for a sweep's next run, which is about 50 MB


class EDO(BuiltIn):
    """The solver "edo": the paper's Algorithm 1, with its own operators or with yours.

    An operator is plain Python. It changes its chromosomes in place, and `rng` is NumPy's random generator. A
    chromosome is a record array with a row for each task, and the fields `level` and `choice`: see docs/extending.md.

    Args:
        crossover: A function of (mother, father, rng); or the probability with which a pair is crossed.
        mutation: A function of (child, rng); or the probability with which a child is mutated.
        selection: A function of (fitness, count, rng), which returns `count` places in `fitness`. Those chromosomes
            join the elites in the next generation.
        crossover_probability: That probability, beside a function.
        mutation_probability: Likewise.
        **genetic: Other keys of `[genetic]`, such as `population` and `power_levels`. The rest follow the scenario.

    Examples:
        >>> def lowest_power(child, rng):
        ...     child.level[rng.integers(len(child), size=3)] = 0
        >>> eosn.solve(problem, eosn.EDO(mutation=lowest_power, population=100))
    """

    name = "edo"

    def __init__(
        self,
        *,
        crossover: Operator | float | None = None,
        mutation: Operator | float | None = None,
        selection: Operator | None = None,
        crossover_probability: float | None = None,
        mutation_probability: float | None = None,
        **genetic: Any,
    ) -> None:
        if selection is not None and not callable(selection):
            raise InputError(f"selection = {selection!r:.60}: give a function of (fitness, count, rng)")
        for kind, value, form in (("crossover", crossover, "mother, father"), ("mutation", mutation, "child")):
            if not (value is None or callable(value) or isinstance(value, Real)):
                raise InputError(f"{kind} = {value!r:.60}: give a function of ({form}, rng), or a probability")
        given = {"crossover": crossover, "mutation": mutation, "selection": selection}
        self.operators = {kind: value for kind, value in given.items() if callable(value)}
        numbers = {"crossover": crossover_probability, "mutation": mutation_probability}
        numbers |= {kind: value for kind, value in given.items() if value is not None and not callable(value)}
        self.genetic = genetic | {kind: value for kind, value in numbers.items() if value is not None}
        Genetic(**self.genetic)  # a wrong key is reported here, at the user's own line
        if self.operators:
            self.name = "+".join([solver_name(self), *map(name_of, self.operators.values())])

    def solve(self, run: Run) -> Plan:
        """Evolve a population, and return the plan of its fittest chromosome."""
        plan = Plan(run.problem, run.lam)
        net = plan.net
        if not len(net.options):
            return plan
        settings = run.method.genetic
        size = settings.population
        random = random_state(run.seed, 1)

        # 1 and 2. The optimal power and the discrete powers.
        choices = self._choices(run, net)

        # 3. Encode powers and vertices as chromosomes.
        encoding = encode(net, choices, settings.power_levels)
        greedy_set = empty_set(net, encoding)
        own = OwnOperators(net, encoding, size, run.rng) if self.operators else None

        # 4. The initial population, all of whose genes are drawn at random.
        parents = empty_population(size, len(net.reward))
        randomise(encoding, parents, random)
        if run.initial is not None:
            _start_from(run.initial, encoding, parents)

        # 5. Its fitness: the value of each chromosome's greedy independent set in the conflict graph.
        # These take far longer than any later generation, so the clock is read after each.
        for member in range(size):
            evaluate(net, encoding, greedy_set, Population(*(field[member : member + 1] for field in parents)))
            if run.budget.over():
                parents.fitness[member + 1 :] = -np.inf
                break
        run.budget.record(parents.fitness.max())

        generations = _generations(run)
        generation = 0
        while generation < generations and not run.budget.over():
            generation += 1

            # 7. Replicate the population. No bookmark outlasts an evaluation, so all share one array for them.
            children = parents._replace(genes=parents.genes.copy(), fitness=parents.fitness.copy())

            # 8. Crossover and mutation.
            if own and "crossover" in self.operators:
                own.cross_over(self.operators["crossover"], children, settings.crossover)
            else:
                cross_over(children, settings.crossover, random)
            if own and "mutation" in self.operators:
                own.mutate(self.operators["mutation"], children, settings.mutation)
            else:
                mutate(encoding, children, settings.mutation, settings.mutated_tasks, random)

            # 9. The children's fitness.
            evaluate(net, encoding, greedy_set, children)

            # 10. Merge parents and children.
            genes = np.concatenate([parents.genes, children.genes])
            fitness = np.concatenate([parents.fitness, children.fitness])

            # 11. Select the next generation, by elitism and tournaments.
            if own and "selection" in self.operators:
                survivors = own.select(self.operators["selection"], fitness, size, settings.elites)
            else:
                survivors = select(fitness, size, settings.tournament, settings.elites, random)
            parents = parents._replace(genes=genes[survivors], fitness=fitness[survivors])

            run.budget.record(parents.fitness.max())
            if generations < math.inf:
                report("Evolving", generation / generations)

        if own:
            own.warn_if_idle(self.operators)

        # 14. The fittest chromosome is the schedule.
        best = parents.genes[parents.fitness.argmax()]
        plan.take(encoding.choices.select(best[best > NONE]))
        return plan

    def _choices(self, run: Run, net: Network) -> Powered:
        """Every vertex at every power level. They do not depend on λ, so a sweep over λ works them out only once."""
        problem, budget = run.problem, run.budget
        levels = run.method.genetic.power_levels
        key = (self._lowest_power.__qualname__, levels)  # EDO's or GA's
        if problem.spare and key in problem.spare:
            return problem.spare[key]
        vertices = list_vertices(net)

        # 1. The optimal power P*.
        lowest_w = self._lowest_power(problem, net, vertices)

        # 2. The discrete powers, from there up towards P_max.
        power_w = discrete_powers(lowest_w, net.options["max_power"][vertices["option"]], levels)

        # Sorting the choices takes as long as listing them. If the time limit leaves no room for that, and so for no
        # generation either, the remaining levels are left out. The highest goes first, as it sends the most tasks.
        began_s = budget.elapsed_s
        at_level = {}
        for level in dict.fromkeys([levels - 1, *range(levels)]):
            at_level[level] = at_power(problem, net, vertices, power_w[level])
            if budget.interrupted or budget.left_s < budget.elapsed_s - began_s:
                break
        choices = joined(at_level, len(vertices))
        if problem.spare is not None and len(at_level) == levels and len(choices.source) <= _MOST_KEPT:
            problem.spare.clear()
            problem.spare[key] = choices
        return choices

    def _lowest_power(self, problem: Problem, net: Network, vertices: Array) -> Array:
        return optimal_power(problem.tables, net, vertices)

    def _settings(self, method: Method) -> Method:
        return super()._settings(method).replace(genetic=method.genetic.replace(**self.genetic))

    def _require_fit(self, problem: Problem, method: Method) -> None:
        super()._require_fit(problem, method)
        what = f"too large for {method.solver}"
        fix = "use the solver search (--solver search)"
        limits.require(len(problem.tasks), limits.GENETIC_TASKS, f"{what}; tasks", fix)
        choices = vertex_counts(problem.network(method.lam)).sum() * method.genetic.power_levels
        limits.require(choices, limits.GENETIC_CHOICES, f"{what}; starts × power levels", fix)

    def __repr__(self) -> str:
        given = [f"{kind}={name_of(operator)}" for kind, operator in self.operators.items()]
        given += [f"{key}{'_probability' * (key in self.operators)}={value!r}" for key, value in self.genetic.items()]
        return f"{type(self).__name__}({', '.join(given)})"


class GA(EDO):
    """The solver "ga": the paper's baseline. It is `EDO` without the optimal power, so its levels start from 0 W."""

    name = "ga"

    def _lowest_power(self, problem: Problem, net: Network, vertices: Array) -> Array:
        return np.zeros(len(vertices))


def _generations(run: Run) -> float:
    """A time limit is used in full, unless a count is given too."""
    settings = run.method.genetic
    return run.iterations or (math.inf if run.budget.timed and not settings.generations_given else settings.generations)


def _start_from(plan: Plan, encoding: Encoding, population: Population) -> None:
    """Make the first chromosome like a plan: for each task, the best choice at the same start that is no longer."""
    sent = plan.transmissions.columns
    task_of = plan.net.options["task"]
    wanted = np.zeros(len(plan.net.reward), sent.dtype)
    wanted[task_of[sent["option"]]] = sent

    choices = encoding.choices.columns
    task = task_of[choices["option"]]
    is_like = choices["slots"] <= wanted["slots"][task]
    for field in ("option", "antenna", "start"):
        is_like &= choices[field] == wanted[field][task]
    alike = np.flatnonzero(is_like)
    tasks, first = np.unique(task[alike], return_index=True)
    population.genes[0] = NONE
    population.genes[0, tasks] = alike[first]
    population.bookmarks[0] = 0
