"""The genetic operators: the paper's, and a user's in plain Python."""

import numpy as np
import pytest
from edo_encoding import edo_encoding

import pipeline as eosn
from pipeline.paper.chromosomes import NONE, empty_population
from pipeline.paper.operators import cross_over, mutate, select
from pipeline.tools.random_numbers import random_state


@pytest.fixture(scope="module")
def problem():
    return eosn.load_scenario("heavy").problem(num_tasks=30)


def test_crossover_swaps_the_tails_of_neighbours_at_a_uniform_cut():
    children = empty_population(4001, 5)
    children.genes[:] = np.arange(4001)[:, None] % 2
    children.fitness[:] = 0
    cross_over(children, 0.5, random_state(1))
    mothers, fathers = children.genes[:-1:2], children.genes[1::2]
    assert (mothers + fathers == 1).all()
    assert (np.diff(mothers) >= 0).all()
    swapped = mothers.sum(axis=1)
    assert np.bincount(swapped) / 2000 == pytest.approx([0.5, 0.125, 0.125, 0.125, 0.125], abs=0.03)
    assert list(np.isnan(children.fitness)) == [*np.repeat(swapped > 0, 2), False]


@pytest.mark.parametrize(("wanted", "drawn"), [(3, 3), (99, 30)])
def test_mutation_draws_the_genes_of_so_many_different_tasks(problem, wanted, drawn):
    net = problem.network(0.3)
    encoding = edo_encoding(problem, 4)
    children = empty_population(2000, 30)
    children.fitness[:] = 0
    mutate(encoding, children, 0.8, wanted, random_state(1))

    is_drawn = children.bookmarks != 0
    assert list(is_drawn.sum(axis=1)) == list(drawn * np.isnan(children.fitness))
    assert is_drawn.mean(axis=0) == pytest.approx(np.full(30, 0.8 * drawn / 30), abs=0.03)
    member, task = np.nonzero(children.genes > NONE)
    assert is_drawn[member, task].all()
    genes = children.genes[member, task]
    assert (net.options["task"][encoding.choices.columns["option"][genes]] == task).all()
    unsent = children.genes[is_drawn & (children.genes <= NONE)]
    levels = np.append(encoding.source[genes] // encoding.first_vertex[-1], NONE - unsent)
    assert np.bincount(levels) / len(levels) == pytest.approx([0.25] * 4, abs=0.03)


@pytest.mark.parametrize("rivals", [1, 2, 3])
def test_selection_keeps_the_elites_and_holds_tournaments(rivals):
    survivors = select(np.array([2.0, 0, 3, 1]), 10_000, rivals, 2, random_state(1))
    assert list(survivors[:2]) == [2, 0]
    chance_of_rank = np.diff((np.arange(5) / 4) ** rivals)
    assert np.bincount(survivors) / 10_000 == pytest.approx(chance_of_rank[[2, 0, 3, 1]], abs=0.02)


def test_operators_that_change_nothing_leave_the_first_generations_best(problem):
    calls = []
    idle = eosn.EDO(
        crossover=lambda *_: calls.append("crossover"),
        mutation=lambda *_: calls.append("mutation"),
        crossover_probability=1,
        mutation_probability=1,
        population=6,
    )
    result = eosn.solve(problem, idle, iterations=5)
    assert calls == (["crossover"] * 3 + ["mutation"] * 6) * 5
    assert list(result.history.objective) == [result.history.objective[0]] * 6
    assert result.method.genetic.population == 6


def test_a_choice_counts_starts_in_order_of_time_and_a_level_is_a_power(paper):
    problem = paper.problem(num_tasks=1)
    vertices = eosn.conflict_graph(problem).vertices.sort_values("start", kind="stable")
    for choice, level in [(0, 0), (3, 2)]:

        def assign(child, rng, choice=choice, level=level):
            assert (child.levels, isinstance(child, np.recarray)) == (10, True)
            assert child.choices[0] >= len(vertices)
            child.choice, child[0].level = choice, level

        def children_only(fitness, count, rng):
            return np.arange(count) + count

        solver = eosn.EDO(mutation=assign, mutation_probability=1, selection=children_only, elites=0)
        (row,) = eosn.solve(problem, solver, iterations=1).schedule.itertuples()
        lowest_w = vertices.power_w.iloc[choice]
        assert row.start == vertices.start.iloc[choice]
        assert row.power_w == pytest.approx(lowest_w + level * (100 - lowest_w) / 10)


def test_a_task_that_is_not_sent_keeps_its_level(problem):
    def unsend(child, rng):
        seen.append((set(child.level), set(child.choice)))
        child.level, child.choice = 7, -1

    seen = []
    solver = eosn.EDO(mutation=unsend, mutation_probability=1, selection=lambda *_: [2, 3], population=2, elites=0)
    assert eosn.solve(problem, solver, iterations=2).tasks_sent == 0
    assert seen[2:] == [({7}, {-1})] * 2


def test_an_operator_may_work_in_place_or_return_its_children(problem):
    def in_place(mother, father, rng):
        swap = rng.random(len(mother)) < 0.5
        mother[swap], father[swap] = father[swap], mother[swap]

    def returning(mother, father, rng):
        swap = rng.random(len(mother)) < 0.5
        return np.where(swap, father, mother), np.where(swap, mother, father)

    one, other = (eosn.solve(problem, eosn.EDO(crossover=how), iterations=10) for how in (in_place, returning))
    assert one.schedule.equals(other.schedule)
    assert (one.solver, one.objective > one.history.objective[0]) == ("edo+in_place", True)


@pytest.mark.parametrize(
    ("operator", "message"),
    [
        ({"mutation": lambda child, rng: child.power}, "mutation <lambda> raised AttributeError"),
        ({"mutation": lambda child: None}, "raised TypeError"),
        ({"mutation": lambda child, rng: child.level.fill(10)}, "gave a level of 10"),
        ({"mutation": lambda child, rng: child.choice.fill(np.iinfo(np.int32).min)}, "gave a choice of NaN"),
        ({"mutation": lambda child, rng: setattr(child, "levels", 0)}, "did you mean `level`"),
        ({"mutation": lambda child, rng: setattr(child, "choices", -1)}, "did you mean `choice`"),
        ({"mutation": lambda child, rng: child.choices.fill(-1)}, "read-only"),
        ({"selection": lambda fitness, count, rng: [[0], [1, 2]]}, "return 59 places"),
        ({"mutation": lambda child, rng: child[1:]}, "wrong length"),
        ({"crossover": lambda mother, father, rng: mother}, "return two chromosomes"),
        ({"selection": lambda fitness, count, rng: [0]}, "returned 1 values"),
        ({"selection": lambda fitness, count, rng: fitness[:count]}, "return whole numbers"),
    ],
)
def test_a_faulty_operator_is_named_with_its_line(problem, operator, message):
    with pytest.raises(eosn.InputError, match=message) as error:
        eosn.solve(problem, eosn.EDO(**operator))
    (function,) = operator.values()
    assert f'test_operators.py", line {function.__code__.co_firstlineno}\n' in str(error.value)


def test_an_operator_that_changes_only_a_copy_gets_a_warning(problem):
    def on_a_copy(child, rng):
        child[rng.integers(len(child), size=3)].level = 0

    def rebinding(mother, father, rng):
        mother, father = father, mother

    for kind, operator in (("mutation", on_a_copy), ("crossover", rebinding)):
        with pytest.warns(eosn.InputWarning, match=f"the {kind} {operator.__name__} changed nothing in"):
            eosn.solve(problem, eosn.EDO(**{kind: operator}), iterations=20)


def test_an_operator_cannot_be_given_by_name():
    with pytest.raises(eosn.InputError, match=r"give a function of \(mother, father, rng\), or a probability"):
        eosn.EDO(crossover="uniform")


def test_a_time_limit_takes_the_place_of_a_count_that_is_not_given(problem):
    def stop_late(fitness, count, rng):
        generations.append(1)
        if len(generations) > 200:
            raise KeyboardInterrupt
        return np.zeros(count, int)

    generations = []
    assert len(eosn.solve(problem, eosn.EDO(generations=3), time_limit=1000).history) == 4
    assert len(eosn.solve(problem, eosn.EDO(population=2)).history) == 201
    with pytest.raises(KeyboardInterrupt):
        eosn.solve(problem, eosn.EDO(population=2, selection=stop_late), time_limit=1000)


def test_choices_that_are_kept_between_runs_are_valued_at_each_lambda(problem):
    def aged():
        return problem.with_cost("age", lambda t: 1e-7 * (t.end - t.earliest).dt.total_seconds())

    kept = aged().expect_many_runs()
    for solver, lam in [("edo", 0.1), ("edo", 0.8), ("ga", 0.8)]:
        again, afresh = (eosn.solve(one, solver, lam=lam, iterations=3) for one in (kept, aged()))
        assert again.objective == pytest.approx(afresh.objective) == again.history.objective.iloc[-1]
    assert len(kept.spare) == 1
