"""The tests of Laske & Masters (1998), on a study's own paths, errors and smoothing.

Their data are free of noise, so each follows from the normal equations alone.
"""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from jtomo.globe._fit import MapFit
from jtomo.globe._settings import Settings
from jtomo.globe.appraisal._spectra import correlation, spectrum
from jtomo.globe.physics._map import Form
from jtomo.solve.smoothing import Normal, Penalty

_ISOTROPIC = 1e12
"""The precision that holds the azimuthal terms at zero."""


def _recovered(data: Normal, penalty: Penalty, smoothing: float, true: NDArray) -> NDArray:
    return penalty.model(Normal(data.matrix, data.matrix @ true, 0, 0), smoothing)


def bias_tests(form: Form, fit: MapFit) -> dict[str, Any]:
    """A inverts the map's data as they are, B for an isotropic map, and C inverts those of its isotropic part."""
    azimuthal = np.zeros(len(fit.model), bool)
    azimuthal[: len(form.entries["spin"])] = form.entries["spin"] > 0
    whole = fit.model * (np.arange(len(fit.model)) < len(form.entries["spin"]))
    held = Penalty(fit.penalty.fixed + _ISOTROPIC * azimuthal * np.diag(fit.data.matrix), fit.penalty.roughness)
    cases, results = {"A": (whole, fit.penalty), "B": (whole, held), "C": (whole * ~azimuthal, fit.penalty)}, []
    for name, (true, penalty) in cases.items():
        found = _recovered(fit.data, penalty, fit.smoothing, true) * ~(azimuthal & (name == "B"))
        left, before = ((vector @ fit.data.matrix @ vector) for vector in (found - true, true))
        compared = correlation(form.map(true / 100), form.map(found / 100))
        variables = {
            "test_spectrum": spectrum(form.map(found / 100)),
            "test_correlation": compared["correlation"],
            "test_variance_reduction": 1 - left / before if before else np.nan,
            "test_chi2": left / fit.data.count,
        }
        results.append(xr.Dataset(variables).expand_dims(test=[name]))
    joined = xr.concat(results, "test").assign(confidence=compared["confidence"])
    return {str(name): variable for name, variable in joined.items()}


def spike_input(form: Form, settings: Settings) -> NDArray:
    """One coefficient of 1%: the paper's cosine term of the second part of 2 psi, or else an isotropic one."""
    spin, highest = next(((spin, degree) for spin, degree in form.degrees if spin == 2), form.degrees[0])
    degree, index = min(settings.test_degree, highest), form.entries
    wanted = {"spin": spin, "part": spin // 2, "degree": degree, "sine": 0, "order": degree // 2}
    return np.all([index[name] == value for name, value in wanted.items()], axis=0) * 1.0


def spike_test(form: Form, fit: MapFit, true: NDArray) -> tuple[dict[str, Any], NDArray]:
    """Its recovery from the delays alone and from all the data; and those two maps."""
    padded = np.pad(true, (0, len(fit.model) - len(true)))
    found = np.array(
        [_recovered(data, fit.penalty, fit.smoothing, padded)[: len(true)] for data in (fit.delays, fit.data)]
    )
    spectra = [
        spectrum(form.map(one / 100)).expand_dims(data=[name])
        for one, name in zip(found, ("delays", "all"), strict=True)
    ]
    variables = {
        "spike_spectrum": xr.concat(spectra, "data"),
        "spike_recovery": ("data", found @ true),
        "spike_leakage": ("data", np.linalg.norm(found * (1 - true), axis=1)),
        "spike_degree": form.entries["degree"] @ true,
    }
    return variables, found
