"""A posterior in words: where the water is, and how much."""

from typing import NamedTuple

import numpy as np

from mrsflow.results.evidence import WATER
from mrsflow.results.verdict import Verdict

EDGE = 0.5  # an aquifer ends where the water content falls below this share of its peak
LEAST_PEAK = 0.3  # of the highest peak, for a further aquifer
LEAST_VOLUME = 0.1  # of the largest aquifer's
SURE = 0.25  # of its mean water content, which 95 % of the draws must reach
MOST_AQUIFERS = 3
OPEN_BELOW = 0.25  # if it reaches the depth of investigation in more draws, it has no known bottom
FINEST_EDGE = 0.03  # of its depth: no edge is known better than the layers are thick


class Aquifer(NamedTuple):
    """Each field has one value for each draw."""

    top_m: np.ndarray
    bottom_m: np.ndarray
    volume_m: np.ndarray  # m³ of water per m² of ground


def describe(edges_m: np.ndarray, water: np.ndarray, false_alarm: float) -> Verdict:
    """`water` (draw, layer) reaches as deep as the data see. `false_alarm` is the sounding's."""
    if not water.size:
        return Verdict("Too noisy for a profile", "The data resolve no depth. Take more stacks.")
    low, middle, high = np.quantile(water @ np.diff(edges_m), [0.05, 0.5, 0.95])
    reach = f"The data see to {edges_m[-1]:.0f} m."
    if false_alarm >= WATER:
        detail = f"{reach} Above that lies less than {high:.2g} m³ of water per m², at 95 %."
        return Verdict(f"No water is seen above {edges_m[-1]:.0f} m", detail)
    total = (
        f"{reach} Above that lie {middle:.2g} m³ per m² in all ({low:.2g} to {high:.2g}, at 90 %)."
    )
    if not (found := find_aquifers(edges_m, water)):
        return Verdict("Water, but its depth is unclear", total)
    return Verdict("Water " + "; and ".join(_in_words(each, edges_m[-1]) for each in found), total)


def find_aquifers(edges_m: np.ndarray, water: np.ndarray) -> list[Aquifer]:
    """The peaks of the median profile that the draws bear out, from the top down."""
    median = np.median(water, axis=0)
    free, found = np.ones(len(median), bool), []
    while free.any() and (peak := (median * free).max()) > LEAST_PEAK * median.max():
        at = int((median * free).argmax())
        first, last = _stretch(median >= EDGE * peak, at)
        is_a_flank = not free[first:last].all()
        free[first:last] = False
        mean = np.average(water[:, first:last], axis=1, weights=np.diff(edges_m)[first:last])
        if not is_a_flank and np.quantile(mean, 0.05) > SURE * np.median(mean):
            found.append(_aquifer(edges_m, water, first, last, EDGE * peak))
    found.sort(key=lambda each: -np.median(each.volume_m))
    kept = [
        each
        for each in found
        if np.median(each.volume_m) > LEAST_VOLUME * np.median(found[0].volume_m)
    ]
    return sorted(kept[:MOST_AQUIFERS], key=lambda each: np.median(each.top_m))


def _stretch(inside: np.ndarray, at: int) -> tuple[int, int]:
    """Where the run of True that holds `at` starts and ends."""
    outside = np.flatnonzero(~inside)
    return outside[outside < at].max(initial=-1) + 1, outside[outside > at].min(initial=len(inside))


def _aquifer(
    edges_m: np.ndarray, water: np.ndarray, first: int, last: int, level: float
) -> Aquifer:
    """In each draw, the stretch about the layers' middle that holds most water above `level`."""
    middle, zeros = (first + last) // 2, np.zeros((len(water), 1))
    above = np.c_[zeros, np.cumsum((water - level) * np.diff(edges_m), axis=1)]
    # No further than its own thickness beyond either end, so that it does not swallow a neighbour.
    start, end = max(2 * first - last, 0), min(2 * last - first, len(edges_m) - 1)
    top = start + above[:, start : middle + 1].argmin(axis=1)
    bottom = middle + 1 + above[:, middle + 1 : end + 1].argmax(axis=1)
    volume = np.c_[zeros, np.cumsum(water * np.diff(edges_m), axis=1)]
    draws = np.arange(len(water))
    return Aquifer(edges_m[top], edges_m[bottom], volume[draws, bottom] - volume[draws, top])


def _in_words(aquifer: Aquifer, reach_m: float) -> str:
    top_m, bottom_m, volume_m = aquifer
    content = 100 * np.median(volume_m / (bottom_m - top_m))
    start = "the surface" if np.median(top_m) == 0 else _depth(top_m)
    open_below = np.mean(bottom_m == reach_m) > OPEN_BELOW
    end = f"at least {np.quantile(bottom_m, 0.16):.0f}" if open_below else _depth(bottom_m)
    return f"from {start} to {end} m, {content:.2g} %, {np.median(volume_m):.2g} m³ per m²"


def _depth(depth_m: np.ndarray) -> str:
    """The median and one sigma."""
    low, middle, high = np.quantile(depth_m, [0.16, 0.5, 0.84])
    error = max((high - low) / 2, FINEST_EDGE * middle, 0.1)
    digits = int(error < 0.95)
    return f"{middle:.{digits}f} ± {error:.{digits}f}"
