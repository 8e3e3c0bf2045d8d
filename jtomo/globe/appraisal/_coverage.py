"""Whether the paths reach the whole globe, and cross in enough directions for the azimuthal terms."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from jtomo.core.errors import warn
from jtomo.earth.geodesy import up_north_east
from jtomo.globe._design import spiral
from jtomo.globe.physics._map import Form
from jtomo.globe.physics._paths import Paths

_CELLS, _MOST_PATHS, _STEPS = 200, 5000, 36
"""The cells are about 14 degrees wide, which is half a wavelength of the default azimuthal terms."""
_LEAST_SPREAD = 0.02
"""The variance that the azimuths give the worst combination of the terms. Even azimuths give 0.5."""
_LARGE_GAP = 0.25


def check_gaps(resolved: NDArray, latitude: NDArray, label: str) -> None:
    if (gap := 1 - np.average(resolved.mean(axis=1), weights=np.cos(np.radians(latitude)))) > _LARGE_GAP:
        warn(
            f"{label}: the paths leave {gap:.0%} of the globe unresolved, so the coefficients, the spectrum and the "
            "mean velocity are not the Earth's: use the map only where resolved is true"
        )


def check_crossing(paths: Paths, form: Form, label: str) -> None:
    """Along one or two directions, anisotropy and the isotropic velocity change the data in the same way."""
    spins = [spin for spin, _ in form.degrees if spin]
    for count, spin in enumerate(spins, 1):
        if (share := crossed_share(paths, spins[:count])) < 0.5:
            options = " and ".join(f"{'two' if own == 2 else 'four'}_psi_degree" for own in spins[count - 1 :])
            warn(
                f"{label}: the paths cross in enough directions for {spin}-psi anisotropy in only {share:.0%} of the "
                f"area that they reach. Elsewhere it trades against the isotropic map: set {options} to 0"
            )
            return


def crossed_share(paths: Paths, spins: list[int]) -> float:
    """Of the cells that the paths pass, the share in which their azimuths tell these terms from a constant."""
    if not len(paths):
        return 0.0
    paths = paths[np.random.default_rng(0).permutation(len(paths))[:_MOST_PATHS]]
    node, tilt = np.asarray(paths.node), np.asarray(paths.inclination)
    first = np.stack([np.cos(node), np.sin(node), 0 * node], axis=-1)
    second = np.stack([-np.sin(node) * np.cos(tilt), np.cos(node) * np.cos(tilt), np.sin(tilt)], axis=-1)
    along = np.asarray(paths.start) + np.outer((np.arange(_STEPS) + 0.5) / _STEPS, np.minimum(paths.length, 2 * np.pi))
    cos, sin = np.cos(along)[..., None], np.sin(along)[..., None]
    points, headings = ((a * first + b * second).reshape(-1, 3) for a, b in ((cos, sin), (-sin, cos)))
    up, north, east = up_north_east(*spiral(_CELLS))
    cell = KDTree(up).query(points)[1]
    # From the north of the cell's centre, since that of each point turns quickly near a pole.
    azimuth = np.arctan2(np.vecdot(headings, east[cell]), np.vecdot(headings, north[cell]))
    terms = np.array([wave(spin * azimuth) for spin in spins for wave in (np.cos, np.sin)])
    spread = [np.linalg.eigvalsh(np.cov(terms[:, cell == own], bias=True))[0] for own in np.unique(cell)]
    return float(np.mean(np.array(spread) > _LEAST_SPREAD))
