"""Any loss, with any optimiser of optax."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PyTree

from jtomo.core.errors import InputError
from jtomo.solve.numerics import as_arrays, full_precision


class Minimum(NamedTuple):
    """What `minimize` found. Nothing tests for convergence, so look at whether `losses` has levelled off.

    Attributes:
        model: The one with the least loss of all that were met.
        loss: Its loss.
        losses: Of the start, and after each step.
    """

    model: PyTree
    loss: Float[Array, ""]
    losses: Float[Array, " step"]


@eqx.filter_jit
@full_precision
def _descended(loss: Callable[[PyTree], Array], start: PyTree, optimizer: Any, steps: int) -> Minimum:
    first, rest = eqx.partition(start, eqx.is_inexact_array)

    def value_of(arrays: PyTree) -> Array:
        return loss(eqx.combine(arrays, rest))

    def advance(state: tuple, _: None) -> tuple[tuple, Array]:
        arrays, memory, best, least = state
        value, slope = jax.value_and_grad(value_of)(arrays)
        best = jax.tree.map(lambda new, old: jnp.where(value < least, new, old), arrays, best)
        change, memory = optimizer.update(slope, memory, arrays, value=value, grad=slope, value_fn=value_of)
        return (eqx.apply_updates(arrays, change), memory, best, jnp.fmin(value, least)), value

    untried = first, optimizer.init(first), first, jnp.array(jnp.inf, jnp.result_type(float))
    (*_, best, least), losses = jax.lax.scan(advance, untried, length=steps + 1)
    return Minimum(eqx.combine(best, rest), least, losses)


@lru_cache(maxsize=16)
def _with_extra_arguments(optimizer: Any) -> Any:
    """The same object each time, so that a second call compiles nothing."""
    import optax

    return optax.with_extra_args_support(optimizer or optax.lbfgs())


def minimize(loss: Callable[[PyTree], Array], start: PyTree, optimizer: Any = None, *, steps: int = 100) -> Minimum:
    """Minimise any differentiable loss of a model, or of an equinox network. The whole loop is compiled.

    For a sum of squares, `least_squares` takes far fewer steps.

    Args:
        loss: From a tree like `start` to one number.
        start: Its floating-point numbers are the unknowns.
        optimizer: From optax. By default `optax.lbfgs()`.
        steps: Their number.

    Example:
        >>> operator = jtomo.examples.decay()
        >>> found = jtomo.solve.minimize(lambda model: jnp.hypot(1, operator.residual(model)).sum(), operator.start)
        >>> round(float(found.model), 2)
        0.7
    """
    start = as_arrays(start)
    if not any(map(eqx.is_inexact_array, jax.tree.leaves(start))):
        raise InputError("the start holds no floating-point number to change: write 1.0 for 1")
    return _descended(loss, start, _with_extra_arguments(optimizer), steps)
