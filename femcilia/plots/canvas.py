"""Figures to draw on, and saving them, without touching matplotlib's global state."""

from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
COLOUR_MAP = "viridis"
PANEL_SIZE = (4.6, 3.7)  # inches
_DOTS_PER_INCH = 150
# Without a date, drawing the same result again gives the same file.
_UNDATED: dict[str, dict[str, Any]] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


def new_figure(
    panels: int = 1, columns: int = 3, size: tuple[float, float] = PANEL_SIZE
) -> tuple[Figure, list[Axes]]:
    """A figure that pyplot does not know of, with its panels in rows of up to `columns`."""
    columns = min(columns, panels)
    rows = -(-panels // columns)
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(panels)]


def axes_or_new(ax: Axes | None) -> Axes:
    """The caller's axes, or new ones that `pyplot.show()` and notebooks display."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def save_figure(figure: Figure, path: Path) -> None:
    """Write PNG, PDF or SVG, as the name's suffix says."""
    figure.savefig(path, dpi=_DOTS_PER_INCH, metadata=_UNDATED.get(path.suffix))


def literal(text: str) -> str:
    """A user's text as a label: `$` starts no formula, and characters that SVG cannot hold are dropped."""
    return "".join(filter(str.isprintable, text)).replace("$", r"\$")


def colour_bar(ax: Axes, coloured: ScalarMappable, label: str) -> None:
    """A colour bar beside the axes, as tall as they are whatever their aspect."""
    ax.figure.colorbar(coloured, cax=ax.inset_axes((1.03, 0, 0.045, 1)), label=label)
