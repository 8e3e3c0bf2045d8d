"""A map as coefficients of harmonics, and their order as one vector."""

from collections.abc import Iterator
from numbers import Integral
from typing import Any, Literal, NamedTuple, Self, get_args

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jaxtyping import Array, Float
from numpy.typing import ArrayLike, NDArray

from jtomo.core.errors import InputError, listed
from jtomo.globe.physics._rotations import meridian_series

Basis = Literal["spin", "scalar"]
FIELDS = {0: "isotropic", 2: "two_psi", 4: "four_psi"}
MAX_DEGREE = 120


class Form(NamedTuple):
    """Which coefficients a map has."""

    degrees: tuple[tuple[int, int], ...]
    """Each field's multiple of the azimuth, and its highest degree."""
    basis: Basis = "spin"

    def lowest(self, spin: int) -> int:
        return spin if self.basis == "spin" else 0

    def slots(self) -> Iterator[tuple[int, int, tuple[NDArray, ...]]]:
        """For each field, the part, degree, kind of term and order of those that exist."""
        for spin, highest in self.degrees:
            _, degree, sine, order = index = np.indices((1 + (spin > 0), highest + 1, 2, highest + 1))
            exists = (degree >= self.lowest(spin)) & (order <= degree) & (order >= sine)
            yield spin, highest, tuple(index[:, exists])

    @property
    def entries(self) -> dict[str, NDArray]:
        """Of each entry of the vector."""
        columns = np.hstack([[np.full(len(slots[0]), spin), *slots] for spin, _, slots in self.slots()])
        return dict(zip(("spin", "part", "degree", "sine", "order"), columns, strict=True))

    def map(self, vector: NDArray) -> "Map":
        fields, first = {}, 0
        for spin, highest, (part, degree, sine, order) in self.slots():
            field = np.zeros((1 + (spin > 0), 2, highest + 1, highest + 1))
            field[part, sine, degree, order], first = vector[first : first + len(part)], first + len(part)
            fields[FIELDS[spin]] = field if spin else field[0]
        return Map(**fields, basis=self.basis)


class Map(eqx.Module):
    """The relative anomaly of phase velocity, dc / c, at every point and for every direction of travel.

    Each array ends in (2, degree, order), as pyshtools' do by default: cosine and then sine terms, 4-pi normalised,
    with no Condon-Shortley sign. Each field has its own highest degree.

    Attributes:
        isotropic: The mean over azimuth.
        two_psi: Two such arrays, or None. In the spin basis they are the parts E and B, which start at degree 2.
            E's harmonic is Y's second derivative along the direction of travel less that across it, scaled to a mean
            square of 1; B's is the same for a direction 45 degrees to the left. In the scalar basis they are the
            terms of cos 2 psi and sin 2 psi.
        four_psi: The same for 4 psi, from degree 4.
        basis: "spin" is smooth everywhere. "scalar" is the paper's form, which is singular at the poles.
    """

    isotropic: Float[Array, "2 degree order"]
    two_psi: Float[Array, "2 2 _ _"] | None
    four_psi: Float[Array, "2 2 _ _"] | None
    basis: Basis = eqx.field(static=True)

    def __init__(self, isotropic: Any, two_psi: Any = None, four_psi: Any = None, *, basis: Basis = "spin") -> None:
        if basis not in get_args(Basis):
            raise InputError(f"the basis is {basis!r}: make it spin or scalar")
        self.basis = basis
        for (spin, name), given in zip(FIELDS.items(), (isotropic, two_psi, four_psi), strict=True):
            shape, leading = np.shape(given), (2,) * (1 + (spin > 0))
            fits = len(shape) > 2 and shape == (*leading, shape[-1], shape[-1])
            least = spin * (basis == "spin")
            if (given is not None or not spin) and not (fits and least < shape[-1] <= MAX_DEGREE + 1):
                wanted = f"({'2, ' * len(leading)}L + 1, L + 1), with L from {least} to {MAX_DEGREE}"
                raise InputError(f"{name} has the shape {shape}: make it {wanted}")
            setattr(self, name, given if given is None or isinstance(given, Array) else np.asarray(given) * 1.0)

    @classmethod
    def of(cls, maps: xr.Dataset, period: float | None = None) -> Self:
        """The map that `invert` found. `period` is needed if there are several."""
        if not isinstance(maps, xr.Dataset) or "isotropic" not in maps:
            raise InputError("these are not the results of jtomo.globe.invert")
        periods = np.atleast_1d(maps["period"])
        if (period is None and len(periods) > 1) or (period is not None and period not in periods):
            raise InputError(f"choose a period from {listed(periods, 30)}")
        one = maps.sel(period=period or periods[0]) if "period" in maps.dims else maps
        sizes = {name: int(one[name].attrs["highest_degree"]) + 1 for name in FIELDS.values() if name in one}
        return cls(**{name: one[name].values[..., :n, :n] for name, n in sizes.items()}, basis=maps.attrs["basis"])

    @classmethod
    def from_grid(cls, latitude: ArrayLike, longitude: ArrayLike, values: ArrayLike, degree: int) -> Self:
        """The isotropic map nearest to dc / c on (latitude, longitude), over a global grid with even longitudes."""
        if not isinstance(degree, Integral) or not 0 <= int(degree) <= MAX_DEGREE:
            raise InputError(f"the degree is {degree!r}: give a whole number, up to the limit of {MAX_DEGREE}")
        try:
            north, east, grid = (np.asarray(array, float) for array in (latitude, longitude, values))
        except (TypeError, ValueError):
            raise InputError("the latitudes, the longitudes and the values must be arrays of numbers") from None
        colatitude, east, orders = np.radians(90 - north), np.radians(east), np.arange(degree + 1)
        finite = all(np.isfinite(array).all() for array in (north, east, grid))
        if (north.ndim, east.ndim) != (1, 1) or grid.shape != north.shape + east.shape or not (finite and grid.size):
            raise InputError(f"the values have the shape {grid.shape}: give a number at each latitude and longitude")
        around = np.sort(east % (2 * np.pi))
        gaps = np.diff(around, append=around[0] + 2 * np.pi), np.diff(np.sort(colatitude), prepend=0, append=np.pi)
        if max(map(np.max, gaps)) * (degree + 0.5) > np.pi:
            raise InputError(f"the grid is too coarse for degree {degree}, or does not cover the globe")
        waves = np.hstack([function(np.outer(east, orders)) for function in (np.cos, np.sin)])
        by_order = np.linalg.lstsq(waves, grid.T)[0].reshape(2, degree + 1, -1)
        along = np.array([function(np.outer(orders, colatitude)) for function in (np.cos, np.sin)])
        legendre, weight = np.tensordot(meridian_series(degree, 0)[:, 0, :, 0], along), np.sin(colatitude) ** 0.5
        found = np.zeros((2, degree + 1, degree + 1))
        for order in orders:
            matrix, data = legendre[order:, order] * weight, by_order[:, order] * weight
            found[:, order:, order] = np.linalg.lstsq(matrix.T, data.T)[0].T
        found[1, :, 0] = 0
        return cls(found)

    @property
    def fields(self) -> dict[int, Any]:
        """By multiple of the azimuth, each on (part, 2, degree, order)."""
        arrays = {0: self.isotropic[None], 2: self.two_psi, 4: self.four_psi}
        return {spin: array for spin, array in arrays.items() if array is not None}

    @property
    def form(self) -> Form:
        return Form(tuple((spin, array.shape[-1] - 1) for spin, array in self.fields.items()), self.basis)

    @property
    def vector(self) -> Float[Array, " coefficient"]:
        """The coefficients that exist: by field, part, degree, cosine or sine, and order."""
        fields = self.fields
        return jnp.concatenate([fields[spin][q, c, n, m] for spin, _, (q, n, c, m) in self.form.slots()])
