"""The choices that a body-wave study offers."""

from dataclasses import dataclass
from numbers import Real
from typing import Literal

from jtomo.core.checks import Precision
from jtomo.core.views import Views
from jtomo.earth.travel_times import DEEPEST, Reference

Waves = Literal["both", "P", "S"]
Coupling = Literal["smooth-vpvs", "fixed-vpvs", "fixed-ratio"]


@dataclass(frozen=True, kw_only=True)
class Settings(Views):
    """Settings of `invert`, beside those of `Views`. Those left as None are derived from the data.

    Attributes:
        wave: Which to invert, if the table has both.
        reference: The radial Earth of the delays and the rays.
        line: The latitude and longitude of a point, and an azimuth. The model is then a section through that point.
        bounds: South, north, west and east of a 3-D grid. By default it holds the rays.
        node_spacing: km between the nodes.
        max_depth: km, of the grid. By default half the array's width, doubled while the delays ask for it, up to 660.
        squeezing_depth: km below which the model is held at zero.
        coupling: Vp / Vs varies smoothly; or is fixed; or dlnVs / dlnVp is fixed at `ratio`.
        ratio: For that last coupling.
        damping: Prior standard deviation of Vp, per cent. That of Vs is twice it, unless the coupling fixes it.
        smoothing_length: km, of the prior.
        top_damping: The prior's variance is this many times less in the top row.
        station_damping: Prior standard deviation of a station's term, over the rms delay of its wave. Zero for none.
        event_damping: The same for an error in an event's distance, degrees. Each event also has a free mean.
        correct_elevation: Take off the time in the rock above sea level, and add it for the sea floor.
        robust: Raise errors that are too small for the residuals, and reject outliers.
        search: Try the paper's 54 anisotropic models of a ridge at the point of `line`, and then solve for the dip.
        flanks: Per cent of P anisotropy behind and ahead of that point, which the search holds. By default they come
            from the splitting, or else are solved for.
        appraise: Add errors, resolution, held-out events, a checkerboard and the squeezing test.
        anomaly_size: km across a block of the checkerboard. By default a third of the grid's depth, or of the array's
            width if the model was deepened beyond that.
        precision: Of the computation on the device.
        seed: Of the folds, and of the checkerboard's noise.
    """

    wave: Waves = "both"
    reference: Reference = "iasp91"
    line: tuple[float, ...] | None = None
    bounds: tuple[float, ...] | None = None
    node_spacing: float | None = None
    max_depth: float | None = None
    squeezing_depth: float | None = None
    coupling: Coupling = "smooth-vpvs"
    ratio: float = 2.2
    damping: float | None = None
    smoothing_length: float | None = None
    top_damping: float | None = None
    station_damping: float | None = None
    event_damping: float = 0.2
    correct_elevation: bool = True
    robust: bool = True
    search: bool = False
    flanks: tuple[float, ...] | None = None
    appraise: bool = True
    anomaly_size: float | None = None
    precision: Precision = "float64"
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, choice in {
            "wave": Waves,
            "reference": Reference,
            "coupling": Coupling,
            "precision": Precision,
        }.items():
            self._require_choice(name, choice)
        self._require_flags("correct_elevation", "robust", "search", "appraise")
        self._require_range("seed", 0, 2**31 - 1, whole=True)
        self._require_given(
            node_spacing=(0.1, 500), max_depth=(1, DEEPEST), squeezing_depth=(1, DEEPEST), ratio=(0.1, 10)
        )
        self._require_given(
            damping=(1e-3, 30), smoothing_length=(0, 5000), top_damping=(1, 1e8), anomaly_size=(1, 5000)
        )
        self._require_given(station_damping=(0, 100), event_damping=(0, 5))
        self._require_numbers("line", [(-90, 90), (-720, 720), (-360, 360)], "a latitude, a longitude and an azimuth")
        self._require_numbers("bounds", [(-90, 90)] * 2 + [(-720, 720)] * 2, "south, north, west and east, in degrees")
        self._require_numbers("flanks", [(0, 20)] * 2, "two strengths, from 0 to 20 per cent")
        if self.bounds is not None:
            self._require("bounds", self.line is None, "unset: a section holds all the stations")
            self._require("bounds", self.bounds[0] < self.bounds[1] and self.bounds[2] != self.bounds[3], "a box")
        self._require("search", not self.search or self.line is not None, "false, or give the line across the ridge")
        self._require("flanks", self.search or self.flanks is None, "unset, or ask for the search")

    def _require_numbers(self, name: str, limits: list[tuple[int, int]], expected: str) -> None:
        if (values := getattr(self, name)) is not None:
            valid = isinstance(values, list | tuple) and len(values) == len(limits)
            within = valid and all(
                isinstance(v, Real) and a <= float(v) <= b for v, (a, b) in zip(values, limits, strict=True)
            )
            self._require(name, within, expected)
            object.__setattr__(self, name, tuple(map(float, values)))
