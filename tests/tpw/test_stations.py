"""Station terms, corrections and flags."""

import numpy as np
import pandas as pd
import pytest

from jtomo import DataWarning, InputError
from jtomo.tpw import Settings, invert
from tests.synthetic import blobs, correlation, records


def responding(table, rows, gain=1.0, delay=0.0):
    return table.assign(
        amplitude=table["amplitude"] * np.where(rows, gain, 1), phase_delay=table["phase_delay"] + rows * delay
    )


def flags(maps):
    return {name: words for name, words in maps["station_flags"].to_series().items() if words}


@pytest.fixture(scope="module")
def two_periods(table):
    return pd.concat([table, records(period=80.0, velocity=4.1, anomaly=blobs)], ignore_index=True)


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "delay"), [(1.3, 2.0), (50.0, -19.0)])
def test_terms_by_instrument_are_relative_to_the_commonest_type(table, gain, delay):
    gauge = table["station"].str[1:].astype(int) % 9 < 4
    mixed = responding(table, gauge, gain, delay).assign(instrument=np.where(gauge, "gauge", "seismometer"))
    with pytest.warns(DataWarning, match="reversed") if delay < -10 else np.errstate():
        maps = invert(mixed, Settings(site_amplitudes="instrument", site_phases="instrument"))
    found = maps[["site_response", "site_delay"]].to_dataframe().groupby("station_instrument")
    for name, standard, planted in (("site_response", 1, gain), ("site_delay", 0, delay)):
        assert (found[name].nunique() == 1).all()
        assert found[name].first().to_dict() == pytest.approx({"seismometer": standard, "gauge": planted}, rel=0.02)
    assert correlation(maps, blobs)[0] > 0.99


@pytest.mark.slow
def test_a_reversed_station_is_flagged_and_with_phase_terms_it_is_kept(table):
    reversed_ = responding(table, table["station"] == "S014", delay=20.0)
    with pytest.warns(DataWarning, match="cannot fit|whose polarity is reversed: S014"):
        left_out = invert(reversed_)
    with pytest.warns(DataWarning, match="whose polarity is reversed: S014"):
        kept = invert(reversed_, Settings(site_phases="station"))
    assert list(flags(left_out)) == list(flags(kept)) == ["S014"] and left_out["stations"] == 35
    assert abs(kept["site_delay"].sel(station="S014")) == pytest.approx(20, abs=0.3)
    assert correlation(kept, blobs)[0] > 0.98
    mended = invert(reversed_, corrections=left_out["gain"].to_dataframe().reset_index())
    assert mended["stations"] == 36 and mended["gain"].sel(station="S014") == pytest.approx(-1, abs=0.03)


@pytest.mark.slow
def test_a_response_that_stays_off_at_long_periods_is_flagged_and_a_site_effect_is_not(two_periods):
    table = responding(two_periods, two_periods["station"] == "S008", 0.7)
    table = responding(table, (table["station"] == "S020") & (table["period"] == 40), 1.3)
    with pytest.warns(DataWarning, match=r"flagged 1 station whose response does not tend to 1: S008 \(0.7"):
        first = invert(table)
    assert first["gain"].sel(station="S008") == pytest.approx(0.7, abs=0.02)
    assert 1.05 < first["gain"].sel(station="S020") < 1.25

    # The second run applies the gains, and reports the whole response.
    gains = first["gain"].to_dataframe().reset_index()
    with pytest.warns(DataWarning, match="does not tend to 1: S008|kept 2 stations .*S008, S020|are outliers"):
        plain = invert(table, Settings(site_amplitudes="none"))
    assert "S008" in flags(plain)
    second = invert(table, Settings(site_amplitudes="none"), corrections=gains)
    assert second["rms_misfit"][1] < 0.8 * plain["rms_misfit"][1] and not flags(second)
    np.testing.assert_allclose(second["site_response"], np.tile(first["gain"], (2, 1)))


def test_corrections_by_period_undo_a_response_exactly(table, maps):
    rows = {"station": "S003", "period": [np.nan, 40, 80], "gain": [9, -2, 5], "site_delay": [1, 3, 7]}
    corrected = invert(responding(table, table["station"] == "S003", 2, 23.0), corrections=pd.DataFrame(rows))
    np.testing.assert_allclose(corrected["phase_velocity"], maps["phase_velocity"], atol=1e-8)
    assert corrected["site_delay"].sel(station="S003") == pytest.approx(-17)


def test_changes_of_clock_and_gain_are_flagged_with_their_dates(table):
    day = pd.Series(np.random.default_rng(0).permutation(24)[table["event"].astype(int)])
    dated = table.assign(origin_time=(pd.Timestamp("2010-01-01") + pd.to_timedelta(day, "D")).astype(str))
    assert not flags(invert(dated))
    dated = responding(dated, (dated["station"] == "S009") & (day >= 9), gain=0.65)
    dated = responding(dated, (dated["station"] == "S021") & (day >= 15), delay=2.0)
    dated = responding(dated, dated["station"] == "S028", delay=-day / 8)
    with pytest.warns(DataWarning, match="flagged|far more misfit"):
        found = flags(invert(dated))
    assert list(found) == ["S009", "S021", "S028"] and found["S028"].startswith("clock changes (-")
    assert found["S009"].startswith("gain changes (times 0.") and "2010-01-10" in found["S009"]
    assert found["S021"].startswith("clock changes (+") and "2010-01-16" in found["S021"]


def test_dates_that_could_be_misread_are_not_guessed(table):
    with pytest.warns(DataWarning, match="origin_time is '01/02/2010'"):
        invert(table.assign(origin_time="01/02/2010"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"station": ["S001"]}, "lacks gain"),
        ({"station": ["S001"], "gain": [0]}, "gain not zero"),
        ({"station": ["S001"], "gain": ["high"]}, "write a number"),
        ({"station": ["S001"] * 2, "gain": [1, 2]}, "corrected twice"),
    ],
)
def test_bad_corrections(table, rows, message):
    with pytest.raises(InputError, match=message):
        invert(table, corrections=pd.DataFrame(rows))


def test_corrections_that_match_nothing_are_named(table):
    with pytest.warns(DataWarning, match="no record is of X1|40 s: no row of the corrections applies") as caught:
        invert(table, corrections=pd.DataFrame({"station": ["X1"], "gain": 2, "period": 30}))
    assert len(caught) == 2


def test_terms_by_instrument_need_the_instruments(table):
    for given, message in ((table, "no column instrument"), (table.assign(instrument=None), "instrument is missing")):
        with pytest.raises(InputError, match=message):
            invert(given, Settings(site_phases="instrument"))
