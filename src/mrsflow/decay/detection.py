"""Is there a decay? A matched-filter search over frequency and decay time."""

from dataclasses import dataclass

import numpy as np

from mrsflow.decay.noise import FEWEST_STACKS, Noise, periodogram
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


def search(observation: Observation, noise: Noise, bounds: Bounds) -> Detection:
    """Maximise u = |eᴴ d|² / var(eᴴ d) over the decays e = exp(rate * t)."""
    length = len(noise.white)
    offset_Hz = np.fft.fftfreq(length, observation.step_s)
    inside = abs(offset_Hz) <= bounds.offset_Hz
    t2_s = np.geomspace(bounds.shortest_s, bounds.longest_s, DECAY_TIMES)
    decays = np.exp(-observation.time_s / t2_s[:, None])

    matched = periodogram(decays * observation.data, length)[:, inside]
    absorbed = [periodogram(observation.lines * decay, length).sum(axis=0) for decay in decays]
    information = (decays**2 @ observation.kept)[:, None] - np.array(absorbed)[:, inside]
    information = np.maximum(information, 1e-12 * observation.kept.sum())
    sensitivity = periodogram(decays, length)
    level = _smear(noise.measured, sensitivity) / _smear(noise.white, sensitivity)
    level = np.maximum(level[:, inside], noise.measured.min() / noise.white.max())
    statistic = matched / (information * level)

    # The level is itself an estimate, so u follows an F distribution. Map it to an exponential.
    averages = np.full(DECAY_TIMES, noise.averages)
    if observation.effective_stacks >= FEWEST_STACKS:
        cells = sensitivity.sum(axis=1) ** 2 / np.sum(sensitivity**2, axis=1)
        averages *= np.maximum(1, cells * np.count_nonzero(observation.weight) / length)
    significance = averages[:, None] * np.log1p(statistic / averages[:, None])
    row, column = np.unravel_index(significance.argmax(), significance.shape)
    limit = np.sqrt(matched) / information + ONE_SIDED_95 * np.sqrt(level / information / 2)
    spread_s = _time_spread_s(observation, decays)
    return Detection(
        rate=complex(-1 / t2_s[row], 2 * np.pi * offset_Hz[inside][column]),
        false_alarm=_false_alarm(significance.max(), 1 / t2_s, spread_s, bounds.offset_Hz),
        limit_nV=float(limit.max()),
    )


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
