"""Plain line charts as SVG.

A report has three for each pulse moment. Through Matplotlib they would take longer than the
processing that they show.
"""

import base64
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from mrsflow.report.page import Picture, render

WIDTH, HEIGHT = 430, 270
LEFT, RIGHT, TOP, BOTTOM = 52, 416, 26, 226  # the plot's edges within that


class Line(NamedTuple):
    """A curve, broken where a value is NaN."""

    x: ArrayLike
    y: ArrayLike
    colour: str
    width: float = 1.0
    label: str = ""


class Mark(NamedTuple):
    """Text at a point of the plot, with its start, middle or end there."""

    x: float
    y: float
    text: str
    colour: str
    anchor: str = "middle"


def chart(
    title: str,
    x_label: str,
    x_range: tuple[float, float],
    y_range: tuple[float, float],
    lines: Sequence[Line],
    marks: Sequence[Mark] = (),
) -> Picture:
    def across(x: ArrayLike) -> np.ndarray:
        return np.interp(np.asarray(x, float), x_range, (LEFT, RIGHT)).round(1)

    def down(y: ArrayLike) -> np.ndarray:
        return np.interp(np.asarray(y, float), y_range, (BOTTOM, TOP)).round(1)

    context = {
        "size": (WIDTH, HEIGHT),
        "edges": (LEFT, RIGHT, TOP, BOTTOM),
        "title": title,
        "x_label": x_label,
        "x_ticks": [(across(x), _label(x)) for x in _ticks(*x_range, integer=True)],
        "y_ticks": [(down(y), _label(y)) for y in _ticks(*y_range, integer=False)],
        "lines": [(line, _path(across(line.x), down(line.y))) for line in lines],
        "marks": [mark._replace(x=float(across(mark.x)), y=float(down(mark.y))) for mark in marks],
    }
    data = base64.b64encode(render("chart.svg", context).encode()).decode()
    return Picture(title, f"data:image/svg+xml;base64,{data}", WIDTH, HEIGHT)


def _ticks(low: float, high: float, integer: bool) -> list[float]:
    locator = MaxNLocator(7, steps=[1, 2, 5, 10], integer=integer, min_n_ticks=1)
    return [each for each in locator.tick_values(low, high) if low <= each <= high]


def _label(value: float) -> str:
    return f"{value:zg}".replace("-", "\N{MINUS SIGN}")


def _path(x: np.ndarray, y: np.ndarray) -> str:
    known = np.isfinite(x + y)
    moves = np.where(np.r_[False, known[:-1]], "L", "M")[known]
    return "".join(map("{}{:g} {:g}".format, moves, x[known].tolist(), y[known].tolist()))
