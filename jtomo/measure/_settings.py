"""The choices that the measurements offer."""

from dataclasses import dataclass
from typing import Literal

from jtomo._checks import Checked

Waves = Literal["rayleigh", "love", "both"]


@dataclass(frozen=True, kw_only=True)
class RayleighSettings(Checked):
    """Settings of `rayleigh`.

    Attributes:
        min_snr: The least ratio of the wave's peak envelope to the rms envelope of a record's noise.
        min_distance: km. Nearer earthquakes do not separate from their S waves.
        min_group_velocity: km/s. The wave's peak is sought between this and `max_group_velocity`.
        max_group_velocity: km/s.
        remove_response: Whether to divide by the inventory's responses. By default, unless a record's SAC header
            or its history in ObsPy says that it is corrected.
    """

    min_snr: float = 5.0
    min_distance: float = 3000.0
    min_group_velocity: float = 2.5
    max_group_velocity: float = 4.4
    remove_response: bool | None = None

    def __post_init__(self) -> None:
        self._require_range("min_snr", 0, 1e6)
        self._require_range("min_distance", 0, 20_000)
        self._require_range("min_group_velocity", 0.5, 8)
        self._require_range("max_group_velocity", self.min_group_velocity + 0.1, 10)
        if self.remove_response is not None:
            self._require_flags("remove_response")


@dataclass(frozen=True, kw_only=True)
class PolarizationSettings(Checked):
    """Settings of `polarization`.

    Attributes:
        wave: The waves to measure. Rayleigh waves orient the sensors in any case.
        min_snr: The least ratio of the wave's rms amplitude to that of the record's noise.
        min_coherence: The least share of the motion, in the band, that one ellipse explains.
        max_error: Degrees. The largest error of an angle that is kept.
        min_distance: km from the earthquake, and from its antipode.
        remove_response: As in `RayleighSettings`.
    """

    wave: Waves = "rayleigh"
    min_snr: float = 2.0
    min_coherence: float = 0.8
    max_error: float = 12.0
    min_distance: float = 2000.0
    remove_response: bool | None = None

    def __post_init__(self) -> None:
        self._require_choice("wave", Waves)
        self._require_given(min_snr=(0, 1e6), min_coherence=(0, 1), max_error=(0.01, 180), min_distance=(0, 10_000))
        if self.remove_response is not None:
            self._require_flags("remove_response")
