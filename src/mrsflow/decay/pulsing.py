"""Noise that pulses with the mains, and a stack that trusts the quiet moments between the pulses.

Rectifiers, dimmers and corona discharges make their noise twice in each cycle of the mains. Its
steady part is the harmonics. The rest is random, but its variance in a record is its mean times

    1 + Σ_k 2 Re(c_k · exp(2πi k f t))

with the supply's frequency f and even k. The best weight of a sample is the inverse of that.
"""

from dataclasses import replace

import numpy as np

from mrsflow.base.fourier import phasor
from mrsflow.decay.envelope import bin_times_s, ratio
from mrsflow.decay.observation import Observation, observe
from mrsflow.records import Ensemble, Records

ORDERS = (2, 4)  # the k; a tuned receiver smooths away what is faster
# Weights that pulsed with a slower supply would mix the signal with the lines next to it.
SLOWEST_MAINS_HZ = 45.0
NEIGHBOURS = np.r_[-9:-1, 2:10]  # Fourier bins about k·f, which show what chance gives
PLAIN_SIGMAS = 5.0  # so that steady noise keeps its steady weights
LEAST_VARIANCE = 0.3  # of the mean; two terms may undershoot between sharp pulses


def between_pulses(stacked: Records) -> Observation | None:
    """The observation of a stack, weighted anew; None if its noise does not pulse."""
    if stacked.ensemble is None:
        return None
    deviations, steady = stacked.ensemble.deviations, stacked.ensemble.weights
    time_s = bin_times_s(steady.shape[1], stacked.acquisition.sample_rate_Hz)
    cycles = [np.outer(order * each, time_s) for each in _mains_Hz(stacked) for order in ORDERS]
    if not (terms := _plain_terms(steady * abs(deviations) ** 2, steady, cycles)):
        return None
    weights = steady / np.maximum(1 + sum(terms), LEAST_VARIANCE)
    # Each record keeps its total, so the lines' fits take as much of a slow signal as was booked.
    weights *= ratio(steady.sum(axis=1), weights.sum(axis=1))[:, None]
    scale = ratio(weights.sum(axis=0), steady.sum(axis=0))
    shift_nV = ratio(np.sum(weights * deviations, axis=0), weights.sum(axis=0))
    old = stacked.estimate
    estimate = replace(old, lines=old.lines * scale, share=old.share * scale)
    ensemble = Ensemble(deviations - shift_nV, weights)
    return observe(replace(stacked, estimate=estimate, ensemble=ensemble), shift_nV)


def _plain_terms(
    power: np.ndarray, weights: np.ndarray, cycles: list[np.ndarray]
) -> list[np.ndarray]:
    """The variance's terms (record, bin) whose |c|², over all records, plainly exceeds chance.

    `power` is the noise's, times `weights`. Each of `cycles` is k·f·t. All are (record, bin).
    """
    excess = ratio(power, power.sum(axis=1)[:, None]) - ratio(weights, weights.sum(axis=1)[:, None])
    # Deviations from a mean have one degree of freedom fewer than there are records.
    count, terms = max(int(weights.any(axis=1).sum()) - 1, 1), []
    for turns in map(phasor, cycles):
        spectra = np.fft.fft(excess * turns.conj())
        strength = np.mean(abs(spectra) ** 2, axis=0)
        by_chance = strength.take(NEIGHBOURS, mode="wrap").mean()
        if strength[0] > by_chance * (1 + PLAIN_SIGMAS * (1 / np.sqrt(count) + 1 / count)):
            terms.append(2 * (1 - by_chance / strength[0]) * (spectra[:, :1] * turns).real)
    return terms


def _mains_Hz(stacked: Records) -> np.ndarray:
    """(supply, record): the public supplies that the harmonics stage has found."""
    if "supply_nominal" not in (found := stacked.findings):
        return np.zeros(0)
    return found["supply_frequency"].values[found["supply_nominal"].values > SLOWEST_MAINS_HZ]
