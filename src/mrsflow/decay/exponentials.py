"""Fitting a sum of complex exponentials, ``s(t) = Σ amplitude_k · exp(rate_k · t)``.

A rate is ``-1 / T2* + 2πi (fL - fT)``, in 1/s. The amplitudes enter linearly, so they are solved
for exactly at each trial of the rates (variable projection), and the rates take Gauss-Newton steps.
It is written out because importing ``scipy.optimize`` would cost each job more than all its fits.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mrsflow.decay.envelope import ratio
from mrsflow.decay.observation import RANK_TOLERANCE, Observation

MOST_STEPS = 60
CONVERGED = 1e-7  # a step this small against its rate ends the search


@dataclass(frozen=True)
class Bounds:
    """Where decays are looked for."""

    offset_Hz: float = 20.0  # either side of the transmit frequency
    shortest_s: float = 0.008
    longest_s: float = 2.0

    def clip(self, rates: np.ndarray) -> np.ndarray:
        """The nearest allowed complex rates."""
        turn = 2 * np.pi * self.offset_Hz
        real = np.clip(rates.real, -1 / self.shortest_s, -1 / self.longest_s)
        return real + 1j * np.clip(rates.imag, -turn, turn)


class Exponentials(NamedTuple):
    amplitudes: np.ndarray  # (component,) complex, nV at time 0
    rates: np.ndarray  # (component,) complex, 1/s

    def envelope(self, time_s: np.ndarray) -> np.ndarray:
        return self.amplitudes @ np.exp(np.outer(self.rates, time_s))


def shapes_and_slopes(rates: np.ndarray, time_s: np.ndarray) -> np.ndarray:
    """(2 * component, time): each exponential, and then each one's derivative by its rate."""
    decays = np.exp(np.outer(rates, time_s))
    return np.concatenate([decays, time_s * decays])


def fit_exponentials(
    time_s: np.ndarray,
    data: np.ndarray,
    information: Callable[[np.ndarray], np.ndarray],
    rates: np.ndarray,
    bounds: Bounds,
) -> Exponentials:
    """Minimise ``sᴴ Q s - 2 Re(sᴴ d)``, starting from `rates`.

    `data` (time,) is d, and `information` applies Q to rows.
    """
    count = len(rates)

    def evaluate(rates: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        basis = shapes_and_slopes(rates, time_s)
        gram, matched = basis.conj() @ information(basis).T, basis.conj() @ data
        amplitudes = solve(gram[:count, :count], matched[:count])
        # A change of rate adds amplitude · change · t · exp(rate · t), to first order.
        steps = ratio(solve(gram, matched)[count:] * amplitudes.conj(), abs(amplitudes) ** 2)
        return np.vdot(matched[:count], amplitudes).real, amplitudes, steps

    explained, amplitudes, steps = evaluate(rates)
    for _ in range(MOST_STEPS):
        trial = bounds.clip(rates + steps)
        if np.all(abs(trial - rates) < CONVERGED * abs(rates)):
            break
        better = evaluate(trial)
        if better[0] >= explained:
            rates, (explained, amplitudes, steps) = trial, better
        else:
            steps = steps / 2
    return Exponentials(amplitudes, rates)


def fit_observed(observation: Observation, rates: np.ndarray, bounds: Bounds) -> Exponentials:
    """`fit_exponentials` on an observation, with time counted from its first bin of data."""
    time_s = since_first_bin_s(observation)
    return fit_exponentials(time_s, observation.data, observation.information, rates, bounds)


def since_first_bin_s(observation: Observation) -> np.ndarray:
    """(bin,): time from the first bin of data; 0 before it, so that a fast decay stays finite."""
    return np.maximum(observation.time_s - observation.time_s[observation.first_bin], 0)


def solve(gram: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``gram⁻¹ @ right`` for a Hermitian matrix that may be singular, whatever its rows' units."""
    ridge = RANK_TOLERANCE * abs(gram.diagonal()) + np.finfo(float).tiny ** 0.25
    return np.linalg.solve(gram + np.diag(ridge), right)
