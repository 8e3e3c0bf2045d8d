"""The choices that a one-step study offers: those of its two halves."""

import dataclasses
from dataclasses import dataclass
from typing import TypeVar

from jtomo import depth, tpw
from jtomo.core.checks import Precision
from jtomo.core.views import Views

S = TypeVar("S", tpw.Settings, depth.VsSettings)


@dataclass(frozen=True, kw_only=True)
class Settings(Views):
    """Settings of `invert`. Those left as None are derived from the data.

    Attributes:
        damping: Prior standard deviation of Vs, km/s: of the mean profile, and of each node about it. By default 5%.
        moho_damping: As in `depth.VsSettings`, and so are the next nine.
        node_spacing: As in `tpw.Settings`, and so are the next four. All periods share the nodes, whose defaults
            are those of the median wavelength.
        max_iterations: For each stage.
        precision: Of the computation on the device.
        seed: Of the annealing.
    """

    damping: float | None = None
    moho_damping: float | None = None
    vp_scaling: float = 1.0
    density_scaling: float = 0.0
    correlation_length: float | None = None
    layer_thickness: float | None = None
    min_depth: float = 0.0
    max_depth: float | None = None
    moho: float | None = None
    spherical: bool | None = None
    anelastic: bool = False
    node_spacing: float | None = None
    smoothing_length: float | None = None
    smoothing: float = 1.0
    grid_spacing: float | None = None
    hold_unresolved: bool = True
    max_iterations: int = 30
    precision: Precision = "float64"
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        checked = vars(of_half(self, tpw.Settings)) | vars(of_half(self, depth.VsSettings))
        for name in vars(self):
            object.__setattr__(self, name, checked[name])


def of_half(settings: Settings, kind: type[S]) -> S:
    """The damping is of Vs, so the maps that start the fit keep their own."""
    names = {field.name for field in dataclasses.fields(kind)} - ({"damping"} if kind is tpw.Settings else set())
    return kind(**{name: value for name, value in vars(settings).items() if name in names})
