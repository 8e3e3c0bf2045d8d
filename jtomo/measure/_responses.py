"""What an instrument records for one metre of upward displacement."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from obspy.core.inventory import Response

_WATER_DENSITY, _SOUND_SPEED, _WAVE_SPEED = 1030.0, 1.5, 4.0
"""kg/m3, and km/s of sound and of the Rayleigh wave. The last hardly matters."""
_LENGTHS = {"M": 1.0, "CM": 1e2, "MM": 1e3, "UM": 1e6, "NM": 1e9}
_ORDERS = {"": 0, "/S": 1, "/S**2": 2, "/S2": 2, "/S^2": 2, "/S/S": 2, "/(S**2)": 2}
_PRESSURES = {"PA": 1.0, "PASCAL": 1.0, "PASCALS": 1.0, "HPA": 1e-2, "MBAR": 1e-2, "KPA": 1e-3}


class Transfer(NamedTuple):
    """The logarithm of a response, at frequencies close enough to interpolate it."""

    frequencies: NDArray
    logarithm: NDArray

    def __call__(self, frequencies: NDArray) -> NDArray:
        return np.exp(np.interp(frequencies, self.frequencies, self.logarithm))


def input_units(response: Response) -> str:
    stages, whole = response.response_stages, response.instrument_sensitivity
    units = (stages[0].input_units if stages else None) or (whole.input_units if whole else None) or ""
    return units.upper().replace(" ", "").replace("SEC", "S")


def is_pressure(response: Response) -> bool:
    return input_units(response) in _PRESSURES


def evaluate(response: Response, lowest: float, highest: float) -> tuple[Transfer, int]:
    """The response to metres or pascals, and how often its input is differentiated. ValueError if it has none."""
    units = input_units(response)
    length, slash, rest = units.partition("/")
    if units not in _PRESSURES and (length not in _LENGTHS or slash + rest not in _ORDERS):
        raise ValueError(f"its input is in {units or 'no unit'}, which is neither a motion nor a pressure")
    if not response.response_stages:
        raise ValueError("it has a sensitivity but no stages: ask the data centre for the level 'response'")
    frequencies = np.geomspace(lowest, highest, 512)
    # ObsPy rescales some units and not others, so the stages are evaluated as if their input were in m/s.
    first, stated = response.response_stages[0], response.response_stages[0].input_units
    try:
        first.input_units = "M/S"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            values = response.get_evalresp_response_for_frequencies(frequencies, "VEL")
    finally:
        first.input_units = stated
    if not (np.isfinite(values) & (values != 0)).all():
        raise ValueError("it is zero or not finite in the band")
    logarithm = np.log(np.abs(values) * (_PRESSURES.get(units) or _LENGTHS[length])) + 1j * np.unwrap(np.angle(values))
    return Transfer(frequencies, logarithm), _ORDERS.get(slash + rest, 0)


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
