"""The report of a one-step study."""

from collections.abc import Iterator

import xarray as xr

from jtomo.report import _depth
from jtomo.report import _html as html

_MISFITS = {
    "period (s)": ("record_period", "g"),
    "rms misfit by the model": ("record_misfit", ".4f"),
    "by that period's own map": ("map_misfit", ".4f"),
}
_COMPARED = (
    "Below, chi2 and the curves compare it with those maps, to which it was not fitted. "
    "The average is the fit to their mean curve, toward which it is damped."
)


def headlines(model: xr.Dataset) -> Iterator[str]:
    for period, misfit, alone in zip(*(model[name].values for name, _ in _MISFITS.values()), strict=True):
        yield f"{period:g} s: rms misfit {misfit:.3f}, where a map of its own has {alone:.3f}"
    yield from list(_depth.vs_headlines(model))[1:]


def parts(model: xr.Dataset) -> Iterator[str]:
    yield html.element("h2", "Fit to the records")
    yield html.element("p", "A period that its own map fits far better holds something that no such model explains.")
    yield html.variables(model, _MISFITS)
    yield html.element("h2", "The model")
    yield html.element("p", _COMPARED)
    yield from _depth.vs_parts(model)
