"""What every method's operator promises."""

from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from jax.flatten_util import ravel_pytree

from jtomo import DataWarning, InputError, body, depth, examples, globe, io, solve, tphase, tpw
from jtomo.report import html_report
from tests import curves, ridges, synthetic, worlds
from tests.depth.test_vs import curve, earth

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("x64")]
FIXED = {"damping": 1.5, "smoothing_length": 40, "top_damping": 1, "station_damping": 0.1}


def _curve():
    return curve(earth()), curves.continent(), depth.VsSettings(spherical=False, samples=0)


def _paths():
    settings = globe.Settings(degree=6, two_psi_degree=4, grid_spacing=10)
    return worlds.synthetic_table(worlds.random_map())[0], settings


STUDIES = {
    "tpw": (tpw, tpw.invert, lambda: (synthetic.records(anomaly=synthetic.blobs), tpw.Settings(reweight=False))),
    "globe": (globe, globe.invert, _paths),
    "body": (body, body.invert, lambda: (examples.delays(), body.Settings(line=(0, 0, 90), max_depth=300, **FIXED))),
    "depth": (depth, depth.invert_vs, _curve),
    "tphase": (tphase, tphase.locate, lambda: (examples.picks(),)),
}
ANSWERS = {"tpw": "phase_velocity", "globe": "phase_velocity", "body": "dlnvp", "depth": "vs", "tphase": "time"}
every_method = pytest.mark.parametrize("name", STUDIES)


@cache
def operator_of(name):
    package, _, arguments = STUDIES[name]
    return package.Operator.of(*arguments())


def slope_and_difference(operator, step=1e-6):
    """Of the misfit along a random direction: by reverse mode, by forward mode, and by finite differences."""
    vector, unravel = ravel_pytree(operator.start)
    direction = np.random.default_rng(0).normal(size=len(vector))

    def misfit(vector):
        return (operator.residual(unravel(vector)) ** 2).sum()

    ahead, behind = jax.jit(jax.vmap(misfit))(vector[None] + step * np.array([direction, -direction]))
    forward = jax.jit(lambda: jax.jvp(misfit, (vector,), (direction,))[1])()
    return float(jax.jit(jax.grad(misfit))(vector) @ direction), float(forward), float(ahead - behind) / (2 * step)


@every_method
def test_the_call_is_pure_and_its_derivatives_are_right(name):
    operator = operator_of(name)
    assert all(jnp.issubdtype(leaf.dtype, jnp.floating) for leaf in jax.tree.leaves(operator.start))
    assert jax.jit(operator)(operator.start).shape == operator.observed.shape == operator.error.shape
    assert len(operator.table) == len(operator.observed)
    reverse, forward, difference = slope_and_difference(operator, 1e-7)
    assert reverse == pytest.approx(forward, rel=1e-8) and reverse == pytest.approx(difference, rel=1e-3)


@every_method
def test_the_engine_finds_what_the_study_does(name, tmp_path):
    operator, (_, study, arguments) = operator_of(name), STUDIES[name]
    fit = solve.least_squares(operator)
    ours, theirs = operator.label(fit), study(*arguments())
    assert fit.converged and {own for own in theirs.variables if not own.startswith("trial")} <= set(ours.variables)
    if name == "tphase":
        np.testing.assert_allclose(
            *(own[["latitude", "longitude", "semi_major"]].to_array() for own in (ours, theirs)), atol=1e-3
        )
    else:
        answer, error = ANSWERS[name], theirs[f"{ANSWERS[name]}_std"]
        assert (abs(ours[answer] - theirs[answer]) / error).mean() < 0.1
        assert (ours[f"{answer}_std"] / error).median() == pytest.approx(1, abs=0.05)
    io.write_results(ours, tmp_path, report=html_report(ours))


@every_method
def test_a_model_of_another_shape_is_refused(name):
    operator = operator_of(name)
    field = {"tpw": "anomaly", "globe": "misorientation", "body": "station_term", "depth": "vs", "tphase": "east"}[name]
    wrong = operator.start._replace(**{field: np.zeros(1000)})
    with pytest.raises(InputError, match=f"model.{field} has the shape"):
        operator(wrong)
    joined = solve.join(
        (operator, lambda _: wrong), start=0.0, prior=solve.Prior.independent(0.0, 1.0), local=name == "tpw"
    )
    with pytest.raises(InputError, match=f"model.{field} has the shape"):
        solve.least_squares(joined)


def test_a_resolution_test_is_labelled_with_its_own_data():
    operator = operator_of("globe")
    fit = solve.least_squares(operator)
    real, test = (
        operator.label(fit),
        operator.label(solve.recover(operator, fit, jax.tree.map(jnp.negative, fit.model))),
    )
    assert test["weighted_chi2"].item() == pytest.approx(1, abs=0.2)
    assert (test["phase_velocity_std"] / real["phase_velocity_std"]).median() == pytest.approx(1, abs=0.2)


def test_each_of_two_joined_operators_labels_its_share():
    operator = operator_of("tphase")
    pair = operator, lambda delays: operator.start._replace(station_delay=delays)
    both = solve.join(pair, pair, start=np.zeros(6), prior=solve.Prior.independent(np.zeros(6), 0.0), local=True)
    fit = solve.least_squares(both, robust=False)
    with pytest.raises(InputError, match=r"Joined\.fits"):
        operator.label(fit)
    with pytest.warns(DataWarning, match="a prior of another form"):
        events = operator.label(both.fits(fit)[1])
    np.testing.assert_allclose(events["latitude"], tphase.locate(examples.picks())["latitude"], atol=1e-4)


def test_a_fabric_is_fitted_with_the_velocities():
    table, settings = ridges.figure_8()[0], body.Settings(line=ridges.LINE, max_depth=300, appraise=False, **FIXED)
    corners = {"distance": [-20, 20, 80, -80], "depth": [0, 0, 180, 180], "dip": -45, "dip_error": 20, "domain": "a"}
    domains = pd.DataFrame(corners)
    operator = body.Operator.of(table, settings, domains=domains)
    ours, theirs = operator.label(solve.least_squares(operator)), body.invert(table, settings, domains=domains)
    np.testing.assert_allclose(*(own[["domain_strength", "domain_dip"]].to_array() for own in (ours, theirs)), rtol=0.1)


def test_labels_say_when_their_errors_are_for_another_prior():
    operator = operator_of("globe")
    wide, narrow = (operator.label(solve.least_squares(operator, operator.prior.scaled(own))) for own in (1.0, 0.1))
    assert narrow["smoothing"] == pytest.approx(100 * wide["smoothing"].item()) and narrow["rank"] < wide["rank"]
    other = solve.LatentPrior(lambda white: operator.prior.model(white), operator.prior.latent)
    with pytest.warns(DataWarning, match="a prior of another form"):
        operator.label(solve.least_squares(operator, other, robust=False))


def test_a_table_of_several_periods_needs_one_named():
    table = examples.paths()
    both = pd.concat([table, table.assign(period=80.0)], ignore_index=True)
    with pytest.raises(InputError, match="one of 50, 80"):
        globe.Operator.of(both)
    assert set(globe.Operator.of(both, globe.Settings(degree=4, two_psi_degree=0), period=80).table["period"]) == {80}
