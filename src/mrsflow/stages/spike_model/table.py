"""The record of each spike: where it was, its parameters, and what became of it."""

from enum import IntEnum
from math import nan
from typing import NamedTuple

import numpy as np

from mrsflow.records import Finding, Records, bin_samples, finding


class Fate(IntEnum):
    SUBTRACTED = 0
    UNEXPLAINED = 1  # complex or overlapping
    CLIPPED = 2
    AT_AN_EDGE = 3
    NO_SHAPE = 4  # too few spikes to learn from


class Spike(NamedTuple):
    stack: int  # indices
    coil: int
    in_signal: bool  # else in the noise record
    start: int  # samples
    end: int
    peak_nV: float
    fate: Fate
    impulses: int = 0
    # The six of the published model: A, t0 from `start`, a, b, ω / 2π and φ.
    parameters: tuple[float, ...] = (nan,) * 6


PARAMETERS = (
    ("amplitude", "nV", "A"),
    ("onset", "s", "t0, after the spike's start"),
    ("decay_rate", "s-1", "a"),
    ("rise_rate", "s-1", "b"),
    ("frequency", "Hz", "the carrier"),
    ("phase", "rad", "the carrier's phase"),
)


def spike_findings(records: Records, spikes: list[Spike]) -> dict[str, Finding]:
    def column(name: str, kind: type) -> np.ndarray:
        return np.array([getattr(spike, name) for spike in spikes], kind)

    rate = records.acquisition.sample_rate_Hz
    fates = ", ".join(f"{fate.value} {fate.name.lower().replace('_', ' ')}" for fate in Fate)
    columns = {
        "record": (records.stack_numbers[column("stack", int)], "1", "the stack's number"),
        "receiver": (records.coil_numbers[column("coil", int)], "1", "the coil's number"),
        "in_signal": (column("in_signal", np.int8), "1", "1 in the signal record, 0 in the noise"),
        "start": (column("start", int) / rate, "s", "start, from its record's first sample"),
        "end": (column("end", int) / rate, "s", "end, from its record's first sample"),
        "peak": (column("peak_nV", np.float32), "nV", "peak"),
        "fate": (column("fate", np.int8), "1", fates),
        "impulses": (column("impulses", np.int32), "1", "impulses fitted"),
    }
    parameters = column("parameters", np.float32).reshape(-1, len(PARAMETERS))
    for values, (name, units, symbol) in zip(parameters.T, PARAMETERS, strict=True):
        columns[name] = values, units, f"the published model's {symbol}"
    return {f"spike_{name}": finding("spike", *rest) for name, rest in columns.items()}


def book_loss(share: np.ndarray, start: int, end: int, samples: float, rate_Hz: float) -> None:
    """Add to a record's `Estimate.share` a loss worth `samples`, spread from `start` to `end`."""
    size = bin_samples(rate_Hz)
    first, last = start // size, max(start // size + 1, -(-end // size))
    share[first:last] += max(samples, 0) / size / (last - first)
