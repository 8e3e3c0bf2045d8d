"""Plane geometry of arrays, regions and ridges. Points are rows of east and north, in km."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull


def line_distance(points: NDArray, line: NDArray) -> NDArray:
    """Distance from each point to the nearest part of a polyline; positive on its right."""
    start, span = line[:-1], np.diff(line, axis=0)
    offset = points[:, None] - start
    fraction = np.clip((offset * span).sum(axis=2) / np.maximum((span**2).sum(axis=1), 1e-18), 0, 1)
    distance = np.linalg.norm(offset - fraction[..., None] * span, axis=2)
    side = (offset[..., 0] * span[:, 1] - offset[..., 1] * span[:, 0]) / np.maximum(np.hypot(*span.T), 1e-9)
    # Two segments are equally near beyond a corner, and only their sum has the right sign at a sharp one.
    nearest = distance <= distance.min(axis=1, keepdims=True) + 1e-9
    return np.where((side * nearest).sum(axis=1) < 0, -1, 1) * distance.min(axis=1)


def inside(points: NDArray, polygon: NDArray) -> NDArray:
    """Whether a ray from each point toward the east crosses the polygon an odd number of times."""
    (x0, y0), (x1, y1) = polygon.T, np.roll(polygon, -1, axis=0).T
    x, y = points[:, :1], points[:, 1:]
    straddles = (y0 > y) != (y1 > y)
    return (straddles & (x < x0 + (y - y0) * (x1 - x0) / np.where(y0 == y1, 1, y1 - y0))).sum(axis=1) % 2 == 1


def hull_distance(points: NDArray, cloud: NDArray) -> NDArray:
    """Distance of each point outside the convex hull of `cloud`; negative inside. To the metre."""
    # Widening each point to a tiny triangle gives a line of stations a hull too.
    widened = (cloud[:, None] + 1e-5 * np.array([[1, 0], [-1, 1], [-1, -1]])).reshape(-1, 2)
    corners = widened[ConvexHull(widened).vertices]
    distance = np.abs(line_distance(points, np.vstack([corners, corners[:1]])))
    return np.round(np.where(inside(points, corners), -distance, distance), 3)


def lattice(cloud: NDArray, spacing: float, margin: float) -> NDArray:
    """The points of a square lattice through the origin that are within `margin` of the cloud's hull."""
    low, high = (np.floor((cloud.min(axis=0) - margin) / spacing), np.ceil((cloud.max(axis=0) + margin) / spacing))
    east, north = np.meshgrid(np.arange(low[0], high[0] + 1), np.arange(low[1], high[1] + 1))
    points = spacing * np.stack([east.ravel(), north.ravel()], axis=1)
    return points[hull_distance(points, cloud) <= margin + 2e-3]


def area_around(cloud: NDArray, margin: float) -> float:
    """The area within `margin` of the cloud's hull, in km2, to a few per cent."""
    spacing = (np.ptp(cloud, axis=0).max() + 2 * margin) / 100
    return len(lattice(cloud, spacing, margin)) * spacing**2
