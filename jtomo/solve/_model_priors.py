"""Priors of a whole model. Each has unknowns of its own, in which it is Gaussian, and makes a model from them."""

from collections.abc import Callable
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jax.scipy.linalg import block_diag, solve_triangular
from jax.tree_util import Partial
from jaxtyping import Array, PyTree

from jtomo.core.errors import InputError
from jtomo.solve._prior import Prior, emptied, means_and_widths
from jtomo.solve.blocks import Parameters, restrict


def _shifted(mean: PyTree, std: PyTree, white: PyTree) -> PyTree:
    return jax.tree.map(lambda centre, width, own: centre + width * own, mean, std, white)


class LatentPrior(eqx.Module):
    """A prior that is given by how its models are made: model = function(width * z), where z are unit Gaussians.

    Its penalty is the sum of the squares of z. It needs no matrix, so it suits large models, and the function may be
    anything that JAX differentiates: a smoothing filter, a change of variables, or a trained network.

    Attributes:
        function: From a tree like `latent` to a model. The arrays of an `equinox.Module` or a `jax.tree_util.Partial`
            are leaves, so a fit can be differentiated by them.
        latent: The z that a fit begins at, usually zeros.
        width: The standard deviation of the function's argument.

    Example:
        >>> walk = jtomo.solve.LatentPrior(lambda z: 4.5 + 0.05 * jnp.cumsum(z), jnp.zeros(30))
        >>> walk.scaled(2.0).model(jnp.ones(30)).shape
        (30,)
    """

    function: Callable[[PyTree], PyTree]
    latent: PyTree
    width: Any = eqx.field(default=1.0, converter=lambda width: width if eqx.is_array(width) else np.asarray(width))

    @classmethod
    def independent(cls, mean: PyTree, std: PyTree) -> Self:
        """Each number of a model on its own. `std` is one number, or a tree like `mean`. Zero holds a value."""
        mean, std = means_and_widths(mean, std)
        known = (np.asarray(own) for own in jax.tree.leaves(std) if not isinstance(own, jax.core.Tracer))
        if not all(np.all((own >= 0) & (own < np.inf)) for own in known):
            raise InputError("each std must be finite, and zero or more. Prior.independent also takes an infinite one")
        return cls(Partial(_shifted, mean, std), jax.tree.map(lambda own: np.zeros(own.shape), mean))

    def scaled(self, factor: Any) -> Self:
        """With its width times `factor`, which may be traced."""
        return eqx.tree_at(lambda prior: prior.width, self, self.width * factor)

    def model(self, unknowns: PyTree) -> PyTree:
        return self.function(jax.tree.map(lambda own: self.width * own, unknowns))

    def penalty(self, unknowns: PyTree) -> Array:
        return (ravel_pytree(unknowns)[0] ** 2).sum()

    def free(self, unknowns: PyTree) -> PyTree:
        return jax.tree.map(lambda own: jnp.ones(own.shape, bool), unknowns)

    def dense(self, unknowns: PyTree) -> Prior:
        """Of the unknowns as one vector."""
        zero = jnp.zeros_like(ravel_pytree(unknowns)[0])
        return Prior(zero, jnp.eye(len(zero), dtype=zero.dtype), zero == 0)

    def whitening(self, unknowns: PyTree) -> tuple[PyTree, Callable[[PyTree], PyTree]]:
        """The unknowns as unit Gaussians, and the way back."""
        return unknowns, lambda white: white


class _Raveled(eqx.Module):
    """All of a model's numbers in one vector, with no blocks."""

    like: PyTree

    def pack(self, model: PyTree) -> Parameters:
        shared = ravel_pytree(model)[0]
        return Parameters(shared, jnp.zeros((1, 0), shared.dtype))

    def unpack(self, parameters: Parameters) -> PyTree:
        return ravel_pytree(self.like)[1](parameters.shared)


def _whitening(prior: Prior, rows: Array) -> tuple[Array, Callable[[Array], Array]]:
    root, mean, free = jnp.linalg.cholesky(restrict(prior.precision, prior.free)), prior.mean[None], prior.free[None]

    def coloured(white: Array) -> Array:
        return jnp.where(free, mean + solve_triangular(root.T, white.T).T, rows)

    return jnp.where(free, rows - mean, 0) @ root, coloured if rows.size else lambda white: white


class BlockPrior(eqx.Module):
    """The prior of a model in which each block of data, such as an earthquake's records, has unknowns of its own.

    Attributes:
        shared: Of the unknowns that all blocks share.
        local: Of one block's own.
        layout: Its `pack` turns a model into `Parameters`, and its `unpack` turns them back.
    """

    shared: Prior
    local: Prior
    layout: Any

    @classmethod
    def of(cls, prior: Prior, model: PyTree) -> Self:
        """A `Prior` of all the numbers of a model, in the order of `jax.flatten_util.ravel_pytree`."""
        if (size := sum(map(np.size, jax.tree.leaves(model)))) != len(prior.mean):
            raise InputError(f"the prior has {len(prior.mean):,} parameters, and the model {size:,}")
        return cls(prior, emptied(prior), _Raveled(model))

    def scaled(self, factor: Any) -> Self:
        """With the standard deviations of the shared unknowns times `factor`, which may be traced."""
        return eqx.tree_at(lambda prior: prior.shared, self, self.shared.scaled(factor))

    def model(self, unknowns: Parameters) -> PyTree:
        return self.layout.unpack(unknowns)

    def penalty(self, unknowns: Parameters) -> Array:
        return self.shared.penalty(unknowns.shared) + jax.vmap(self.local.penalty)(unknowns.local).sum()

    def free(self, unknowns: Parameters) -> Parameters:
        return Parameters(self.shared.free, jnp.broadcast_to(self.local.free[None], unknowns.local.shape))

    def dense(self, unknowns: Parameters) -> Prior:
        """Of the unknowns as one vector."""
        shared, local, count = self.shared, self.local, len(unknowns.local)
        return Prior(
            jnp.concatenate([shared.mean, jnp.tile(local.mean, count)]),
            block_diag(shared.precision, jnp.kron(jnp.eye(count, dtype=local.precision.dtype), local.precision)),
            jnp.concatenate([shared.free, jnp.tile(local.free, count)]),
        )

    def whitening(self, unknowns: Parameters) -> tuple[Parameters, Callable[[Parameters], Parameters]]:
        """The unknowns as unit Gaussians, and the way back. Every free unknown needs a finite standard deviation."""
        (shared, of_shared), (local, of_local) = map(
            _whitening, (self.shared, self.local), (unknowns.shared[None], unknowns.local)
        )
        return Parameters(shared[0], local), lambda own: Parameters(of_shared(own.shared[None])[0], of_local(own.local))
