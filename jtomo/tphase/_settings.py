"""The choices that the studies of T phases offer."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Literal

from jtomo.core.checks import Checked, are_numbers

Share = Literal["event", "all", "none"]
SourceWave = Literal["both", "P", "S"]
_SOUND_SPEED = 1.48


@dataclass(frozen=True, kw_only=True)
class _Shaped(Checked):
    shape: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if self.shape is not None:
            valid = are_numbers(self.shape, (0.1, 600), (0.1, 600), (0.2, 5))
            self._require("shape", valid, "growth and decay times of 0.1 to 600 s, and an exponent of 0.2 to 5")
            object.__setattr__(self, "shape", tuple(map(float, self.shape)))


@dataclass(frozen=True, kw_only=True)
class FitSettings(_Shaped):
    """Settings of `fit`.

    Attributes:
        share: Which records have one shape: those of an `"event"`, `"all"`, or `"none"`.
        shape: The growth time and decay time in s, and the exponent, if they are known.
        min_snr: The least amplitude of a signal, over that of the noise.
        keep_data: Also return each record's `envelope`, for the report to draw. It has a second dimension, `second`.
    """

    share: Share = "event"
    min_snr: float = 1.0
    keep_data: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_choice("share", Share)
        self._require_range("min_snr", 0, 1e6)
        self._require_flags("keep_data")


@dataclass(frozen=True, kw_only=True)
class DetectSettings(_Shaped):
    """Settings of `detect`.

    Attributes:
        shape: The growth time and decay time in s, and the exponent. By default, those of the largest of the first
            clear events.
        speed: Of sound, in km/s.
        threshold: The least significance of an event, in standard deviations.
        keep_data: Also return the stack and its model every 5 s, for the report to draw. They are on a second
            dimension, `datum`.
    """

    speed: float = _SOUND_SPEED
    threshold: float = 6.0
    keep_data: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_given(speed=(1, 2), threshold=(3, 1e6))
        self._require_flags("keep_data")


@dataclass(frozen=True, kw_only=True)
class LocateSettings(Checked):
    """Settings of `locate`.

    Attributes:
        reference: The name of an event to locate the others relative to, which cancels the delays of stations and
            paths.
        speed: Of sound, in km/s.
        fit_speed: Fit it instead: for each event, or from the reference event's times against distance.
        robust: Leave out a pick that the event's other picks cannot explain. That takes six picks, or seven with
            `fit_speed`.
        keep_data: Also return each pick's station and residual, for the report to draw. They are on a second
            dimension, `datum`.
    """

    reference: str | None = None
    speed: float = _SOUND_SPEED
    fit_speed: bool = False
    robust: bool = True
    keep_data: bool = False

    def __post_init__(self) -> None:
        if self.reference is not None:
            self._require("reference", isinstance(self.reference, str | Integral), "the name of an event")
            object.__setattr__(self, "reference", str(self.reference))
        self._require_range("speed", 1, 2)
        self._require_flags("fit_speed", "robust", "keep_data")


@dataclass(frozen=True, kw_only=True)
class DepthSettings(Checked):
    """Settings of `fit_depth`: the arguments of `scattered_power` that it takes as known.

    Attributes:
        water_depth: km.
        strike: Of the fault, in degrees.
        dip: Of the fault, in degrees.
        rake: Of its slip, in degrees.
        azimuth: From the source to the receiver, in degrees.
        distance: To the receiver, in km.
        reverberations: Returns from the sea surface. With 0 the floor scatters once.
        wave: Which of the source's waves to follow: both, P or S.
        pulse_width: The standard deviation in s of the pulse that each ray brings.
    """

    water_depth: float = 3.0
    strike: float = 0.0
    dip: float = 90.0
    rake: float = 0.0
    azimuth: float = 0.0
    distance: float = 650.0
    reverberations: int = 40
    wave: SourceWave = "both"
    pulse_width: float = 0.5

    def __post_init__(self) -> None:
        self._require_given(water_depth=(0.01, 11), distance=(1, 20_000), pulse_width=(0.01, 30))
        self._require_given(strike=(-360, 360), dip=(0, 90), rake=(-360, 360), azimuth=(-360, 360))
        self._require_range("reverberations", 0, 500, whole=True)
        self._require_choice("wave", SourceWave)
