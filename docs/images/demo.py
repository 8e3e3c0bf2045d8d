"""Redraw the README's map: `jtomo demo && python docs/images/demo.py`."""

from pathlib import Path

from matplotlib.figure import Figure

import jtomo

figure = Figure(figsize=(6, 4.6), layout="constrained")
jtomo.report.plot_map(jtomo.io.read_results("jtomo-demo"), 35, figure.subplots())
figure.savefig(Path(__file__).with_suffix(".png"), dpi=100, metadata={"Software": None})
