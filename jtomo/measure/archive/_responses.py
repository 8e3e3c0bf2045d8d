"""What an instrument records for one metre of upward displacement."""

import math
import re
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from obspy.core.inventory import Response

from jtomo.measure.archive._pole_zeros import PolesZeros

_WATER_DENSITY, _SOUND_SPEED, _WAVE_SPEED = 1030.0, 1.5, 4.0
"""kg/m3, and km/s of sound and of the Rayleigh wave. The last hardly matters."""
_LENGTHS = {"M": 1.0, "CM": 1e2, "MM": 1e3, "UM": 1e6, "NM": 1e9, "METER": 1.0, "METERS": 1.0, "METRES": 1.0}
_ORDERS = {"": 0, "/S": 1, "/S**2": 2, "/S2": 2, "/S^2": 2, "/S/S": 2, "/(S**2)": 2}
_PRESSURES = {"PA": 1.0, "PASCAL": 1.0, "PASCALS": 1.0, "HPA": 1e-2, "MBAR": 1e-2, "KPA": 1e-3}
SAME_RESPONSE = 0.05
"""The share within which two statements of a response agree, as in evalresp."""
_PROBES = np.array([0.01, 0.1, 0.3, 1.3])
"""Hz. Every seismometer has a high gain at one of these."""


class Transfer(NamedTuple):
    """The logarithm of a response, at frequencies close enough to interpolate it."""

    frequencies: NDArray
    logarithm: NDArray
    order: int
    """How often displacement is differentiated before it enters."""
    gain: float
    """The most that one metre or pascal gives, at the frequencies of earthquakes."""
    flaw: tuple[str, str] | None = None
    """How the response contradicts itself and what was done, and the values."""

    def __call__(self, frequencies: NDArray) -> NDArray:
        return np.exp(np.interp(frequencies, self.frequencies, self.logarithm))


def input_units(response: Response | PolesZeros) -> str:
    """Empty for a pole-zero file that does not say."""
    if isinstance(response, PolesZeros):
        units = response.comments.get("INPUT UNIT", "").split(" - ")[0]
    else:
        stages, whole = response.response_stages, response.instrument_sensitivity
        units = (stages[0].input_units if stages else None) or (whole.input_units if whole else None) or ""
    return _spelt(units)


def _spelt(units: str) -> str:
    units = units.upper().replace(" ", "").replace("SEC", "S")
    return re.sub(r"[.*]?S(?:\^|\*\*)?-([12])$", lambda power: "/S" * int(power[1]), units)


def _meaning(units: str) -> tuple[float, int] | None:
    """How many of a unit make a metre or a pascal, and its order. None if it is neither a motion nor a pressure."""
    length, slash, rest = units.partition("/")
    if units in _PRESSURES:
        return _PRESSURES[units], 0
    return (_LENGTHS[length], _ORDERS[slash + rest]) if length in _LENGTHS and slash + rest in _ORDERS else None


def zeros_at_origin(response: Response | PolesZeros) -> int:
    stages = [response] if isinstance(response, PolesZeros) else response.response_stages[:1]
    return sum(zero == 0 for stage in stages for zero in getattr(stage, "zeros", ()))


def is_pressure(response: Response | PolesZeros) -> bool:
    return input_units(response) in _PRESSURES


def has_stages(response: Response | PolesZeros) -> bool:
    return isinstance(response, PolesZeros) or bool(response.response_stages)


def _of_stages(response: Response, frequencies: NDArray) -> NDArray:
    # ObsPy rescales some units and not others, so the stages are evaluated as if their input were in m/s.
    first, stated = response.response_stages[0], response.response_stages[0].input_units
    try:
        first.input_units = "M/S"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return response.get_evalresp_response_for_frequencies(
                frequencies, "VEL", hide_sensitivity_mismatch_warning=True
            )
    finally:
        first.input_units = stated


def _against_sensitivity(response: Response) -> tuple[float, tuple[str, str] | None]:
    """What must multiply the stages, and how they contradict the overall sensitivity."""
    whole = response.instrument_sensitivity
    if not (whole and whole.value and whole.frequency):
        return 1.0, None
    stated, own = _spelt(whole.input_units or ""), input_units(response)
    if _meaning(stated) not in (None, _meaning(own)):
        text = "the response's first stage and its sensitivity have different units, and the stage's is used"
        return 1.0, (text, f"{own} and {stated}")
    found = abs(_of_stages(response, np.array([float(whole.frequency)]))[0])
    if not found > 0 or abs(found / abs(whole.value) - 1) < SAME_RESPONSE:
        return 1.0, None
    values = f"{found:.3g} and {abs(whole.value):.3g} at {whole.frequency:g} Hz"
    gains = math.prod(stage.stage_gain or 1.0 for stage in response.response_stages)
    if abs(abs(gains / whole.value) - 1) < SAME_RESPONSE:  # Two statements agree against the third.
        text = "the response's normalisation factor (A0) contradicts its gains, so it was scaled to its sensitivity"
        return abs(whole.value) / found, (text, values)
    return 1.0, ("the response's stages contradict its overall sensitivity, and the stages are used", values)


def evaluate(response: Response | PolesZeros, lowest: float, highest: float) -> Transfer:
    """The response to metres or pascals. ValueError if it has none."""
    units = input_units(response) or "M" * isinstance(response, PolesZeros)
    if (meaning := _meaning(units)) is None:
        raise ValueError(f"its input is in {units or 'no unit'}, which is neither a motion nor a pressure")
    if not has_stages(response):
        raise ValueError("it has a sensitivity but no stages: ask the data centre for the level 'response'")
    frequencies, (scale, order) = np.geomspace(lowest, highest, 512), meaning
    both = np.r_[frequencies, _PROBES]
    values = response(both) if isinstance(response, PolesZeros) else _of_stages(response, both)
    mend, flaw = (1.0, None) if isinstance(response, PolesZeros) else _against_sensitivity(response)
    values, probed = np.split(values * scale * mend, [len(frequencies)])
    if not (np.isfinite(values) & (values != 0)).all():
        raise ValueError("it is zero or not finite in the band")
    logarithm = np.log(np.abs(values)) + 1j * np.unwrap(np.angle(values))
    gain = float(np.max(np.abs(probed) * (2 * np.pi * _PROBES) ** order))
    return Transfer(frequencies, logarithm, order, gain, flaw)


def difference(one: Transfer, other: Transfer, highest: float) -> float:
    """The largest share by which two responses differ, up to a frequency."""
    frequencies = one.frequencies[one.frequencies <= max(highest, one.frequencies[0])]
    ratio = one(frequencies) / other(frequencies) * (2j * np.pi * frequencies) ** (one.order - other.order)
    return float(np.abs(ratio - 1).max())


def _vertical_slowness() -> float:
    return float(np.sqrt(_SOUND_SPEED**-2 - _WAVE_SPEED**-2))


def resonance(water_depth: float) -> float:
    """The longest period at which the water rings, s. Near it, pressure says little of displacement."""
    return 4 * water_depth * _vertical_slowness()


def sea_floor_pressure(frequencies: NDArray, water_depth: float) -> NDArray:
    """Pa for each metre that the sea floor rises. At long periods it is the water's mass times its acceleration."""
    omega = 2 * np.pi * frequencies
    turn = np.minimum(omega * _vertical_slowness() * water_depth, 1.4)
    return -_WATER_DENSITY * omega * 1e3 * np.tan(turn) / _vertical_slowness()
