import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pandas as pd
import pytest
from jax.flatten_util import ravel_pytree
from scipy import optimize

from jtomo import DataWarning, InputError, solve
from tests.solve.operators import Linear, decay, linear

pytestmark = pytest.mark.usefixtures("x64")
every_strategy = pytest.mark.parametrize("strategy", ["dense", "eliminated", "matrix-free"])
TIGHT = {"tolerance": 1e-13, "max_steps": 200}


def closed_form(operator, rows=slice(None), width=1.0):
    matrix, data = operator.matrix[rows] / 0.5, operator.observed[rows] / 0.5
    covariance = np.linalg.inv(matrix.T @ matrix + np.eye(matrix.shape[1]) / width**2)
    return covariance @ matrix.T @ data, covariance


@every_strategy
def test_the_minimum_is_scipy_s(strategy):
    operator = decay()
    start, unravel = ravel_pytree(operator.start)
    residual = jax.jit(lambda x: jnp.r_[operator.residual(unravel(x)), (x - start) / np.r_[0.2, 0.2, np.ones(10)]])
    theirs = optimize.least_squares(residual, start, xtol=1e-13, ftol=1e-13)
    fit = solve.least_squares(operator, strategy=strategy, robust=False, **TIGHT)
    np.testing.assert_allclose(ravel_pytree(fit.model)[0], theirs.x, atol=1e-6)
    assert fit.converged and fit.objective == pytest.approx(2 * theirs.cost)


@every_strategy
@pytest.mark.parametrize("robust", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_gradients_through_a_fit_match_finite_differences(strategy, robust):
    operator = decay()
    # One row lies where the weight falls, and the errors are too small, so both adjustments are differentiated.
    operator = operator.replace(observed=operator.observed + 0.75 * (np.arange(80) == 5), error=operator.error / 2)
    random = np.random.default_rng(1)
    nudges = random.normal(size=80), random.normal(size=80), random.normal(size=(10, 8))

    def rate(change):
        changed = operator.replace(
            observed=operator.observed + change[0] * nudges[0],
            error=operator.error * jnp.exp(change[1] * nudges[1]),
            distance=operator.distance + change[2] * nudges[2],
        )
        fit = solve.least_squares(
            changed, operator.prior.scaled(1 + change[3]), strategy=strategy, robust=robust, **TIGHT
        )
        return fit.model["rates"][0] + fit.model["sizes"][3, 0], fit.weight

    slope, weight = jax.grad(rate, has_aux=True)(jnp.zeros(4))
    differences = [(rate(step)[0] - rate(-step)[0]) / 2e-5 for step in 1e-5 * jnp.eye(4)]
    np.testing.assert_allclose(slope, differences, rtol=0.01)
    assert (0.01 < weight[5] < 0.99) == robust


def test_clean_data_give_the_plain_answer_under_jit_and_vmap():
    operators = [linear(seed, events=5)[0] for seed in range(2)]
    stacked = jax.tree.map(lambda *own: np.stack(own), *(own.replace(context=None) for own in operators))
    fits = jax.jit(jax.vmap(solve.least_squares))(stacked)
    np.testing.assert_allclose(fits.model, [closed_form(own)[0] for own in operators], atol=1e-9)
    assert fits.converged.all() and (fits.weight == 1).all() and (fits.error == 0.5).all()


def test_outliers_are_listed_and_lose_their_say():
    operator, _ = linear()
    bad = np.random.default_rng(0).random(480) < 0.15
    spoiled = operator.replace(observed=operator.observed + 30 * bad)
    fit, (clean, covariance) = solve.least_squares(spoiled), closed_form(operator, ~bad)
    assert fit.outliers.tolist() == np.flatnonzero(bad).tolist()
    assert np.abs(fit.model - clean).max() < 0.3 * covariance[0, 0] ** 0.5
    assert np.abs(solve.least_squares(spoiled, robust=False).model - clean).max() > 10 * covariance[0, 0] ** 0.5


def test_each_kind_of_data_has_its_errors_judged_apart():
    operator, _ = linear()
    kind = np.arange(480) % 2
    fit = solve.least_squares(operator.replace(kind=kind, error=np.where(kind, 0.05, 0.5)))
    assert (fit.error[::2] == 0.5).all() and fit.error[1] == pytest.approx(0.5, rel=0.15) and not len(fit.outliers)


@pytest.mark.parametrize("strategy", ["dense", "matrix-free"])
def test_a_latent_prior_and_held_parameters(strategy):
    operator, _ = linear()
    latent = solve.LatentPrior.independent(np.zeros(6), 1.0).scaled(0.02)
    fit = solve.least_squares(operator, latent, strategy=strategy, robust=False, **TIGHT)
    np.testing.assert_allclose(fit.model, closed_form(operator, width=0.02)[0], atol=1e-7)
    held, options = solve.Prior.minimum_length(np.zeros(6), [0, 1, 1, 1, 1, 1]), {"strategy": strategy, "robust": False}
    slopes = jax.jacfwd(lambda start: solve.least_squares(operator, held, start=start, **options).model)(jnp.ones(6))
    others = operator.matrix[:, 1:] / 0.5
    follow = -np.linalg.solve(others.T @ others + np.eye(5), others.T @ operator.matrix[:, 0] / 0.5)
    np.testing.assert_allclose(slopes, np.c_[np.r_[1, follow], np.zeros((6, 5))], atol=1e-7)


@every_strategy
def test_the_status_names_a_failure(strategy):
    operator, options = decay(), {"strategy": strategy, "robust": False}
    short = solve.least_squares(operator, **options, max_steps=1, tolerance=1e-13)
    broken = solve.least_squares(operator.replace(distance=operator.distance * np.nan), **options, **TIGHT)
    assert (short.status, broken.status) == (solve.Status.TOO_MANY_STEPS, solve.Status.NOT_FINITE)
    with pytest.warns(DataWarning, match="TOO_MANY_STEPS"):
        solve.errors(operator, short, strategy="dense")
    with pytest.raises(InputError, match="not finite in row 0"):
        solve.errors(operator, broken)


@pytest.mark.parametrize(
    ("fields", "options", "message"),
    [
        ({"error": np.ones(3)}, {}, r"error \(3,\)"),
        ({"error": 0.0}, {}, "an error is zero"),
        ({"observed": np.r_[1, np.nan, np.ones(478)]}, {}, "not finite in row 1"),
        ({"event": np.full(48, "a")}, {}, r"event has the shape \(48,\)"),
        ({"matrix": np.full((480, 6), "a")}, {}, "matrix does not hold numbers"),
        ({"observed": np.full(480, 1e15)}, {}, "float64 rounds observed"),
        ({"prior": solve.LatentPrior.independent(np.zeros(5), 1.0)}, {}, r"model has the shape \(5,\)"),
        ({"matrix": np.ones((1, 6))}, {}, r"the prediction has the shape \(1,\)"),
        ({"start": np.zeros(5)}, {}, "6 parameters, and the model 5"),
        ({"prior": 1.0}, {}, "the prior must be"),
        ({"eror": 1.0}, {}, "no field eror"),
        ({}, {"start": np.zeros(5)}, r"model has the shape \(5,\)"),
        ({}, {"strategy": "eliminated"}, "no blocks"),
        ({}, {"strategy": "sparse"}, "make it dense"),
    ],
)
def test_mistakes_are_named(fields, options, message):
    with pytest.raises(InputError, match=message):
        solve.least_squares(linear()[0].replace(**fields), **options)


def test_data_that_float32_cannot_hold_are_refused():
    with jax.enable_x64(False), pytest.raises(InputError, match="jax_enable_x64"):
        solve.least_squares(linear()[0].replace(observed=np.full(480, 1.7e9)))


def test_the_columns_of_a_table_and_the_names_of_events_serve_as_they_are():
    operator = linear()[0]
    named = operator.replace(matrix=pd.DataFrame(operator.matrix), event=pd.Series(operator.event).map("E{:02}".format))
    scores = [solve.held_out_misfit(own, solve.least_squares(own)) for own in (operator, named)]
    assert scores[0] == scores[1]


def test_priors_of_trees_are_checked():
    mean = {"rate": 1.0, "site": np.zeros(3)}
    prior = solve.Prior.independent(mean, {"rate": np.inf, "site": 0.5})
    assert prior.mean.tolist() == [1, 0, 0, 0] and np.diag(prior.precision).tolist() == [0, 4, 4, 4]
    for std, message in (
        ({"rate": 1.0}, "same fields"),
        (np.ones(2), "has the shape"),
        (-1, "zero or more"),
        (np.inf, "finite"),
    ):
        with pytest.raises(InputError, match=message):
            solve.LatentPrior.independent(mean, std)


def test_joined_operators_fit_as_their_data_would_together():
    whole, _ = linear()
    halves = [
        Linear(whole.matrix[rows] * scale, start=0, prior=None, observed=whole.observed[rows], error=0.5, event=event)
        for rows, scale, event in ((np.s_[:120], 1, whole.event[:120]), (np.s_[120:], 0.5, whole.event[120:] - 10))
    ]
    both = solve.join((halves[0], lambda m: m), (halves[1], lambda m: 2 * m), start=whole.start, prior=whole.prior)
    fit = solve.least_squares(both, robust=False)
    np.testing.assert_allclose(fit.model, closed_form(whole)[0], atol=1e-9)
    assert (both.event == whole.event).all() and both.kind.sum() == 360 == len(both.split(fit.predicted)[1])


def divided():
    """The events of one operator, divided between three of which two are alike."""
    whole = decay()

    def part(first, end):
        rows, sizes = slice(8 * first, 8 * end), whole.start["sizes"][first:end]
        data = {name: getattr(whole, name)[rows] for name in ("observed", "error", "event")}
        operator = whole.replace(distance=whole.distance[first:end], start=whole.start | {"sizes": sizes}, **data)
        return operator, lambda rates: {"rates": rates, "sizes": 0 * sizes}

    shared = {"start": whole.start["rates"] / 2, "prior": solve.Prior.minimum_length([0.15, 0.0], 0.1)}
    return whole, solve.join(part(0, 3), part(3, 6), part(6, 10), **shared, common=lambda half: 2 * half, local=True)


@every_strategy
def test_joined_operators_keep_their_local_unknowns(strategy):
    (whole, joined), options = divided(), {"strategy": strategy, "robust": False, **TIGHT}
    ours, theirs = (solve.least_squares(own, **options) for own in (joined, whole))
    models = joined.models(ours.model)
    np.testing.assert_allclose(2 * ours.model.shared, theirs.model["rates"], atol=1e-6)
    np.testing.assert_allclose(np.vstack([own["sizes"] for own in models]), theirs.model["sizes"], atol=1e-6)
    np.testing.assert_allclose(joined.fits(ours)[2].predicted, theirs.predicted[48:], atol=1e-6)
    assert joined.strategy == "eliminated" and ours.objective == pytest.approx(float(theirs.objective))


def test_the_curvature_and_the_gradient_of_a_joined_fit_are_those_of_the_whole():
    def rate(operator, observed):
        return solve.least_squares(operator.replace(observed=observed), strategy="eliminated", robust=False, **TIGHT)

    whole, joined = divided()
    at = rate(whole, whole.observed).unknowns
    theirs = solve.curvature(whole.problem(whole.prior), at)
    ours = solve.curvature(joined.problem(joined.prior), at._replace(shared=at.shared / 2))
    np.testing.assert_allclose(ours.factor, 2 * theirs.factor)
    np.testing.assert_allclose(ours.coupling, 2 * theirs.coupling)
    half, full = (jax.grad(lambda data, own=own: rate(own, data).unknowns.shared[0]) for own in (joined, whole))
    np.testing.assert_allclose(2 * half(whole.observed), full(whole.observed), atol=1e-7)


def test_local_unknowns_that_cannot_be_kept_are_refused():
    plain, blocks = linear()[0], decay()
    other = blocks.replace(
        prior=solve.BlockPrior(blocks.prior.shared, blocks.prior.local.scaled(2), blocks.prior.layout)
    )
    for operators, prior, message in (
        ([plain], plain.prior, "none of the operators"),
        ([blocks, other], plain.prior, "differ in kind or in prior"),
        ([blocks], solve.LatentPrior.independent(plain.start, 1.0), "give a jtomo.solve.Prior"),
    ):
        with pytest.raises(InputError, match=message):
            solve.join(*((own, lambda shared: shared) for own in operators), start=plain.start, prior=prior, local=True)


def test_errors_hold_with_correlated_heavy_tailed_noise_where_formal_ones_do_not():
    misses, formal = [], []
    for seed in range(120):
        operator, truth = linear(seed, shared=0.25, tails=3)
        fit = solve.least_squares(operator)
        misses.append(np.abs(fit.model - truth) / solve.errors(operator, fit).std)
        formal.append(np.abs(fit.model - truth) / np.sqrt(np.diag(closed_form(operator)[1])))
    assert 0.60 < np.mean(np.less(misses, 1)) < 0.76 and np.mean(np.less(formal, 1)) < 0.4


def test_errors_of_exact_data_are_the_formal_ones():
    operator, _ = linear()
    operator = operator.replace(observed=0 * operator.observed)
    found, covariance = solve.errors(operator, solve.least_squares(operator)), closed_form(operator)[1]
    np.testing.assert_allclose(found.std, np.sqrt(np.diag(covariance)))
    assert found.of(jnp.sum) == pytest.approx(covariance.sum() ** 0.5)
    assert found.rank == pytest.approx(6 - covariance.trace())


@pytest.mark.parametrize("strategy", ["eliminated", "matrix-free"])
def test_errors_from_draws_are_those_of_the_matrices(strategy):
    operator = decay()
    fit = solve.least_squares(operator, robust=False, **TIGHT)
    exact, drawn = (solve.errors(operator, fit, strategy=own, draws=3000) for own in ("dense", strategy))
    np.testing.assert_allclose(ravel_pytree(drawn.std)[0], ravel_pytree(exact.std)[0], rtol=0.06)
    assert drawn.rank == pytest.approx(exact.rank, rel=0.03)


def test_the_bootstrap_and_the_samples_spread_as_the_errors_say():
    operator, _ = linear(shared=0.25)
    fit = solve.least_squares(operator)
    spread = solve.bootstrap(operator, fit, resamples=400).std(axis=0)
    np.testing.assert_allclose(spread, solve.errors(operator, fit).noise_std, rtol=0.15)
    operator, _ = linear()
    drawn = solve.sample_posterior(operator, solve.least_squares(operator, robust=False))
    np.testing.assert_allclose(drawn.parameters.std(axis=(0, 1)), np.diag(closed_form(operator)[1]) ** 0.5, rtol=0.1)


def test_the_held_out_misfit_is_that_of_leaving_each_event_out():
    operator, _ = linear(events=5)
    fit, left = solve.least_squares(operator, robust=False), [operator.event == event for event in range(5)]
    misses = [(operator.matrix @ closed_form(operator, ~out)[0] - operator.observed)[out] / 0.5 for out in left]
    assert solve.held_out_misfit(operator, fit) == pytest.approx(np.mean(np.square(misses)))


def test_a_scan_and_the_gradient_both_find_the_width_of_the_earth():
    operator, _ = linear(events=10, size=60)
    operator = operator.replace(prior=operator.prior.scaled(0.25))
    chosen = solve.cross_validate(operator, robust=False)
    assert chosen.priors[chosen.best].precision[0, 0] ** -0.5 >= 0.5 and chosen.misfit.argmax() == 0
    tuned = solve.tune(operator, lambda log: operator.prior.scaled(jnp.exp(log)), 0.0, robust=False)
    assert 0.25 < 0.25 * np.exp(tuned.settings) < 2 and tuned.misfit.min() <= chosen.misfit.min()
    np.testing.assert_allclose(
        tuned.fit.model, closed_form(operator, width=0.25 * np.exp(tuned.settings))[0], atol=1e-8
    )


def test_held_out_events_have_their_own_unknowns_fitted():
    operator = decay()
    fit = solve.least_squares(operator, strategy="eliminated", robust=False, **TIGHT)
    own, unfitted = (solve.held_out_misfit(operator, fit, strategy=name) for name in ("eliminated", "dense"))
    assert np.mean(operator.residual(fit.model) ** 2) < own < 1.2 < unfitted


def test_a_resolution_test_gives_the_resolution_matrix():
    operator, truth = linear(events=1)
    found = solve.recover(operator, solve.least_squares(operator, robust=False), truth, noise=0)
    np.testing.assert_allclose(found.model, truth - closed_form(operator)[1] @ truth, atol=1e-9)


def test_minimize_takes_any_optimiser_and_a_network():
    operator, _ = linear()
    found = solve.minimize(
        lambda model: (operator.residual(model) ** 2).sum() + model @ model, operator.start, steps=30
    )
    np.testing.assert_allclose(found.model, closed_form(operator)[0], atol=1e-7)
    x, network = jnp.linspace(-1, 1, 20)[:, None], eqx.nn.MLP(1, 1, 16, 1, key=jax.random.key(0))
    found = solve.minimize(lambda own: ((jax.vmap(own)(x) - abs(x)) ** 2).mean(), network, optax.adam(0.03), steps=300)
    assert found.loss == found.losses.min() < 1e-3 and found.model(x[0]) == pytest.approx(1, abs=0.1)
