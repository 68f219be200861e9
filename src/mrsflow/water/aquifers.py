"""A posterior in words: where the water is, and how much."""

from typing import NamedTuple

import numpy as np

from mrsflow.results.evidence import WATER
from mrsflow.results.verdict import Verdict

EDGE = 0.5  # an aquifer ends where the water content falls below this share of its peak
SURELY_WET = 0.08  # a water content that, if 95 % of the draws reach it, is always named
# Drier ground is an aquifer only beside its like, as in hard rock. It needs these shares of the
# highest peak and of the largest volume, and 95 % of the draws must reach the third of its own.
LEAST_PEAK, LEAST_VOLUME, SURE = 0.3, 0.1, 0.25
# The layers that must be surely wet. Next to a wetter aquifer, fewer may be just its blurred edge.
THICK, THICK_FLANK = 2, 4
MOST_IN_HEADLINE = 3
OPEN_BELOW = 0.25  # if it reaches the depth of investigation in more draws, it has no known bottom
FINEST_EDGE = 0.03  # of its depth: no edge is known better than the layers are thick


class Aquifer(NamedTuple):
    """Each field has one value for each draw."""

    top_m: np.ndarray
    bottom_m: np.ndarray
    volume_m: np.ndarray  # m³ of water per m² of ground


class _Stretch(NamedTuple):
    first: int  # layer
    end: int
    level: float  # the water content at its edges


def describe(edges_m: np.ndarray, water: np.ndarray, false_alarm: float) -> Verdict:
    """`water` (draw, layer) reaches as deep as the data see. `false_alarm` is the sounding's."""
    if not water.size:
        detail = (
            "The data resolve no depth. Take more stacks or, if the signal is already strong, "
            "more pulse moments."
        )
        return Verdict("Too noisy for a profile", detail)
    low, middle, high = np.quantile(water @ np.diff(edges_m), [0.05, 0.5, 0.95])
    reach = f"The data see to {edges_m[-1]:.0f} m."
    if false_alarm >= WATER:
        detail = f"{reach} Above that lies less than {high:.2g} m³ of water per m², at 95 %."
        return Verdict(f"No water is seen above {edges_m[-1]:.0f} m", detail)
    detail = (
        f"{reach} Above that lie {middle:.2g} m³ per m² in all ({low:.2g} to {high:.2g}, at 90 %)."
    )
    if not (found := find_aquifers(edges_m, water)):
        return Verdict("Water, but its depth is unclear", detail)
    words = np.array([_in_words(each, edges_m[-1]) for each in found])
    ranks = np.argsort([-np.median(each.volume_m) for each in found]).argsort()
    headline = "Water " + "; and ".join(words[ranks < MOST_IN_HEADLINE])
    if len(more := words[ranks >= MOST_IN_HEADLINE]):
        headline += f"; and in {len(more)} more aquifer{'s' * (len(more) > 1)}"
        detail = f"There is also water {'; and '.join(more)}. {detail}"
    return Verdict(headline, detail)


def find_aquifers(edges_m: np.ndarray, water: np.ndarray) -> list[Aquifer]:
    """The wet stretches of the median profile that the draws bear out, from the top down.

    In each draw, an aquifer is the stretch about its middle that holds most water above its level.
    No two overlap: where they touch, the wetter one sets the depth between them.
    """
    thickness_m, draws = np.diff(edges_m), np.arange(len(water))
    volume = np.cumsum(np.insert(water * thickness_m, 0, 0, axis=1), axis=1)
    placed: dict[_Stretch, tuple[np.ndarray, np.ndarray]] = {}
    stretches = _stretches(thickness_m, water)
    middles = np.array([(each.first + each.end) // 2 for each in stretches], int)
    for stretch, middle in zip(stretches, middles, strict=True):
        first, end, level = stretch
        gain = volume - level * edges_m
        # No further than its own thickness beyond either end, or than a neighbour's middle.
        start = np.max(middles[middles < middle] + 1, initial=max(2 * first - end, 0))
        stop = np.min(middles[middles > middle], initial=min(2 * end - first, len(thickness_m)))
        top = start + gain[:, start : middle + 1].argmin(axis=1)
        bottom = middle + 1 + gain[:, middle + 1 : stop + 1].argmax(axis=1)
        for other, (its_top, its_bottom) in placed.items():
            if other.end <= first:
                top = its_bottom if other.end == first else np.maximum(top, its_bottom)
            else:
                bottom = its_top if other.first == end else np.minimum(bottom, its_top)
        placed[stretch] = top, bottom
    return [
        Aquifer(edges_m[top], edges_m[bottom], volume[draws, bottom] - volume[draws, top])
        for _, (top, bottom) in sorted(placed.items())
    ]


def _stretches(thickness_m: np.ndarray, water: np.ndarray) -> list[_Stretch]:
    """Each peak with the layers about it that no higher one has taken, from the highest down."""
    low, median = np.quantile(water, [0.05, 0.5], axis=0)
    free, found, largest_m = np.ones(len(median), bool), [], 0.0
    while (peak := (median * free).max()) > 0:
        at = int((median * free).argmax())
        outside = np.flatnonzero((median < EDGE * peak) | ~free)
        first = outside[outside < at].max(initial=-1) + 1
        end = outside[outside > at].min(initial=len(free))
        is_a_flank = not free[max(first - 1, 0) : end + 1].all()
        free[first:end] = False
        volume_m = water[:, first:end] @ thickness_m[first:end]
        least_m, usual_m = np.quantile(volume_m, [0.05, 0.5])
        stands_out = (
            not is_a_flank
            and peak > LEAST_PEAK * median.max()
            and usual_m > LEAST_VOLUME * largest_m
            and least_m > SURE * usual_m
        )
        surely_wet = np.count_nonzero(low[first:end] >= SURELY_WET)
        if stands_out or surely_wet >= (THICK_FLANK if is_a_flank else THICK):
            found.append(_Stretch(first, end, EDGE * peak))
            largest_m = max(largest_m, usual_m)
    return found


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
