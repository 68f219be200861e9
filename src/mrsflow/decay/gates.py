"""Logarithmic gates."""

import numpy as np

FEWEST_GATES = 20
SLIVER = 0.3  # of a gate


def gate_edges(bins: int, per_decade: int, step_s: float) -> np.ndarray:
    """Edges in bins of `step_s`, from 0 to `bins`.

    They lie at whole milliseconds, so records of any length and sample rate share their gates.
    Only the last depends on the length, unless that would leave too few.
    """
    length_ms = 1e3 * bins * step_s
    while True:
        steps = np.arange(np.ceil(per_decade * np.log10(length_ms)))
        edges_ms = np.round(10 ** (steps / per_decade))
        # A sliver at the end joins the gate before it.
        edges_ms = edges_ms[edges_ms < length_ms * 10 ** (-SLIVER / per_decade)]
        edges = np.unique(np.r_[0, np.round(edges_ms / 1e3 / step_s), bins]).astype(int)
        if len(edges) > FEWEST_GATES:
            return edges
        if per_decade > bins * np.log(10):
            return np.arange(bins + 1)
        per_decade += 2


def gate_members(edges: np.ndarray) -> np.ndarray:
    """(gate, bin): whether the bin lies in the gate."""
    index = np.arange(edges[-1])
    return (index >= edges[:-1, None]) & (index < edges[1:, None])
