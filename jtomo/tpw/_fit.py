"""The inversion of one period: a uniform velocity, the map, and the map again with events reweighted."""

from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np
from numpy.typing import NDArray

from jtomo._errors import InputError, warn
from jtomo._progress import stage
from jtomo.solve import Curvature, Parameters, Posterior, Prior, curvature, gauss_newton, posterior
from jtomo.solve._problem import residuals
from jtomo.tpw._assembly import WIDEST_DEVIATION, Shape, records, sensitivity, tile_slots, to_device
from jtomo.tpw._plan import Network, Plan
from jtomo.tpw._priors import shared_prior, wave_prior
from jtomo.tpw._problem import BACKGROUND, Records, WaveProblem
from jtomo.tpw._search import Schedule, search
from jtomo.tpw._settings import Settings

FIRST_ERROR = 0.1
"""Of a normalised datum, before its event's misfit is known (Forsyth & Li 2005, section 4)."""
_LEAST_ERROR = 0.01
"""The forward model itself is no better than this, however well an event is fitted."""
_BORROWED_DATA = 4
"""An event's variance is estimated as if it had this many more data, of typical misfit."""
TOLERANCE = 1e-4
"""A pass has converged when a whole iteration lowers the objective by less than this fraction."""
_NEGLIGIBLE = 0.01
"""A fall in chi-squared that moves the model by a tenth of its error."""
_STEPS = 2
"""Linearised steps after each annealing."""
_STALE = 0.25
"""The curvature is taken afresh when the objective has fallen by this fraction since it was last taken."""


class Iteration(NamedTuple):
    number: int
    """Of the pass: 0 for the uniform velocity, 1 for the map, 2 for the reweighted map."""
    objective: float
    rms_misfit: float


class Fit(NamedTuple):
    """The results of one period, on the host."""

    parameters: Parameters
    posterior: Posterior
    prior: Prior
    first: int
    """Where the map's parameters begin among the shared unknowns."""
    predicted: NDArray
    error: NDArray
    """The standard deviation given to each group's data."""
    uniform_velocity: float
    uniform_velocity_std: float
    history: list[Iteration]
    converged: bool


@eqx.filter_jit
def _residuals(problem: WaveProblem, parameters: Parameters) -> jax.Array:
    return residuals(problem, problem.prepare(parameters.shared), parameters.local)


class Inversion:
    """One period's arrays on the device, and the passes over them."""

    def __init__(self, plan: Plan, network: Network, shape: Shape, settings: Settings) -> None:
        self.plan, self.shape, self.settings = plan, shape, settings
        self.sensitivity = sensitivity(plan, network, shape, settings)
        self.slots, self.owner = tile_slots(plan, shape)
        self.angles = to_device(np.linspace(-1, 1, shape.angles) * WIDEST_DEVIATION, settings.precision)
        self.history: list[Iteration] = []

    def problem(self, prior: Prior, error: NDArray) -> tuple[WaveProblem, Records]:
        """The problem for the engine, and the same records with one row for each event."""
        plan, shape = self.plan, self.shape
        tiles, events = (
            records(plan, self.slots, error),
            records(plan, plan.groups.slots(shape.groups, shape.width), error),
        )
        problem = WaveProblem(
            tiles,
            self.owner,
            prior,
            wave_prior(self.settings),
            to_device(plan.period, self.settings.precision),
            self.sensitivity,
        )
        return to_device((problem, events), self.settings.precision)

    def start(self, prior: Prior) -> Parameters:
        local = np.zeros((self.shape.groups, 3 * self.settings.waves))
        return Parameters(*to_device((prior.mean, local), self.settings.precision))

    def misfit(self, problem: WaveProblem, parameters: Parameters) -> NDArray:
        """Predicted less observed for each record, unweighted."""
        used = self.slots >= 0
        weighted = np.asarray(_residuals(problem, parameters), float).view(complex)
        misfit = np.empty(len(self.plan.station), complex)
        misfit[self.slots[used]] = weighted[used] / np.asarray(problem.tiles.weight)[used]
        return misfit

    def alternate(
        self, number: int, problem: WaveProblem, events: Records, parameters: Parameters
    ) -> tuple[Parameters, Curvature, bool]:
        """Alternate annealing with linearised steps until neither gains. The flag says if that happened."""
        limits = to_device({"max_steps": _STEPS, "tolerance": _NEGLIGIBLE}, self.settings.precision)
        previous, taken_at, faltered = np.inf, np.inf, True
        for _ in range(self.settings.max_iterations):
            seed = to_device(np.array([self.settings.seed, len(self.history)]), self.settings.precision)
            parameters, by_event = search(problem, events, parameters, self.angles, seed, Schedule())
            if fresh := faltered or np.asarray(by_event).sum() < (1 - _STALE) * taken_at:
                hessian = curvature(problem, parameters)
                taken_at = np.asarray(by_event).sum()
            solution = gauss_newton(problem, parameters, reuse=hessian, **limits)
            parameters, objective = solution.parameters, float(solution.objective)
            rms = np.sqrt(np.mean(np.abs(self.misfit(problem, parameters)) ** 2) / 2)
            self.history.append(Iteration(number, objective, float(rms)))
            faltered = float(solution.shortest) < 0.5 and not solution.converged
            if previous - objective <= TOLERANCE * objective + _NEGLIGIBLE and (fresh or not faltered):
                return parameters, hessian, True
            previous = objective
        return parameters, hessian, False


def event_errors(plan: Plan, misfit: NDArray, shared_rank: float, waves: int) -> NDArray:
    """Each group's standard deviation, from its own misfit and the degrees of freedom left to it.

    A small group's variance is drawn toward the median, or one that happened to fit would outweigh the rest.
    """
    groups = plan.groups
    squares = np.bincount(groups.group, np.abs(misfit) ** 2)
    freedom = 2.0 * groups.sizes - 3 * waves
    freedom *= max(1 - shared_rank / freedom.sum(), 0.1)
    typical = np.median(squares / freedom)
    return np.maximum(np.sqrt((squares + _BORROWED_DATA * typical) / (freedom + _BORROWED_DATA)), _LEAST_ERROR)


def fit(plan: Plan, network: Network, shape: Shape, settings: Settings) -> Fit:
    label = f"{plan.period:g} s:"
    error = np.full(len(plan.groups.sizes), FIRST_ERROR)

    with stage(f"{label} kernels and uniform velocity"):
        inversion = Inversion(plan, network, shape, settings)
        prior = shared_prior(plan, shape, settings, uniform=True)
        problem, events = inversion.problem(prior, error)
        uniform, hessian, _ = inversion.alternate(0, problem, events, inversion.start(prior))
        # Its error is scaled to the misfit, which holds all the lateral structure.
        scale = max(inversion.history[-1].rms_misfit, _LEAST_ERROR) / FIRST_ERROR
        uniform_std = scale * np.sqrt(np.asarray(posterior(problem, hessian).covariance)[0, 0])

    with stage(f"{label} map"):
        released = ~prior.free
        prior = shared_prior(plan, shape, settings)
        shared = np.where(released, prior.mean, uniform.shared)
        problem, events = inversion.problem(prior, error)
        start = Parameters(to_device(shared, settings.precision), uniform.local)
        parameters, hessian, converged = inversion.alternate(1, problem, events, start)

    if settings.reweight:
        with stage(f"{label} reweighted map"):
            rank = np.trace(np.asarray(posterior(problem, hessian).resolution))
            error = event_errors(plan, inversion.misfit(problem, parameters), rank, settings.waves)
            problem, events = inversion.problem(prior, error)
            parameters, _, converged = inversion.alternate(2, problem, events, parameters)

    with stage(f"{label} errors and resolution"):
        appraisal = posterior(problem, curvature(problem, parameters))
        predicted = plan.groups.observed + inversion.misfit(problem, parameters)
        parameters, appraisal = jax.tree.map(lambda array: np.asarray(array, float), (parameters, appraisal))
    if not (np.isfinite(appraisal.covariance).all() and np.isfinite(predicted).all()):
        raise InputError(f"{label} the equations are singular in {settings.precision}: lower damping, or use float64")
    if not converged:
        warn(f"{label} not converged after {settings.max_iterations} iterations: raise max_iterations")
    return Fit(
        parameters=parameters,
        posterior=appraisal,
        prior=prior,
        first=BACKGROUND + shape.stations,
        predicted=predicted,
        error=error,
        uniform_velocity=float(np.asarray(uniform.shared)[0]),
        uniform_velocity_std=float(uniform_std),
        history=inversion.history,
        converged=converged,
    )
