"""How far the fit of any operator can be believed: errors, cross-validation, the bootstrap and synthetic tests."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, PyTree
from numpy.typing import ArrayLike, NDArray

from jtomo.core.errors import InputError, counted, warn
from jtomo.solve._dense import jacobian
from jtomo.solve._iteration import Status
from jtomo.solve._least_squares import TOLERANCE, Posed, descend, least_squares
from jtomo.solve._model_priors import BlockPrior
from jtomo.solve._operator import AnyPrior, Operator, Result, StrategyName
from jtomo.solve._posterior import covariance_and_resolution
from jtomo.solve.blocks import relax
from jtomo.solve.calibration import Calibration, sum_by_event
from jtomo.solve.numerics import as_arrays, full_precision

_STEPS = 50
_WIDTHS = (1 / 16, 1 / 4, 1 / 2, 1.0, 2.0, 4.0, 16.0)
_RELAXATIONS = 8


class Errors(NamedTuple):
    """The errors of a fit, linearised about it.

    Attributes:
        model: That was fitted.
        noise: Changes of the model along a first axis, whose outer products add up to the covariance that the errors of
            the data cause. The bootstrap measures this part.
        unresolved: The same for the part of the Earth that the data leave to the prior.
        rank: The number of independent pieces of information that the data give.
    """

    model: PyTree
    noise: PyTree
    unresolved: PyTree
    rank: float

    @property
    def std(self) -> PyTree:
        """The standard deviation of each number of the model."""
        return self.of(lambda model: model)

    @property
    def noise_std(self) -> PyTree:
        """The part of `std` that comes from the errors of the data."""
        return jax.tree.map(lambda own: jnp.linalg.norm(own, axis=0), self.noise)

    def of(self, function: Callable[[PyTree], PyTree]) -> PyTree:
        """The standard deviation of any differentiable function of the model, such as a mean over some depths."""
        changes = jax.tree.map(lambda *parts: jnp.concatenate(parts), self.noise, self.unresolved)
        moves = jax.vmap(jax.linearize(function, self.model)[1])(changes)
        return jax.tree.map(lambda own: jnp.linalg.norm(own, axis=0), moves)


@eqx.filter_jit
@full_precision
def _dense_parts(posed: Posed, unknowns: PyTree) -> tuple[Array, Array, Array, Array]:
    strategy, vector, _ = posed.dense(unknowns)
    residual, rows = jacobian(strategy.function, vector)
    factor = strategy.from_jacobian(vector, residual, rows).linearised.factor
    covariance, resolution = covariance_and_resolution(strategy.prior, factor)
    return rows, covariance, strategy.prior.precision, resolution.trace()


@eqx.filter_jit
@full_precision
def _responses(posed: Posed, unknowns: PyTree, noise: Array, white: PyTree) -> tuple[PyTree, Array]:
    """For each draw, the linearised fit's error if the data have this noise and the Earth is this draw of the prior.

    Also how much of the draw was recovered, whose mean is the rank.
    """
    push = jax.linearize(posed.residual, unknowns)[1]
    pull = jax.linear_transpose(push, unknowns)
    of_prior = jax.linearize(jax.grad(lambda own: posed.prior.penalty(own) / 2), unknowns)[1]
    colour = jax.linearize(*posed.prior.whitening(unknowns)[::-1])[1]
    inverse = posed.inverse(unknowns, lambda own: jax.tree.map(jnp.add, pull(push(own))[0], of_prior(own)), 1e-8)

    def response(draw: tuple[Array, PyTree]) -> tuple[PyTree, Array]:
        earth = colour(draw[1])
        recovered = inverse(pull(draw[0] + push(earth))[0])
        share = ravel_pytree(of_prior(earth))[0] @ ravel_pytree(recovered)[0]
        return jax.tree.map(jnp.subtract, recovered, earth), share

    return jax.lax.map(response, (noise, white))


def _root(covariance: NDArray) -> NDArray:
    """Rows whose outer products add up to it. The unknowns may have any units."""
    scale = np.sqrt(np.diag(covariance).clip(1e-300))
    values, vectors = np.linalg.eigh(covariance / scale / scale[:, None])
    return (vectors * np.sqrt(values.clip(0))).T * scale


def errors(
    operator: Operator, fit: Result, *, strategy: StrategyName | None = None, draws: int = 64, seed: int = 0
) -> Errors:
    """The errors of a fit, allowing for what the data of each event have in common.

    With H the curvature, g an event's share of the gradient and P the prior's precision, the covariance is nearly
    inverse(H) (sum(g g') + P) inverse(H) (the sandwich estimate). Few events, or residuals that are smaller than their
    errors, bring it back toward the formal inverse(H). The error of an unknown that only one event sees is too small,
    unless it is among the local unknowns of a `BlockPrior`.

    Args:
        operator: That was fitted.
        fit: From `least_squares`.
        strategy: With "dense" the errors are exact. With the others they come from random draws.
        draws: Each error is then known to about 1 / sqrt(2 draws) of itself.
        seed: Of the draws.

    Example:
        >>> operator = jtomo.examples.decay()
        >>> fit = jtomo.solve.least_squares(operator)
        >>> bool(0 < jtomo.solve.errors(operator, fit).std < 0.01)
        True
    """
    posed, unknowns = Posed.as_fitted(operator, fit, strategy), fit.unknowns
    if not fit.converged:
        warn(f"the fit ended as {Status(int(fit.status)).name}, so these are not the errors of a minimum")
    weight, event = np.asarray(fit.weight), np.asarray(posed.operator.event)
    residual = np.asarray((fit.predicted - posed.operator.observed) / posed.operator.error, float)

    data, events = weight.sum() * residual[0].size, len(np.unique(event))
    # Where each row stands alone, a block's residuals do show the errors of its own unknowns.
    has_own = isinstance(posed.prior, BlockPrior) and unknowns.local.size > 0 and events < len(event)
    if posed.strategy == "dense":
        rows, formal, precision, rank = (np.asarray(own, float) for own in _dense_parts(posed, unknowns))
        scores = sum_by_event(rows * residual.reshape(-1, 1), event.repeat(residual[0].size))
        calibration = Calibration.of(np.sum(residual**2), data, float(rank), events)
        of_noise, of_prior = calibration.covariances(formal, precision, scores)
        as_unknowns = jax.vmap(posed.dense(unknowns)[2])
        noise, unresolved, plain = (
            as_unknowns(as_arrays(_root(own))) for own in (of_noise, of_prior, formal - of_prior)
        )
    else:
        random, shape = np.random.default_rng(seed), (draws, *residual.shape)
        white = as_arrays(jax.tree.map(lambda own: random.normal(size=(draws, *own.shape)) / draws**0.5, unknowns))
        unresolved, shares = _responses(posed, unknowns, as_arrays(np.zeros(shape)), white)
        rank, zero = np.sum(shares), jax.tree.map(jnp.zeros_like, white)
        calibration = Calibration.of(np.sum(residual**2), data, float(rank), events)

        def response(wrong: NDArray) -> PyTree:
            return _responses(posed, unknowns, as_arrays(wrong / draws**0.5), zero)[0]

        noise = response(calibration.noise(residual, event, draws, random))
        plain = response(random.normal(size=shape)) if has_own else None
    if has_own:
        own = plain._replace(shared=0 * plain.shared, local=calibration.unseen**0.5 * plain.local)
        noise = jax.tree.map(lambda *parts: jnp.concatenate(parts), noise, own)
    in_model = jax.vmap(jax.linearize(posed.prior.model, unknowns)[1])
    return Errors(fit.model, in_model(noise), in_model(unresolved), float(rank))


def folds_by_event(event: ArrayLike, folds: int, seed: int) -> NDArray:
    """The fold of each row. Events are shuffled and dealt out in turn."""
    names, number = np.unique(event, return_inverse=True)
    if not 2 <= folds <= len(names):
        raise InputError(f"{counted(len(names), 'event')} cannot fill {counted(folds, 'fold')}: give 2 to as many")
    return np.random.default_rng(seed).permutation(len(names))[number] % folds


def resampled_weights(event: ArrayLike, resamples: int, seed: int) -> NDArray:
    """How often each row is drawn, on (resample, row). Weights stand in for copies, so that no shape changes."""
    names, number = np.unique(event, return_inverse=True)
    if len(names) < 2 or resamples < 2:
        raise InputError("the bootstrap needs two events or more, and two resamples or more")
    return np.random.default_rng(seed).multinomial(len(names), np.ones(len(names)) / len(names), resamples)[:, number]


@eqx.filter_jit
@full_precision
def _refitted(posed: Posed, start: PyTree, weights: Array) -> tuple[PyTree, Array]:
    def refit(weight: Array) -> tuple[PyTree, Array]:
        return descend(
            posed.on(posed.operator.weighted(weight)), start, _STEPS, TOLERANCE * posed.operator.observed.size
        )[:2]

    return jax.lax.map(refit, weights)


@eqx.filter_jit
@full_precision
def _unseen_misfits(posed: Posed, start: PyTree, unknowns: PyTree, unseen: Array) -> Array:
    """Each row's chi-squared in the model that was made without it."""

    def misfit(fold: tuple[PyTree, Array]) -> Array:
        own, chosen = fold
        if posed.strategy == "eliminated":  # A new earthquake would have its own unknowns fitted too.
            problem = posed.operator.problem(posed.prior)  # type: ignore[arg-type]
            own = own._replace(local=relax(problem, problem.prepare(own.shared), start.local, _RELAXATIONS).local)
        return (posed.residual(own) ** 2).reshape(len(chosen), -1).mean(axis=1) * chosen

    return jax.lax.map(misfit, (unknowns, unseen)).sum(axis=0)


def _warn_of_failures(status: Array, purpose: str) -> None:
    if not isinstance(status, jax.core.Tracer) and (failed := int(np.count_nonzero(status))):
        warn(f"{failed} of the {len(status)} fits of {purpose} did not converge, so distrust it")


def held_out_misfit(
    operator: Operator,
    fit: Result,
    prior: AnyPrior | None = None,
    *,
    folds: int = 5,
    strategy: StrategyName | None = None,
    seed: int = 0,
) -> Array:
    """Chi-squared for each datum, when each fold of whole events is predicted by a fit to the other folds.

    It is differentiable, so `minimize` can choose many numbers of a prior at once, where a scan could not.

    Args:
        operator: The forward model and its data.
        fit: To all the data. It gives the start, the errors and the weights, so that all priors are judged alike.
        prior: By default the fit's.
        folds: Their number.
        strategy: As for `least_squares`.
        seed: Of the folds.

    Example:
        >>> operator = jtomo.examples.decay()
        >>> fit = jtomo.solve.least_squares(operator)
        >>> slope = jax.grad(lambda width: jtomo.solve.held_out_misfit(operator, fit, operator.prior.scaled(width)))
        >>> bool(slope(1e-3) < 0)
        True
    """
    whole = Posed.as_fitted(operator, fit, strategy)
    posed = whole if prior is None else Posed.of(whole.operator, prior, strategy)
    start = posed.first(fit if type(fit.prior) is type(posed.prior) else None)
    if jax.tree.map(np.shape, start) != jax.tree.map(np.shape, own := posed.first(None)):
        start = own
    event = np.arange(len(fit.weight)) if operator.event is None else operator.event
    unseen = as_arrays(1.0 * (folds_by_event(event, folds, seed) == np.arange(folds)[:, None]))
    unknowns, status = _refitted(posed, start, 1 - unseen)
    _warn_of_failures(status, "cross-validation")
    return _unseen_misfits(posed, start, unknowns, unseen).sum() / fit.weight.sum()


class CrossValidation(NamedTuple):
    """What `cross_validate` found.

    Attributes:
        fit: To all the data, with the best prior.
        best: That prior's place in `priors`.
        priors: That were tried.
        misfit: The `held_out_misfit` of each.
    """

    fit: Result
    best: int
    priors: Sequence[AnyPrior]
    misfit: NDArray


def cross_validate(
    operator: Operator,
    priors: Sequence[AnyPrior] | None = None,
    *,
    folds: int = 5,
    strategy: StrategyName | None = None,
    robust: bool = True,
    seed: int = 0,
) -> CrossValidation:
    """Fit with the prior that best predicts events that were left out.

    Args:
        operator: The forward model and its data. A first fit with its own prior gives the errors and the weights.
        priors: To choose from. By default the operator's, with 1/16, 1/4, 1/2, 1, 2, 4 and 16 times its width.
        folds: Their number.
        strategy: As for `least_squares`.
        robust: As for `least_squares`.
        seed: Of the folds.

    Example:
        >>> operator = jtomo.examples.decay()
        >>> chosen = jtomo.solve.cross_validate(operator, [operator.prior.scaled(1e-4), operator.prior])
        >>> chosen.best, bool(chosen.fit.converged)
        (1, True)
    """
    first = least_squares(operator, strategy=strategy, robust=robust)
    priors = [operator.prior.scaled(width) for width in _WIDTHS] if priors is None else list(priors)
    options: dict[str, Any] = {"folds": folds, "strategy": strategy, "seed": seed}
    misfit = np.array([held_out_misfit(operator, first, prior, **options) for prior in priors])
    if not np.isfinite(misfit).any():
        raise InputError("no prior gives a finite misfit: check that the operator's start predicts finite data")
    best = int(np.nanargmin(misfit))
    return CrossValidation(
        least_squares(operator, priors[best], strategy=strategy, robust=robust), best, priors, misfit
    )


def bootstrap(
    operator: Operator, fit: Result, *, resamples: int = 50, strategy: StrategyName | None = None, seed: int = 0
) -> PyTree:
    """Models that are fitted to events drawn with replacement, along a first axis.

    Their spread is `Errors.noise_std` without the linearisation. It does not show what the prior hides.

    Example:
        >>> operator = jtomo.examples.decay()
        >>> jtomo.solve.bootstrap(operator, jtomo.solve.least_squares(operator), resamples=20).shape
        (20,)
    """
    posed = Posed.as_fitted(operator, fit, strategy)
    weights = as_arrays(1.0 * resampled_weights(posed.operator.event, resamples, seed))
    unknowns, status = _refitted(posed, fit.unknowns, weights)
    _warn_of_failures(status, "the bootstrap")
    return jax.vmap(posed.prior.model)(unknowns)


def recover(
    operator: Operator,
    fit: Result,
    truth: PyTree,
    *,
    noise: float = 1.0,
    strategy: StrategyName | None = None,
    seed: int = 0,
) -> Result:
    """A resolution test: fit the data of a known model, with the prior, the errors and the weights of a real fit.

    The operator makes the data itself, so the test shows what the geometry resolves, and not whether the theory holds.

    Args:
        operator: That was fitted.
        fit: To the real data.
        truth: The model, such as one with a `checkerboard` or `spikes` in it.
        noise: Independent Gaussian noise of this many errors is added.
        strategy: As for `least_squares`.
        seed: Of the noise.

    Example:
        >>> operator = jtomo.examples.decay()
        >>> test = jtomo.solve.recover(operator, jtomo.solve.least_squares(operator), 1.2, noise=0)
        >>> round(float(test.model), 3)
        1.2
    """
    weighted = Posed.as_fitted(operator, fit, strategy).operator
    wrong = noise * fit.error * as_arrays(np.random.default_rng(seed).normal(size=fit.error.shape))
    test = weighted.replace(observed=weighted(as_arrays(truth)) + wrong)
    return least_squares(test, fit.prior, start=fit, strategy=strategy, robust=False)


def checkerboard(points: NDArray, size: float) -> NDArray:
    """Squares or cubes of this side, between -1 and 1, with a corner at the origin. The last axis is of coordinates."""
    return np.sin(np.pi * points / size).prod(axis=-1)


def spikes(points: NDArray, size: float) -> NDArray:
    """Gaussians of this width at half height, three widths apart, of alternate signs. One is at the origin."""
    nearest = np.round(points / (3 * size))
    squared = ((points - 3 * size * nearest) ** 2).sum(axis=-1)
    return (1 - 2 * (nearest.sum(axis=-1) % 2)) * 0.5 ** (4 * squared / size**2)
