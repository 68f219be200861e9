"""Logarithmic gates."""

import numpy as np

FEWEST_GATES = 20


def gate_edges(bins: int, per_decade: int) -> np.ndarray:
    """Edges in bins, from 0 to `bins`. Only the last depends on `bins`, unless they are few."""
    while True:
        steps = np.arange(np.ceil(per_decade * np.log10(bins)))
        edges = np.unique(np.round(10 ** (steps / per_decade)).astype(int))
        # A sliver at the end joins the gate before it.
        edges = np.r_[0, edges[edges < bins * 10 ** (-0.3 / per_decade)], bins]
        if len(edges) > min(FEWEST_GATES, bins):
            return edges
        per_decade += 2


def gate_members(edges: np.ndarray) -> np.ndarray:
    """(gate, bin): whether the bin lies in the gate."""
    index = np.arange(edges[-1])
    return (index >= edges[:-1, None]) & (index < edges[1:, None])
