"""Gauss-Newton for problems whose whole Jacobian is small, and whose forward model is the cost."""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.custom_batching import custom_vmap
from jax.scipy.linalg import cho_solve
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jtomo.solve._gauss_newton import SHORTEST, falls_enough, rounding
from jtomo.solve._posterior import covariance_and_resolution
from jtomo.solve._prior import Prior
from jtomo.solve.blocks import restrict
from jtomo.solve.numerics import full_precision


class Fit(NamedTuple):
    """Where an iteration ended, and the posterior linearised there. Held parameters get zeros in both matrices."""

    parameters: Float[Array, " n"]
    residual: Float[Array, " datum"]
    objective: Float[Array, ""]
    """Chi-squared plus the prior's penalty."""
    covariance: Float[Array, "n n"]
    resolution: Float[Array, "n n"]
    converged: Bool[Array, ""]
    evaluations: Int[Array, ""]


class _Point(NamedTuple):
    parameters: Array
    residual: Array
    objective: Array
    factor: Array
    step: Array
    decrement: Array
    """The fall in the objective that the step should bring."""


def _in_turn_on_a_cpu(function: Callable) -> Callable:
    """A batch of LAPACK calls waits on XLA's pool of threads from within it, so a few at once never end."""
    mapped = custom_vmap(function)

    @mapped.def_vmap
    def batched(size: int, has_axis: list, *arguments: Any) -> tuple:
        def spread(array: Array, own: bool) -> Array:
            return array if own else jnp.broadcast_to(array, (size, *array.shape))

        results = jax.lax.platform_dependent(
            jax.tree.map(spread, list(arguments), has_axis),
            cpu=lambda rows: jax.lax.map(lambda row: mapped(*row), rows),
            default=lambda rows: jax.vmap(function)(*rows),
        )
        return results, jax.tree.map(lambda _: True, results)

    return mapped


@_in_turn_on_a_cpu
def _solved(curvature: Array, gradient: Array) -> tuple[Array, Array]:
    factor = jnp.linalg.cholesky(curvature)
    return factor, cho_solve((factor, True), gradient)


def _linearised(function: Callable[[Array], Array], prior: Prior, parameters: Array) -> _Point:
    residual, push = jax.linearize(lambda parameters: jnp.ravel(function(parameters)), parameters)
    if len(residual) < len(parameters):
        (rows,) = jax.vmap(jax.linear_transpose(push, parameters))(jnp.eye(len(residual), dtype=residual.dtype))
    else:
        rows = jax.vmap(push, out_axes=1)(jnp.eye(len(parameters), dtype=parameters.dtype))
    gradient = jnp.where(prior.free, residual @ rows + prior.gradient(parameters), 0)
    factor, step = _solved(restrict(rows.T @ rows + prior.precision, prior.free), -gradient)
    return _Point(parameters, residual, residual @ residual + prior.penalty(parameters), factor, step, -gradient @ step)


@eqx.filter_jit
@full_precision
def dense_fit(
    function: Callable[[Array], Array],
    prior: Prior,
    start: Float[Array, " n"] | None = None,
    *,
    max_evaluations: ArrayLike = 50,
    tolerance: ArrayLike = 1e-4,
) -> Fit:
    """Minimise the sum of the squares of `function`, plus the prior's penalty.

    It takes the steps of `gauss_newton`, but the function is compiled once, and runs once for each trial. Use `vmap`
    for many problems. A trial that gives NaN is halved. Failure is reported in `Fit.converged`.

    Args:
        function: From the parameters to the residuals over their errors. With `jax.tree_util.Partial`, other data
            compile nothing new.
        prior: Of the parameters.
        start: By default the prior's mean.
        max_evaluations: The iteration stops here if it has not converged.
        tolerance: It has converged when the next step predicts a smaller fall than this in the objective.
    """
    first = jnp.asarray(prior.mean if start is None else start)

    def converged(point: _Point) -> Array:
        return (point.decrement <= tolerance + rounding(point.objective)) & jnp.isfinite(point.objective)

    def attempt(state: tuple[_Point, Array, Array]) -> tuple[_Point, Array, Array]:
        best, length, count = state
        trial = _linearised(function, prior, best.parameters + length * best.step)
        better = falls_enough(best.objective, trial.objective, length * best.decrement) & (trial.decrement >= 0)
        taken = better | (count == 0)
        kept = jax.tree.map(lambda new, old: jnp.where(taken, new, old), trial, best)
        return kept, jnp.where(taken, jnp.minimum(2 * length, 1), length / 2), count + 1

    def unfinished(state: tuple[_Point, Array, Array]) -> Array:
        best, length, count = state
        hopeful = (length > SHORTEST) & jnp.isfinite(best.decrement) & (count < max_evaluations)
        return (count == 0) | (hopeful & ~converged(best))

    # The first pass through the loop prices the start.
    zero, residual = jnp.zeros((), first.dtype), jnp.zeros(jax.eval_shape(lambda: function(first)).size, first.dtype)
    unpriced = _Point(first, residual, zero, jnp.eye(len(first), dtype=first.dtype), jnp.zeros_like(first), zero)
    best, _, count = jax.lax.while_loop(unfinished, attempt, (unpriced, zero + 1, jnp.int32(0)))
    covariance, resolution = _in_turn_on_a_cpu(covariance_and_resolution)(prior, best.factor)
    return Fit(best.parameters, best.residual, best.objective, covariance, resolution, converged(best), count)
