"""The records' spectra in the band that matters, and their cross-spectra in narrow cells."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from mrsflow.base import fourier
from mrsflow.decay.envelope import without_offset

HALF_BAND_HZ = 1000.0  # about the carrier; the envelope holds nothing from further away
CELL_HZ = 4.0  # narrow enough to give each line of a railway's comb a weight of its own
PADDING_S = 0.05  # so that a filter's ringing does not wrap round


@dataclass(frozen=True)
class Band:
    """One kind of record, signal or noise, with the primary coil first."""

    spectra: np.ndarray  # (stack, coil, frequency)
    frequency_Hz: np.ndarray
    first_bin: int
    length: int  # of the transform
    samples: int  # of a record
    sample_rate_Hz: float
    start_s: float

    @classmethod
    def of(
        cls,
        samples: np.ndarray,
        mask: np.ndarray,
        sample_rate_Hz: float,
        centre_Hz: float,
        start_s: float,
    ) -> Band:
        """Masked samples count as zero. The transform's length makes cells of whole bins."""
        cell_samples = cell_length(sample_rate_Hz)
        per_cell = int(np.ceil((samples.shape[-1] + PADDING_S * sample_rate_Hz) / cell_samples))
        cell_Hz, length = sample_rate_Hz / cell_samples, per_cell * cell_samples
        first = per_cell * max(1, int((centre_Hz - HALF_BAND_HZ) / cell_Hz))
        last = per_cell * min(cell_samples // 2, int((centre_Hz + HALF_BAND_HZ) / cell_Hz))
        spectra = np.array(
            [
                fourier.rfft(without_offset(record, flags), length)[:, first:last]
                for record, flags in zip(samples, mask, strict=True)
            ]
        )
        frequency_Hz = np.arange(first, last) * sample_rate_Hz / length
        return cls(spectra, frequency_Hz, first, length, samples.shape[-1], sample_rate_Hz, start_s)

    @property
    def per_cell(self) -> int:
        return self.length // cell_length(self.sample_rate_Hz)

    @property
    def cell_Hz(self) -> np.ndarray:
        """The centre of each cell."""
        return self.frequency_Hz[:: self.per_cell] + self.sample_rate_Hz / self.length * (
            (self.per_cell - 1) / 2
        )

    @property
    def time_s(self) -> np.ndarray:
        """The times of the baseband samples, ``ifft(spectra)``."""
        count = len(self.frequency_Hz)
        return self.start_s + np.arange(count) * self.length / self.sample_rate_Hz / count

    def cross_spectra(self) -> np.ndarray:
        """(stack, cell, coil, coil), scaled so that records add up by their length."""
        stacks, coils, _ = self.spectra.shape
        cells = self.spectra.reshape(stacks, coils, -1, self.per_cell)
        cells = np.ascontiguousarray(cells.transpose(3, 1, 0, 2))  # long rows multiply fastest
        cross = sum(each[:, None] * each.conj() for each in cells)
        return np.ascontiguousarray(np.transpose(cross, (2, 3, 0, 1))) / self.length

    def on_bins(self, per_cell: np.ndarray) -> np.ndarray:
        """Values (cell, coil) interpolated to (coil, frequency)."""
        rows = [np.interp(self.frequency_Hz, self.cell_Hz, column) for column in per_cell.T]
        return np.array(rows, np.complex64)

    def to_samples(self, spectra: np.ndarray) -> np.ndarray:
        """(stack, time) from (stack, frequency)."""
        padded = np.pad(spectra, ((0, 0), (self.first_bin, 0)))
        return np.fft.irfft(padded, self.length)[:, : self.samples]


@cache
def cell_length(sample_rate_Hz: float) -> int:
    """The samples whose transform has bins about one cell apart; a length that is quick."""
    quick = [odd * 2**power for odd in (1, 3, 5, 9, 15, 25, 75) for power in range(20)]
    return min(quick, key=lambda length: abs(length - sample_rate_Hz / CELL_HZ))


def smooth(cells: np.ndarray, width: int, axis: int = 0) -> np.ndarray:
    """Sums over an odd number of neighbouring cells."""
    cells = np.moveaxis(cells, axis, 0)
    total = np.cumsum(np.concatenate([np.zeros_like(cells[:1]), cells]), axis=0)
    index = np.arange(len(cells))
    sums = (
        total[np.minimum(index + width // 2 + 1, len(cells))]
        - total[np.maximum(index - width // 2, 0)]
    )
    return np.moveaxis(sums, 0, axis)
