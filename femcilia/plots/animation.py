"""The snapshots of a result as a GIF."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.plots.canvas import picture_figure
from femcilia.plots.field import Slice, common_scale, draw_concentration
from femcilia.plots.figures import spread
from femcilia.plots.view import View
from femcilia.result import Result
from femcilia.result.result import require_result

_FRAMES = 25
_MOST_FRAMES = 150
_MILLISECONDS = 120
_PAUSE_AT_END = 1000
_SIZE = (4.0, 4.0)  # inches
_DOTS_PER_INCH = 100


def with_frames(case: Case) -> Case:
    """The case with enough snapshots to animate."""
    if case.times is None:
        raise InputError("a steady case cannot be animated. Add [time] to the case, or leave out --animate.")
    if len(case.snapshots) >= _FRAMES // 2:
        return case
    frames = np.linspace(0, case.times[-1], _FRAMES)
    # A frame right beside a snapshot of the user's would make the film stutter.
    added = [float(t) for t in frames if all(abs(t - own) > frames[1] / 2 for own in case.snapshots)]
    return case.with_settings({"time.snapshots": sorted([*case.snapshots, *added])})


def save_animation(
    result: Result,
    path: str | os.PathLike[str],
    *,
    plane: str | None = None,
    radius: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> None:
    """Write a GIF with a frame for each snapshot, all on one colour scale.

    Parameters
    ----------
    result : Result
        With two or more snapshots. Of more than 150, that many are drawn, evenly spread.
    path : str or path
        The file, whose name ends in .gif. An existing one is replaced.
    plane : str, optional
        As in `plot_field`.
    radius : float or pint.Quantity, optional
        As in `plot_field`.
    progress : callable, optional
        Called with a line of text as the work goes on.

    Raises
    ------
    InputError
        If the result has fewer than two snapshots, or another argument cannot be used.
    OSError
        If the file cannot be written.
    """
    require_result(result)
    if Path(path).suffix.lower() != ".gif":
        raise InputError(f'"{path}": an animation is a GIF. End its name with .gif.')
    times = spread(sorted(result.fields), _MOST_FRAMES)
    if len(times) < 2:
        raise InputError(
            f"an animation needs two or more snapshots, and this result has {len(times)}. "
            "Add `snapshots` to [time], or use `femcilia run --animate`, which adds them."
        )
    view = View.of(result.case, plane, radius)
    slices = [Slice.of(result.fields[time], view) for time in times]
    scale = common_scale(slices)

    def frames() -> Iterator[Image.Image]:
        for number, cut in enumerate(slices, 1):
            if progress:
                progress(f"drawing frame {number} of {len(slices)}")
            figure, (ax,) = picture_figure(size=_SIZE)
            figure.set_dpi(_DOTS_PER_INCH)
            draw_concentration(ax, cut, scale)
            pixels, size = FigureCanvasAgg(figure).print_to_buffer()
            yield Image.frombytes("RGBA", size, pixels).convert("RGB").quantize()

    first, *rest = frames()
    durations = [_MILLISECONDS] * len(rest) + [_PAUSE_AT_END]
    first.save(path, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
