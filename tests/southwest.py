"""The real 40 s records of the south-western United States, and their authors' map."""

import numpy as np
import xarray as xr

CONTROL = "southwest-us-rayleigh/PolyDec_List040.txt"


def authors_map(folder):
    """Rau & Forsyth's 40 s map in 33-38.5 N, 120-111 W."""
    points = np.loadtxt(folder / "southwest-us-maps/gridphaseBR.590.40.120.10Brandon3").reshape(51, 83, 11, 2)
    grid = xr.DataArray(points[:, :, 7, 0], {"latitude": points[:, 0, 0, 1], "longitude": points[0, :, 0, 0]})
    return grid.sel(latitude=slice(33, 38.5), longitude=slice(-120, -111))


def compare(maps, folder):
    """The correlation with the authors' map, and the difference of the means in km/s."""
    theirs = authors_map(folder)
    ours = maps["phase_velocity"].sel(period=40).interp(theirs.coords).values
    return np.corrcoef(ours.ravel(), theirs.values.ravel())[0, 1], ours.mean() - theirs.values.mean()
