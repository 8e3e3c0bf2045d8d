"""Figures and self-contained HTML reports."""

from jtomo.report._map_figures import plot_map
from jtomo.report._tpw import maps_report

__all__ = ["maps_report", "plot_map"]
