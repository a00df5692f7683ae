"""The Gymnasium environment offers what brute force allows, knows no future task, and its rewards add up."""

import dataclasses

import numpy as np
import pytest
from brute_force import FEATURES, Judge, all_ways, tiny_problem
from gymnasium.utils.env_checker import check_env
from helpers import made_up

import pipeline as eosn


def play(env, policy):
    """The observations and rewards of an episode."""
    observations, rewards, is_over = [env.reset()[0]], [], False
    while not is_over:
        observation, reward, is_over, _, _ = env.step(policy(env.action_masks()))
        assert observation in env.observation_space
        observations.append(observation)
        rewards.append(reward)
    return observations, rewards


def first_offer(is_open):
    return int(is_open[1])


@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker_passes(xband):
    check_env(eosn.gym_env(xband.problem(num_tasks=20)))


@pytest.mark.parametrize("feature", FEATURES)
def test_the_rewards_of_any_policy_add_up_to_a_valid_results_objective(feature):
    random = np.random.default_rng(1)
    env = eosn.gym_env(tiny_problem(3, setup_slots=1, antennas=2, **{feature: True}), offers=2)
    for policy in (first_offer, lambda is_open: random.integers(len(is_open))):
        _, rewards = play(env, policy)
        assert env.result().objective == pytest.approx(sum(rewards), abs=1e-12)


@pytest.mark.parametrize("seed", [0, 4, 7])
def test_the_first_offer_is_the_densest_way_that_brute_force_can_start_soonest(seed):
    problem = tiny_problem(seed, tasks=8, setup_slots=1, battery=seed % 2 == 0, due=True)
    judge, ways, chosen = Judge(problem), [way for way in all_ways(problem) if way.value > 0], []
    for way in sorted(ways, key=lambda way: (way.start, -way.value / (way.end - way.start), way.task, way.station)):
        if judge.may_join(way, chosen):
            chosen.append(way)
    _, rewards = play(eosn.gym_env(problem), first_offer)
    assert rewards == pytest.approx([way.value for way in chosen])
    assert len(chosen) > 1


def test_the_second_way_is_slower_and_worth_more():
    env = eosn.gym_env(made_up([("A", "X", 0, 40)], [("A", 380_000, 1)], lam=0.5))
    assert list(np.flatnonzero(env.action_masks())) == [0, 1, 2]
    (quick,), (slow,) = play(env, first_offer)[1], play(env, lambda _: 2)[1]
    schedule = env.result().schedule
    assert (quick < slow, (schedule.end - schedule.start)[0].seconds) == (True, 40)


def test_an_observation_does_not_depend_on_where_a_later_task_will_be():
    early = [("A", 1000, 3, 0, 50), ("A", 1000, 1, 0, 50)]
    problems = [made_up([("A", "X", 0, 100)], [*early, ("A", 1000, 2, start, 90)]) for start in (40, 60)]
    one, other = (play(eosn.gym_env(problem), lambda _: 0)[0] for problem in problems)
    assert [np.array_equal(one[slot], other[slot]) for slot in range(5)] == [True] * 4 + [False]


def test_a_problem_with_nothing_to_send_ends_at_once(paper):
    problem = paper.problem(num_tasks=3)
    env = eosn.gym_env(dataclasses.replace(problem, tasks=problem.tasks.assign(weight=0.0)))
    assert (play(env, first_offer)[1], env.result().tasks_sent) == ([0], 0)
    with pytest.raises(eosn.InputError, match="from 0 to 16"):
        env.step(17)
