"""The grid on which the ground conducts: a profile's layers, and coarser cells below them.

A ground is its conductivity in each cell, in S/m. The last cell goes on without end.
"""

import numpy as np
from numpy.typing import ArrayLike

DEEPEST_M = 1000.0  # few soundings beside an MRS see further
GROWTH = 1.35  # of the depth, from one added cell to the next


def cell_edges_m(layer_edges_m: np.ndarray) -> np.ndarray:
    """(cell + 1,), from a profile's edges."""
    added = max(int(np.ceil(np.log(DEEPEST_M / layer_edges_m[-1]) / np.log(GROWTH))), 1)
    return np.r_[layer_edges_m, layer_edges_m[-1] * GROWTH ** np.arange(1, added + 1)]


def middles_m(edges_m: np.ndarray) -> np.ndarray:
    return (edges_m[:-1] + edges_m[1:]) / 2


def on_cells_S_m(
    resistivity_ohm_m: ArrayLike, interfaces_m: ArrayLike, edges_m: np.ndarray
) -> np.ndarray:
    """(cell,): the mean conductivity of a layered ground between each two edges."""
    return np.divide(1, resistivity_ohm_m) @ shares(interfaces_m, edges_m)


def shares(interfaces_m: ArrayLike, edges_m: np.ndarray) -> np.ndarray:
    """(layer, cell): how much of the cell between each two edges a ground's layer fills."""
    bottoms_m = np.append(interfaces_m, np.inf)[:, None]
    filled = np.clip((bottoms_m - edges_m[:-1]) / np.diff(edges_m), 0, 1)
    return np.diff(filled, axis=0, prepend=0)


def grouped(edges_m: np.ndarray, growth: float) -> np.ndarray:
    """(cell,): the number of each one's group. A group ends about `growth` times as deep as the
    one above it, but holds at least one cell."""
    rank = np.floor(np.log(edges_m[1:] / edges_m[1]) / np.log(growth))
    return np.unique(rank, return_inverse=True)[1]


def group_edges_m(edges_m: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """(group + 1,)."""
    return np.r_[edges_m[:-1][np.diff(groups, prepend=-1) > 0], edges_m[-1]]


def correlation(edges_m: np.ndarray, length: float) -> np.ndarray:
    """(cell, cell): of something that changes over this length in the logarithm of the depth."""
    log_depth = np.log(middles_m(edges_m))
    return np.exp(-abs(log_depth[:, None] - log_depth) / length)
