"""The normal equations of the shared unknowns, with the local ones eliminated."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jtomo.solve._batches import dealt
from jtomo.solve._devices import room
from jtomo.solve._fast import gram
from jtomo.solve._local import assemble, local_jacobian, restrict
from jtomo.solve._precision import full_precision
from jtomo.solve._problem import Parameters, Problem

_CHUNK_ROWS = 2048
"""Rows of the Jacobian that a CPU holds at one time: enough for a fast product, few enough to stay in cache."""
_COPIES = 8
"""Of a row, while it is made."""


class Curvature(NamedTuple):
    """The matrix G'G + prior precision of Forsyth & Li (2005), eq. 7, in factors.

    With D = L L' the curvature of a block and B its coupling to the shared unknowns, `coupling` is
    inv(L) B. `factor` is the Cholesky factor of the Schur complement, the shared unknowns' curvature
    less the sum of B' inv(D) B.
    """

    factor: Float[Array, "shared shared"]
    local_factor: Float[Array, "block local local"]
    coupling: Float[Array, "block local shared"]


@eqx.filter_jit
@full_precision
def curvature(problem: Problem, parameters: Parameters) -> Curvature:
    """Linearise a problem. The whole Jacobian is never held in memory."""
    shared, local = parameters
    prepared = problem.prepare(shared)
    by_local, residual = local_jacobian(problem, prepared, local)
    local_factor = jnp.linalg.cholesky(assemble(problem, local, by_local, residual).curvature)
    whiten = jnp.linalg.inv(local_factor)
    by_local = jnp.einsum("tlm,tdm->tld", whiten[problem.owner], by_local)

    def add(sums: tuple[Array, Array], chunk: Any) -> tuple[tuple[Array, Array], None]:
        real, owner, tiles, by_local = chunk
        rows = jax.vmap(problem.jacobian, (None, None, 0, 0))(shared, prepared, local[owner], tiles)
        rows = jnp.where(real[:, None, None], rows, 0)
        return (sums[0] + gram(rows.reshape(-1, len(shared))), sums[1].at[owner].add(by_local @ rows)), None

    count, data = residual.shape
    size = max(1, room(_COPIES * shared.nbytes, _CHUNK_ROWS) // data)
    real = dealt(jnp.ones(count, bool), size, filled=False)
    chunks = (real, *dealt((problem.owner, problem.tiles, by_local), size))
    zeros = (jnp.zeros((len(shared),) * 2, shared.dtype), jnp.zeros((*local.shape, len(shared)), shared.dtype))
    (normal, coupling), _ = jax.lax.scan(add, zeros, chunks)

    eliminated = gram(coupling.reshape(-1, len(shared)))
    schur = restrict(normal - eliminated + problem.prior.precision, problem.prior.free)
    return Curvature(jnp.linalg.cholesky(schur), local_factor, coupling * problem.prior.free[None, None, :])
