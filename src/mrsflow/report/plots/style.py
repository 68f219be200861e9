"""One look for every figure, in Okabe and Ito's colour-blind-safe palette."""

from contextlib import AbstractContextManager
from typing import Any, Literal

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

BLUE, ORANGE, RED = "#0072B2", "#E69F00", "#D55E00"
COLOURS = (BLUE, ORANGE, "#009E73", RED, "#CC79A7", "#56B4E9")
GREY, BLACK = "#A6A6A6", "#1A1A1A"
MARKERS = "os^Dv<"
STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "image.cmap": "cividis",
    "pdf.fonttype": 42,
    # A sounding's name may hold a $, and must stay text.
    "text.parse_math": False,
}


def styled() -> AbstractContextManager:
    """Figures must be both made and saved inside this."""
    return mpl.rc_context(STYLE)


def log_axis(axes: Axes, which: Literal["x", "y"], subs: tuple[float, ...] = (1,)) -> None:
    """A logarithmic axis with plain numbers."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(LogLocator(subs=subs, numticks=20))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}".replace("e-0", "e-")))
