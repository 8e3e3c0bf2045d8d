"""Each block's own small least-squares problem, with the shared unknowns held."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.scipy.linalg import cho_solve
from jaxtyping import Array, Bool, Float

from jtomo.solve._precision import full_precision
from jtomo.solve._problem import Problem, block_sum, residuals


class Blocks(NamedTuple):
    """All blocks, linearised in their local unknowns. Gradients and curvatures are halved."""

    local: Float[Array, "block local"]
    objective: Float[Array, " block"]
    gradient: Float[Array, "block local"]
    curvature: Float[Array, "block local local"]


def restrict(matrix: Float[Array, "n n"], free: Bool[Array, " n"]) -> Float[Array, "n n"]:
    """Replace the rows and columns of held parameters by those of the identity."""
    return jnp.where(free[:, None] & free[None, :], matrix, jnp.eye(len(free), dtype=matrix.dtype))


def solve_positive(matrix: Float[Array, "n n"], right: Float[Array, "n *columns"]) -> Array:
    """Solve a symmetric positive definite system; NaN if it is not one."""
    return cho_solve((jnp.linalg.cholesky(matrix), True), right)


def local_jacobian(problem: Problem, prepared: Any, local: Array) -> tuple[Array, Array]:
    """Each tile's derivative with respect to its block's free unknowns, and its residual."""

    def linearise(local: Array, tile: Any) -> tuple[Array, Array]:
        jacobian, residual = jax.jacfwd(lambda x: (problem.residual(prepared, x, tile),) * 2, has_aux=True)(local)
        return jacobian * problem.local_prior.free[None, :], residual

    return jax.vmap(linearise)(local[problem.owner], problem.tiles)


def assemble(problem: Problem, local: Array, jacobian: Array, residual: Array) -> Blocks:
    prior, count = problem.local_prior, len(local)
    objective = block_sum(problem, (residual**2).sum(axis=1), count)
    gradient = block_sum(problem, jnp.einsum("tdl,td->tl", jacobian, residual), count)
    curvature = block_sum(problem, jnp.einsum("tdl,tdm->tlm", jacobian, jacobian), count)
    return Blocks(
        local,
        objective + jax.vmap(prior.penalty)(local),
        (gradient + jax.vmap(prior.gradient)(local)) * prior.free[None, :],
        jax.vmap(restrict, (0, None))(curvature + prior.precision[None], prior.free),
    )


@full_precision
def relax(problem: Problem, prepared: Any, local: Array, steps: int) -> Blocks:
    """Lower each block's objective by Levenberg-Marquardt steps, each block with its own damping."""
    count, size = local.shape

    def improve(_: int, state: tuple[Blocks, Array, Array]) -> tuple[Blocks, Array, Array]:
        best, trial, damping = state
        found = assemble(problem, trial, *local_jacobian(problem, prepared, trial))
        lower = found.objective < best.objective
        damping = jnp.where(lower, damping / 5, damping * 10)
        best = jax.tree.map(lambda new, old: jax.vmap(jnp.where)(lower, new, old), found, best)
        damped = best.curvature * (1 + damping[:, None, None] * jnp.eye(size, dtype=local.dtype)[None])
        return best, best.local - jax.vmap(solve_positive)(damped, best.gradient), damping

    # The first pass through the loop only prices the start.
    unpriced = Blocks(
        local, jnp.full(count, jnp.inf, local.dtype), jnp.zeros_like(local), jnp.zeros((count, size, size), local.dtype)
    )
    start = unpriced, local, jnp.full(count, 0.05, local.dtype)
    return jax.lax.fori_loop(0, steps + 1 if size else 1, improve, start)[0]


def better_of(problem: Problem, prepared: Any, first: Array, second: Array) -> tuple[Array, Array]:
    """For each block, the local unknowns with the lower objective, and that objective. NaN never wins."""

    def objective(local: Array) -> Array:
        misfit = block_sum(problem, (residuals(problem, prepared, local) ** 2).sum(axis=1), len(local))
        return misfit + jax.vmap(problem.local_prior.penalty)(local)

    present, other = jax.lax.map(objective, jnp.stack([first, second]))
    return jnp.where((other < present)[:, None], second, first), jnp.fmin(present, other)
