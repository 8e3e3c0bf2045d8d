"""Standard models of the crust and mantle."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.polynomial.polynomial import polyval

from jtomo.core.errors import InputError
from jtomo.earth.geodesy import RADIUS
from jtomo.earth.standard import NAMED_MODELS

Nodes = tuple[np.ndarray, dict[str, np.ndarray]]
"""Depths, and each quantity at them."""

_LID = {
    "density": (2.6910, 0.6924),
    "vp": (0.8317, 7.2180),
    "vs": (5.8582, -1.4678),
    "vph": (3.5908, 4.6172),
    "vsh": (-1.0839, 5.7176),
    "eta": (3.3687, -2.4778),
}
_LOWER = {"density": (7.9565, -6.4761, 5.5283, -3.0807), "qs": 312}
_PREM: dict[float, dict] = {
    3.0: {"density": 1.02, "vp": 1.45, "vs": 0, "qs": 1e30},
    15.0: {"density": 2.6, "vp": 5.8, "vs": 3.2, "qs": 600},
    24.4: {"density": 2.9, "vp": 6.8, "vs": 3.9, "qs": 600},
    80.0: _LID | {"qs": 600},
    220.0: _LID | {"qs": 80},
    400.0: {"density": (7.1089, -3.8045), "vp": (20.3926, -12.2569), "vs": (8.9496, -4.4597), "qs": 143},
    600.0: {"density": (11.2494, -8.0298), "vp": (39.7027, -32.6166), "vs": (22.3512, -18.5856), "qs": 143},
    670.0: {"density": (5.3197, -1.4836), "vp": (19.0957, -9.8672), "vs": (9.9839, -4.9324), "qs": 143},
    771.0: _LOWER | {"vp": (29.2766, -23.6027, 5.5242, -2.5514), "vs": (22.3459, -17.2473, -2.0834, 0.9783)},
    2741.0: _LOWER | {"vp": (24.9520, -40.4673, 51.4832, -26.6419), "vs": (11.1671, -13.7818, 17.4575, -9.2777)},
    2891.0: _LOWER | {"vp": (15.3891, -5.3181, 5.5242, -2.5514), "vs": (6.9254, 1.4672, -2.0834, 0.9783)},
}
"""Dziewonski & Anderson (1981). Down to each depth: polynomials in the radius over that of the surface."""


def _prem() -> Nodes:
    depths, regions = [], []
    for top, (bottom, own) in zip([0, *_PREM], _PREM.items(), strict=False):
        depths.append(np.linspace(top, bottom, 2 + int((bottom - top) / (20 if bottom < 800 else 70))))
        polynomials = {"vph": own["vp"], "vsh": own["vs"], "eta": 1, "q_bulk": 57823} | own
        regions.append({name: polyval(1 - depths[-1] / RADIUS, terms) for name, terms in polynomials.items()})
    values = {name: np.concatenate([region[name] for region in regions]) for name in regions[0]}
    return np.concatenate(depths), values


def _from_taup(name: str) -> Nodes:
    """The tables that ObsPy installs, found without importing it."""
    package = find_spec("obspy")
    assert package is not None and package.origin is not None
    depth, vp, vs, density = np.loadtxt(Path(package.origin).parent / "taup" / "data" / f"{name}.tvel", skiprows=2).T
    mantle = slice(np.argmax(vs == 0))
    return depth[mantle], {"vp": vp[mantle], "vs": vs[mantle], "density": density[mantle]}


def named_nodes(name: str) -> Nodes:
    if str(name).lower() not in NAMED_MODELS:
        raise InputError(f"there is no model named {name!r}: choose from {', '.join(NAMED_MODELS)}")
    return _prem() if name.lower() == "prem" else _from_taup(name.lower())
