"""Simulated annealing of many small, independent problems at once."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

_SMALLEST_MOVE = 1e-3
"""As a fraction of the box."""
_COOLING = (0.3, 1e-3)
"""First and last temperatures, as fractions of a chain's lowest cost so far."""


def anneal(
    cost: Callable[[Float[Array, " n"], Any], Float[Array, ""]],
    data: Any,
    start: Float[Array, "problem restart n"],
    bounds: tuple[Any, Any],
    key: PRNGKeyArray,
    steps: int = 200,
) -> tuple[Float[Array, "problem restart n"], Float[Array, "problem restart"]]:
    """Search a box for the minimum of `cost(point, data[i])`, for every problem i and restart at once.

    Returns the best point of each chain, and its cost. The cost must be positive, as a misfit is: the
    temperature follows it, so there is no scale to tune. Each coordinate moves by a length drawn evenly in
    the logarithm, from a thousandth of the box to all of it, so a chain both leaps and refines. The coordinates
    move one at a time and then together, in turn, so that a leap in one need not spoil a well-placed other.
    """
    _, restarts, size = start.shape
    lower, upper = (jnp.broadcast_to(jnp.asarray(edge, start.dtype), size)[None, None] for edge in bounds)
    width = upper - lower
    evaluate = jax.vmap(jax.vmap(cost, (0, None)))

    # The cost rides with its point as a last coordinate. A first step of length zero evaluates the start.
    def move(state: tuple[Array, Array], inputs: tuple[Array, Array]) -> tuple[tuple[Array, Array], None]:
        (present, best), (leap, slack) = state, inputs
        point = upper - jnp.abs(jnp.abs(present[..., :-1] + leap - lower) - width)  # reflected at the walls
        found = evaluate(point, data)[..., None]
        trial = jnp.concatenate([point, found], axis=-1)
        accept = found <= present[..., -1:] + slack * best[..., -1:]  # the Metropolis rule
        return (jnp.where(accept, trial, present), jnp.where(found < best[..., -1:], trial, best)), None

    # Problems are independent, so all can use the same random numbers, which cost as much as a cheap misfit.
    draws = jax.random.uniform(key, (steps + 1, 1, restarts, size + 1), jnp.float32, -1, 1)
    leaps = (jnp.sign(draws) * jnp.exp(math.log(_SMALLEST_MOVE) * jnp.abs(draws)))[..., :-1]
    turn = np.arange(steps + 1)[:, None]
    moving = (turn > 0) & ((turn % (size + 1) == np.arange(size)) | (turn % (size + 1) == size))
    temperatures = jnp.asarray(np.geomspace(*_COOLING, steps + 1), jnp.float32)[:, None, None, None]
    slack = -temperatures * jnp.log(jnp.clip(jnp.abs(draws[..., -1:]), 1e-7, 1 - 1e-7))
    unknown = jnp.concatenate([start, jnp.full_like(start[..., :1], jnp.inf)], axis=-1)
    moves = jnp.where(moving[:, None, None], leaps.astype(start.dtype) * width[None], 0), slack.astype(start.dtype)
    (_, best), _ = jax.lax.scan(move, (unknown, unknown), moves)
    return best[..., :-1], best[..., -1]
