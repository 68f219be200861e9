"""Is there a decay? A matched-filter search over frequency and decay time."""

from dataclasses import dataclass

import numpy as np

from mrsflow.decay.noise import FEWEST_STACKS, Noise, fft_length, periodogram
from mrsflow.decay.observation import Observation

DECAY_TIMES = 12
ONE_SIDED_95 = 1.645


@dataclass(frozen=True)
class Bounds:
    """Where decays are looked for."""

    offset_Hz: float = 20.0  # either side of the transmit frequency
    shortest_s: float = 0.008
    longest_s: float = 2.0

    def clip(self, rate: complex) -> complex:
        """The nearest allowed complex rate, ``-1 / T2* + 2πi * (fL - fT)``."""
        turn = 2 * np.pi * self.offset_Hz
        return complex(
            np.clip(rate.real, -1 / self.shortest_s, -1 / self.longest_s),
            np.clip(rate.imag, -turn, turn),
        )


@dataclass(frozen=True)
class Detection:
    rate: complex  # of the most significant decay, 1/s
    false_alarm: float  # how often noise alone gives one as significant, anywhere in the bounds
    limit_nV: float  # 95 % upper limit on the amplitude of any decay in the bounds


class MatchedFilters:
    """The matched filters e = exp(rate * t) on a grid of decay times and frequencies."""

    def __init__(self, observation: Observation, bounds: Bounds) -> None:
        self.observation, self.bounds = observation, bounds
        self.length = fft_length(len(observation.time_s))
        offset_Hz = np.fft.fftfreq(self.length, observation.step_s)
        self.inside = abs(offset_Hz) <= bounds.offset_Hz
        self.offset_Hz = offset_Hz[self.inside]
        self.t2_s = np.geomspace(bounds.shortest_s, bounds.longest_s, DECAY_TIMES)
        self.decays = np.exp(-observation.time_s / self.t2_s[:, None])
        self.matched = periodogram(self.decays * observation.data, self.length)[:, self.inside]
        information = (self.decays**2 @ observation.kept)[:, None] - self._absorbed()
        self.information = np.maximum(information, 1e-9 * observation.kept.sum())

    def _absorbed(self) -> np.ndarray:
        """``Σ |lines @ conj(e)|²``, on bins merged as far as the bounds allow, for speed."""
        observation = self.observation
        merged = 4 if self.bounds.offset_Hz <= 50 else 1
        length, starts = self.length // merged, np.arange(0, len(observation.time_s), merged)
        inside = abs(np.fft.fftfreq(length, merged * observation.step_s)) <= self.bounds.offset_Hz
        lines = np.add.reduceat(observation.lines, starts, axis=1).astype(np.complex64)
        decays = np.add.reduceat(self.decays, starts, axis=1).astype(np.float32) / merged
        return np.array([periodogram(lines * each, length).sum(axis=0)[inside] for each in decays])

    def search(self, noise: Noise) -> Detection:
        """Maximise u = |eᴴ d|² / var(eᴴ d)."""
        observation = self.observation
        sensitivity = periodogram(self.decays, self.length)
        level = _smear(noise.measured, sensitivity) / _smear(noise.white, sensitivity)
        level = np.maximum(level[:, self.inside], noise.measured.min() / noise.white.max())
        statistic = self.matched / (self.information * level)

        # The level is itself an estimate, so u follows an F distribution. Map it to an exponential.
        averages = np.full((DECAY_TIMES, 1), float(noise.averages))
        if observation.effective_stacks >= FEWEST_STACKS:
            cells = sensitivity.sum(axis=1) ** 2 / np.sum(sensitivity**2, axis=1)
            averages[:, 0] *= np.maximum(
                1, cells * np.count_nonzero(observation.weight) / self.length
            )
        significance = averages * np.log1p(statistic / averages)
        row, column = np.unravel_index(significance.argmax(), significance.shape)
        rate = complex(-1 / self.t2_s[row], 2 * np.pi * self.offset_Hz[column])
        variance = np.array([self.information[row, column] * level[row, column]])
        raised = observation.at_least_scatter(np.exp(rate * observation.time_s)[None], variance)
        best = averages[row, 0] * np.log1p(self.matched[row, column] / raised[0] / averages[row, 0])
        amplitude_nV = np.sqrt(self.matched) / self.information
        limit_nV = amplitude_nV + ONE_SIDED_95 * np.sqrt(level / self.information / 2)
        spread_s = _time_spread_s(observation, self.decays)
        false_alarm = _false_alarm(best, 1 / self.t2_s, spread_s, self.bounds.offset_Hz)
        return Detection(rate, false_alarm, float(limit_nV.max()))


def _smear(spectrum: np.ndarray, sensitivity: np.ndarray) -> np.ndarray:
    return np.fft.irfft(np.fft.rfft(spectrum) * np.fft.rfft(sensitivity), len(spectrum))


def _time_spread_s(observation: Observation, decays: np.ndarray) -> np.ndarray:
    """The standard deviation of time under each decay's energy."""
    energy = decays**2 * observation.weight + 1e-300
    energy /= energy.sum(axis=1, keepdims=True)
    centred = observation.time_s - (energy @ observation.time_s)[:, None]
    return np.sqrt(np.sum(energy * centred**2, axis=1))


def _false_alarm(u: float, rates: np.ndarray, spread_s: np.ndarray, offset_Hz: float) -> float:
    """The chance that the maximum over the bounds exceeds u, by the Euler characteristic.

    Neighbouring decays decorrelate over a distance ``spread_s * |Δrate|``. In that metric the
    bounds have an area and a half perimeter, which count the independent trials.
    """
    width = 4 * np.pi * offset_Hz
    area = width * abs(np.trapezoid(spread_s**2, rates))
    half_perimeter = abs(np.trapezoid(spread_s, rates)) + width * (spread_s[0] + spread_s[-1]) / 2
    trials = 1 + half_perimeter * np.sqrt(u / np.pi) + area * max(2 * u - 1, 0) / (2 * np.pi)
    return float(-np.expm1(-trials * np.exp(-u)))
