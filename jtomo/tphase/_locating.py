"""From a table of picks to a catalogue."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from jtomo.core.errors import InputError, counted, listed, noting_warnings, warn
from jtomo.core.frames import as_table, as_variables
from jtomo.core.labels import labelled
from jtomo.core.tables import as_numbers, filled_errors, leave_out, refuse, require_columns
from jtomo.core.times import as_seconds, as_times
from jtomo.earth.geodesy import Plane, geodesic, wrap
from jtomo.tphase._epicentre import Epicentre, epicentres
from jtomo.tphase._rings import Arrivals
from jtomo.tphase._settings import LocateSettings
from jtomo.tphase.appraisal._confidence import described, variances
from jtomo.tphase.data.catalogue import checked_events, to_standard_distance, with_magnitudes, with_positions
from jtomo.tphase.results._variables import LOCATE

Minima = dict[str, list[Epicentre]]

_PATH = ["station", "wave"]
_NUMBERS = ["peak_time_error", "amplitude", "speed"]
_ARRIVAL = ["latitude", "longitude", "peak_time", "peak_time_error"]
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


def checked_picks(picks: pd.DataFrame, stations: pd.DataFrame | None) -> pd.DataFrame:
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


def arrivals_of(events: dict[str, pd.DataFrame], speed: float, fit_speed: bool) -> dict[str, Arrivals]:
    """Of the events that have enough stations."""
    return {
        name: Arrivals._make([*own[_ARRIVAL].to_numpy().T, own["speed"].fillna(speed).to_numpy()])
        for name, own in events.items()
        if len(own.drop_duplicates(["latitude", "longitude"])) >= 3 + fit_speed
    }


def by_event(picks: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {str(name): own for name, own in picks.groupby("event", sort=False)}


def _locate(
    events: dict[str, pd.DataFrame], speed: float, near: Plane | None, fit_speed: bool, found: Minima | None = None
) -> dict[str, dict[str, Any]]:
    """Rows of the catalogue, by name. All events are fitted before any is judged, since they share their scatter."""
    rows = {name: {"event": name, "picks": len(own), "status": "too few stations"} for name, own in events.items()}
    arrivals = arrivals_of(events, speed, fit_speed)
    found = found or {name: epicentres(own, near, fit_speed) for name, own in arrivals.items()}
    scatter = variances([own[0] for own in found.values()], fit_speed)
    for (name, minima), variance in zip(found.items(), scatter, strict=True):
        best, own, row = minima[0], events[name], rows[name]
        row |= described(arrivals[name], minima, variance, fit_speed=fit_speed, relative=near is not None)
        row["speed"] = speed / best.slowness if own["speed"].isna().any() else np.nan
        row["speed_error"] = row["speed"] * np.sqrt(variance * best.covariance[3, 3]) if fit_speed else np.nan
        row["residuals"] = dict(zip(own["datum"], best.residual, strict=True))
        row["rms"] = np.sqrt(np.mean(best.residual**2))
        if best.chi2 > _WILD**2 * len(own):
            row["worst_station"] = own["station"].iloc[np.abs(best.residual).argmax()]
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
    if len(wild := events[events["worst_station"].notna()]):
        worst = wild.loc[wild["rms"].idxmax()]
        warn(
            f"check the picks of {named(wild)}, whose residuals are over {_WILD:g} times their errors. The worst is "
            f"event {worst['event']}: its picks disagree by {worst['rms']:.3g} s rms, most of all at "
            f"{worst['worst_station']}"
        )


def _relative(
    picks: pd.DataFrame, reference: str, known: pd.DataFrame, speed: float, fit_speed: bool
) -> list[dict[str, Any]]:
    """Each path's delay is taken from the reference event, and removed from the others."""
    if (own := picks[picks["event"] == reference]).empty:
        raise InputError(f"the reference {reference} has no picks: the events are {listed(picks['event'].unique())}")
    if not np.isfinite(given := known.reindex([reference]).iloc[0])[["latitude", "longitude"]].all():
        given = pd.Series(_locate({reference: own}, speed, None, fit_speed)[reference])
        if given["status"] != "ok":
            raise InputError(
                f"the picks do not locate the reference {reference} ({given['status']}): give its position as known"
            )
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
    fixed |= {"picks": len(own), "speed": speed if own["speed"].isna().any() else np.nan, "status": "reference"}
    names = picks["event"].unique()
    rows = _locate({name: joined[joined["event"] == name] for name in names if name != reference}, speed, place, False)
    return [rows.get(name, fixed) for name in names]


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


def _catalogue(
    picks: pd.DataFrame, known: pd.DataFrame, settings: LocateSettings, found: Minima | None
) -> tuple[pd.DataFrame, pd.Series]:
    """The events, and the residual of each pick."""
    reference, speed, fit_speed = settings.reference, settings.speed, settings.fit_speed
    if len(known) and not known.index.isin(picks["event"]).any():
        warn(f"no known event has the name of one in the picks, which are {listed(picks['event'].unique())}")
    if reference is None:
        rows = list(_locate(by_event(picks), speed, None, fit_speed, found).values())
    else:
        rows = _relative(picks, reference, known, speed, fit_speed)
    events = pd.DataFrame(rows).reindex(columns=[*_POSITION, *_BEARING, "worst_station"])
    _warn_of_doubts(events)
    for name in ("longitude", "other_longitude", "array_longitude"):
        events[name] = wrap(events[name].to_numpy(float))
    sized = events[_POSITION].assign(time=as_times(events["time"]), amplitude=_amplitudes(picks, events, known))
    residuals = {datum: residual for row in rows for datum, residual in row.get("residuals", {}).items()}
    sized = with_magnitudes(sized, known["magnitude"].reindex(events["event"]).to_numpy(float))
    return sized.join(events[_BEARING]), picks["datum"].map(residuals).astype(float)


def locate(
    picks: xr.Dataset | pd.DataFrame,
    settings: LocateSettings | None = None,
    *,
    stations: pd.DataFrame | None = None,
    known: xr.Dataset | pd.DataFrame | None = None,
) -> xr.Dataset:
    """Epicentres on the ellipsoid with their 95% ellipses, and magnitudes; or bearings, where the picks hold no more.

    Args:
        picks: The results of `fit`, or a table of `station` and `peak_time` with any of `event, peak_time_error,
            latitude, longitude, amplitude`. Rows with a `wave` and a `speed` (km/s) of their own, as from
            `jtomo.measure.surface_wave_picks`, are not sound.
        settings: By default, `LocateSettings()`.
        stations: `station, latitude, longitude`, for picks that lack positions.
        known: `event` with any of `time, latitude, longitude, magnitude`, or earlier results. It places the reference
            event, and its magnitudes calibrate the others.

    Returns:
        For each `event`, its origin `time` (UTC), `latitude`, `longitude`, ellipse (km) and `magnitude`; its
        `bearing` (degrees) and `range` (km) from the centre of its stations; and its `status`. What the picks do not
        fix is NaN: one whose status is "range unresolved" has a bearing and no position. The reference has no ellipse.

    Example:
        >>> events = jtomo.tphase.locate(jtomo.examples.picks())
        >>> events["range"].values.round(-1).tolist()
        [50.0, 50.0, 50.0]
    """
    settings = LocateSettings.given(settings)
    with noting_warnings() as warnings:
        table = checked_picks(as_table(picks, "record"), stations)
        return located(table, checked_events(known), settings, warnings)


def located(
    table: pd.DataFrame,
    known: pd.DataFrame,
    settings: LocateSettings,
    warnings: list[str],
    minima: Minima | None = None,
) -> xr.Dataset:
    """From checked picks. The `minima` of each event's misfit are searched for, unless they are given."""
    events, residuals = _catalogue(table, known, settings, minima)
    variables = as_variables(events, "event")
    if settings.keep_data:
        data = table[["event", *_PATH, "latitude", "longitude"]]
        variables |= as_variables(data.assign(residual=residuals, error=table["peak_time_error"]), "datum", "datum_")
    found = labelled(xr.Dataset(variables), LOCATE, "tphase locate", "Epicentres from T phases", settings, warnings)
    found["time_std"].attrs["units"] = "s"
    return found
