"""The ellipse of a surface wave's motion, by the multitaper method that Laske & Masters (1998) use.

Each Slepian taper gives one estimate of the three components' spectra. If one ellipse explains them all, their matrix
has one singular value, and its vector is the ellipse. The other singular values measure the noise, and so the error.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import windows

TAPERS, _BANDWIDTH = 4, 2.5


class Ellipse(NamedTuple):
    """Angles are in degrees."""

    direction: float
    """Of travel, clockwise from the first horizontal. That of a Love wave may be the opposite."""
    error: float
    ellipticity: float
    """A Rayleigh wave's horizontal over its vertical motion; a Love wave's minor over its major axis."""
    dip: float
    """Of a Rayleigh wave's plane from the vertical, or of a Love wave's motion from the horizontal."""
    coherence: float
    phase_miss: float
    """By which a Rayleigh wave's horizontal motion misses a quarter cycle's lead. Zero for a Love wave."""


@cache
def _tapers(count: int) -> NDArray:
    return windows.dpss(count, _BANDWIDTH, TAPERS)


def estimates(envelopes: NDArray) -> NDArray:
    """On (taper, component), from complex envelopes on (component, time): upward, and then the two horizontals."""
    return _tapers(envelopes.shape[-1]) @ envelopes.T


def _principal(matrix: NDArray, scale: NDArray) -> tuple[NDArray, NDArray, float]:
    """The ellipse as a complex amplitude for each component; what it leaves; and its share of the scaled power."""
    left, values, _ = np.linalg.svd(matrix * scale, full_matrices=False)
    ellipse = left[:, 0].conj() @ matrix
    return ellipse, matrix - np.outer(left[:, 0], ellipse), float(values[0] ** 2 / np.sum(values**2))


def _error(rest: NDArray, angle: float, amplitude: float) -> float:
    """From the noise at right angles to the motion."""
    noise = np.sum(np.abs(rest[:, 1:] @ [-np.sin(angle), np.cos(angle)]) ** 2) / (2 * (TAPERS - 1))
    # So few estimates make the error Student's, and this is its 68% point over a Gaussian's.
    return float(np.degrees(1.09 * np.sqrt(noise) / amplitude))


def rayleigh_ellipse(matrix: NDArray) -> Ellipse:
    """The vertical is given the power of both horizontals, so that noise on those cannot take the ellipse over."""
    power = np.sum(np.abs(matrix) ** 2, axis=0)
    ellipse, rest, coherence = _principal(matrix, np.array([np.sqrt(power[1:].sum() / power[0]), 1, 1]))
    # In retrograde motion the forward displacement leads the upward one by a quarter cycle.
    level = ellipse[1:] * np.exp(-1j * np.angle(ellipse[0]))
    forward, angle = np.hypot(*level.imag), np.arctan2(level[1].imag, level[0].imag)
    along, across = (level.real @ way for way in ([np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]))
    dip, miss = np.degrees([np.arctan2(across, abs(ellipse[0])), np.arctan2(abs(along), forward)])
    return Ellipse(np.degrees(angle), _error(rest, angle, forward), forward / abs(ellipse[0]), dip, coherence, miss)


def love_ellipse(matrix: NDArray) -> Ellipse:
    ellipse, rest, coherence = _principal(matrix, np.ones(3))
    axes = ellipse * np.exp(-0.5j * np.angle(ellipse @ ellipse))
    major, level = axes.real, np.hypot(*axes.real[1:])
    angle, ellipticity = np.arctan2(major[2], major[1]), np.linalg.norm(axes.imag) / np.linalg.norm(major)
    dip = np.degrees(np.arctan2(abs(major[0]), level))
    return Ellipse(np.degrees(angle) - 90, _error(rest, angle, level), float(ellipticity), dip, coherence, 0.0)
