"""The units and meanings of the results. Amplitudes are in the unit of the records, which is not known."""

from jtomo.core.labels import PLACES, Meanings

_SHAPE: Meanings = {
    "growth_time": ("s", "time in which the amplitude grows by a factor of e"),
    "decay_time": ("s", "time after the peak at which the amplitude has fallen by a factor of e"),
    "exponent": ("1", "exponent of the decay"),
}
_CATALOGUE: Meanings = {
    **PLACES,
    "event": (None, "name of the event"),
    "amplitude": (None, "peak amplitude at 1,000 km"),
    "magnitude": ("1", "magnitude, on the scale of the known events"),
}
_MISFIT = ("1", "rms residual of the natural logarithm of the envelope")

FIT: Meanings = {
    **PLACES,
    **_SHAPE,
    "record": (None, "place of the envelope among those given"),
    "station": (None, "name of the station"),
    "peak_time": (None, "time of the peak (UTC)"),
    "amplitude": (None, "peak amplitude"),
    "noise": (None, "amplitude of the noise"),
    "misfit": _MISFIT,
    "status": (None, "ok, gap at peak, other shape; or, with no pick, no signal, cut off, no data"),
    "event": (None, "name of the event, which is the time of its first peak"),
    "window_start": (None, "first time that was fitted (UTC)"),
    "window_end": (None, "last time that was fitted (UTC)"),
    "envelope": (None, "observed amplitude in each second, for up to an hour about the peak"),
    "envelope_start": (None, "time of the envelope's first second (UTC)"),
}
DETECT: Meanings = {
    **_CATALOGUE,
    **_SHAPE,
    "time": (None, "time of the peak at the source (UTC)"),
    "snr": ("1", "amplitude over that of the stack's noise"),
    "significance": ("1", "standard deviations by which the event improves the fit"),
    "stations": ("1", "number of stations that were recording"),
    "datum_time": (None, "time at the source (UTC)"),
    "datum_observed": (None, "amplitude of the stack at 1,000 km"),
    "datum_predicted": (None, "amplitude of the noise and all events"),
    "datum_noise": (None, "amplitude of the noise"),
}
LOCATE: Meanings = {
    **_CATALOGUE,
    "time": (None, "origin time (UTC)"),
    "semi_major": ("km", "semi-major axis of the 95% ellipse"),
    "semi_minor": ("km", "semi-minor axis of the 95% ellipse"),
    "major_azimuth": ("degree", "azimuth of the major axis"),
    "rms": ("s", "rms residual of the picks"),
    "picks": ("1", "number of picks that were fitted"),
    "outliers": (None, "stations whose picks were left out"),
    "speed": ("km/s", "speed of sound"),
    "status": (None, "ok, reference, ambiguous; or, with no position, range unresolved, unresolved, too few stations"),
    "bearing": ("degree", "azimuth of the event from the centre of its stations"),
    "range": ("km", "distance of the event from that centre"),
    "range_min": ("km", "least distance that fits the picks at 95%"),
    "range_max": ("km", "greatest distance that fits the picks at 95%, if there is one"),
    "array_latitude": ("degrees_north", "latitude of the centre of the event's stations"),
    "array_longitude": ("degrees_east", "longitude of the centre of the event's stations"),
    "other_bearing": ("degree", "bearing of a second place that fits as well"),
    "other_latitude": ("degrees_north", "latitude of a second place that fits as well"),
    "other_longitude": ("degrees_east", "longitude of a second place that fits as well"),
    "datum_event": (None, "event of the pick"),
    "datum_station": (None, "station of the pick"),
    "datum_wave": (None, "wave of the pick"),
    "datum_latitude": ("degrees_north", "latitude of the station"),
    "datum_longitude": ("degrees_east", "longitude of the station"),
    "datum_residual": ("s", "observed less predicted time"),
    "datum_error": ("s", "standard error of the pick"),
    "datum_weight": ("1", "weight of the pick in the fit: 1, or 0 for an outlier"),
}
DEPTH: Meanings = {
    "station": (None, "name of the station"),
    "depth": ("km", "depth of the source below the sea floor"),
    "misfit": _MISFIT,
    "time": (None, "time at the station (UTC)"),
    "observed": (None, "observed amplitude"),
    "predicted": (None, "amplitude of the noise and the scattered sound"),
}
