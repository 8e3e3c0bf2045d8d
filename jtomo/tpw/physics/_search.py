"""The global search for each event's waves.

Given the directions, the amplitudes are a linear solve, so the search is over directions alone. The inner
products of plane waves on a fan of directions give the misfit of every pair, with no trigonometry
in the loop.
"""

from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float, PRNGKeyArray

from jtomo.solve import Parameters, anneal
from jtomo.solve.blocks import better_of, relax
from jtomo.solve.devices import capacity, from_chunks, in_chunks
from jtomo.solve.numerics import cos_sin, full_precision
from jtomo.tpw.physics._forward import Medium, Waves, plane_waves
from jtomo.tpw.physics._problem import Records, WaveProblem, pack_waves

BATCH = 32
"""Events whose inner products a CPU holds together."""
_POLISHING_STEPS = 4


class Schedule(NamedTuple):
    """How much annealing to do. If `seeded`, one restart begins at the best pair on the fan."""

    restarts: int = 8
    steps: int = 96
    seeded: bool = True


class Fan(NamedTuple):
    """Weighted inner products of one event's data and of unit plane waves at evenly spaced deviations."""

    gram: Float[Array, "angle angle"]
    """Hermitian, so held in half the space: its symmetric real part plus its antisymmetric imaginary part."""
    projection: Complex[Array, " angle"]
    energy: Float[Array, ""]


def make_fan(medium: Medium, records: Records, angles: Float[Array, " angle"]) -> Fan:
    gain, phase = plane_waves(medium, records.receivers, angles)
    real, imaginary = (jnp.exp(gain) * records.weight[None, :] * part for part in cos_sin(phase))
    data = records.observed * records.weight
    return Fan(
        (real - imaginary) @ real.T + (real + imaginary) @ imaginary.T,
        jax.lax.complex(real @ data.real + imaginary @ data.imag, real @ data.imag - imaginary @ data.real),
        _square(data).sum(),
    )


def _square(z: Array) -> Array:
    return z.real**2 + z.imag**2


def _two_waves(
    norms: tuple[Array, Array], seen: tuple[Array, Array], overlap: tuple[Array, Array]
) -> tuple[Array, Array, Array]:
    """The best two amplitudes, and the energy that they explain. `overlap` is gram[a, b] and gram[b, a].

    The second wave fits what the first cannot, with the part of itself that is not the first.
    """
    real, imaginary = (overlap[0] + overlap[1]) / 2, (overlap[0] - overlap[1]) / 2
    alone_real, alone_imaginary = seen[0].real / norms[0], seen[0].imag / norms[0]
    rest_real = seen[1].real - real * alone_real - imaginary * alone_imaginary
    rest_imaginary = seen[1].imag - real * alone_imaginary + imaginary * alone_real
    rest_norm = norms[1] - (real**2 + imaginary**2) / norms[0]
    second = jax.lax.complex(rest_real, rest_imaginary) / rest_norm
    first = (seen[0] - jax.lax.complex(real, imaginary) * second) / norms[0]
    return first, second, _square(seen[0]) / norms[0] + (rest_real**2 + rest_imaginary**2) / rest_norm


def fit_amplitudes(fan: Fan, position: Float[Array, " wave"], ridge: Array) -> tuple[Array, Array]:
    """The best amplitudes of one or two waves, and the misfit that they leave, ridge included.

    `position` counts along the fan. A wave between two of its directions is their linear blend, whose inner
    products are blends too. The ridge keeps the amplitudes of nearly parallel waves finite.
    """
    below = jnp.clip(jnp.floor(position), 0, len(fan.projection) - 2)
    sides = (below.astype(jnp.int32), below + 1 - position), (below.astype(jnp.int32) + 1, position - below)

    def pick(array: Array, index: Array) -> Array:
        return array.ravel().at[index].get(mode="clip", wrap_negative_indices=False)

    def row(i: Array) -> Array:
        left, right = (v[None, :] * pick(fan.gram, i[:, None] * len(fan.gram) + j[None, :]) for j, v in sides)
        return left + right

    (i, u), (j, v) = sides
    gram = u[:, None] * row(i) + v[:, None] * row(j)
    seen = u * pick(fan.projection, i) + v * pick(fan.projection, j)
    norms = jnp.diag(gram) + ridge
    if len(position) == 1:
        return seen / norms, fan.energy - _square(seen[0]) / norms[0]
    first, second, explained = _two_waves((norms[0], norms[1]), (seen[0], seen[1]), (gram[0, 1], gram[1, 0]))
    return jnp.stack([first, second]), fan.energy - explained


def best_on_fan(fan: Fan, waves: int, ridge: Array, penalty: Float[Array, " angle"]) -> Array:
    """The exhaustive search: the positions of the best direction or pair of directions of the fan."""
    norms = jnp.diag(fan.gram) + ridge
    if waves == 1:
        return jnp.argmax(_square(fan.projection) / norms - penalty)[None]
    seen = fan.projection
    *_, explained = _two_waves((norms[:, None], norms[None, :]), (seen[:, None], seen[None, :]), (fan.gram, fan.gram.T))
    merit = explained - penalty[:, None] - penalty[None, :]
    first = jnp.argmax(jnp.where(jnp.tri(len(norms), k=-1, dtype=bool), merit, -jnp.inf).max(axis=1))
    return jnp.stack([first, jnp.argmax(merit[first])])


def propose(
    problem: WaveProblem,
    medium: Medium,
    events: Records,
    local: Array,
    angles: Array,
    key: PRNGKeyArray,
    schedule: Schedule,
) -> Float[Array, "event local"]:
    """Anneal all restarts of all events, and return each event's best waves.

    One restart begins at the event's present waves, one at the best pair on the fan, and the rest at random.
    """
    waves, last, spacing = local.shape[1] // 3, len(angles) - 1, angles[1] - angles[0]
    ridge, stiffness = problem.local_prior.precision[0, 0], problem.local_prior.precision[-1, -1]

    def cost(position: Array, fan: Fan) -> Array:
        return fit_amplitudes(fan, position, ridge)[1] + stiffness * ((angles[0] + position * spacing) ** 2).sum()

    def best_waves(fan: Fan, positions: Array, costs: Array) -> Array:
        best = positions[jnp.argmin(costs)]
        return pack_waves(Waves(fit_amplitudes(fan, best, ridge)[0], angles[0] + best * spacing))

    def batch(inputs: tuple[Records, Array, Array]) -> Array:
        records, present, start = inputs
        fans = jax.vmap(make_fan, (None, 0, None))(medium, records, angles)
        start = start.at[:, 0].set(jnp.clip((present[:, -waves:] - angles[0]) / spacing, 0, last))
        if schedule.seeded:
            start = start.at[:, 1].set(
                jax.vmap(lambda fan: best_on_fan(fan, waves, ridge, stiffness * angles**2))(fans)
            )
        return jax.vmap(best_waves)(fans, *anneal(cost, fans, start, (0, last), chain_key, schedule.steps))

    # An event's random numbers depend only on its place in the list, so devices and batches change no result.
    start_key, chain_key = jax.random.split(key)
    starts = last * jax.random.uniform(start_key, (len(local), schedule.restarts, waves), jnp.float32)
    size = capacity(8 * angles.nbytes * (len(angles) + 2 * events.weight.shape[1]), BATCH)
    return from_chunks(jax.lax.map(batch, in_chunks((events, local, starts.astype(local.dtype)), size)), len(local))


@eqx.filter_jit
@full_precision
def search(
    problem: WaveProblem, events: Records, parameters: Parameters, angles: Array, seed: Array, schedule: Schedule
) -> tuple[Parameters, Float[Array, " event"]]:
    """Replace the waves of each event for which annealing finds better ones. Also each event's objective.

    `seed` is a pair of integers.
    """
    medium = problem.prepare(parameters.shared)
    key = jax.random.fold_in(jax.random.key(seed[0]), seed[1])
    proposed = propose(problem, medium, events, parameters.local, angles, key, schedule)
    polished = relax(problem, medium, proposed, _POLISHING_STEPS).local
    local, objective = better_of(problem, medium, parameters.local, polished)
    return Parameters(parameters.shared, local), objective
