"""Random numbers for compiled code. Each stream has its own state, so threads do not disturb one another."""

import numpy as np

from pipeline.tools.compiled import Array, inlined

# The random numbers are SplitMix64's, with its published constants: a counter rises by this step, and is scrambled.
_STEP = np.uint64(0x9E3779B97F4A7C15)


def random_state(*seeds: int) -> Array:
    """Start a stream of random numbers for compiled code.

    Args:
        *seeds: Whole numbers, 0 or more. Different ones give independent streams.

    Returns:
        The state, which `uniform` and `between` advance in place.
    """
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64)


@inlined
def uniform(state: Array) -> float:
    """Draw from a stream.

    Args:
        state: From `random_state`.

    Returns:
        A number in [0, 1).
    """
    state[0] += _STEP
    return _scrambled(state[0])


@inlined
def reserve(state: Array, draws: int) -> np.uint64:
    """Pass over some draws of a stream, so that only those that turn out to be needed have to be computed.

    Args:
        state: From `random_state`.
        draws: How many to pass over.

    Returns:
        A bookmark for `reserved_uniform`.
    """
    bookmark = state[0]
    state[0] += np.uint64(draws) * _STEP
    return bookmark


@inlined
def reserved_uniform(bookmark: np.uint64, draw: int) -> float:
    """One of the draws that were passed over.

    Args:
        bookmark: From `reserve`.
        draw: Which one, counting from 0.

    Returns:
        What `uniform` would have returned for it.
    """
    return _scrambled(bookmark + np.uint64(draw + 1) * _STEP)


@inlined
def _scrambled(counter: np.uint64) -> float:
    bits = (counter ^ (counter >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    bits = bits ^ (bits >> np.uint64(31))
    return (bits >> np.uint64(11)) * 2.0**-53  # a float holds 53 bits


@inlined
def between(state: Array, first: int, end: int) -> int:
    """Draw a whole number.

    Args:
        state: From `random_state`.
        first: The least number that may be drawn.
        end: One more than the greatest.

    Returns:
        A number in `range(first, end)`.
    """
    return first + int(uniform(state) * (end - first))
