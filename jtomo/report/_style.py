"""The colours and the layout that figures share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jtomo.core.errors import InputError

STRONG, WEAK = "#1f5fa8", "#d9772b"


def panels(count: int, height: float, right: float = 0.98, gap: float = 0.04) -> tuple[Figure, list[Axes]]:
    """A row across the page. Its margins are fixed, since working them out takes longer than drawing."""
    figure = Figure(figsize=(12, height))
    margins = {"left": 0.07, "right": right, "bottom": 0.54 / height, "top": 0.9, "wspace": gap + 0.08 * count}
    return figure, list(figure.subplots(1, count, squeeze=False, gridspec_kw=margins)[0])


def given_or_new(axes: Axes | None, projection: str | None = None) -> Axes:
    if isinstance(axes, Axes):
        return axes
    if axes is not None:
        raise InputError(f"axes must be one of Matplotlib's Axes, not {type(axes).__name__}")
    from matplotlib import pyplot  # Only here: it picks a window system, which a report must not need.

    return pyplot.subplots(layout="constrained", subplot_kw={"projection": projection})[1]
