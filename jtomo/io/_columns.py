"""The columns of tables: their names, the other ways to write those, and their units."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import SequenceMatcher
from typing import NamedTuple

_SHORT_NAMES = {
    "event": "event_id event_name evt evid",
    "event_latitude": "event_lat ev_lat evt_lat evla eqlat source_latitude source_lat",
    "event_longitude": "event_lon event_long ev_lon evt_lon evlo eqlon source_longitude source_lon",
    "event_depth": "ev_depth evdp evdep source_depth",
    "station": "station_name station_code sta stn kstnm",
    "latitude": "lat station_latitude station_lat sta_lat stla stlat",
    "longitude": "lon long lng station_longitude station_lon sta_lon stlo stlon",
    "elevation": "elev stel",
    "period": "per",
    "amplitude": "amp",
    "phase_delay": "delay",
    "phase_velocity": "velocity vel phase_vel c",
    "group_velocity": "group_vel u",
    "attenuation": "gamma",
    "error": "err std sigma uncertainty phase_velocity_std phase_velocity_error delay_std delay_error split_time_error",
    "attenuation_error": "attenuation_std",
    "group_error": "group_velocity_std group_velocity_error",
    "reference_velocity": "c0 c_ref ref_velocity ref_vel",
    "delay": "dt phase_delay residual",
    "arrival_angle_error": "arrival_angle_std",
    "split_time": "dt delay_time",
    "fast_azimuth": "phi",
    "wave": "wave_type",
    "mode": "branch overtone",
    "gain": "site_response",
    "magnitude": "mag",
    "time": "origin_time",
    "thickness": "h thick thk",
    "vp": "vpv alpha",
    "vs": "vsv beta",
    "density": "rho dens",
    "qp": "qa",
    "qs": "qb qmu",
    "degree": "l n",
    "order": "m",
    "cosine": "cos c clm cnm",
    "sine": "sin s slm snm",
}
_MEASURED_IN = {
    "degrees": "latitude longitude event_latitude event_longitude azimuth fast_azimuth fast_azimuth_4psi dip "
    "arrival_angle",
    "s": "period phase_delay delay site_delay split_time window_length start end peak_time",
    "km": "elevation event_depth depth distance top bottom thickness water_depth crustal_thickness",
    "km/s": "phase_velocity group_velocity group reference_velocity speed vp vs vph vsh",
    "1/km": "attenuation",
    "g/cm3": "density",
    "%": "anisotropy anisotropy_4psi strength cos2 sin2 cos4 sin4",
}
_UNIT = {name: unit for unit, names in _MEASURED_IN.items() for name in names.split()}
_UNIT_SPELLINGS = {
    "degrees": "degrees degree deg degN degE degrees_north degrees_east",
    "s": "s sec seconds",
    "km": "km",
    "km/s": "km/s km/sec",
    "1/km": "1/km km-1",
    "g/cm3": "g/cm3 g/cc gm/cc",
    "%": "%",
}
_OTHER_UNITS = "m metres meters m/s kg/m3 1/m ms min h Hz mHz rad radians cycles fraction ft UTC counts nm"


class Column(NamedTuple):
    name: str
    text: bool = False
    optional: bool = False
    blank: str = ""
    """Another way to write an empty cell."""


def squeezed(name: str) -> str:
    """What all the ways to write a name or a unit have in common."""
    name = unicodedata.normalize("NFKC", name[:100]).lower().replace("°", "deg").replace("%", "percent")
    # An amplitude may be in any unit.
    return re.sub(r"[\s_.\-()\[\]/^']", "", re.sub(r"^(amp|amplitude)\s*[(\[].*[)\]]$", r"\1", name))


def unit_of(column: Column) -> str | None:
    return None if column.text else _UNIT.get(column.name.removesuffix("_error").removesuffix("_std"))


def units_of(column: Column) -> set[str]:
    """Only these may follow the name: "phase_delay (deg)" must not pass for seconds."""
    if column.text:
        return {"utc"}
    # A plain error is in the unit of whatever its table measures.
    units = _UNIT_SPELLINGS.keys() - {"%"} if column.name == "error" else {unit_of(column) or ""}
    return {squeezed(word) for unit in units for word in _spellings(unit)}


def _spellings(unit: str) -> list[str]:
    return _UNIT_SPELLINGS.get(unit, "").split()


OUR_UNITS = {squeezed(word) for unit in _UNIT_SPELLINGS for word in _spellings(unit)} | {"utc"}
UNITS = OUR_UNITS | set(map(squeezed, _OTHER_UNITS.split()))


def _names(column: Column) -> list[str]:
    return [column.name, *_SHORT_NAMES.get(column.name, "").split()]


def spellings(columns: Sequence[Column]) -> dict[str, str]:
    """The column that each squeezed heading means."""
    names = {squeezed(name): column for column in columns for name in _names(column)}
    with_units = {name + unit: column for name, column in names.items() for unit in units_of(column)}
    return {name: column.name for name, column in (with_units | names).items()}


def resembles(heading: str, column: Column) -> bool:
    """Whether a heading that was not recognised is a slip for this column, or has it in another unit."""
    own = re.findall(r"[^\W_]+", re.sub(r"[(\[].*", "", heading[:100].lower()))
    if len(own) > 1 and own[-1] in UNITS:
        own.pop()
    stem, names, parts = "".join(own), list(map(squeezed, _names(column))), set(column.name.split("_"))
    if stem in names:
        return True
    if not own or "_".join(own) in _SHORT_NAMES:
        return False  # It is a column of another of our tables.
    similar = (len(name) > 3 and SequenceMatcher(None, stem, name).ratio() >= 0.8 for name in names)
    return parts <= set(own) or set(own) < parts or any(similar)
