"""From the minima of each event's misfit to a labelled catalogue."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jtomo.core.errors import InputError, counted, listed, warn
from jtomo.core.frames import as_variables
from jtomo.core.labels import labelled
from jtomo.core.times import as_times
from jtomo.earth.geodesy import geodesic, wrap
from jtomo.tphase._epicentre import Epicentre, residuals
from jtomo.tphase._settings import LocateSettings
from jtomo.tphase.appraisal._confidence import described, variances
from jtomo.tphase.data._picks import PATH, arrivals_of, by_event
from jtomo.tphase.data.catalogue import to_standard_distance, with_magnitudes
from jtomo.tphase.results._variables import LOCATE

_POSITION = ["event", "time", "latitude", "longitude", "semi_major", "semi_minor", "major_azimuth", "time_error"]
_POSITION += ["rms", "picks", "speed", "speed_error"]
_BEARING = [
    "status",
    "bearing",
    "bearing_error",
    "range",
    "range_min",
    "range_max",
    "array_latitude",
    "array_longitude",
]
_BEARING += ["other_bearing", "other_latitude", "other_longitude"]
_TWO_RANGES = 2.0
"""Two places that fit give no amplitude if one may be this many times as far as the other."""
_WILD = 10.0
"""The rms of residuals over their errors that suggests a wrong pick."""


def rows_of(
    picks: pd.DataFrame, minima: dict[str, list[Epicentre]], settings: LocateSettings, *, relative: bool = False
) -> dict[str, dict[str, Any]]:
    """Rows of the catalogue, by name. The events are judged together, since they share their scatter.

    The `minima` are those of the picks whose `weight` is a half or more.
    """
    events, speed, fit_speed = by_event(picks), settings.speed, settings.fit_speed
    rows = {name: {"event": name, "picks": len(own), "status": "too few stations"} for name, own in events.items()}
    scatter = variances([own[0] for own in minima.values()], fit_speed)
    for (name, found), variance in zip(minima.items(), scatter, strict=True):
        best, own, row = found[0], events[name], rows[name]
        arrivals, kept = arrivals_of(own, speed), own["weight"].to_numpy() >= 0.5
        row |= described(arrivals.where(kept), found, variance, fit_speed=fit_speed, relative=relative)
        row["speed"] = speed / best.slowness if own["speed"].isna().any() else np.nan
        row["speed_error"] = row["speed"] * np.sqrt(variance * best.covariance[3, 3]) if fit_speed else np.nan
        row["data"] = own["datum"].to_numpy(), residuals(arrivals, best, kept), own["weight"].to_numpy()
        row["picks"], row["rms"] = kept.sum(), np.sqrt(np.mean(best.residual**2))
        row["outliers"] = " ".join(own["station"].to_numpy()[~kept])
        if best.chi2 > _WILD**2 * kept.sum():
            row["worst_station"] = own["station"].to_numpy()[kept][np.abs(best.residual).argmax()]
    return rows


def _warn_of_doubts(events: pd.DataFrame) -> None:
    """One line for each kind of doubt, however many events have it."""

    def named(rows: pd.DataFrame) -> str:
        return f"{counted(len(rows), 'event')} ({listed(rows['event'])})"

    if len(lost := events[events["status"] == "too few stations"]):
        needed = f"a location needs 3 stations, or 4 to fit the speed too: too few in {named(lost)}"
        if len(lost) == len(events):
            raise InputError(needed)
        warn(needed)
    if len(far := events[events["status"] == "range unresolved"]):
        warn(
            f"the stations fix the bearing but not the range of {named(far)}, so position, origin time and magnitude "
            "are left empty: use bearing and range_min, or add picks from a station farther away"
        )
    if len(vague := events[events["status"] == "unresolved"]):
        warn(f"the picks fix neither the range nor the bearing of {named(vague)}: check them, or add stations")
    if len(twice := events[events["other_bearing"].notna()]):
        warn(
            f"a second place or bearing fits as well for {named(twice)}, as it may for three stations or a line of "
            "them: see the columns that begin with other_, or add a station off the line"
        )
    if len(mended := events[events["outliers"] != ""]):
        warn(
            f"left out picks of {named(mended)} that are far from what the other stations predict, the first at "
            f"{mended['outliers'].iloc[0]}: see the column outliers, or keep all with --no-robust"
        )
    if len(wild := events[events["worst_station"].notna()]):
        worst = wild.loc[wild["rms"].idxmax()]
        warn(
            f"check the picks of {named(wild)}, whose residuals are over {_WILD:g} times their errors. The worst is "
            f"event {worst['event']}: its picks disagree by {worst['rms']:.3g} s rms, most of all at "
            f"{worst['worst_station']}"
        )


def _amplitudes(picks: pd.DataFrame, events: pd.DataFrame, known: pd.DataFrame) -> pd.Series:
    """The geometric mean at the standard distance, less each station's gain, so that a missing station biases none."""
    places = events.set_index("event")
    places = places[["latitude", "longitude"]].mask(
        places["range_max"].gt(_TWO_RANGES * places["range_min"]) & places["status"].eq("ambiguous"), axis=0
    )
    source = places.fillna(known).loc[picks["event"]]
    distance = geodesic(source["latitude"], source["longitude"], picks["latitude"], picks["longitude"]).distance
    logs = pd.Series(np.log(picks["amplitude"].to_numpy() * to_standard_distance(distance)))
    event, station, gain = picks["event"].to_numpy(), picks["station"].to_numpy(), 0 * logs
    for _ in range(20):
        gain = (logs - (logs - gain).groupby(event).transform("mean")).groupby(station).transform("mean")
    return events["event"].map(np.exp((logs - gain).groupby(event).mean()))


def catalogue(
    rows: list[dict[str, Any]], picks: pd.DataFrame, known: pd.DataFrame, settings: LocateSettings, warnings: list[str]
) -> xr.Dataset:
    events = pd.DataFrame(rows).reindex(columns=[*_POSITION, *_BEARING, "outliers", "worst_station"])
    events["outliers"] = events["outliers"].astype(object).where(events["outliers"].notna(), "")
    _warn_of_doubts(events)
    for name in ("longitude", "other_longitude", "array_longitude"):
        events[name] = wrap(events[name].to_numpy(float))
    sized = events[_POSITION].assign(time=as_times(events["time"]), amplitude=_amplitudes(picks, events, known))
    sized = with_magnitudes(sized, known["magnitude"].reindex(events["event"]).to_numpy(float))
    variables = as_variables(sized.join(events[[*_BEARING, "outliers"]]), "event")
    if settings.keep_data:
        residual, weight = np.full((2, len(picks)), np.nan)
        for datum, *own in (row["data"] for row in rows if "data" in row):
            place = picks["datum"].searchsorted(datum)
            residual[place], weight[place] = own
        data = picks[["event", *PATH, "latitude", "longitude"]]
        data = data.assign(residual=residual, error=picks["peak_time_error"], weight=weight)
        variables |= as_variables(data, "datum", "datum_")
    found = labelled(xr.Dataset(variables), LOCATE, "tphase locate", "Epicentres from T phases", settings, warnings)
    found["time_std"].attrs["units"] = "s"
    return found
