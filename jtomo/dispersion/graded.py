"""Uniform layers for an Earth that is given at nodes, and is linear between them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jtomo.dispersion._shells import depth_within, needed
from jtomo.dispersion.model import Model


def from_nodes(depth: NDArray, values: dict[str, NDArray], **options: Any) -> Model:
    """A spherical model. A depth that is given twice is a discontinuity.

    `values` has the arrays of a `Model`, with `q_bulk` in place of `qp`. The last node is the half-space.
    """
    (above,) = np.nonzero(np.diff(depth) > 0)
    counts = needed(depth[above], depth[above + 1]).astype(int)
    node, count = np.repeat(above, counts), np.repeat(counts, counts)
    place = np.arange(len(node)) - np.repeat(np.cumsum(counts) - counts, counts)
    top, bottom = (depth_within(depth[node], depth[node + 1], (place + end) / count) for end in (0, 1))
    share = ((top + bottom) / 2 - depth[node]) / (depth[node + 1] - depth[node])

    def middles(array: NDArray) -> NDArray:
        return np.append(array[node] + share * (array[node + 1] - array[node]), array[-1])

    arrays: dict[str, Any] = {name: middles(array) for name, array in values.items() if not name.startswith("q")}
    if "qs" in values:
        with np.errstate(divide="ignore"):
            shear, bulk = (middles(1 / values[name]) for name in ("qs", "q_bulk"))
            weight = 4 / 3 * (arrays["vs"] / arrays["vp"]) ** 2
            arrays |= {"qs": 1 / shear, "qp": 1 / (weight * shear + (1 - weight) * bulk)}
    return Model(np.append(bottom - top, 0), **arrays, spherical=True, **options)
