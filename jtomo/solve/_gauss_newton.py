"""Gauss-Newton iteration with a prior (Tarantola & Valette; Forsyth & Li 2005, eq. 7)."""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_solve
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from jtomo.core.errors import InputError
from jtomo.solve.blocks import (
    Curvature,
    Parameters,
    Problem,
    assemble,
    better_of,
    block_sum,
    curvature,
    local_jacobian,
    relax,
    residuals,
    solve_positive,
)
from jtomo.solve.numerics import full_precision

_RELAXATIONS = 2
"""Steps of the local unknowns alone that follow each trial step."""
SHORTEST = 2.0**-12
"""The fraction of a step at which halving ends."""


class Solution(NamedTuple):
    """Where an iteration ended."""

    parameters: Parameters
    objective: Float[Array, ""]
    """Chi-squared plus the priors' penalties."""
    converged: Bool[Array, ""]
    steps: Int[Array, ""]
    shortest: Float[Array, ""]
    """The smallest fraction of a full step that was taken; zero if no fraction lowered the objective."""


class Step(NamedTuple):
    """Eq. 7 with the local unknowns eliminated. Their whole change is `own + response`."""

    shared: Float[Array, " shared"]
    own: Float[Array, "block local"]
    """What each block would do if the shared unknowns were held."""
    response: Float[Array, "block local"]
    """How each block follows the change in the shared unknowns."""
    objective: Float[Array, ""]
    """Before the step."""
    decrement: Float[Array, ""]
    """The fall in the objective that the change in the shared unknowns should bring."""


@full_precision
def linearised_step(problem: Problem, parameters: Parameters, factor: Float[Array, "shared shared"]) -> Step:
    """The step for a given factor of the Schur complement. The gradient needs no Jacobian matrix."""
    shared, local = parameters
    prepared, push_prepared = jax.linearize(problem.prepare, shared)
    residual, push_residual = jax.linearize(lambda prepared: residuals(problem, prepared, local), prepared)

    def push(change: Array) -> Array:
        return push_residual(push_prepared(change))

    by_local, _ = local_jacobian(problem, prepared, local)
    blocks = assemble(problem, local, by_local, residual)
    own = -jax.vmap(solve_positive)(blocks.curvature, blocks.gradient)
    (gradient,) = jax.linear_transpose(push, shared)(residual + jnp.einsum("tdl,tl->td", by_local, own[problem.owner]))
    gradient = (gradient + problem.prior.gradient(shared)) * problem.prior.free
    change = -cho_solve((factor, True), gradient)
    pull = block_sum(problem, jnp.einsum("tdl,td->tl", by_local, push(change)), len(local))
    response = -jax.vmap(solve_positive)(blocks.curvature, pull)
    return Step(change, own, response, blocks.objective.sum() + problem.prior.penalty(shared), -gradient @ change)


def rounding(objective: Array) -> Array:
    """The smallest fall that an objective can show."""
    return 30 * jnp.finfo(objective.dtype).eps * objective


def falls_enough(before: Array, after: Array, predicted: Array) -> Array:
    """Armijo's rule: a step that overshoots may gain a little, where half of it would gain much."""
    return before - after >= jnp.maximum(0.2 * predicted - rounding(before), 0)


def _line_search(problem: Problem, parameters: Parameters, step: Step) -> tuple[Parameters, Array, Array]:
    """Halve the step until the objective falls. Returns the parameters, their objective and the fraction.

    A block follows the step only if that helps it, and is then relaxed with its own damping in place of
    taking its `own` step: one badly nonlinear block must not shorten the step of all the others.
    """

    def attempt(state: tuple[Parameters, Array, Array]) -> tuple[Parameters, Array, Array]:
        length = state[2] / 2
        shared = parameters.shared + length * step.shared
        prepared = problem.prepare(shared)
        local, _ = better_of(problem, prepared, parameters.local, parameters.local + length * step.response)
        blocks = relax(problem, prepared, local, _RELAXATIONS)
        return (Parameters(shared, blocks.local), blocks.objective.sum() + problem.prior.penalty(shared), length)

    def failed(state: tuple[Parameters, Array, Array]) -> Array:
        return ~falls_enough(step.objective, state[1], state[2] * step.decrement)

    untried = parameters, jnp.full_like(step.objective, jnp.nan), jnp.full_like(step.objective, 2)
    found = jax.lax.while_loop(lambda state: failed(state) & (state[2] > SHORTEST), attempt, untried)
    unchanged = parameters, step.objective, jnp.zeros_like(step.objective)
    return jax.tree.map(lambda old, new: jnp.where(failed(found), old, new), unchanged, found)


@eqx.filter_jit
@full_precision
def gauss_newton(
    problem: Problem,
    start: Parameters | None = None,
    *,
    max_steps: ArrayLike = 50,
    tolerance: ArrayLike = 1e-4,
    reuse: Curvature | None = None,
) -> Solution:
    """Minimise chi-squared plus the priors' penalties. No step raises their sum.

    It works under `jit` and `vmap`, and reports failure in `Solution.converged`.

    Args:
        problem: The data, the forward model and the priors.
        start: By default the prior's mean, if there are no local unknowns.
        max_steps: The iteration stops here if it has not converged.
        tolerance: It has converged when a step predicts, and brings, a smaller fall than this in the
            objective. The root of that fall is the step's length in posterior standard deviations.
        reuse: A curvature from nearby parameters, to use at every step in place of a new one. The gradient
            stays exact, so the minimum is the same, and each step costs a few forward models.
    """
    if start is None:
        if len(problem.local_prior.mean):
            raise InputError("a problem with local unknowns needs a start, with one row for each block")
        mean = jnp.asarray(problem.prior.mean)
        start = Parameters(mean, jnp.zeros((1, 0), mean.dtype))

    def advance(state: Solution) -> Solution:
        factor = (curvature(problem, state.parameters) if reuse is None else reuse).factor
        step = linearised_step(problem, state.parameters, factor)
        parameters, objective, length = _line_search(problem, state.parameters, step)
        least = tolerance + rounding(objective)
        converged = (step.decrement <= least) & (step.objective - objective <= least)
        return Solution(parameters, objective, converged, state.steps + 1, jnp.minimum(length, state.shortest))

    def unfinished(state: Solution) -> Array:
        return ~state.converged & (state.shortest > 0) & (state.steps < max_steps)

    one = jnp.ones((), start.shared.dtype)
    return jax.lax.while_loop(unfinished, advance, Solution(start, jnp.nan * one, jnp.array(False), jnp.int32(0), one))
