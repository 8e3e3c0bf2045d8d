"""The fit to all periods together. Each period's own fit gives it the waves and the errors to start from."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgError, cho_solve, cholesky

from jtomo.core.errors import InputError, warn
from jtomo.onestep._problem import AllPeriods, Earth, linearised
from jtomo.solve import Curvature, Parameters, Prior, curvature, gauss_newton
from jtomo.solve.devices import fetch
from jtomo.tpw import Operator
from jtomo.tpw._fit import TOLERANCE, Inversion
from jtomo.tpw._study import PeriodStudy
from jtomo.tpw.data._events import rms_misfit
from jtomo.tpw.model._arrays import Shape, pad, to_device
from jtomo.tpw.model._priors import shared_prior
from jtomo.tpw.model._survey import Survey
from jtomo.tpw.physics._problem import WaveProblem

_STEPS = 4
"""On one curvature."""
_LEAST_BIAS = 1e-4
"""km/s."""
_ALIKE = 1.0
"""The step in ln(period) at which two biases correlate by 1/e, since such waves sample other depths."""


class Fit(NamedTuple):
    coefficients: NDArray
    """On (column, coefficient)."""
    covariance: NDArray
    """On (column, coefficient, column, coefficient)."""
    rms_misfit: NDArray
    """Of each period's records."""
    steps: int
    converged: bool


def _joint(earth: Earth, prior: Prior, periods: list[WaveProblem], inversions: list[Inversion]) -> AllPeriods:
    groups, put = inversions[0].shape.groups, inversions[0].put
    tiles = [(np.full(len(one.owner), n), one.tiles, fetch(one.owner) + n * groups) for n, one in enumerate(periods)]
    number, records, owner = jax.tree.map(lambda *parts: np.concatenate(fetch(parts)), *tiles)
    bare = [eqx.tree_at(lambda one: (one.tiles, one.owner), one, (None, None)) for one in periods]
    stacked, beam = jax.tree.map(lambda *parts: np.stack(parts), *bare), [one.plan.velocity for one in inversions]
    own = to_device(((number, records), owner), inversions[0].settings.precision, sharded=True)
    return AllPeriods(*own, *put((prior, periods[0].local_prior, earth, stacked, np.array(beam))))


def _factor(problem: AllPeriods, periods: list[WaveProblem], parameters: Parameters, put: Callable) -> NDArray:
    """The Cholesky factor of the curvature, by the chain rule from each period's: that costs no more than its map."""
    maps, slopes, kernels = fetch(linearised(problem, parameters.shared))
    (count, columns, size), prior = kernels.shape, fetch(problem.prior)
    terms, whole = slopes.shape[2] - columns, prior.precision.astype(float)
    # Each unknown moves only one of a period's velocities and terms.
    moved = np.r_[np.arange(columns).repeat(size), columns + np.arange(terms)]
    for n, (one, local) in enumerate(zip(periods, np.split(fetch(parameters.local), count), strict=True)):
        factor = fetch(curvature(one, Parameters(*put((maps[n], local)))).factor).astype(float)
        own = slopes[n].T @ (factor @ factor.T - fetch(one.prior.precision)) @ slopes[n]
        scale = np.r_[kernels[n].ravel(), np.ones(terms)]
        used = np.r_[: columns * size, columns * size + n * terms + np.arange(terms)]
        whole[np.ix_(used, used)] += own[np.ix_(moved, moved)] * np.outer(scale, scale)
    try:
        return cholesky(np.where(np.outer(prior.free, prior.free), whole, np.eye(len(whole))), lower=True)
    except (LinAlgError, ValueError):
        raise InputError("the equations of all periods are singular: lower the damping, or use float64") from None


def _with_biases(prior: Prior, where: NDArray, studies: Sequence[PeriodStudy]) -> Prior:
    """Waves from few directions all have one error of velocity, which is no part of Vs. Elsewhere it is held at 0."""
    fits, periods = [one.map.fit for one in studies], np.log([one.map.plan.period for one in studies])
    std = np.sqrt([0.0 if one.unmodelled is None else one.unmodelled[0, 0] for one in fits])
    std *= std > _LEAST_BIAS
    biases = Prior.correlated(0 * std, np.outer(std, std) * np.exp(-np.abs(periods[:, None] - periods) / _ALIKE))
    mean, precision, free = (np.array(own) for own in (prior.mean, prior.precision, prior.free))
    mean[where], precision[np.ix_(where, where)], free[where] = biases.mean, biases.precision, biases.free
    return Prior(mean, precision, free)


def fit(survey: Survey, studies: Sequence[PeriodStudy], earth: Earth, prior: Prior) -> Fit:
    """`prior` is of the earth's coefficients."""
    shape, settings = Shape(*np.max([one.shape for one in studies], axis=0).tolist()), survey.settings
    inversions = [
        Inversion(Operator.planned(one.map.plan, survey.network, shape, settings), one.map.fit.weight)
        for one in studies
    ]
    priors, fits = [shared_prior(one.plan, shape, settings) for one in inversions], [one.map.fit for one in studies]
    periods = [one.problem(own, alone.error)[0] for one, own, alone in zip(inversions, priors, fits, strict=True)]
    terms, size, put = slice(fits[0].first), len(prior.mean), inversions[0].put
    of_terms = (Prior(own.mean[terms], own.precision[terms, terms], own.free[terms]) for own in priors)
    biases = size + terms.stop * np.arange(len(fits))
    problem = _joint(earth, _with_biases(Prior.join(prior, *of_terms), biases, studies), periods, inversions)
    shared = np.concatenate([prior.mean, *(alone.parameters.shared[terms] for alone in fits)])
    shared[biases] = 0
    local = np.concatenate([pad(np.asarray(alone.parameters.local), shape.groups) for alone in fits])

    parameters, steps = Parameters(*put((shared, local))), 0
    limits = put({"max_steps": _STEPS, "tolerance": TOLERANCE * 2 * len(survey.table)})
    for _ in range(settings.max_iterations):
        factor = _factor(problem, periods, parameters, put)
        solution = gauss_newton(problem, parameters, reuse=Curvature(*put((factor, None, None))), **limits)
        parameters, steps = put(solution.parameters), steps + int(solution.steps)
        if (converged := bool(solution.converged) and int(solution.steps) <= 2) or not solution.shortest:
            break
    if not converged:
        warn("the fit to all periods has not converged: start nearer to the data, or raise max_iterations")

    maps, waves = fetch(linearised(problem, parameters.shared)[0]), np.split(fetch(parameters.local), len(fits))
    misfits = [
        one.misfit(own, Parameters(*put(at))) for one, own, *at in zip(inversions, periods, maps, waves, strict=True)
    ]
    form = len(earth.centre), earth.basis.shape[1]
    covariance = cho_solve((factor, True), np.eye(len(factor), size))[:size].reshape(*form, *form)
    coefficients = fetch(parameters.shared)[:size].reshape(form).astype(float)
    return Fit(coefficients, covariance, np.array([rms_misfit(one) for one in misfits]), steps, converged)
