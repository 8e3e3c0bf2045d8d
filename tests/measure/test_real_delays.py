"""Real P waves, against the picks of Boyce et al. (2017) and those of AIMBAT."""

import shutil

import pandas as pd
import pytest

from jtomo import DataWarning
from jtomo.measure import DelaySettings, delays


def test_south_eastern_canada_against_the_authors_picks(reference_data, tmp_path):
    source = reference_data / "se-canada-p-waves"
    shutil.copytree(source, tmp_path / "records", ignore=shutil.ignore_patterns("*.md", "*.csv"))
    with pytest.warns(DataWarning, match="stel is under 11, so it was taken to be in km"):
        table, rejections = delays(tmp_path / "records", DelaySettings(), workers=1)
    theirs = pd.read_csv(source / "picks.csv", dtype={"event": str})
    theirs["event"], table["station"] = theirs["event"].str[:12], table["channel"].str.split(".").str[1]
    both = table.merge(theirs, on=["event", "station"])
    difference = (both["travel_time_x"] - both["travel_time_y"]).groupby(both["event"])
    assert difference.size().tolist() == [24, 22] and (difference.std() < 0.025).all()
    assert set(rejections["reason"]) == {"noisy"} and (table["polarity"] == 1).all()


def test_fiji_in_a_narrow_band_keeps_no_record_on_a_wrong_cycle(reference_data):
    folder = reference_data / "fiji-2011-p-mccc"
    with pytest.warns(DataWarning) as caught:
        table, _ = delays(folder / "sac", DelaySettings(min_period=0.5, max_period=2), workers=1)
    assert any("as 'cycle skip'" in str(warning.message) for warning in caught)
    theirs = pd.read_csv(folder / "20110915.19310408.mcp", sep=r"\s+", skiprows=2, nrows=162, header=None, index_col=0)
    ours = table.set_index(table["channel"].str.split(".").str[:2].str.join("."))
    miss = (ours["travel_time"] - theirs[1]).dropna()
    assert len(miss) >= 150 and (miss - miss.median()).abs().max() < table["period"].max() / 3
