"""The global search for each event's waves.

Given the directions, the amplitudes are a linear solve, so the search is over directions alone. The inner
products of plane waves on a fan of directions price every pair, with no trigonometry in the loop.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float, PRNGKeyArray

from jtomo.solve import Parameters, anneal
from jtomo.solve._local import adopt
from jtomo.solve._precision import full_precision
from jtomo.tpw._forward import Medium, Waves, steering
from jtomo.tpw._problem import Records, WaveProblem, pack_waves

RESTARTS, STEPS = 8, 100
BATCH = 32
"""Events whose inner products are in memory together. The number of events is a multiple of it."""
_POLISHING_STEPS = 3


class Fan(NamedTuple):
    """Weighted inner products of one event's data and of unit plane waves at evenly spaced deviations."""

    gram: Complex[Array, "angle angle"]
    projection: Complex[Array, " angle"]
    energy: Float[Array, ""]


def fan(medium: Medium, records: Records, angles: Float[Array, " angle"]) -> Fan:
    waves = steering(medium, records.receivers, angles) * records.weight[:, None]
    data = records.observed * records.weight
    return Fan(waves.conj().T @ waves, waves.conj().T @ data, (data.real**2 + data.imag**2).sum())


def fit_amplitudes(fan: Fan, position: Float[Array, " wave"], ridge: Array) -> tuple[Array, Array]:
    """The best amplitudes of one or two waves, and the misfit that they leave, ridge included.

    `position` counts along the fan. A wave between two of its directions is their linear blend, whose inner
    products are blends too. The ridge keeps the amplitudes of nearly parallel waves finite.
    """
    index = jnp.clip(jnp.floor(position), 0, len(fan.projection) - 2).astype(jnp.int32)
    blends = [((i, 1 - t), (i + 1, t)) for i, t in zip(index, position - index, strict=True)]

    def pick(array: Array, *index: Array) -> Array:
        return array.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)

    def product(a: int, b: int) -> Array:
        return sum(u * v * pick(fan.gram, i, j) for i, u in blends[a] for j, v in blends[b])  # type: ignore[return-value]

    def square(z: Array) -> Array:
        return z.real**2 + z.imag**2

    seen = [u * pick(fan.projection, i) + v * pick(fan.projection, j) for (i, u), (j, v) in blends]
    norm = product(0, 0).real + ridge
    misfit = fan.energy - square(seen[0]) / norm
    if len(position) == 1:
        return (seen[0] / norm)[None], misfit
    # The second wave fits what the first cannot, with the part of itself that is not the first.
    overlap = product(0, 1)
    rest = seen[1] - overlap.conj() * seen[0] * (1 / norm)
    rest_norm = product(1, 1).real + ridge - square(overlap) / norm
    second = rest / rest_norm
    return jnp.stack([(seen[0] - overlap * second) / norm, second]), misfit - square(rest) / rest_norm


def propose(
    problem: WaveProblem, medium: Medium, events: Records, local: Array, angles: Array, key: PRNGKeyArray
) -> Float[Array, "event local"]:
    """Anneal all restarts of all events, and return each event's best waves.

    One restart begins at the event's present waves, and the others at random.
    """
    count, last, spacing = local.shape[1] // 3, len(angles) - 1, angles[1] - angles[0]
    ridge, stiffness = problem.local_prior.precision[0, 0], problem.local_prior.precision[-1, -1]

    def cost(position: Array, fan: Fan) -> Array:
        return (
            fit_amplitudes(fan, position, ridge)[1]
            + stiffness * ((angles[0] + position * spacing) ** 2).sum()
        )

    def best_waves(fan: Fan, positions: Array, costs: Array) -> Array:
        best = positions[jnp.argmin(costs)]
        return pack_waves(Waves(fit_amplitudes(fan, best, ridge)[0], angles[0] + best * spacing))

    def batch(inputs: tuple[Records, Array, PRNGKeyArray]) -> Array:
        records, present, key = inputs
        fans = jax.vmap(fan, (None, 0, None))(medium, records, angles)
        start_key, chain_key = jax.random.split(key)
        start = last * jax.random.uniform(start_key, (BATCH, RESTARTS, count), jnp.float32).astype(
            local.dtype
        )
        start = start.at[:, 0].set(jnp.clip((present[:, -count:] - angles[0]) / spacing, 0, last))
        return jax.vmap(best_waves)(fans, *anneal(cost, fans, start, (0, last), chain_key, STEPS))

    batches = jax.tree.map(lambda array: array.reshape(-1, BATCH, *array.shape[1:]), (events, local))
    return jax.lax.map(batch, (*batches, jax.random.split(key, len(local) // BATCH))).reshape(local.shape)


@eqx.filter_jit
@full_precision
def search(
    problem: WaveProblem, events: Records, parameters: Parameters, angles: Float[Array, " angle"], seed: Array
) -> tuple[Parameters, Float[Array, ""]]:
    """Replace the waves of each event for which annealing finds better ones. Also returns the objective's fall.

    `seed` is a pair of integers.
    """
    medium = problem.prepare(parameters.shared)
    key = jax.random.fold_in(jax.random.key(seed[0]), seed[1])
    proposed = propose(problem, medium, events, parameters.local, angles, key)
    local, gain = adopt(problem, medium, parameters.local, proposed, _POLISHING_STEPS)
    return Parameters(parameters.shared, local), gain
