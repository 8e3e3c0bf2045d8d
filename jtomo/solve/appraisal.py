"""Appraisals that fit an operator again: cross-validation, the bootstrap and synthetic tests."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, PyTree
from numpy.typing import ArrayLike, NDArray

from jtomo.core.errors import InputError, counted, warn
from jtomo.solve._least_squares import TOLERANCE, Posed, descend, least_squares
from jtomo.solve._minimize import minimize
from jtomo.solve._operator import AnyPrior, Operator, Result, StrategyName, bare
from jtomo.solve.blocks import relax
from jtomo.solve.numerics import as_arrays, full_precision

_STEPS = 50
_WIDTHS = (1 / 16, 1 / 4, 1 / 2, 1.0, 2.0, 4.0, 16.0)
_RELAXATIONS = 8


def folds_by_event(event: ArrayLike, folds: int, seed: int) -> NDArray:
    """The fold of each row. The events are shuffled, and go to the folds in turn."""
    names, number = np.unique(event, return_inverse=True)
    if not 2 <= folds <= len(names):
        raise InputError(
            f"the data have {counted(len(names), 'event')}, and folds is {folds}: cross-validation needs two folds or "
            "more, and at least as many events"
        )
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


def _unseen(operator: Operator, folds: int, seed: int) -> Array:
    """On (fold, row): 1 for the rows that the fold leaves out."""
    event = np.arange(len(operator.observed)) if operator.event is None else operator.event
    return as_arrays(1.0 * (folds_by_event(event, folds, seed) == np.arange(folds)[:, None]))


def _held_out(
    operator: Operator, fit: Result, prior: AnyPrior | None, unseen: Array, strategy: StrategyName | None
) -> Array:
    whole = Posed.as_fitted(operator, fit, strategy)
    posed = whole if prior is None else Posed.of(whole.operator, prior, strategy)
    start = posed.first(fit if type(fit.prior) is type(posed.prior) else None)
    if jax.tree.map(np.shape, start) != jax.tree.map(np.shape, own := posed.first(None)):
        start = own
    unknowns, status = _refitted(posed, start, 1 - unseen)
    _warn_of_failures(status, "cross-validation")
    return _unseen_misfits(posed, start, unknowns, unseen).sum() / fit.weight.sum()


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

    It is differentiable by the prior, which is what `tune` uses.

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
    return _held_out(operator, fit, prior, _unseen(operator, folds, seed), strategy)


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


class Tuning(NamedTuple):
    """What `tune` found.

    Attributes:
        fit: To all the data, with the best prior.
        settings: Of that prior.
        misfit: The `held_out_misfit` at the start, and after each step. It should have levelled off.
    """

    fit: Result
    settings: PyTree
    misfit: NDArray


def _score(operator: Operator, fit: Result, prior: Callable, unseen: Array, strategy: Any, settings: PyTree) -> Array:
    return _held_out(operator, fit, prior(settings), unseen, strategy)


def tune(
    operator: Operator,
    prior: Callable[[PyTree], AnyPrior],
    start: PyTree,
    *,
    steps: int = 10,
    folds: int = 5,
    strategy: StrategyName | None = None,
    robust: bool = True,
    seed: int = 0,
) -> Tuning:
    """Choose the settings of a prior by the gradient of the held-out misfit through the fit, with L-BFGS.

    The cost hardly grows with the number of settings, where that of a scan multiplies. For one, `cross_validate` is
    about as quick, and compiles less. It finds the nearest minimum, so start within a factor of ten of it.

    Args:
        operator: The forward model and its data.
        prior: From the settings to a prior, in operations that JAX can differentiate.
        start: The first settings. Any value must be allowed, so give widths and lengths as their logarithms.
        steps: Of L-BFGS.
        folds: Their number.
        strategy: As for `least_squares`.
        robust: As for `least_squares`. The weights and the errors are those of the fit with the first settings.
        seed: Of the folds.

    Example:
        >>> operator = jtomo.examples.decay()
        >>> tuned = jtomo.solve.tune(operator, lambda log: operator.prior.scaled(jnp.exp(log)), -6.0, steps=3)
        >>> bool(tuned.settings > -6 and tuned.misfit[-1] < tuned.misfit[0])
        True
    """
    first = least_squares(operator, prior(as_arrays(start)), strategy=strategy, robust=robust)
    score = eqx.Partial(_score, bare(operator), first, prior, _unseen(operator, folds, seed), strategy)
    found = minimize(score, start, steps=steps)
    if not np.isfinite(found.loss):
        raise InputError("the first settings give no finite misfit: check the prior that they make")
    fit = least_squares(operator, prior(found.model), strategy=strategy, robust=robust)
    return Tuning(fit, found.model, np.asarray(found.losses))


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
    posed = Posed.as_fitted(bare(operator).as_fitted(fit), fit, strategy)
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
    found = least_squares(test, fit.prior, start=fit, strategy=strategy, robust=False)
    return found._replace(error=fit.error, weight=fit.weight)


def checkerboard(points: NDArray, size: float) -> NDArray:
    """Squares or cubes of this side, between -1 and 1, with a corner at the origin. The last axis is of coordinates."""
    return np.sin(np.pi * points / size).prod(axis=-1)


def spikes(points: NDArray, size: float) -> NDArray:
    """Gaussians of this width at half height, three widths apart, of alternate signs. One is at the origin."""
    nearest = np.round(points / (3 * size))
    squared = ((points - 3 * size * nearest) ** 2).sum(axis=-1)
    return (1 - 2 * (nearest.sum(axis=-1) % 2)) * 0.5 ** (4 * squared / size**2)
