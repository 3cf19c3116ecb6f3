"""Figures to draw on, and saving them, without touching matplotlib's global state."""

from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import hsv_to_rgb, to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from femcilia.errors import InputError, require_kind

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's palette, which colour-blind readers can tell apart."""
_GOLDEN = 0.618  # of the colour wheel: steps of this keep neighbours far apart
COLOUR_MAP = "viridis"
PANEL_SIZE, _PICTURE_SIZE = (4.6, 3.7), (3.0, 3.0)  # inches
WIDE = 30  # values that span a larger ratio get a logarithmic axis
SPARSE = 25  # between fewer points a line is only a guide, and the points themselves are marked
_PICTURE_MARGINS = (0.75, 0.55, 1.1, 0.35)  # left, bottom, right, top
_TITLE_HEIGHT = 0.3
_FORMATS = ("png", "pdf", "svg")
_DOTS_PER_INCH = 150
# Journals refuse Type 3 fonts, and without a salt the ids in an SVG are random.
_FOR_PRINT: Any = {"pdf.fonttype": 42, "svg.hashsalt": "femcilia"}
# Without a date, drawing the same result again gives the same file.
_UNDATED: dict[str, dict[str, Any]] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


def _arrangement(panels: int, columns: int) -> tuple[int, int]:
    """The rows and columns of panels in rows of up to `columns`. Four make a square."""
    columns = 2 if panels == 4 else min(columns, panels)
    return -(-panels // columns), columns


def new_figure(panels: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure that pyplot does not know of, with its panels in rows of up to three."""
    rows, columns = _arrangement(panels, 3)
    figure = Figure(figsize=(PANEL_SIZE[0] * columns, PANEL_SIZE[1] * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(panels)]


def picture_figure(
    panels: int = 1, columns: int = 3, size: tuple[float, float] = _PICTURE_SIZE
) -> tuple[Figure, list[Axes]]:
    """A figure of pictures with colour bars, each `size` inches within fixed margins, below room for a title.

    An automatic layout would double the time to draw it, and would jitter from frame to frame of a film.
    """
    left, bottom, right, top = _PICTURE_MARGINS
    rows, columns = _arrangement(panels, columns)
    step = left + size[0] + right, bottom + size[1] + top
    width, height = step[0] * columns, step[1] * rows + _TITLE_HEIGHT
    figure = Figure(figsize=(width, height))
    for number in range(panels):
        row, column = divmod(number, columns)
        x, y = column * step[0] + left, height - _TITLE_HEIGHT - (row + 1) * step[1] + bottom
        figure.add_axes((x / width, y / height, size[0] / width, size[1] / height))
    return figure, figure.axes


def axes_or_new(ax: Axes | None) -> Axes:
    """The caller's axes, or new ones that `pyplot.show()` and notebooks display."""
    if ax is not None:
        require_kind("ax", ax, Axes, "Pass matplotlib's axes, and all other options by name.")
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def draw_line(ax: Axes, x: NDArray, y: NDArray, style: dict[str, Any], **look: Any) -> Line2D:
    """A line with our `look`, unless the caller's `style` overrides it, under any of matplotlib's aliases."""
    return ax.plot(x, y, **look | normalize_kwargs(style, Line2D))[0]


def at_least(values: NDArray, span: float) -> tuple[float, float]:
    """The range of the values, widened to `span` so that a picture does not magnify their error."""
    low, high = float(values.min()), float(values.max())
    if not high - low < span:
        return low, high
    # Next to nothing stays at the dark end of a colour map.
    start = low if abs(low) < span / 2 else (low + high - span) / 2
    return start, start + span


def show_at_least(ax: Axes, values: NDArray, span: float) -> None:
    """Let the vertical axis take in that range, and still follow whatever is drawn later."""
    ax.update_datalim([(0, end) for end in at_least(values, span)], updatex=False)
    ax.autoscale_view(scalex=False)


def check_format(format: str) -> None:
    if format not in _FORMATS:
        raise InputError(f'"{format}" is no figure format. Choose from {", ".join(_FORMATS)}.')


def save_figure(figure: Figure, path: Path) -> None:
    """Write PNG, PDF or SVG, as the name's suffix says."""
    check_format(path.suffix[1:])
    with rc_context(_FOR_PRINT):
        figure.savefig(path, dpi=_DOTS_PER_INCH, metadata=_UNDATED.get(path.suffix))


def literal(text: str) -> str:
    """A user's text as a label: `$` starts no formula, and characters that SVG cannot hold are dropped."""
    return "".join(filter(str.isprintable, text)).replace("$", r"\$")


def colour_bar(ax: Axes, coloured: ScalarMappable, label: str) -> Colorbar:
    """A colour bar beside the axes, as tall as they are whatever their aspect."""
    bar = ax.figure.colorbar(coloured, cax=ax.inset_axes((1.03, 0, 0.045, 1)), label=label)
    if bar.ax.get_yscale() == "linear":
        bar.ax.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True)
    bar.ax.yaxis.set_offset_position("left")
    return bar


def next_colour(ax: Axes, mode: int | None = None) -> str:
    """The mode's own colour if no line on these axes has it yet, and else the first that is free."""
    used = [to_hex(line.get_color()).upper() for line in ax.lines]
    return min(
        [*([mode_colour(mode)] if mode else []), *COLOURS], key=lambda colour: used.count(colour.upper())
    )


def mode_colour(n: int) -> str:
    """The colour of mode n in every figure. That of −n, the reversed stroke, is paler. Black is no mode's."""
    if n < 0:
        return to_hex(tuple((1 + part) / 2 for part in to_rgb(mode_colour(-n))))  # type: ignore[arg-type]
    return COLOURS[n - 1] if n < len(COLOURS) else to_hex(tuple(hsv_to_rgb([n * _GOLDEN % 1, 0.7, 0.6])))
