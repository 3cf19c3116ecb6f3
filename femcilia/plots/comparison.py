"""Two answers row by row, and their differences: over time, over a key of the case, or at points."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.lines import Line2D
from matplotlib.ticker import LogFormatter, MaxNLocator
from numpy.typing import NDArray

from femcilia.model import Case
from femcilia.model.units import split_quantity
from femcilia.plots.canvas import COLOUR_MAP, COLOURS, SPARSE, WIDE, axes_or_new, literal
from femcilia.plots.labels import key_labels, setting_label
from femcilia.plots.view import micrometres

_SYMBOLS = {"J": "$J$", "Q": "$Q$", "J_h": "$J_h$", "J_tilde": r"$\tilde{J}$", "c": "$c$", "probes": "$c$"}
_SYMBOLS["surface_concentration"] = r"$\bar{c}$ on the cell"
# The axis ends this far below what is allowed, since a difference that changes sign plunges without limit.
_DEPTH, _MAP_DEPTH = 1e-4, 1e-2
_HEADROOM = 8  # for the legend
_VECTOR_POINTS = 2000  # more are drawn as an image, which keeps a PDF small
_MOST_POINTS = 50_000  # more would only cover each other, at a great cost in time and memory


@dataclass(frozen=True, eq=False)
class Layout:
    """What tells the rows apart: times, values of keys, points, or nothing if there is one steady row."""

    case: Case
    t: NDArray | None
    settings: Mapping[str, list[Any]]
    points: NDArray | None

    @cached_property
    def key(self) -> str | None:
        """What runs along the horizontal axis: "t", or the numeric key with the most values."""
        texts = {key: set(map(str, values)) for key, values in self.settings.items()}
        numeric = {key for key, values in self.settings.items() if _is_numeric(values)}
        if self.t is not None and (np.ptp(self.t) or not texts) and "time.end" not in texts:
            return "t"
        return max(
            texts,
            key=lambda key: (len(texts[key]) > 1, key in numeric, len(texts[key]), key == "peclet"),
            default=None,
        )

    @cached_property
    def x(self) -> NDArray:
        if self.key == "t":
            assert self.t is not None
            return self.t * (self.case.physical.time if self.case.physical and self.in_si else 1)
        values = self.settings[self.key or ""]
        return np.array(values if _is_numeric(values) else [literal(_value_label(value)) for value in values])

    @property
    def in_si(self) -> bool:
        """Whether all rows share one set of physical scales."""
        units = self.case.physical
        rescaling = ("physical", "cell") if units and units._radius_is_derived else ("physical",)
        return bool(units) and not any(key.startswith(rescaling) for key in self.settings)

    def series(self) -> dict[str, NDArray]:
        """The rows of each curve, in the order of the horizontal axis, by the values of the other keys."""
        others = {k: v for k, v in self.settings.items() if k != self.key and len(set(map(str, v))) > 1}
        found: dict[str, list[int]] = {}
        for row in range(len(self.x)) if self.x.dtype.kind == "U" else np.argsort(self.x, kind="stable"):
            label = ", ".join(setting_label(k, _value_label(v[row])) for k, v in others.items())
            found.setdefault(label, []).append(int(row))
        return {label: np.array(rows) for label, rows in found.items()}

    def label_axis(self, ax: Axes) -> None:
        time = "$t$ (s)" if self.in_si else r"$t\,U/a$"
        in_units = any(split_quantity(str(each)) for each in self.x) if self.x.dtype.kind == "U" else False
        symbol, name = key_labels(self.key or "", in_units)
        ax.set_xlabel(time if self.key == "t" else symbol or name)
        if self.x.dtype.kind != "U":
            if self.key == "peclet" or 0 < WIDE * self.x.min() < self.x.max():
                ax.set_xscale("log")
            elif self.x.dtype.kind == "i":
                ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.grid(color="0.92")


def _is_numeric(values: list[Any]) -> bool:
    return all(isinstance(value, int | float) for value in values)


def _value_label(value: Any) -> str:
    return "none" if value is None else f"{value:.4g}" if isinstance(value, float) else str(value)


def plot_pair(
    layout: Layout,
    curves: tuple[NDArray, NDArray],
    ax: Axes | None = None,
    *,
    names: tuple[str, str],
    quantity: str,
) -> Axes:
    """Draw the first side as lines and the second over them. A field's sides are drawn against each other."""
    ax, symbol = axes_or_new(ax), _SYMBOLS[quantity]
    if layout.points is not None or (layout.key is None and quantity == "probes"):
        ours, theirs = (np.ravel(each) for each in curves)
        shown = _points_to_draw(np.abs(theirs - ours))
        ours, theirs = ours[shown], theirs[shown]
        ax.axline((ours[0], ours[0]), slope=1, color="black", linewidth=0.8)
        ax.plot(ours, theirs, ".", color=COLOURS[1], ms=4, rasterized=len(ours) > _VECTOR_POINTS)
        ax.set(xlabel=f"{symbol}, {names[0]}", ylabel=f"{symbol}, {names[1]}")
        return ax
    absorbs_unit_level = layout.case._only_absorbs and layout.case.background.level == 1
    sherwood = quantity == "J" and layout.t is None and absorbs_unit_level and layout.settings
    ax.set_ylabel("Sh" if sherwood and not layout.case.surface.prey_radius else symbol)
    if layout.key is None:
        bars = ax.bar([0, 1], np.concatenate(curves), 0.5, color=COLOURS[:2], tick_label=names)
        ax.bar_label(bars, fmt="%.8g")
        ax.margins(y=0.1)
        return ax
    series = layout.series()
    if quantity == "probes":
        pairs = {
            f"probe {k + 1}": (layout.x, curves[0][:, k], curves[1][:, k]) for k in range(curves[0].shape[1])
        }
    else:
        pairs = {label: (layout.x[rows], curves[0][rows], curves[1][rows]) for label, rows in series.items()}
    _draw_pairs(ax, pairs, names)
    layout.label_axis(ax)
    low, high = np.min(curves), np.max(curves)
    if low > 0 and layout.key == "peclet":
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter(LogFormatter())
        ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.5)))
    elif 0 < WIDE * low < high < WIDE**3 * low:
        ax.set_yscale("log")
    return ax


def _points_to_draw(difference: NDArray) -> NDArray:
    """Rows in the order of their differences. Of very many, the worst and an even sample of the rest."""
    order = np.argsort(difference)
    if len(order) <= _MOST_POINTS:
        return order
    worst_count = _MOST_POINTS // 10
    rest, worst = order[:-worst_count], order[-worst_count:]
    sample = np.linspace(0, len(rest) - 1, _MOST_POINTS - worst_count).astype(int)
    return np.concatenate([rest[sample], worst])


def _draw_pairs(
    ax: Axes, pairs: Mapping[str, tuple[NDArray, NDArray, NDArray]], names: tuple[str, str]
) -> None:
    """Several pairs get a colour each. A single one gets a colour for each side."""
    several = len(pairs) > 1
    sparse = max(len(x) for x, _, _ in pairs.values()) < SPARSE
    joined = all(x.dtype.kind != "U" for x, _, _ in pairs.values())
    first: dict[str, Any] = {"marker": "." if sparse else "", "linestyle": "-" if joined else ""}
    second: dict[str, Any] = (
        {"marker": "o", "linestyle": "", "mfc": "none", "ms": 7} if sparse else {"ls": "--"}
    )
    colours = ["black"] * 2 if several else COLOURS
    legend = {
        names[0]: Line2D([], [], color=colours[0], **first),
        names[1]: Line2D([], [], color=colours[1], **second),
    }
    for (label, (x, ours, theirs)), colour in zip(pairs.items(), cycle(COLOURS)):
        ax.plot(x, ours, color=colour, alpha=0.6 if several and not sparse else 1, **first)
        ax.plot(x, theirs, color=colour if several else COLOURS[1], **second)
        if several and len(pairs) <= len(COLOURS):
            legend[label] = Line2D([], [], color=colour, linewidth=4)
    ax.legend(legend.values(), legend, frameon=False, fontsize="small")


def plot_differences(
    layout: Layout, differences: Mapping[str, NDArray], ax: Axes | None = None, *, allowed: float
) -> Axes:
    """Draw each quantity's relative difference under or over the line of what is allowed."""
    ax = axes_or_new(ax)
    largest = max(each[np.isfinite(each)].max(initial=0) for each in differences.values())
    marks = [mark for mark in (allowed, largest) if 0 < mark < np.inf] or [1]
    if layout.points is not None:
        _draw_map(
            ax, layout, differences["c"], LogNorm(_MAP_DEPTH * min(marks), max(marks), clip=True), allowed
        )
        return ax
    least = min(each.min() for each in differences.values())
    lowest = max(_DEPTH * min(marks), min(least, *marks) / _HEADROOM)
    ax.set(ylabel="relative difference", yscale="log", ylim=(lowest, _HEADROOM * max(marks)))
    labels = {name: "probes" if name == "probes" else _SYMBOLS[name] for name in differences}
    for number, (name, difference) in enumerate(differences.items()):
        shown = np.maximum(difference, lowest if len(difference) < SPARSE else lowest / 2)
        if layout.key is None:
            ax.plot(number, shown[0], "o", ms=4, color=COLOURS[number], clip_on=False)
            continue
        # With one quantity, the colours are those of the curves in `plot_pair`.
        colours = cycle(COLOURS if len(differences) == 1 else [COLOURS[number]])
        for k, (rows, colour) in enumerate(zip(layout.series().values(), colours, strict=False)):
            style = "o" if layout.x.dtype.kind == "U" else "o-" if len(rows) < SPARSE else "-"
            label = labels[name] if len(differences) > 1 and not k else None
            ax.plot(layout.x[rows], shown[rows], style, ms=4, color=colour, label=label)
    if layout.key is None:
        ax.set_xticks(range(len(differences)), labels.values())
        ax.margins(x=0.3)
    else:
        layout.label_axis(ax)
    if np.isfinite(allowed):
        ax.axhline(allowed, color="black", linestyle=":", label="allowed")
        ax.legend(
            frameon=False, fontsize="small", loc="upper center", ncols=6, columnspacing=1, handlelength=1.4
        )
    return ax


def _draw_map(ax: Axes, layout: Layout, difference: NDArray, norm: LogNorm, allowed: float) -> None:
    """The meridian plane. Where rows share a place, as at several times, the worst lies on top."""
    assert layout.points is not None
    length = micrometres(layout.case) if layout.in_si else None
    scale, unit = (length, "{}$ (µm)") if length else (1.0, "{}/a$")
    order = _points_to_draw(difference)
    x, y, z = scale * layout.points[order].T
    outline = layout.case.geometry.outline
    cell, surface = (scale * each.samples[0] for each in (outline.cell, outline))
    ax.fill(cell.imag, cell.real, color="0.8", linewidth=0)
    if outline.is_offset:
        ax.plot(surface.imag, surface.real, "--", color=COLOURS[1], linewidth=1.2)
    dots = ax.scatter(
        np.hypot(x, y),
        z,
        s=np.clip(3000 / len(z), 2, 30),
        c=np.clip(difference[order], norm.vmin, norm.vmax),
        norm=norm,
        cmap=COLOUR_MAP,
        linewidths=0,
        rasterized=len(z) > _VECTOR_POINTS,
    )
    ax.set(xlabel=unit.format(r"$\rho"), ylabel=unit.format("$z"), aspect="equal")
    bar = ax.figure.colorbar(dots, ax=ax, label=r"$|\Delta c|\,/\,\max|c|$")
    if np.isfinite(allowed):
        bar.ax.axhline(allowed, color=COLOURS[1], linewidth=2)
