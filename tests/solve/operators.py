"""Small operators whose answers are known."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from jtomo import solve


class Linear(solve.Operator):
    matrix: jax.Array

    def __call__(self, model):
        return self.matrix @ model


def linear(seed=0, events=40, stations=12, shared=0.0, tails=None, size=6):
    """An operator and its truth, drawn from its prior. `shared` is the noise that mimics a model in each event."""
    random = np.random.default_rng(seed)
    matrix, truth = random.normal(size=(events, stations, size)), random.normal(size=size)

    def noise(*shape):
        return random.normal(size=shape) if tails is None else random.standard_t(tails, shape)

    data = (matrix * (truth + shared * noise(events, 1, size))).sum(axis=2) + 0.5 * noise(events, stations)
    prior, event = solve.Prior.minimum_length(np.zeros(size), 1.0), np.arange(events).repeat(stations)
    given = {"start": np.zeros(size), "prior": prior, "observed": data.ravel(), "error": 0.5, "event": event}
    return Linear(matrix.reshape(-1, size), **given), truth


class _Layout(eqx.Module):
    def pack(self, model):
        return solve.Parameters(model["rates"], model["sizes"])

    def unpack(self, parameters):
        return {"rates": parameters.shared, "sizes": parameters.local}


def _decay(rates, size, distance):
    return size[0] * jnp.exp(-rates[0] * distance - rates[1] * distance**2)


class _Events(solve.Problem):
    def residual(self, prepared, local, tile):
        distance, observed, error = tile
        return (_decay(prepared, local, distance) - observed) / error


class Decay(solve.Operator):
    """Each event has a size of its own, and all decay alike."""

    distance: jax.Array

    def __call__(self, model):
        return jax.vmap(_decay, (None, 0, 0))(model["rates"], model["sizes"], self.distance).ravel()

    def problem(self, prior):
        tiles = [own.reshape(self.distance.shape) for own in (self.distance, self.observed, self.error)]
        return _Events(tiles, jnp.arange(len(self.distance)), prior.shared, prior.local)


def decay():
    """The noise is large, so that Gauss-Newton's curvature is not the Hessian."""
    random = np.random.default_rng(0)
    distance, sizes = random.uniform(0, 2, (10, 8)), random.uniform(0.7, 1.5, (10, 1))
    data = random.normal(sizes * np.exp(-0.9 * distance + 0.1 * distance**2), 0.15).ravel()
    priors = solve.Prior.minimum_length([0.3, 0.0], 0.2), solve.Prior.minimum_length([1.0], 1.0)
    start, event = {"rates": np.array([0.3, 0.0]), "sizes": np.ones((10, 1))}, np.arange(10).repeat(8)
    prior = solve.BlockPrior(*priors, _Layout())
    return Decay(distance, start=start, prior=prior, observed=data, error=np.full(80, 0.15), event=event)
