"""Stations and events that the waves cannot explain."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from jtomo.core.notices import note
from jtomo.tpw.data._events import Groups, rms_misfit
from jtomo.tpw.data._sites import FEWEST_RECORDS

_TIMES_TYPICAL = 6.0
"""A station stands out if its incoherence is this many times the median."""
_DOUBTFUL, _BAD, _BAD_IF_UNIFORM = 0.05, 0.2, 0.5
"""Incoherences like those of steady phase errors of 18, 37 and 60 degrees. Real structure can cause the second
in a uniform medium."""
_MANY_OUTLIERS, _OFTEN = 0.04, 0.2
"""Shares of outliers that get a warning: among all records, and among one station's."""
_POOR_FIT, _POOR_EVENT = 0.35, 0.45
"""rms misfits that leave a quarter of a period's power unexplained, and two fifths of an event's."""


def incoherence(observed: NDArray, predicted: NDArray, station: NDArray) -> NDArray:
    """For each record, one less the correlation of its station's records with their predictions.

    It is blind to gain: 0 for a perfect fit, near 1 for a dead or misplaced station, 2 for a reversed one.
    """
    cross, first, second = (
        np.bincount(station, (a * b.conj()).real)[station]
        for a, b in ((observed, predicted), (observed, observed), (predicted, predicted))
    )
    return 1 - cross / np.maximum(np.sqrt(first * second), 1e-300)


def _standing_out(station: NDArray, groups: Groups, weight: NDArray, predicted: NDArray, least: float) -> NDArray:
    """A few outliers among a station's records are no fault of the station's, so they count as fitted."""
    outlier = weight < 0.5
    excused = groups.wild | (outlier & (np.bincount(station, outlier)[station] <= np.bincount(station)[station] / 3))
    values = incoherence(np.where(excused, predicted, groups.observed), predicted, station)
    enough = np.bincount(station)[station] >= FEWEST_RECORDS
    return enough & (values > max(least, _TIMES_TYPICAL * np.median(values)))


def of_bad_stations(station: NDArray, groups: Groups, weight: NDArray, predicted: NDArray, uniform: NDArray) -> NDArray:
    """Which records are of stations that cannot be fitted. The map can hide one that a uniform medium shows."""
    return _standing_out(station, groups, weight, predicted, _BAD) | _standing_out(
        station, groups, weight, uniform, _BAD_IF_UNIFORM
    )


def warn_of_poor_fit(
    table: pd.DataFrame, groups: Groups, station: NDArray, predicted: NDArray, weight: NDArray
) -> None:
    """Name the stations and events that were kept although they fit poorly, or say that the whole period does."""
    period, events = table["period"].iloc[0], table["event"].to_numpy(str)
    outliers = weight < 0.5
    own, records = np.bincount(station, outliers)[station], np.bincount(station)[station]
    often = (own >= FEWEST_RECORDS) & (own > max(_OFTEN, _TIMES_TYPICAL * outliers.mean()) * records)
    named = often | _standing_out(station, groups, weight, predicted, _DOUBTFUL)
    if len(doubtful := np.unique(table["station"][named])):
        text = "kept {count} with far more misfit than the rest ({names}): check position, clock and gain"
        note(period, text, "station", doubtful)
    if many := outliers.mean() > _MANY_OUTLIERS:
        text = "{detail} of the records are outliers, and have lost their weight: see the weights in residuals.csv"
        note(period, text, detail=f"{outliers.mean():.0%}")
    # Outliers that have had their own warning must not raise another.
    misfit = np.where(groups.wild | (outliers & (many | named)), 0, predicted - groups.observed)
    if (overall := rms_misfit(misfit)) > _POOR_FIT:
        text = "the rms misfit is {detail}, so plane waves fit poorly: distrust the map"
        note(period, text, detail=f"{overall:.2f}")
    elif len(poor := np.unique(events[(rms_misfit(misfit, groups.group) > _POOR_EVENT)[groups.group]])):
        note(period, "plane waves fit {count} poorly ({names}): check the epicentres and the records", "event", poor)
