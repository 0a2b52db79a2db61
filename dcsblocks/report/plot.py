"""Panels over one horizontal axis, as SVG."""

import io
import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike, NDArray

MOST_POINTS = 3000  # of a line, whatever its length
LARGEST = 1e100  # beyond this a value is drawn as a gap, because the axis could not be scaled
GOOD, BAD, GREY = "#1a7f37", "#c62828", "#6b7280"
_COLOURS = ["#0b62a4", "#d9730d", "#7b4ea3", "#0f8b8d", "#8a6d1d", "#c2417f"]
_STYLES: dict[str, dict[str, Any]] = {
    "solid": {"linewidth": 1.4},
    "dashed": {"linewidth": 1.2, "linestyle": (0, (4, 2))},
    "dotted": {"linewidth": 1.8, "linestyle": (0, (1, 1.5))},
    "steps": {"linewidth": 1.4, "drawstyle": "steps-post"},
    "points": {"linestyle": "", "marker": ".", "markersize": 2.5},
    "faint": {"linewidth": 0.7, "color": GREY, "alpha": 0.4},
}
_SETTINGS: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "dcsblocks",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.edgecolor": GREY,
    "axes.prop_cycle": f"cycler(color={_COLOURS})",
}

Style = Literal["solid", "dashed", "dotted", "steps", "points", "faint"]


class Line(NamedTuple):
    label: str  # empty for none in the legend
    x: ArrayLike
    y: ArrayLike
    style: Style = "solid"


class Band(NamedTuple):
    """A shaded box. An infinite side runs to the panel's edge."""

    label: str
    x: tuple[float, float]
    y: tuple[float, float] = (-math.inf, math.inf)
    colour: str = GOOD


class Panel(NamedTuple):
    label: str
    lines: Sequence[Line]
    bands: Sequence[Band] = ()
    crosses: Sequence[tuple[float, float]] = ()  # where something went wrong
    names: Mapping[float, str] | None = None  # of the values, for a state such as a mode


def time_axis(seconds: float) -> tuple[str, float]:
    """The label and the seconds in a unit, for a plot of this length."""
    unit, size = ("h", 3600) if seconds > 36_000 else ("min", 60) if seconds > 600 else ("s", 1)
    return f"Time ({unit})", size


def plot(panels: Sequence[Panel], xlabel: str, *, events: Mapping[float, str] | None = None) -> Markup:
    """`events` are upright lines, labelled above the first panel."""
    heights = [0.35 + 0.22 * len(panel.names) if panel.names else 1.9 for panel in panels]
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, with its own fonts
        figure = Figure((10, 0.7 + sum(heights)), layout="constrained")
        column = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
        for axes, panel in zip(column, panels, strict=True):
            _draw(axes, panel)
            for x in events or ():
                axes.axvline(x, color=GREY, linewidth=0.7, linestyle=":")
        for x, label in (events or {}).items():
            column[0].text(x, 1.03, label, ha="center", color=GREY, transform=column[0].get_xaxis_transform())
        column[-1].set_xlabel(xlabel)
        figure.align_ylabels()
        figure.savefig(
            text := io.StringIO(), format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    return Markup(text.getvalue()[text.getvalue().index("<svg") :])


def _draw(axes: Axes, panel: Panel) -> None:
    legend: dict[str, Any] = {}
    for line in panel.lines:
        (legend[line.label],) = axes.plot(*thinned(line.x, line.y), **_STYLES[line.style])
    for x, y in panel.crosses:
        if abs(y) < LARGEST:
            axes.plot(x, y, "x", color=BAD, markersize=8, markeredgewidth=2, clip_on=False)
    axes.update_datalim([(x, y) for band in panel.bands for x in band.x for y in band.y if abs(y) < LARGEST])
    axes.margins(x=0, y=0.08)
    if panel.names:
        axes.set_yticks(list(panel.names), list(panel.names.values()))
        axes.set_ylim(min(panel.names) - 0.4, max(panel.names) + 0.4)
    bottom, top = axes.set_ylim(axes.get_ylim())
    for band in panel.bands:
        low, high = max(band.y[0], bottom), min(band.y[1], top)
        box = Rectangle((band.x[0], low), band.x[1] - band.x[0], high - low, linewidth=0.8)
        box.set(facecolor=(band.colour, 0.14), edgecolor=(band.colour, 0.5))
        legend[band.label] = axes.add_patch(box)
        if band.x[0] == band.x[1]:  # a box with no width would not show
            axes.plot(band.x, (low, high), marker="o", color=band.colour, fillstyle="none", clip_on=False)
    legend.pop("", None)
    axes.set_ylabel(panel.label)
    axes.grid(color="#e5e7eb", linewidth=0.6)
    axes.set_axisbelow(True)
    if legend:
        axes.legend(legend.values(), legend, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def thinned(x: ArrayLike, y: ArrayLike) -> tuple[NDArray[Any], NDArray[Any]]:
    """Keeps the lowest and the highest point of each stretch, and any gap, so that no spike is lost."""
    xs, ys = np.asarray(x, float), np.asarray(y, float)
    ys = np.where(np.abs(ys) < LARGEST, ys, np.nan)
    if len(ys) <= MOST_POINTS:
        return xs, ys
    kept = {0, len(ys) - 1}
    size = math.ceil(2 * len(ys) / MOST_POINTS)
    for first in range(0, len(ys), size):
        part = ys[first : first + size]
        if (gaps := np.isnan(part)).any():
            kept.add(first + int(gaps.argmax()))
        if not gaps.all():
            kept |= {first + int(np.nanargmin(part)), first + int(np.nanargmax(part))}
    return xs[sorted(kept)], ys[sorted(kept)]
