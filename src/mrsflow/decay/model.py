"""The signal model: one exponential, and as much departure from it as the data demand."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mrsflow.decay.detection import Bounds
from mrsflow.decay.noise import Noise
from mrsflow.decay.observation import Observation

# The departure is a sum of decays near the main one, with a Gaussian prior on their amplitudes.
DEPARTURE_T2_S = np.geomspace(0.008, 1.0, 8)
DEPARTURE_DETUNINGS = np.arange(-2, 3)  # in half-widths of each decay's line
LEAST_HALF_WIDTH_RAD_S = 4.0
LEAST_EVIDENCE = 3.0  # log-likelihood ratio for admitting a departure


@dataclass(frozen=True)
class Model:
    """A fitted envelope, and how it depends on the data. Its first decay is the main one."""

    rates: np.ndarray  # (decay,) complex, 1/s
    coefficients: np.ndarray  # (1 + decay,): of t * exp(rates[0] * t), then of each decay
    covariance: np.ndarray  # of the coefficients, for noise of unit level
    departure_nV2: float = 0.0  # the prior variance of a departing decay's amplitude
    evidence: float = 0.0  # log-likelihood ratio of the departure against none

    @classmethod
    def nothing(cls) -> Model:
        return cls(np.array([-1.0 + 0j]), np.zeros(2, complex), np.zeros((2, 2)))

    def basis(self, time_s: np.ndarray) -> np.ndarray:
        return _basis(self.rates, time_s)

    def envelope(self, time_s: np.ndarray) -> np.ndarray:
        envelope = self.coefficients[0] * time_s * np.exp(self.rates[0] * time_s)
        for rate, amplitude in zip(self.rates, self.coefficients[1:], strict=True):
            envelope += amplitude * np.exp(rate * time_s)
        return envelope


def fit_exponential(
    time_s: np.ndarray,
    data: np.ndarray,
    information: Callable[[np.ndarray], np.ndarray],
    rate: complex,
    bounds: Bounds,
) -> tuple[complex, complex]:
    """The amplitude and rate that minimise ``sᴴ Q s - 2 Re(sᴴ d)``, s = amplitude·exp(rate·t).

    Gauss-Newton on the complex rate, with the amplitude projected out. It is written out because
    importing ``scipy.optimize`` would cost each job more than all its fits.
    """

    def evaluate(rate: complex) -> tuple[float, complex, complex]:
        basis = _basis(np.array([rate]), time_s)
        gram, matched = basis.conj() @ information(basis).T, basis.conj() @ data
        amplitude = matched[1] / gram[1, 1].real
        curvature = (gram[0, 0] - abs(gram[0, 1]) ** 2 / gram[1, 1]).real
        step = (matched[0] - gram[0, 1] * amplitude) / (curvature * amplitude) if amplitude else 0
        return abs(matched[1]) * abs(amplitude), amplitude, step

    explained, amplitude, step = evaluate(rate)
    for _ in range(60):
        trial = bounds.clip(rate + step)
        if abs(trial - rate) < 1e-7 * abs(rate):
            break
        better = evaluate(trial)
        if better[0] >= explained:
            rate, (explained, amplitude, step) = trial, better
        else:
            step /= 2
    return amplitude, rate


def fit_model(observation: Observation, noise: Noise, start: complex, bounds: Bounds) -> Model:
    """Generalised least squares for the exponential, and empirical Bayes for the departure."""
    time_s = observation.time_s
    _, rate = fit_exponential(time_s, observation.data, observation.information, start, bounds)
    half_width = np.maximum(1 / DEPARTURE_T2_S, LEAST_HALF_WIDTH_RAD_S)
    departures = -1 / DEPARTURE_T2_S + 1j * (rate.imag + np.outer(DEPARTURE_DETUNINGS, half_width))
    rates = np.r_[rate, departures.ravel()]
    basis = _basis(rates, time_s)
    gram, matched = basis.conj() @ observation.information(basis).T, basis.conj() @ observation.data

    # The directions of departure that the exponential's own four parameters cannot follow.
    followed = np.linalg.solve(gram[:2, :2], gram[:2, 2:])
    strength, directions = np.linalg.eigh(gram[2:, 2:] - gram[2:, :2] @ followed)
    seen = strength > 1e-9 * strength[-1]
    strength, directions = strength[seen], directions[:, seen]
    shapes = directions.T @ (basis[2:] - followed.T @ basis[:2])
    level = noise.level(shapes)
    significance = abs(shapes.conj() @ observation.data) ** 2 / (strength * level)

    variances = np.geomspace(1e-2, 1e8, 61) * level[-1] / strength[-1]
    prior = np.outer(variances, strength / level)
    evidence = np.sum(significance * prior / (1 + prior) - np.log1p(prior), axis=1)
    if evidence.max() < LEAST_EVIDENCE:
        covariance = np.linalg.inv(gram[:2, :2])
        return Model(rates[:1], covariance @ matched[:2], covariance)
    variance = variances[evidence.argmax()]
    mixtures = np.concatenate([-followed @ directions, directions])
    covariance = (mixtures / (strength + level / variance)) @ mixtures.conj().T
    covariance[:2, :2] += np.linalg.inv(gram[:2, :2])
    return Model(rates, covariance @ matched, covariance, variance, evidence.max())


def _basis(rates: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    decays = np.exp(np.outer(rates, time_s))
    return np.concatenate([time_s * decays[:1], decays])
