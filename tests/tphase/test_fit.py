import gzip
import pickle

import jax
import numpy as np
import obspy
import pytest

from jtomo import DataWarning, InputError, measure, tphase
from jtomo.tphase.data._window import find_window
from jtomo.tphase.physics.envelope import logarithm
from tests import grid_search, swarms


@pytest.fixture
def trace():
    return swarms.arrival(np.random.default_rng(0), snr=20)


def pick(waveforms, **options):
    (row,) = swarms.fit(measure.envelopes(waveforms), **options).to_dict("records")
    return row


def late(row):
    return row["peak_time"].timestamp() - swarms.ZERO.timestamp - 200


def test_a_sine_s_envelope_is_its_amplitude_at_the_right_time():
    times = np.arange(0, 8000, 1 / 40.014)
    samples = (2 + np.sin(times / 10)) * np.sin(2 * np.pi * 3.5 * times) + 50 * np.sin(times)
    trace = obspy.Trace(samples, {"station": "A", "sampling_rate": 40.014, "starttime": obspy.UTCDateTime(0.3)})
    (whole,), parts = (
        measure.envelopes(trace),
        list(measure.envelopes(trace, measure.EnvelopeSettings(max_length=1000))),
    )
    np.testing.assert_allclose(whole.amplitude[9:-9], 2 + np.sin((np.arange(9, 7992) - 0.3) / 10), atol=0.02)
    np.testing.assert_allclose(np.concatenate([part.amplitude for part in parts]), whole.amplitude, atol=0.02)


@pytest.mark.parametrize("length", [1, 5])
def test_the_model_s_own_curve_comes_back(length):
    true = {"noise": 3, "amplitude": 80, "growth_time": 7 * length, "decay_time": 20 * length, "exponent": 0.7}
    curve = np.hypot(3, 80 * swarms.pulse(np.arange(3000) - 700.4, list(true.values())[2:]))
    np.testing.assert_allclose(tphase.envelope_model(np.arange(3000), peak_time=700.4, **true), curve, rtol=1e-4)
    found = swarms.fit([tphase.Envelope("A", 0, curve)]).iloc[0]
    assert found["peak_time"].timestamp() == pytest.approx(700.4, abs=0.1 * length**2)
    assert dict(found[list(true)]) == pytest.approx(true, rel=0.02 * length)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
def test_gradients_are_finite_at_the_kink_and_right_beside_it():
    def model(parameters):
        return tphase.envelope_model(np.array([0, -1e4, 1e4, -3, 2.5]), *parameters)

    at = np.array([1, 9, 0, 8, 15, 0.4])
    differences = np.array([model(at + step) - model(at - step) for step in 1e-7 * np.eye(6)]).T / 2e-7
    slopes = jax.jit(jax.jacrev(model))(at)
    assert np.isfinite(slopes).all()
    np.testing.assert_allclose(slopes[1:], differences[1:], atol=1e-6)


def test_a_shared_shape_halves_the_variance_and_its_errors_are_honest():
    errors = swarms.array_errors(0, 25, flutter=0.1)
    assert (errors["shared"] ** 2).mean() < 0.5 * min(errors["highest"].var(), errors["own"].var())
    assert 0.6 <= (errors["shared"].abs() < errors["stated"]).mean() <= 0.76


def test_the_misfit_is_as_low_as_a_grid_search_s(trace):
    window = find_window(logarithm(*measure.envelopes(trace)))
    assert pick(trace)["misfit"] ** 2 * window.present.sum() < 1.002 * grid_search.least_misfit(window, 5)


def test_noise_is_no_signal():
    random = np.random.default_rng(1)
    stream = obspy.Stream([swarms.arrival(random, snr=0, flutter=0.1 * (n % 3), start=1e3 * n) for n in range(60)])
    with pytest.warns(DataWarning, match="no signal in 60 records"):
        assert swarms.fit(measure.envelopes(stream))["peak_time"].isna().all()


@pytest.mark.parametrize("fault", ["gap", "masked", "zeros", "nan"])
@pytest.mark.parametrize("first", [120, 215])
def test_gaps_are_stepped_over(trace, fault, first):
    stream = obspy.Stream([trace.slice(None, swarms.ZERO + first), trace.slice(swarms.ZERO + first + 15)]).copy()
    if fault != "gap":
        stream.merge(fill_value={"masked": None, "zeros": 0, "nan": np.nan}[fault])
    assert abs(late(row := pick(stream))) < 1.5 and row["status"] == "ok"


def test_a_clipped_peak_is_fitted_from_its_flanks(trace):
    whole = pick(trace)
    trace.data = trace.data.clip(-22, 22)
    with pytest.warns(DataWarning) as caught:
        row = pick(trace)
    assert "is clipped" in str(caught[0].message) and row["status"] == "gap at peak" and abs(late(row)) < 3
    assert row["amplitude"] == pytest.approx(whole["amplitude"], rel=0.35)


@pytest.mark.parametrize(
    ("first", "last", "status"), [(0, 190, "cut off"), (0, 203, "cut off"), (205, 500, "cut off"), (0, 20, "no data")]
)
def test_an_arrival_cut_by_the_record_s_end_has_no_pick(trace, first, last, status):
    with pytest.warns(DataWarning, match=status):
        assert np.isnan(pick(trace.slice(swarms.ZERO + first, swarms.ZERO + last))["amplitude"])


def test_a_dead_record_keeps_its_row_and_a_cut_coda_its_pick(trace):
    dead = obspy.Trace(np.zeros(9000), {"station": "dead", "sampling_rate": 20})
    with pytest.warns(DataWarning, match="no data in 1 record: dead"):
        picks = swarms.fit(measure.envelopes(obspy.Stream([dead, trace.slice(None, swarms.ZERO + 235)])))
    assert list(picks["status"]) == ["no data", "ok"] and abs(late(picks.iloc[1])) < 2


@pytest.mark.parametrize("kind", ["SAC", "MSEED", "GSE2", "SLIST", "gzip", "nameless"])
def test_any_format_gives_the_same_pick(trace, kind, tmp_path):
    trace.data, path = (1000 * trace.data).astype("i4"), tmp_path / "A[1].x"
    trace.stats.station = "" if kind == "nameless" else "A"
    trace.write(str(path), kind if kind.isupper() else "SAC")
    if kind == "gzip":
        (path := tmp_path / "A.gz").write_bytes(gzip.compress((tmp_path / "A[1].x").read_bytes()))
    assert late(pick(path)) == pytest.approx(late(pick(trace)), abs=0.002)


def test_bad_input_is_refused(trace, tmp_path):
    (tmp_path / "pickled").write_bytes(pickle.dumps(obspy.Stream([trace])))
    for call, message in [
        (lambda: measure.envelopes(trace, measure.EnvelopeSettings(band=(2, 10))), "Nyquist frequency is 10 Hz"),
        (lambda: measure.envelopes(trace, measure.EnvelopeSettings(band=(6, 2))), "two rising frequencies"),
        (lambda: measure.envelopes(tmp_path / "none"), "no such file"),
        (lambda: measure.envelopes(tmp_path / "pickled"), "no format of waveforms"),
        (lambda: swarms.fit([trace]), "measure.envelopes makes them"),
        (lambda: pick(trace, shape=(1, 2)), "growth and decay"),
        (lambda: pick(trace, share="some"), "event, all, none"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
