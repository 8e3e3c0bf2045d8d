"""P waves of two earthquakes in south-eastern Canada, against the picks of Boyce et al. (2017)."""

import shutil

import pandas as pd

from jtomo.measure import DelaySettings, delays


def test_south_eastern_canada_against_the_authors_picks(reference_data, tmp_path):
    source = reference_data / "se-canada-p-waves"
    shutil.copytree(source, tmp_path / "records", ignore=shutil.ignore_patterns("*.md", "*.csv"))
    table, rejections = delays(tmp_path / "records", DelaySettings(), workers=1)
    theirs = pd.read_csv(source / "picks.csv", dtype={"event": str})
    theirs["event"], table["station"] = theirs["event"].str[:12], table["channel"].str.split(".").str[1]
    both = table.merge(theirs, on=["event", "station"])
    difference = (both["travel_time_x"] - both["travel_time_y"]).groupby(both["event"])
    assert difference.size().tolist() == [24, 22] and (difference.std() < 0.025).all()
    assert set(rejections["reason"]) == {"noisy"} and (table["polarity"] == 1).all()
