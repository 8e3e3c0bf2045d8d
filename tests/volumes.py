"""A known 3-D model of shear velocity, and its records: dispersion by disba, and then full waves at each period."""

import disba
import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator

from jtomo import depth, onestep, tpw
from jtomo.dispersion import Model
from tests import synthetic, thesis

TOP = np.r_[0, 15, np.arange(35, 301, 15), 410]
VS = np.r_[3.4, 3.8, np.full(len(TOP) - 3, 4.45), 5.0]
START = Model(np.diff(TOP, append=TOP[-1]), 1.77 * VS, VS, np.r_[2.7, 2.9, np.full(len(TOP) - 3, 3.35), 3.7])
STATIONS = np.stack(np.meshgrid(*[(np.arange(6) - 2.5) * 110] * 2)).reshape(2, -1)
_MIDDLE = TOP + np.asarray(START.thickness) / 2
_SHAPES = np.exp(-(((_MIDDLE - [[60], [140]]) / [[35], [50]]) ** 2)) * (TOP >= 35)
_MEAN = -0.03 * np.exp(-(((_MIDDLE - 130) / 60) ** 2))
"""A low-velocity zone that the start lacks."""
_HALF = 275


def _strengths(east, north):
    """A checkerboard of 4% about a depth of 60 km, over a slow and a fast body of 5% about 140 km."""
    east, north = np.broadcast_arrays(east, north)
    board = np.sin(np.pi * east / 220) * np.sin(np.pi * north / 220) * np.exp(-((np.hypot(east, north) / 430) ** 8))
    slow, fast = (np.exp(-((east - x) ** 2 + (north - y) ** 2) / 150**2) for x, y in ((-130, 40), (150, -60)))
    return np.stack([0.04 * board, 0.05 * (fast - slow)], axis=-1)


def _vs(strengths):
    return VS * (1 + _MEAN + strengths @ _SHAPES)


def records(periods, noise, seed=0, directions=16):
    axis = np.linspace(-0.06, 0.06, 5)
    columns = _vs(np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)).reshape(-1, len(VS))
    thickness, density, periods = np.array(START.thickness), np.array(START.density), np.array(periods, float)
    curves = [disba.PhaseDispersion(thickness, 1.77 * vs, vs, density)(periods).velocity for vs in columns]
    tables = []
    for number, (period, known) in enumerate(zip(periods, np.transpose(curves).reshape(-1, 5, 5), strict=True)):
        ratio = RegularGridInterpolator((axis, axis), known / known[2, 2] - 1)
        tables.append(
            thesis.records(
                lambda east, north, ratio=ratio: ratio(_strengths(east, north)),
                *(period, STATIONS, 560, directions),
                noise=noise,
                seed=(seed, number),
                background=known[2, 2],
            )
        )
    return pd.concat(tables, ignore_index=True)


def both_ways(table, damping=None, **of_maps):
    """The models of one step and of two."""
    one = onestep.invert(table, START, onestep.Settings(spherical=False, damping=damping))
    maps = tpw.invert(table, tpw.Settings(**of_maps))
    return one, depth.invert_vs(maps, START, depth.VsSettings(spherical=False, damping=damping))


def _compared(model, name):
    """The truth and a variable of the model, under the array at 40 to 200 km, on (place, layer)."""
    east, north = (own.ravel() for own in np.meshgrid(*[np.linspace(-_HALF, _HALF, 12)] * 2))
    layers = (_MIDDLE > 40) & (_MIDDLE < 200)
    own = model[name].interp(depth=_MIDDLE[layers]).transpose("latitude", "longitude", "depth")
    between = RegularGridInterpolator((own["latitude"].values, own["longitude"].values), own.values)
    found = between(synthetic.offset(thesis.CENTRE, east, north))
    assert np.isfinite(found).all()
    return _vs(_strengths(east, north))[:, layers], found


def errors(model):
    """The rms error in km/s, that of the lateral variations, and their correlation with the truth."""
    true, found = _compared(model, "vs")
    lateral = [(own - own.mean(axis=0)).ravel() for own in (true, found)]
    return np.sqrt(np.mean((found - true) ** 2)), np.std(lateral[0] - lateral[1]), np.corrcoef(lateral)[0, 1]


def covered(model):
    """The share of the truth that is within one error."""
    return np.mean(np.abs(np.subtract(*_compared(model, "vs"))) < _compared(model, "vs_std")[1])
