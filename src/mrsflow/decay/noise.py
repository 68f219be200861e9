"""How much noise any linear reading of an observation holds, colour included.

The variance of ``Σ conj(g) d`` is its value for white noise, ``gᴴ Q g``, times the ratio of the
measured to the white spectrum over the frequencies that g looks at.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mrsflow.decay.observation import Observation

FEWEST_STACKS = 2.5  # below this the records' scatter says too little
SMOOTHING_HZ = 80.0
FITTED = 3  # complex numbers' worth of noise that finding and fitting a decay takes
NEAR_HZ = 100.0
FLOOR_NV2 = 1e-12  # keeps noise-free input finite


@dataclass(frozen=True)
class Noise:
    measured: np.ndarray  # periodogram of the noise in d, in FFT order
    white: np.ndarray  # its expectation for white noise of unit variance
    averages: float  # independent periodograms in each value of `measured`

    def level(self, readings: np.ndarray) -> np.ndarray:
        """The variance per bin of the white noise that would disturb each reading as much."""
        sensitivity = periodogram(readings, len(self.white))
        return (sensitivity @ self.measured) / np.maximum(sensitivity @ self.white, 1e-300)


def periodogram(series: np.ndarray, length: int) -> np.ndarray:
    return abs(np.fft.fft(series, length)) ** 2


def fft_length(bins: int) -> int:
    """Long enough that no lag wraps round, and that a peak is sampled finely."""
    return 1 << int(np.ceil(np.log2(3 * bins)))


def measure_noise(observation: Observation, envelope: np.ndarray | None = None) -> Noise:
    """The noise spectrum, from the records' scatter or else from the residual of `envelope`.

    The scatter holds no signal and resolves single lines. It misses noise that all records
    share, so it is raised where the stack's own residual shows more.
    """
    length = fft_length(len(observation.time_s))
    white = observation.kept.sum() - periodogram(observation.lines, length).sum(axis=0)
    floor = FLOOR_NV2 * observation.weight.sum()
    misfit = observation.data - (0 if envelope is None else observation.information(envelope))
    residual = periodogram(misfit, length)
    duration_s = np.count_nonzero(observation.weight) * observation.step_s
    stacks = observation.effective_stacks
    if stacks < FEWEST_STACKS:
        width = max(3, round(SMOOTHING_HZ * length * observation.step_s))
        level = _running_mean(residual, width) / _running_mean(white, width)
        averages = max(SMOOTHING_HZ * duration_s, 2 * FITTED)
        level *= averages / (averages - FITTED)
        return Noise(level * white + floor, white, averages)
    scatter = sum(periodogram(row, length) for row in observation.scatter)
    measured = scatter * stacks / (stacks - 1) + floor
    if envelope is not None:
        near = abs(np.fft.fftfreq(length, observation.step_s)) < NEAR_HZ
        # Each quotient follows an F distribution; this is its median.
        expected = (stacks - 1) * (2 ** (1 / (stacks - 1)) - 1)
        excess = np.median(residual[near] / measured[near]) / expected
        measured = measured * max(1, excess - 2 / np.sqrt(2 * NEAR_HZ * duration_s))
    return Noise(measured, white, stacks - 1)


def _running_mean(spectrum: np.ndarray, width: int) -> np.ndarray:
    padded = np.pad(spectrum, (width // 2, (width - 1) // 2), mode="wrap")
    return np.convolve(padded, np.full(width, 1 / width), mode="valid")
