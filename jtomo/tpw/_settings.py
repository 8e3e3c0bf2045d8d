"""The choices that a two-plane-wave study offers."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Literal, get_args

from jtomo._errors import InputError

Kernel = Literal["finite-frequency", "gaussian"]
Velocity = Literal["node", "region", "ridge", "uniform"]
Anisotropy = Literal["none", "uniform", "region", "ridge", "node"]
Precision = Literal["float64", "float32"]

OUTLINES = {"region": "regions", "ridge": "ridge"}
"""The input that each of these choices of `velocity` or `anisotropy` needs."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Settings of `invert`. Those left as None are derived from the data at each period.

    Attributes:
        waves: Plane waves for each event, 2 or 1.
        kernel: Finite-frequency kernels of phase and amplitude, or the Gaussian ray of Forsyth & Li.
        velocity: Phase velocity varies by node, by region, with distance from a ridge, or not at all.
        anisotropy: How the 2-psi terms vary.
        attenuation: Solve for an attenuation coefficient.
        site_amplitudes: Solve for each station's amplification.
        node_spacing: km. By default the station spacing, kept between 1/4 and 1/2 of a wavelength.
        smoothing_length: km at which the Gaussian between nodes falls to 1/e. By default 1.3 node
            spacings, or less if that is over half a wavelength.
        damping: Prior standard deviation of a node's velocity, km/s. By default 5% of the velocity.
        anisotropy_damping: The same for a node's or a group's 2-psi terms. By default half of `damping`.
        smoothing: Weight of the prior on the map's second derivative, relative to `damping`.
        window_length: s between the middles of the window's tapers. By default the table's
            `window_length`, or else five periods.
        max_aperture: Wavelengths. A wider event is split into sub-arrays; infinity never splits one.
        reweight: Repeat the inversion with each event weighted by its own misfit.
        reject_stations: Begin again without any station that fits far worse than the rest.
        max_iterations: For each pass. Reaching it gives a warning.
        grid_spacing: Degrees between the points of the output maps. By default under half a node spacing.
        precision: Of the computation on the device.
        seed: Of the annealing.
    """

    waves: int = 2
    kernel: Kernel = "finite-frequency"
    velocity: Velocity = "node"
    anisotropy: Anisotropy = "uniform"
    attenuation: bool = True
    site_amplitudes: bool = True
    node_spacing: float | None = None
    smoothing_length: float | None = None
    damping: float | None = None
    anisotropy_damping: float | None = None
    smoothing: float = 1.0
    window_length: float | None = None
    max_aperture: float = 7.5
    reweight: bool = True
    reject_stations: bool = True
    max_iterations: int = 30
    grid_spacing: float | None = None
    precision: Precision = "float64"
    seed: int = 0

    def __post_init__(self) -> None:
        choices = {"kernel": Kernel, "velocity": Velocity, "anisotropy": Anisotropy, "precision": Precision}
        for name, choice in choices.items():
            self._require(name, getattr(self, name) in get_args(choice), f"one of {', '.join(get_args(choice))}")
        for name in ("attenuation", "site_amplitudes", "reweight", "reject_stations"):
            self._require(name, isinstance(getattr(self, name), bool), "true or false")
        for name, low, high in (("waves", 1, 2), ("max_iterations", 1, 10_000), ("seed", 0, 2**31 - 1)):
            self._require(name, low <= self._number(name, Integral) <= high, f"a whole number from {low} to {high}")
        for name in ("node_spacing", "smoothing_length", "damping", "anisotropy_damping", "window_length"):
            self._require(name, getattr(self, name) is None or 1e-6 <= self._number(name) <= 1e6, "from 1e-6 to 1e6")
        self._require(
            "grid_spacing", self.grid_spacing is None or 1e-6 <= self._number("grid_spacing") <= 5, "from 1e-6 to 5"
        )
        self._require("smoothing", 0 <= self._number("smoothing") <= 1e3, "from 0 to 1000")
        self._require("max_aperture", self._number("max_aperture") > 0, "a positive number")

    def _number(self, name: str, kind: type = Real) -> float:
        """A setting's value, as a plain Python number from now on; NaN if it is not one."""
        value = getattr(self, name)
        if isinstance(value, bool) or not isinstance(value, kind):
            return math.nan
        object.__setattr__(self, name, (int if kind is Integral else float)(getattr(self, name)))
        return getattr(self, name)

    def _require(self, name: str, holds: bool, expected: str) -> None:
        if not holds:
            raise InputError(f"the setting {name} is {getattr(self, name)!r}: make it {expected}")
