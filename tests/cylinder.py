"""The cylinder of Yang (2006, ch. 1), and the exact series for a plane scalar wave that meets it."""

import numpy as np
from scipy.special import h2vp, hankel2, jv, jvp

PERIOD, VELOCITY, RADIUS = 25.0, 4.15, 100.0
WAVENUMBER = 2 * np.pi / (PERIOD * VELOCITY)


def coverage(spacing, shape):
    """The share of each cell that is inside."""
    north, east = ((np.arange(8 * size) - (8 * size - 1) / 2) * spacing / 8 for size in shape)
    return (np.hypot(north[:, None], east) < RADIUS).reshape(shape[0], 8, shape[1], 8).mean(axis=(1, 3))


def velocity(contrast, spacing, shape):
    """Each cell has its mean squared slowness."""
    return VELOCITY / np.sqrt(1 + coverage(spacing, shape) * ((1 + contrast) ** -2 - 1))


def series(points, contrast, azimuth):
    """The field and its gradient are continuous across the rim."""
    k, inner, a = WAVENUMBER, WAVENUMBER / (1 + contrast), RADIUS
    r, angle = np.hypot(*points.T), np.arctan2(*points.T) - np.radians(azimuth)
    n = np.arange(30)[:, None]
    outgoing = inner * jv(n, k * a) * jvp(n, inner * a) - k * jvp(n, k * a) * jv(n, inner * a)
    outgoing = outgoing / (k * h2vp(n, k * a) * jv(n, inner * a) - inner * hankel2(n, k * a) * jvp(n, inner * a))
    standing = (jv(n, k * a) + outgoing * hankel2(n, k * a)) / jv(n, inner * a)
    radial = np.where(r < a, standing * jv(n, inner * r), outgoing * hankel2(n, k * np.maximum(r, a)))
    incident = np.where(r < a, 0, np.exp(-1j * k * r * np.cos(angle)))
    return incident + (np.where(n, 2, 1) * (-1j) ** n * np.cos(n * angle) * radial).sum(axis=0)
