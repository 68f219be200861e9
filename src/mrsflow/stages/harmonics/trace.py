"""A stack's records laid on one line of knots, between which a tone's amplitude is linear."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrsflow.base.fourier import phasor
from mrsflow.decay.envelope import usable_means

KNOT_S = 0.01  # a line that is 1 Hz off its comb turns by only 4° in this time
FLICKER_HZ = 3.0  # the fastest change of a line's amplitude that is modelled
WEAKEST_MODE = 0.02  # of the strongest; weaker modes oscillate faster than that


@dataclass(frozen=True)
class Layout:
    """Where the records lie. Each is padded to whole blocks, and an empty block parts them."""

    sample_rate_Hz: float
    lengths: tuple[int, ...]  # in samples, in the order of recording

    @cached_property
    def block(self) -> int:
        return round(KNOT_S * self.sample_rate_Hz)

    @cached_property
    def first_knots(self) -> np.ndarray:
        """Each record's first knot, and then the number of knots."""
        return np.cumsum([0, *(-(-length // self.block) + 1 for length in self.lengths)])

    @property
    def knots(self) -> int:
        return int(self.first_knots[-1])

    @property
    def last_record(self) -> slice:
        """The knots of the last record."""
        return slice(self.first_knots[-2], None)

    def pack(self, records: list[np.ndarray]) -> np.ndarray:
        """Records (coil, time) as (coil, block, sample), with zeros where there is none."""
        packed = np.zeros((len(records[0]), self.knots - 1, self.block), records[0].dtype)
        for view, record in zip(self.unpack(packed), records, strict=True):
            view[:] = record
        return packed

    def unpack(self, packed: np.ndarray) -> list[np.ndarray]:
        flat = packed.reshape(len(packed), -1)
        starts = self.first_knots * self.block
        return [flat[:, start : start + n] for start, n in zip(starts, self.lengths, strict=False)]

    def knot_times_s(self, starts_s: list[float]) -> np.ndarray:
        step_s = self.block / self.sample_rate_Hz
        counts = np.diff(self.first_knots)
        return np.concatenate(
            [start + step_s * np.arange(n) for start, n in zip(starts_s, counts, strict=True)]
        )

    def knot_weights(self, usable: np.ndarray) -> np.ndarray:
        """(coil, knot): the usable share of the samples under each knot's hat function."""
        ramp = np.arange(self.block, dtype=np.float32) / self.block
        halves = usable.astype(np.float32) @ (np.c_[1 - ramp, ramp] / self.block)
        return to_knots(halves[..., 0], halves[..., 1])

    @cached_property
    def presence(self) -> np.ndarray:
        """(knot,): the knot weights where nothing is masked."""
        present = self.pack([np.ones((1, length), bool) for length in self.lengths])
        return self.knot_weights(present)[0]

    def slow_basis(self, time_s: np.ndarray) -> np.ndarray:
        """(knot, mode): all that a line's amplitude may do, orthonormal under `presence`.

        The first mode is constant. The rest span the oscillations below `FLICKER_HZ`, and a step
        between the records, which takes up a small error in their timing.
        """
        frequency_Hz = np.linspace(0, FLICKER_HZ, int(4 * FLICKER_HZ * np.ptp(time_s)) + 4)
        angle = 2 * np.pi * np.outer(time_s, frequency_Hz)
        step = np.arange(self.knots) < self.first_knots[-2]
        shapes = np.c_[np.cos(angle), np.sin(angle), step]
        shapes -= np.average(shapes, axis=0, weights=self.presence)
        _, sizes, mixtures = np.linalg.svd(shapes * np.sqrt(self.presence)[:, None], False)
        kept = sizes > WEAKEST_MODE * sizes[0]
        constant = np.full(self.knots, 1 / np.sqrt(self.presence.sum()))
        return np.c_[constant, shapes @ mixtures[kept].T / sizes[kept]].astype(np.float32)


def to_knots(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Add up, along axis 1, what each block gives to the knots at its two ends."""
    total = np.zeros((len(left), left.shape[1] + 1, *left.shape[2:]), left.dtype)
    total[:, :-1] = left
    total[:, 1:] += right
    return total


class Trace:
    """One stack: what the models so far leave of its records, and which samples count."""

    def __init__(
        self,
        layout: Layout,
        records: list[np.ndarray],
        masks: list[np.ndarray],
        starts_s: list[float],
    ) -> None:
        self.layout = layout
        self.time_s = layout.knot_times_s(starts_s)
        self.residual = layout.pack(records)
        self.set_masks(masks)

    def set_masks(self, masks: list[np.ndarray]) -> None:
        self.usable = self.layout.pack([mask == 0 for mask in masks])
        self.weights = self.layout.knot_weights(self.usable)
        self.coverage = self.weights.sum(axis=1) / self.layout.presence.sum()
        self._remove_offset()

    @property
    def records(self) -> list[np.ndarray]:
        """Views (coil, time) of the residual."""
        return self.layout.unpack(self.residual)

    def _remove_offset(self) -> None:
        for record, usable in zip(self.records, self.layout.unpack(self.usable), strict=True):
            record -= usable_means(record, usable.astype(np.float32))


class FilterBank:
    """Goes between samples and each line's complex value at the knots.

    A block holds ``Re Σ z(t) exp(iω(t - t_knot))`` with z interpolated linearly, which is one
    matrix product for all blocks. So the model is exact up to a record's edges and its masks,
    at the full sample rate, for a few operations per sample and line.
    """

    def __init__(self, layout: Layout, frequency_Hz: np.ndarray) -> None:
        ramp = np.arange(layout.block)[:, None] / layout.block
        cycles = frequency_Hz * layout.block / layout.sample_rate_Hz
        left = (1 - ramp) * phasor(-ramp * cycles)
        right = ramp * phasor((1 - ramp) * cycles)
        self.matrix = np.c_[left, right].astype(np.complex64).view(np.float32)

    def analyse(self, blocks: np.ndarray) -> np.ndarray:
        """(coil, knot, line): a steady tone gives its value times the knot's weight."""
        halves = (blocks.reshape(-1, blocks.shape[-1]) @ self.matrix).view(np.complex64)
        left, right = np.split(halves.reshape(*blocks.shape[:2], -1), 2, axis=-1)
        return to_knots(left, right) * np.float32(2 / blocks.shape[-1])

    def synthesise(self, values: np.ndarray) -> np.ndarray:
        ends = np.concatenate([values[:, :-1], values[:, 1:]], axis=-1).view(np.float32)
        return (ends.reshape(-1, ends.shape[-1]) @ self.matrix.T).reshape(*ends.shape[:2], -1)
