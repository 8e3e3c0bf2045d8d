"""The report and the headlines of any study."""

import json
from collections.abc import Callable, Iterator
from typing import NamedTuple

import matplotlib.style
import xarray as xr

from jtomo.core.errors import InputError
from jtomo.report import _body, _depth, _globe, _mantle, _onestep, _tphase, _tpw
from jtomo.report import _html as html


class _Telling(NamedTuple):
    headlines: Callable[[xr.Dataset], Iterator[str]]
    parts: Callable[[xr.Dataset], Iterator[str]]
    method: str


_STUDIES = {
    "tpw": _Telling(_tpw.headlines, _tpw.parts, "Forsyth & Li (2005) and Yang (2006)"),
    "global": _Telling(_globe.headlines, _globe.parts, "Laske & Masters (1998)"),
    "body": _Telling(_body.headlines, _body.parts, "Hammond & Toomey (2003)"),
    "depth vs": _Telling(_depth.vs_headlines, _depth.vs_parts, "Yang (2006)"),
    "onestep": _Telling(_onestep.headlines, _onestep.parts, "Forsyth & Li (2005) and Yang (2006), in one step"),
    "depth q": _Telling(_depth.q_headlines, _depth.q_parts, "Yang (2006)"),
    "depth anisotropy": _Telling(_depth.anisotropy_headlines, _depth.anisotropy_parts, "Corchete & Badal (2004)"),
    "mantle": _Telling(_mantle.headlines, _mantle.parts, "Yang (2006) and Hammond & Toomey (2003)"),
    "tphase fit": _Telling(_tphase.fit_headlines, _tphase.fit_parts, "Yang (2006)"),
    "tphase detect": _Telling(_tphase.detect_headlines, _tphase.detect_parts, "Yang (2006)"),
    "tphase locate": _Telling(_tphase.locate_headlines, _tphase.locate_parts, "Yang (2006)"),
    "tphase synth": _Telling(_tphase.depth_headlines, _tphase.depth_parts, "Yang (2006)"),
}


def _telling(results: xr.Dataset) -> _Telling:
    if getattr(results, "attrs", {}).get("command") not in _STUDIES:
        raise InputError("these are not the results of a study, or they have lost their attributes")
    return _STUDIES[results.attrs["command"]]


def headlines(results: xr.Dataset) -> list[str]:
    """A few lines for the terminal."""
    return list(_telling(results).headlines(results))


def html_report(results: xr.Dataset) -> str:
    """The results of any study as one HTML page that holds its own figures."""
    telling = _telling(results)
    parts = [html.element("p", warning, "warning") for warning in results.attrs["warnings"].splitlines()]
    # A user's own style, such as TeX for all text, must not break it. Titles at a set height draw faster.
    with matplotlib.style.context(["default", {"axes.titley": 1.0}]):
        parts += telling.parts(results)
    settings = [
        (name, "not set" if value is None else value) for name, value in json.loads(results.attrs["settings"]).items()
    ]
    parts += [html.element("h2", "This run"), html.folded("Settings", html.table(["setting", "value"], settings))]
    credit = f"Errors are one standard deviation. Method: {telling.method}."
    credit += " Coastlines: GSHHG." * ("longitude" in results.coords)
    return html.page(results.attrs["title"], [*parts, html.element("p", f"{results.attrs['source']}. {credit}")])
