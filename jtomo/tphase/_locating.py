"""From a table of picks to a catalogue."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jtomo._errors import InputError, counted, listed, noting_warnings, warn
from jtomo._frames import as_table, as_variables
from jtomo._labels import labelled
from jtomo._tables import as_numbers, filled_errors, leave_out, refuse, require_columns
from jtomo._times import as_seconds, as_times
from jtomo.earth._geodesy import Plane, geodesic, wrap
from jtomo.tphase._catalogue import checked_events, to_standard_distance, with_magnitudes, with_positions
from jtomo.tphase._epicentre import CHI2_95, Arrivals, Epicentre, epicentres
from jtomo.tphase._settings import LocateSettings
from jtomo.tphase._variables import LOCATE

_PATH = ["station", "wave"]
_NUMBERS = ["peak_time_error", "amplitude", "speed"]
_WILD = 10.0
"""The rms of residuals over their errors that suggests a wrong pick."""


def _checked_picks(picks: pd.DataFrame, stations: pd.DataFrame | None) -> pd.DataFrame:
    """With the times in seconds."""
    require_columns(picks, ["station", "peak_time"], "the picks")
    absent = {"event": "1", "wave": "T"}
    picks = as_numbers(picks.assign(**{name: value for name, value in absent.items() if name not in picks}), _NUMBERS)
    picks = picks.assign(peak_time=as_seconds(picks, "peak_time"))
    picks = leave_out(picks, picks["peak_time"].isna(), "with no peak_time")
    for name in ("event", "station"):
        refuse(picks, picks[name].isna() | (picks[name] == ""), name, "name it")
    picks = picks.astype({"event": str, "station": str}).fillna({"wave": "T"})
    refuse(picks, picks.duplicated(["event", *_PATH]), "station", "an earlier row has its time for this event")
    refuse(picks, (picks["speed"] < 1) | (picks["speed"] > 15), "speed", "give it in km/s")
    refuse(picks, picks["amplitude"] <= 0, "amplitude", "give a positive one, or none")
    errors = filled_errors(picks, "peak_time_error", 1.0)
    return with_positions(picks.assign(peak_time_error=errors, datum=np.arange(len(picks))), stations)


def _regressed_speed(picks: pd.DataFrame, place: Plane) -> float:
    """The paper's estimate: from the times of one event against their distances."""
    distance = geodesic(place.latitude, place.longitude, picks["latitude"], picks["longitude"]).distance
    if len(picks) < 3 or np.ptp(distance) < 20:
        raise InputError("the reference event needs 3 picks over 20 km of distance to fit the speed: give the speed")
    times = picks["peak_time"] - picks["peak_time"].min()
    if not 0.5 < (slowness := np.polyfit(distance, times, 1, w=1 / picks["peak_time_error"])[0]) < 1:
        raise InputError(
            f"the reference event's picks give {slowness:.3g} s/km, which is not sound: check its position"
        )
    return 1 / slowness


def _locate(event: str, picks: pd.DataFrame, speed: float, near: Plane | None, fit_speed: bool) -> dict[str, Any]:
    """A row of the catalogue, with no position if there are too few stations."""
    row = {"event": event, "picks": len(picks)}
    if len(picks.drop_duplicates(["latitude", "longitude"])) < 3 + fit_speed:
        return row
    columns = picks[["latitude", "longitude", "peak_time", "peak_time_error"]].to_numpy().T
    best, *others = epicentres(Arrivals._make([*columns, picks["speed"].fillna(speed).to_numpy()]), near, fit_speed)
    if others:
        warn(f"event {event}: {others[0].latitude:.2f}, {others[0].longitude:.2f} fits as well: it needs more stations")
    row |= _described(best) | {"speed": speed / best.slowness if picks["speed"].isna().any() else np.nan}
    row["residuals"] = dict(zip(picks["datum"], best.residual, strict=True))
    if best.chi2 > _WILD**2 * len(picks):
        worst = picks["station"].iloc[np.abs(best.residual).argmax()]
        warn(f"event {event}: its picks disagree by {row['rms']:.3g} s rms, most of all at {worst}: check them")
    elif row["semi_major"] > 0.3 * np.median(geodesic(best.latitude, best.longitude, *columns[:2]).distance):
        warn(f"event {event}: the stations hardly fix its distance, and its ellipse is only a guide")
    return row | ({"speed_error": row["speed"] * np.sqrt(best.covariance[3, 3])} if fit_speed else {})


def _described(found: Epicentre) -> dict[str, Any]:
    variances, axes = np.linalg.eigh(found.covariance[:2, :2])
    minor, major = np.sqrt(CHI2_95 * variances.clip(min=0))
    return {
        "time": found.time,
        "latitude": found.latitude,
        "longitude": found.longitude,
        "semi_major": major,
        "semi_minor": minor,
        "major_azimuth": np.degrees(np.arctan2(*axes[:, 1])) % 180,
        "time_error": np.sqrt(found.covariance[2, 2]),
        "rms": np.sqrt(np.mean(found.residual**2)),
    }


def _relative(
    picks: pd.DataFrame, reference: str, known: pd.DataFrame, speed: float, fit_speed: bool
) -> list[dict[str, Any]]:
    """Each path's delay is taken from the reference event, and removed from the others."""
    if (own := picks[picks["event"] == reference]).empty:
        raise InputError(f"the reference {reference} has no picks: the events are {listed(picks['event'].unique())}")
    if not np.isfinite(given := known.reindex([reference]).iloc[0])[["latitude", "longitude"]].all():
        given = pd.Series(_locate(reference, own, speed, None, fit_speed))
        if "latitude" not in given:
            raise InputError(f"the reference {reference} has too few stations to locate: give its position as known")
    place = Plane(given["latitude"], given["longitude"])
    speed = _regressed_speed(own, place) if fit_speed else speed
    distance = geodesic(place.latitude, place.longitude, own["latitude"], own["longitude"]).distance
    origins = own["peak_time"] - distance / own["speed"].fillna(speed)
    time = given["time"] if np.isfinite(given["time"]) else origins.median()
    paths = own[_PATH].assign(delay=origins - time, delay_error=own["peak_time_error"])
    joined = picks.join(paths.set_index(_PATH), on=_PATH)
    joined = leave_out(joined, joined["delay"].isna(), "at stations that the reference event lacks")
    joined = joined.assign(
        peak_time=joined["peak_time"] - joined["delay"],
        peak_time_error=np.hypot(joined["peak_time_error"], joined["delay_error"]),
    )
    fixed = {"event": reference, "time": time, "latitude": place.latitude, "longitude": place.longitude}
    return [
        fixed | {"picks": len(own), "speed": speed if own["speed"].isna().any() else np.nan}
        if event == reference
        else _locate(event, joined[joined["event"] == event], speed, place, False)
        for event in picks["event"].unique()
    ]


def _amplitudes(picks: pd.DataFrame, events: pd.DataFrame) -> pd.Series:
    """The geometric mean at the standard distance, less each station's gain, so that a missing station biases none."""
    source = events.set_index("event").loc[picks["event"]]
    distance = geodesic(source["latitude"], source["longitude"], picks["latitude"], picks["longitude"]).distance
    logs = pd.Series(np.log(picks["amplitude"].to_numpy() * to_standard_distance(distance)))
    event, station, gain = picks["event"].to_numpy(), picks["station"].to_numpy(), 0 * logs
    for _ in range(20):
        gain = (logs - (logs - gain).groupby(event).transform("mean")).groupby(station).transform("mean")
    return events["event"].map(np.exp((logs - gain).groupby(event).mean()))


def _catalogue(picks: pd.DataFrame, known: pd.DataFrame, settings: LocateSettings) -> tuple[pd.DataFrame, pd.Series]:
    """The events, and the residual of each pick."""
    reference, speed, fit_speed = settings.reference, settings.speed, settings.fit_speed
    if len(known) and not known.index.isin(picks["event"]).any():
        warn(f"no known event has the name of one in the picks, which are {listed(picks['event'].unique())}")
    if reference is None:
        rows = [_locate(str(name), own, speed, None, fit_speed) for name, own in picks.groupby("event", sort=False)]
    else:
        rows = _relative(picks, reference, known, speed, fit_speed)
    columns = "event time latitude longitude semi_major semi_minor major_azimuth time_error rms picks speed speed_error"
    events = pd.DataFrame(rows).reindex(columns=columns.split())
    if len(lost := events["event"][events["latitude"].isna()]):
        needed = f"a location needs 3 stations, or 4 to fit the speed too: too few in {counted(len(lost), 'event')}"
        if len(lost) == len(events):
            raise InputError(f"{needed} ({listed(lost)})")
        warn(f"{needed} ({listed(lost)})")
    events["longitude"] = wrap(events["longitude"].to_numpy(float))
    events = events.assign(time=as_times(events["time"]), amplitude=_amplitudes(picks, events))
    residuals = {datum: residual for row in rows for datum, residual in row.get("residuals", {}).items()}
    events = with_magnitudes(events, known["magnitude"].reindex(events["event"]).to_numpy(float))
    return events, picks["datum"].map(residuals).astype(float)


def locate(
    picks: xr.Dataset | pd.DataFrame,
    settings: LocateSettings | None = None,
    *,
    stations: pd.DataFrame | None = None,
    known: xr.Dataset | pd.DataFrame | None = None,
) -> xr.Dataset:
    """Epicentres on the ellipsoid with their 95% ellipses, and magnitudes.

    Args:
        picks: The results of `fit`, or a table of `station` and `peak_time` with any of `event, peak_time_error,
            latitude, longitude, amplitude`. Rows with a `wave` and a `speed` (km/s) of their own, as from
            `jtomo.measure.surface_wave_picks`, are not sound.
        settings: By default, `LocateSettings()`.
        stations: `station, latitude, longitude`, for picks that lack positions.
        known: `event` with any of `time, latitude, longitude, magnitude`, or earlier results. It places the reference
            event, and its magnitudes calibrate the others.

    Returns:
        For each `event`, its origin `time` (UTC), `latitude`, `longitude`, ellipse (km) and `magnitude`. One with too
        few stations has no position, and the reference has no ellipse.
    """
    settings = LocateSettings.given(settings)
    with noting_warnings() as warnings:
        table = _checked_picks(as_table(picks, "record"), stations)
        events, residuals = _catalogue(table, checked_events(known), settings)
    variables = as_variables(events, "event")
    if settings.keep_data:
        data = table[["event", *_PATH, "latitude", "longitude"]]
        variables |= as_variables(data.assign(residual=residuals, error=table["peak_time_error"]), "datum", "datum_")
    found = labelled(xr.Dataset(variables), LOCATE, "tphase locate", "Epicentres from T phases", settings, warnings)
    found["time_std"].attrs["units"] = "s"
    return found
