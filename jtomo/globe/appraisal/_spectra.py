"""Maps compared degree by degree."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import special

from jtomo.core.errors import InputError
from jtomo.globe.physics._map import FIELDS, Map

LEVELS = [0.9, 0.95, 0.99]


def _products(first: Map, second: Map) -> xr.DataArray:
    """The mean product over the sphere and over azimuth, by field and degree. NaN where either lacks the degree."""
    shared = [spin for spin in first.fields if spin in second.fields]
    if first.basis != second.basis and len(shared) > 1:
        raise InputError("the maps' azimuthal terms are in different bases, and cannot be compared by degree")
    sizes = [min(one.fields[spin].shape[-1] for one in (first, second)) for spin in shared]
    table = np.full((len(shared), max(sizes)), np.nan)
    for row, spin, size in zip(table, shared, sizes, strict=True):
        one, other = (np.array(own.fields[spin][..., :size, :size]) for own in (first, second))
        one[:, 1, :, 0] = 0
        lowest, share = first.form.lowest(spin), 0.5 if spin and first.basis == "scalar" else 1
        row[lowest:size] = share * np.tril(one * other).sum(axis=(0, 1, 3))[lowest:]
    return xr.DataArray(table, {"field": [FIELDS[spin] for spin in shared], "degree": np.arange(max(sizes))})


def spectrum(model: Map) -> xr.DataArray:
    """The rms anomaly of each field and degree, in per cent. The squares add up to the map's mean square."""
    return (100 * _products(model, model) ** 0.5).rename("spectrum").assign_attrs(units="percent")


def _chance(count: NDArray) -> NDArray:
    """The correlation that unrelated vectors of `count` numbers exceed with each of the levels' complements."""
    student = special.stdtrit(np.maximum(count - 1, 1)[..., None], LEVELS)
    return np.where(count[..., None] > 1, student / np.sqrt(count[..., None] - 1 + student**2), np.nan)


def correlation(first: Map, second: Map) -> xr.Dataset:
    """Of the fields and degrees that two maps share.

    Returns:
        `correlation` by field and degree; `overall`, over all degrees from 1 to each; and `confidence`, which
        unrelated maps stay below with the probability `level`.
    """
    mixed, *own = xr.align(_products(first, second), _products(first, first), _products(second, second))
    varying = mixed.notnull() & ((mixed["degree"] > 0) | (mixed["field"] != FIELDS[0]))
    summed = [part.where(varying).cumsum("degree").where(varying) for part in (mixed, *own)]
    count = (1 + (mixed["field"] != FIELDS[0])) * (2 * mixed["degree"] + 1)
    variables = {
        "correlation": mixed / (own[0] * own[1]).where(lambda power: power > 0) ** 0.5,
        "overall": summed[0] / (summed[1] * summed[2]).where(lambda power: power > 0) ** 0.5,
        "confidence": (("field", "degree", "level"), _chance(count.values)),
    }
    return xr.Dataset(variables, {"level": LEVELS})
