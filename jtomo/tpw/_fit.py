"""The inversion of one period: a uniform velocity, the map, and the map again with events reweighted."""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
from numpy.typing import NDArray

from jtomo.core.errors import InputError
from jtomo.core.notices import note
from jtomo.core.progress import stage
from jtomo.solve import Curvature, Parameters, Posterior, Prior, curvature, gauss_newton, posterior
from jtomo.solve.blocks import residuals
from jtomo.solve.devices import fetch
from jtomo.tpw.data._coverage import Coverage, Unresolved
from jtomo.tpw.data._events import rms_misfit
from jtomo.tpw.model._arrays import WIDEST_DEVIATION, Shape, pad, records, sensitivity, tile_slots, to_device
from jtomo.tpw.model._geometry import Network, Plan
from jtomo.tpw.model._priors import FIRST_ERROR, LEAST_ERROR, event_errors, held_terms, shared_prior, wave_prior
from jtomo.tpw.model._unmodelled import is_limited, released, unmodelled_covariance
from jtomo.tpw.physics._problem import BACKGROUND, Records, WaveProblem
from jtomo.tpw.physics._search import Schedule, search
from jtomo.tpw.settings import Data, Settings

TOLERANCE = 1e-4
"""A pass has converged when a whole iteration lowers the objective by less than this fraction."""
_NEGLIGIBLE = 0.01
"""A fall in chi-squared that moves the model by a tenth of its error."""
_STEPS = 2
"""Linearised steps after each annealing."""
_REFINING_STEPS = 8
_STALE = 0.25
"""The curvature is taken afresh when the objective has fallen by this fraction since it was last taken."""


class Iteration(NamedTuple):
    number: int
    """Of the pass: 0 for the uniform velocity, 1 for the map, 2 for the reweighted map."""
    objective: float
    rms_misfit: float


class Pass(NamedTuple):
    """Where one pass of iterations ended, on the host."""

    parameters: Parameters
    posterior: Posterior
    misfit: NDArray
    """Predicted less observed for each record, unweighted."""
    converged: bool


class PeriodFit(NamedTuple):
    """The results of one period, on the host."""

    parameters: Parameters
    posterior: Posterior
    prior: Prior
    first: int
    """Where the map's parameters begin among the shared unknowns."""
    site: NDArray
    """The complex logarithm of each station's fitted response."""
    site_std: NDArray
    """The errors of its real and imaginary parts, as those of a complex number."""
    predicted: NDArray
    uniform_predicted: NDArray
    error: NDArray
    """The standard deviation given to each group's data."""
    uniform_velocity: float
    uniform_velocity_std: float
    history: list[Iteration]
    converged: bool
    coverage: Coverage
    held: Unresolved
    unmodelled: NDArray | None
    """Where the earthquakes are too few, the covariance that held terms and bent wavefronts add to the posterior's."""

    @property
    def covariance(self) -> NDArray:
        """Of the shared unknowns, with all that is known of their errors."""
        formal = np.asarray(self.posterior.covariance)
        return formal if self.unmodelled is None else formal + self.unmodelled

    @property
    def limits(self) -> dict[str, int]:
        """What the results record of the coverage."""
        return {
            "anisotropy_held": self.held.anisotropy.shape[1],
            "attenuation_held": self.held.attenuation,
            "directions": len(self.coverage.directions),
        }

    @property
    def waves(self) -> tuple[NDArray, NDArray]:
        """The amplitudes and deviations of each group's waves."""
        count = len(self.error)
        real, imaginary, deviation = np.asarray(self.parameters.local)[:count].reshape(count, 3, -1).swapaxes(0, 1)
        return real + 1j * imaginary, deviation


@eqx.filter_jit
def weighted_residuals(problem: WaveProblem, parameters: Parameters) -> jax.Array:
    return residuals(problem, problem.prepare(parameters.shared), parameters.local)


class Inversion:
    """One period's arrays on the device, and the passes over them."""

    def __init__(self, plan: Plan, network: Network, shape: Shape, settings: Settings) -> None:
        self.plan, self.shape, self.settings = plan, shape, settings
        self.sensitivity = sensitivity(plan, network, shape, settings)
        self.slots, self.owner = tile_slots(plan, shape)
        self.angles = self.put(np.linspace(-1, 1, shape.angles) * WIDEST_DEVIATION)
        self.history: list[Iteration] = []

    def put(self, tree: Any) -> Any:
        return to_device(tree, self.settings.precision)

    def problem(self, prior: Prior, error: NDArray, data: Data | None = None) -> tuple[WaveProblem, Records]:
        """The problem for the engine, and the same records with one row for each event."""
        plan, shape, data = self.plan, self.shape, data or self.settings.data
        tiles = records(plan, self.slots, error)
        events = records(plan, plan.groups.slots(shape.groups, shape.width), error)
        ties, local_prior = pad(plan.sites.ties.T, shape.stations).T, wave_prior(self.settings.waves, data)
        tiles, owner, events = to_device((tiles, self.owner, events), self.settings.precision, sharded=True)
        shared = self.put((prior, local_prior, plan.period, self.sensitivity, ties))
        return WaveProblem(tiles, owner, *shared, data), events  # type: ignore[call-arg]

    def refine(self, problem: WaveProblem, start: Parameters, hessian: Curvature) -> Parameters:
        """The minimum near a finished fit, after a change of its weights or its prior. There is no annealing."""
        limits = self.put({"max_steps": _REFINING_STEPS, "tolerance": TOLERANCE * 2 * len(self.plan.station)})
        solution = gauss_newton(problem, start, reuse=hessian, **limits)
        if not solution.converged:
            solution = gauss_newton(
                problem, solution.parameters, reuse=curvature(problem, solution.parameters), **limits
            )
        return self.put(solution.parameters)

    def start(self, prior: Prior) -> Parameters:
        return Parameters(*self.put((prior.mean, np.zeros((self.shape.groups, 3 * self.settings.waves)))))

    def misfit(self, problem: WaveProblem, parameters: Parameters) -> NDArray:
        used = self.slots >= 0
        weighted, weight = fetch((weighted_residuals(problem, parameters), problem.tiles.weight))
        misfit = np.empty(len(self.plan.station), complex)
        misfit[self.slots[used]] = weighted.astype(float).view(complex)[used] / weight[used]
        return misfit

    def alternate(self, number: int, prior: Prior, error: NDArray, start: Parameters, *, last: bool = False) -> Pass:
        """Alternate annealing with linearised steps, until neither gains.

        A curvature serves for many steps, until the objective has moved far or a step falters. The `last` pass
        ends only on a fresh one, so that an old one can neither feign convergence nor enter the errors.
        """
        data: Data | None = "both" if number == 0 and self.settings.data == "amplitude" else None
        (problem, events), parameters = self.problem(prior, error, data), self.put(start)
        limits = self.put({"max_steps": _STEPS, "tolerance": _NEGLIGIBLE})
        previous, taken_at, renew = np.inf, np.inf, True
        for _ in range(self.settings.max_iterations):
            seed = self.put(np.array([self.settings.seed, len(self.history)]))
            parameters, by_event = self.put(search(problem, events, parameters, self.angles, seed, Schedule()))
            if fresh := renew or np.asarray(by_event).sum() < (1 - _STALE) * taken_at:
                hessian = curvature(problem, parameters)
                taken_at = np.asarray(by_event).sum()
            solution = gauss_newton(problem, parameters, reuse=hessian, **limits)
            parameters, objective = self.put(solution.parameters), float(solution.objective)
            misfit = self.misfit(problem, parameters)
            self.history.append(Iteration(number, objective, float(rms_misfit(misfit))))

            settled = previous - objective <= TOLERANCE * objective + _NEGLIGIBLE
            renew = (float(solution.shortest) < 0.5 and not solution.converged) or (settled and last)
            if converged := settled and (fresh or not renew):
                break
            previous = objective
        else:
            hessian = curvature(problem, parameters)

        parameters, appraisal = jax.tree.map(
            lambda array: array.astype(float), fetch((parameters, posterior(problem, hessian)))
        )
        if not (np.isfinite(appraisal.covariance).all() and np.isfinite(misfit).all()):
            raise InputError(
                f"{self.plan.period:g} s: the equations are singular in {self.settings.precision}: "
                "set a smaller damping, or compute in float64"
            )
        return Pass(parameters, appraisal, misfit, bool(converged))

    def unmodelled(self, result: Pass, error: NDArray, coverage: Coverage, *, uniform: bool = False) -> NDArray:
        """What the errors of a pass leave out. One curvature with the held terms set free gives their trade-offs."""
        prior = shared_prior(self.plan, self.shape, released(self.settings), uniform=uniform)
        problem = self.problem(prior, error, "both" if uniform and self.settings.data == "amplitude" else None)[0]
        free = fetch(posterior(problem, curvature(problem, self.put(result.parameters))).covariance).astype(float)
        return unmodelled_covariance(self.plan, self.shape, self.settings, coverage, prior, free)


def fit(plan: Plan, network: Network, shape: Shape, settings: Settings, purpose: str = "") -> PeriodFit:
    label, error = f"{plan.period:g} s: {purpose}".rstrip(), np.full(len(plan.groups.sizes), FIRST_ERROR)

    with stage(f"{label} kernels and uniform velocity"):
        inversion = Inversion(plan, network, shape, settings)
        flat = shared_prior(plan, shape, settings, uniform=True)
        uniform = inversion.alternate(0, flat, error, inversion.start(flat))
        # Its error is scaled to its misfit, which holds all the lateral structure.
        scale = max(inversion.history[-1].rms_misfit, LEAST_ERROR) / FIRST_ERROR

    with stage(f"{label} map"):
        prior = shared_prior(plan, shape, settings)
        shared: Any = np.where(flat.free, uniform.parameters.shared, prior.mean)
        start = Parameters(shared, uniform.parameters.local)
        result = inversion.alternate(1, prior, error, start, last=not settings.reweight)

    if settings.reweight:
        with stage(f"{label} reweighted map"):
            error = event_errors(plan, result.misfit, float(result.posterior.resolution.trace()), settings)
            result = inversion.alternate(2, prior, error, result.parameters, last=True)

    if not result.converged:
        text = f"{purpose} not converged within max_iterations, which is {settings.max_iterations}: raise it"
        note(plan.period, text.lstrip())
    coverage = Coverage.of(plan.table, plan.groups, network.plane, plan.wavelength, error)
    unmodelled, of_uniform = None, np.zeros((1, 1))
    if is_limited(plan, coverage):
        unmodelled = inversion.unmodelled(result, error, coverage)
        of_uniform = inversion.unmodelled(uniform, np.full_like(error, FIRST_ERROR), coverage, uniform=True)
        if settings.data == "amplitude":
            unmodelled[:3, :3] = of_uniform[:3, :3]
    if settings.data == "amplitude":  # These terms are the uniform medium's, and so are their errors.
        covariance: Any = np.array(result.posterior.covariance)
        covariance[:3, :3] = scale**2 * uniform.posterior.covariance[:3, :3]
        result = result._replace(posterior=result.posterior._replace(covariance=covariance))
    ties = plan.sites.ties
    terms = BACKGROUND + ties + shape.stations * np.arange(len(ties))[:, None]
    parts = np.array([1, 1j])[: len(ties)]
    variance = np.diag(result.posterior.covariance) + (0 if unmodelled is None else np.diag(unmodelled))
    return PeriodFit(
        parameters=result.parameters,
        posterior=result.posterior,
        prior=prior,
        first=BACKGROUND + len(ties) * shape.stations,
        site=parts @ np.asarray(result.parameters.shared)[terms],
        site_std=parts @ np.sqrt(variance)[terms],
        predicted=plan.groups.observed + result.misfit,
        uniform_predicted=plan.groups.observed + uniform.misfit,
        error=error,
        uniform_velocity=float(uniform.parameters.shared[0]),
        uniform_velocity_std=float(np.sqrt(scale**2 * uniform.posterior.covariance[0, 0] + of_uniform[0, 0])),
        history=inversion.history,
        converged=result.converged,
        coverage=coverage,
        held=held_terms(plan, settings),
        unmodelled=unmodelled,
    )
