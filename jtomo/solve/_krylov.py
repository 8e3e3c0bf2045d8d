"""Gauss-Newton with conjugate gradients, for problems too large for any matrix."""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float, Int, PyTree

from jtomo.solve._gauss_newton import SHORTEST, falls_enough, rounding
from jtomo.solve.numerics import full_precision


class KrylovFit(NamedTuple):
    """Where each lane of `krylov_fit` ended."""

    parameters: PyTree
    objective: Float[Array, " lane"]
    converged: Bool[Array, " lane"]
    iterations: Int[Array, ""]
    """Of conjugate gradients, in all steps."""


def _unchanged(parameters: PyTree) -> PyTree:
    return parameters


def _dot(first: PyTree, second: PyTree) -> Float[Array, " lane"]:
    products = jax.tree.map(lambda a, b: (a * b).reshape(-1, a.shape[-1]).sum(axis=0), first, second)
    return sum(jax.tree.leaves(products))  # type: ignore[return-value]


def _moved(start: PyTree, length: Float[Array, " lane"], direction: PyTree) -> PyTree:
    return jax.tree.map(lambda a, b: a + length.reshape(*[1] * (a.ndim - 1), -1) * b, start, direction)


def _conjugate_gradients(
    product: Callable, precondition: Callable, right: PyTree, goal: Array, most: ArrayLike
) -> tuple[PyTree, Array]:
    """Until each lane's squared residual is at its `goal`."""

    def advance(state: tuple) -> tuple:
        solution, residual, direction, size, active, count = state
        image = product(direction)
        length = jnp.where(active, size / _dot(direction, image), 0)
        residual = _moved(residual, -length, image)
        new = _dot(residual, eased := precondition(residual))
        following = _moved(eased, jnp.where(active, new / size, 0), direction)
        return _moved(solution, length, direction), residual, following, new, _dot(residual, residual) > goal, count + 1

    eased, zero = precondition(right), jax.tree.map(jnp.zeros_like, right)
    start = zero, right, eased, _dot(right, eased), _dot(right, right) > goal, jnp.int32(0)
    solution, *_, count = jax.lax.while_loop(lambda state: state[4].any() & (state[5] < most), advance, start)
    return solution, count


@eqx.filter_jit
@full_precision
def krylov_fit(
    function: Callable[[PyTree], PyTree],
    start: PyTree,
    *,
    precondition: Callable[[PyTree], PyTree] = _unchanged,
    tolerance: ArrayLike = 1e-5,
    max_steps: ArrayLike = 30,
    max_iterations: ArrayLike = 3000,
) -> KrylovFit:
    """Minimise the sum of the squares of `function` and of its parameters, with only products by its Jacobian.

    So the parameters must be scaled to a prior of independent unit Gaussians, which also preconditions the problem.
    The last axis of every array is of lanes: problems that do not depend on each other, and are solved together.

    Args:
        function: From a tree of parameters to a tree of residuals over their errors.
        start: The first parameters.
        precondition: A product with roughly the inverse of the curvature. It changes the speed, and not the answer.
        tolerance: A lane has converged when its objective is within this share of the least. The curvature is at
            least 1, so the squared gradient bounds what is left.
        max_steps: Of Gauss-Newton. A linear problem takes one.
        max_iterations: Of conjugate gradients, in each step.
    """

    def objective_at(parameters: PyTree) -> Array:
        residual = function(parameters)
        return _dot(residual, residual) + _dot(parameters, parameters)

    def advance(state: tuple[KrylovFit, Array, Array]) -> tuple[KrylovFit, Array, Array]:
        (parameters, _, _, iterations), stuck, steps = state
        residual, push = jax.linearize(function, parameters)
        pull = jax.linear_transpose(push, parameters)
        objective = _dot(residual, residual) + _dot(parameters, parameters)
        descent = jax.tree.map(lambda pulled, own: -pulled - own, pull(residual)[0], parameters)
        goal = tolerance * (1 + objective) + rounding(objective)
        converged = _dot(descent, descent) <= goal

        def product(direction: PyTree) -> PyTree:
            return jax.tree.map(jnp.add, pull(push(direction))[0], direction)

        # The objective falls in this step, and the goal with it.
        step, count = _conjugate_gradients(
            product, precondition, descent, jnp.where(converged | stuck, jnp.inf, goal / 10), max_iterations
        )
        decrement = _dot(step, descent)

        def halve(search: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            length = jnp.where(search[2], search[0], search[0] / 2)
            reached = objective_at(_moved(parameters, length, step))
            return length, reached, falls_enough(objective, reached, length * decrement) | converged | stuck

        untried: Any = jnp.full_like(objective, 2), objective, jnp.zeros_like(converged)
        length, reached, fell = jax.lax.while_loop(lambda s: (~s[2] & (s[0] > SHORTEST)).any(), halve, untried)
        moved = _moved(parameters, length * fell, step)
        return (
            KrylovFit(moved, jnp.where(fell, reached, objective), converged, iterations + count),
            stuck | ~fell,
            steps + 1,
        )

    zero = jnp.zeros_like(_dot(start, start))
    first = KrylovFit(start, zero, zero > 0, jnp.int32(0)), zero > 0, jnp.int32(0)
    return jax.lax.while_loop(lambda s: ~(s[0].converged | s[1]).all() & (s[2] <= max_steps), advance, first)[0]
