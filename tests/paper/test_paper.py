"""EDO's fast fitness against the conflict graph that the paper describes."""

import numpy as np
import pytest
from edo_encoding import edo_encoding

import pipeline as eosn
from pipeline.arrays.columns import tabulate
from pipeline.paper.chromosomes import Population, empty_population, empty_set, evaluate
from pipeline.paper.operators import randomise
from pipeline.tools.random_numbers import random_state, uniform


def encoded(problem, levels):
    net = problem.network(0.3)
    encoding = edo_encoding(problem, levels)
    return net, encoding, empty_set(net, encoding)


@pytest.mark.parametrize(("name", "changes"), [("paper", {}), ("heavy", {}), ("xband", {"antennas": 2})])
def test_the_fast_path_picks_the_graphs_greedy_set(name, changes):
    problem = eosn.load_scenario(name, hours=7.5, **changes).problem(num_tasks=40)
    net, encoding, kept = encoded(problem, 10)
    task_of = net.options["task"][encoding.choices.columns["option"]]
    random = np.random.default_rng(0)
    for _ in range(15):  # in a row, since the fast path builds on the last set
        genes = np.array([random.choice([*np.flatnonzero(task_of == task), -1]) for task in range(40)], np.int32)
        genes = np.where((random.random(40) < 0.5) & (kept.genes >= 0), kept.genes, genes).astype(np.int32)
        key = ["task", "station", "antenna", "start"]
        offered = tabulate(problem.tables, net, encoding.choices.columns[genes[genes >= 0]])
        graph = eosn.conflict_graph(problem, 0.3, np.where(genes >= 0, encoding.choices.power_w[genes], 0))
        rows = graph.vertices.reset_index().merge(offered[key])["index"].to_numpy()
        chosen = type(graph)(graph.vertices.iloc[rows], graph.matrix[rows][:, rows])
        expected = chosen.vertices.iloc[chosen.greedy()]

        fitness = np.array([np.nan])
        evaluate(net, encoding, kept, Population(genes[None], np.zeros((1, 40), np.uint64), fitness))
        assert set(problem.tasks.task[genes >= 0]) == set(expected.task)
        assert fitness[0] == pytest.approx(expected.value.sum())


@pytest.mark.filterwarnings("ignore:overflow")  # the random stream wraps round, which plain NumPy remarks on
@pytest.mark.parametrize("name", ["paper", "xband"])
def test_a_fresh_chromosome_is_the_graphs_greedy_set_of_all_its_random_bits(name):
    problem = eosn.load_scenario(name, hours=7).problem(num_tasks=60)
    net, encoding, kept = encoded(problem, 1)
    stream = random_state(7)
    is_set = []
    for vertices in np.diff(encoding.first_vertex):  # as the paper has it: a level, and then every bit
        uniform(stream)
        is_set += [uniform(stream) < 0.5 for _ in range(vertices)]
    rows = np.flatnonzero(np.array(is_set)[np.sort(encoding.source)])
    graph = eosn.conflict_graph(problem, 0.3)
    chosen = type(graph)(graph.vertices.iloc[rows], graph.matrix[rows][:, rows])

    population = empty_population(1, 60)
    random = random_state(7)
    randomise(encoding, population, random)
    evaluate(net, encoding, kept, population)
    (genes,) = population.genes
    fast = tabulate(problem.tables, net, encoding.choices.columns[genes[genes >= 0]])
    key = ["task", "station", "start", "end"]
    assert fast[key].equals(chosen.vertices.iloc[chosen.greedy()][key].reset_index(drop=True))
    assert (len(fast) > 5, random[0]) == (True, stream[0])


@pytest.mark.parametrize("coding", ["shannon", "dvb-s2"])
def test_with_a_fixed_draw_no_other_power_is_cheaper_than_the_optimal_one(coding):
    spacecraft = {"amplifier_efficiency": 0.4, "transmitter_w": 0.02}
    scenario = eosn.load_scenario("paper", billing="seconds", spacecraft=spacecraft, link={"coding": coding})
    problem = scenario.problem(num_tasks=3)
    optimal = eosn.conflict_graph(problem).vertices.groupby("task").energy_j.min()
    for power_w in np.geomspace(1e-3, 1, 12):
        other = eosn.conflict_graph(problem, power_w=power_w).vertices.groupby("task").energy_j.min()
        assert (other >= optimal * (1 - 1e-9)).all()
