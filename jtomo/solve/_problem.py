"""What the engine needs to know about an inverse problem."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int, PyTree

from jtomo.solve._prior import Prior


class Parameters(NamedTuple):
    """The unknowns: those that all data depend on, and a short vector for each block of data."""

    shared: Float[Array, " shared"]
    local: Float[Array, "block local"]


class Problem(eqx.Module):
    """Least squares with a Gaussian prior, whose data fall into blocks with unknowns of their own.

    The data come in tiles of one shape, stacked along the first axis of every array in `tiles`. A block
    owns as many tiles as it needs, so blocks of very different sizes waste little on padding.
    A subclass gives `residual`, and may override the other two methods for speed.
    """

    tiles: PyTree
    owner: Int[Any, " tile"]
    """The block that each tile belongs to."""
    prior: Prior
    local_prior: Prior
    """The prior of one block's unknowns. It is the same for all blocks."""

    def prepare(self, shared: Float[Array, " shared"]) -> Any:
        """Do the work that depends on the shared unknowns alone, once for all tiles."""
        return shared

    @abstractmethod
    def residual(self, prepared: Any, local: Float[Array, " local"], tile: Any) -> Float[Array, " datum"]:
        """One tile's predicted minus observed data, divided by their errors. Zero for padding."""

    def jacobian(
        self, shared: Float[Array, " shared"], prepared: Any, local: Float[Array, " local"], tile: Any
    ) -> Float[Array, "datum shared"]:
        """The derivative of `residual` with respect to the shared unknowns."""
        return jax.jacfwd(lambda shared: self.residual(self.prepare(shared), local, tile))(shared)


class LeastSquares(Problem):
    """A problem with no local unknowns, given as a function from the unknowns to the weighted residuals."""

    function: Callable[[Array], Array]

    def __init__(self, function: Callable[[Array], Array], prior: Prior) -> None:
        self.function, self.prior = function, prior
        self.tiles, self.owner = None, np.zeros(1, np.int32)
        self.local_prior = jax.tree.map(lambda array: array[(slice(0),) * array.ndim], prior)

    def residual(self, prepared: Array, local: Array, tile: None) -> Array:
        return jnp.ravel(self.function(prepared))


def residuals(problem: Problem, prepared: Any, local: Float[Array, "block local"]) -> Float[Array, "tile datum"]:
    return jax.vmap(problem.residual, (None, 0, 0))(prepared, local[problem.owner], problem.tiles)


def block_sum(problem: Problem, values: Float[Array, "tile *rest"], blocks: int) -> Float[Array, "block *rest"]:
    return jax.ops.segment_sum(values, problem.owner, blocks)
