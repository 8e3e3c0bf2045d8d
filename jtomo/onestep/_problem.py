"""The records of all periods as one problem, whose unknowns are columns of shear velocity.

The shared unknowns are a few coefficients for each column, and then each period's own terms: a bias of its
velocity, anisotropy, attenuation and sites. The first column is the uniform background, and the others are
under the nodes.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jtomo.depth.physics._column import Column, Curves
from jtomo.solve import Problem
from jtomo.solve.numerics import full_precision
from jtomo.tpw.physics._forward import Medium
from jtomo.tpw.physics._problem import Records, WaveProblem


class Earth(eqx.Module):
    """From each column's coefficients to its phase velocities."""

    column: Column
    curves: Curves
    basis: Float[Array, "parameter coefficient"]
    centre: Float[Array, "column parameter"]
    water_depth: Float[Array, " column"]

    @full_precision
    def __call__(self, coefficients: Float[Array, "column coefficient"]) -> Float[Array, "column period"]:
        return jax.vmap(lambda *own: self.curves(self.column(*own)))(
            self.centre + coefficients @ self.basis.T, self.water_depth
        )


def as_map(velocities: Float[Array, " column"], terms: Float[Array, " term"], beam: Array, size: int) -> Array:
    """The `size` shared unknowns of one period's `WaveProblem`, whose kernels were made for the `beam`'s velocity."""
    nodes = beam * (1 / velocities[0] - 1 / velocities[1:])
    unknowns = jnp.concatenate([velocities[:1] + terms[:1], terms[1:], jnp.ones_like(terms[:1]), nodes])
    return jnp.pad(unknowns, (0, size - len(unknowns)))


class AllPeriods(Problem):
    """A block is an event at one period. A tile is its period's number and its `Records`."""

    earth: Earth
    periods: WaveProblem
    """Stacked along a first axis, without their tiles."""
    beam: Float[Array, " period"]

    def split(self, shared: Array) -> tuple[Float[Array, "column coefficient"], Float[Array, "period term"]]:
        coefficients, terms = jnp.split(shared, [len(self.earth.centre) * self.earth.basis.shape[1]])
        return coefficients.reshape(len(self.earth.centre), -1), terms.reshape(len(self.beam), -1)

    def prepare(self, shared: Array) -> Medium:
        (coefficients, terms), size = self.split(shared), self.periods.prior.mean.shape[1]
        maps = jax.vmap(as_map, (1, 0, 0, None))(self.earth(coefficients), terms, self.beam, size)
        return jax.vmap(WaveProblem.prepare)(self.periods, maps)

    def residual(self, prepared: Medium, local: Array, tile: tuple[Array, Records]) -> Array:
        # Each period's stations are numbered after those before it, so that no tile copies a whole table.
        (period, records), (count, stations) = tile, prepared.site.shape
        receivers = records.receivers._replace(
            station=records.receivers.station + period * stations,
            reference=records.receivers.reference + period * stations,
        )
        seconds, background = jax.tree.map(lambda values: values[period], (prepared.period, prepared.background))
        tables = prepared.site.ravel(), prepared.scattering.reshape(count * stations, -1, 2)
        medium = Medium(seconds, background, *tables)
        return self.periods.residual(medium, local, records._replace(receivers=receivers))


@eqx.filter_jit
@full_precision
def linearised(problem: AllPeriods, shared: Array) -> tuple[Array, Array, Array]:
    """Each period's unknowns; their derivatives by its velocities and terms; and each velocity's by its column."""
    (coefficients, terms), size = problem.split(shared), problem.periods.prior.mean.shape[1]
    velocities, push = jax.linearize(problem.earth, coefficients)
    # No column depends on another, so one nudge to all of them differentiates each.
    nudges = jnp.broadcast_to(
        jnp.eye(coefficients.shape[1], dtype=shared.dtype), (*coefficients.shape, coefficients.shape[1])
    )
    arguments, axes = (velocities, terms, problem.beam, size), (1, 0, 0, None)
    slopes = jnp.concatenate(jax.vmap(jax.jacfwd(as_map, (0, 1)), axes)(*arguments), axis=-1)
    return jax.vmap(as_map, axes)(*arguments), slopes, jax.vmap(push, 2, 2)(nudges).swapaxes(0, 1)
