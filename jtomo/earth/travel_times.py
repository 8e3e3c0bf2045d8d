"""Body waves in a radial Earth, from tables of ObsPy's TauP.

TauP is asked once for each phase, for a source at the surface. A deeper source only lacks the leg above it, and a depth
phase has that leg as well, so one table serves every depth.
"""

import re
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jtomo.earth.geodesy import RADIUS

Reference = Literal["iasp91", "ak135"]

DEEPEST = 1000.0
"""km, of a source or of a leg."""
_STEP = 2.5
_NAME = re.compile(r"([ps]?)([PS](?:diff|(?:[PSKIci]{0,14}[PS])?))(ab|bc|ac|df)?")
_SHADOW = 20.0
"""Degrees into the core's shadow for which a direct phase's name is taken to mean the diffracted one."""


class Phase(NamedTuple):
    first_leg: str
    """The P or S that goes up from the source, for a depth phase; else empty."""
    rest: str
    branch: str

    @property
    def wave(self) -> str:
        """P or S, as it arrives."""
        return self.rest.removesuffix("diff")[-1]


def parse_phase(name: str) -> Phase | None:
    """None if it is not a teleseismic phase that TauP knows."""
    if not (match := _NAME.fullmatch(re.sub(r"dif$", "diff", name.strip()))):
        return None
    rest = match[2].replace("K", "KIK") if match[3] == "df" else match[2]
    distance = _table("iasp91", rest)[1]
    if len(distance) < 2 or len(distance[_branch(distance, match[3])]) < 2:
        return None
    return Phase(match[1].upper(), rest, match[3] or "")


def _branch(distance: NDArray, name: str | None) -> slice:
    """The rays of a branch. The branches ab and bc meet at a caustic, where the distance is least."""
    return {"ab": slice(distance.argmin() + 1), "bc": slice(distance.argmin(), None)}.get(name or "", slice(None))


@cache
def _tau_model(reference: str) -> Any:
    from obspy.taup import TauPyModel

    return TauPyModel(reference).model.depth_correct(0.0)


@cache
def _table(reference: str, name: str) -> tuple[NDArray, NDArray, NDArray]:
    """Ray parameters in s for each radian, distances in radians, and times."""
    from obspy.taup.helper_classes import TauModelError
    from obspy.taup.seismic_phase import SeismicPhase

    try:
        phase = SeismicPhase(name, _tau_model(reference))
    except (TauModelError, ValueError):
        return np.zeros(0), np.zeros(0), np.zeros(0)
    return phase.ray_param, phase.dist, phase.time


def velocity(reference: str, wave: str, depth: NDArray) -> NDArray:
    """km/s, just below each depth."""
    layers = _tau_model(reference).s_mod.v_mod.layers
    own = layers[np.searchsorted(layers["bot_depth"], depth, "right")]
    top, bottom = (own[f"{end}_{wave.lower()}_velocity"] for end in ("top", "bot"))
    return top + (bottom - top) * (depth - own["top_depth"]) / (own["bot_depth"] - own["top_depth"])


class Leg(NamedTuple):
    """A ray between the surface and some depth, in thin shells: on (ray, shell). NaN below where it turns."""

    edges: NDArray
    distance: NDArray
    """Radians."""
    time: NDArray


def leg(reference: str, wave: str, parameter: NDArray, depth: float, step: float = _STEP) -> Leg:
    """The shells are uniform, so the ray is straight within each. No discontinuity falls inside one."""
    jumps = _tau_model(reference).s_mod.v_mod.get_discontinuity_depths()
    edges = np.union1d(np.r_[np.arange(0, depth, step), depth], jumps[jumps < depth])
    speed = velocity(reference, wave, (edges[1:] + edges[:-1]) / 2)
    nearest = parameter[:, None] * speed
    with np.errstate(invalid="ignore"):
        upper, lower = (np.sqrt((RADIUS - own) ** 2 - nearest**2) for own in (edges[:-1], edges[1:]))
    return Leg(edges, np.arctan2(upper, nearest) - np.arctan2(lower, nearest), (upper - lower) / speed)


def _curve(reference: str, phase: Phase, depth: float) -> tuple[NDArray, NDArray, NDArray]:
    """The table for a source at some depth."""
    name = phase.rest.removesuffix("diff")
    parameter, distance, time = _table(reference, name)
    if name in ("P", "S"):
        further = np.radians(60 if phase.rest.endswith("diff") else _SHADOW)
        grazing = parameter[-1], distance[-1] + further, time[-1] + parameter[-1] * further
        parameter, distance, time = (
            np.append(*pair) for pair in zip((parameter, distance, time), grazing, strict=True)
        )
    else:
        part = _branch(distance, phase.branch)
        parameter, distance, time = parameter[part], distance[part], time[part]
    own, sign = leg(reference, phase.first_leg or name[0], parameter, depth), 1 if phase.first_leg else -1
    return parameter, distance + sign * own.distance.sum(axis=1), time + sign * own.time.sum(axis=1)


def arrivals(reference: str, phase: Phase, depth: float, degrees: NDArray) -> tuple[NDArray, NDArray]:
    """The first arrival's time and its ray parameter, in s for each radian. NaN where the phase does not exist.

    The parameter is the slope of time with distance. So it is negative for a ray that comes the long way round, as PKKP
    does, and that reaches the station from the side away from the source.
    """
    curve, short = _curve(reference, phase, depth), np.radians(degrees)
    time, parameter = np.full((2, len(short)), np.nan)
    for half_turns in range(int(np.nan_to_num(curve[1]).max() // np.pi) + 1):
        long_way = half_turns % 2
        found, slope = _earliest(*curve, half_turns * np.pi + (np.pi - short if long_way else short))
        sooner = (found < time) | np.isnan(time)
        time[sooner], parameter[sooner] = found[sooner], slope[sooner] * (-1 if long_way else 1)
    return time, parameter


def _earliest(parameter: NDArray, distance: NDArray, time: NDArray, travelled: NDArray) -> tuple[NDArray, NDArray]:
    """The time and the ray parameter of the first of a table's rays to have travelled each angle, in radians."""
    width = np.diff(distance)
    share = (travelled[:, None] - distance[:-1]) / np.where(width == 0, np.nan, width)
    share[(share < 0) | (share > 1)] = np.nan
    # Between two rays, time is the cubic with their slopes.
    mean = np.diff(time) / np.where(width == 0, np.nan, width)
    first, last = parameter[:-1] - mean, parameter[1:] - mean
    times = time[:-1] + width * share * (mean + (1 - share) * ((1 - share) * first - share * last))
    earliest = np.arange(len(travelled)), np.nan_to_num(times, nan=np.inf).argmin(axis=1)
    return times[earliest], (parameter[:-1] + share * np.diff(parameter))[earliest]
