"""Simulated annealing of many small, independent problems at once."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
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
    the logarithm, from a thousandth of the box to all of it, so a chain both leaps and refines.
    """
    problems, restarts, size = start.shape
    lower, upper = (jnp.broadcast_to(jnp.asarray(edge, start.dtype), size) for edge in bounds)
    width = upper - lower
    temperatures = jnp.geomspace(*_COOLING, steps, dtype=start.dtype)

    def chain(point: Array, data: Any, draws: Array) -> tuple[Array, Array]:
        def move(state: tuple[Array, ...], inputs: tuple[Array, Array]) -> tuple[tuple[Array, ...], None]:
            point, value, best, lowest = state
            temperature, draw = inputs
            signed = 2 * draw[:-1] - 1
            leap = jnp.sign(signed) * jnp.exp(jnp.log(_SMALLEST_MOVE) * jnp.abs(signed)) * width
            trial = upper - jnp.abs(jnp.abs(point + leap - lower) - width)  # reflected at the walls
            found = cost(trial, data)
            accept, record = jnp.exp((value - found) / (temperature * lowest)) > draw[-1], found < lowest
            point, value = jnp.where(accept, trial, point), jnp.where(accept, found, value)
            return (point, value, jnp.where(record, trial, best), jnp.where(record, found, lowest)), None

        value = jnp.nan_to_num(cost(point, data), nan=jnp.inf)
        return jax.lax.scan(move, (point, value, point, value), (temperatures, draws))[0][2:]

    draws = jax.random.uniform(key, (problems, restarts, steps, size + 1), jnp.float32).astype(start.dtype)
    return jax.vmap(jax.vmap(chain, (0, None, 0)))(start, data, draws)
