"""What a receiver makes of noise and of an impulse, learned from its records."""

from __future__ import annotations

import numpy as np

from mrsflow.base import fourier

WHITENING_S = 1.2e-3  # two or three periods of the carrier, enough for a few resonances
WHITENING_RANGE = 1e-3  # the filter lifts nothing that is fainter than this share of the passband
FEWEST_EXAMPLES = 8  # so few spikes cost nothing to mask
MOST_EXAMPLES = 120  # the largest; smaller ones add mostly noise
STARTS_TRIED = 8
JUDGES = 24  # examples that each start is compared with, which is enough for a median
ALIGNING_ROUNDS = 4
FULLY_TRUSTED = 0.3  # the share of the examples, those that fit best, that count alike
LIKE_THE_SHAPE = 0.8  # of an example's energy, which the shape must explain


def whitening_filter(
    records: list[np.ndarray], sample_rate_Hz: float, centre_Hz: float
) -> np.ndarray:
    """The prediction-error filter of the noise in (stack, time) arrays whose spikes are zeroed.

    It undoes the receiver's ringing, so a spike shrinks to a short pulse. Fitting that pulse takes
    far less of the signal than fitting the ringing would.
    """
    order = round(WHITENING_S * sample_rate_Hz)
    lags = np.arange(order + 1)
    correlation = np.zeros(order + 1)
    for samples in records:
        flat = samples.ravel()
        correlation += [flat[lag:] @ flat[: len(flat) - lag] for lag in lags]
    carrier = np.cos(2 * np.pi * centre_Hz / sample_rate_Hz * lags) * (1 - lags / (order + 1))
    passband = 2 * correlation @ carrier - correlation[0]
    correlation[0] += WHITENING_RANGE * max(passband, correlation[0]) + 1e-20
    toeplitz = correlation[abs(lags[:-1, None] - lags[:-1])]
    return np.r_[1, -np.linalg.solve(toeplitz, correlation[1:])]


def impulse_response(examples: np.ndarray, whitening: np.ndarray, lead: int) -> np.ndarray | None:
    """The shape that the examples (spike, sample) share, or None if too few share one.

    Each starts about `lead` samples in. They are aligned to a fraction of a sample, given a
    complex amplitude each, and averaged with weights that fall with their misfit, so bursts and
    overlaps drop out.
    """
    if len(examples) < FEWEST_EXAMPLES:
        return None
    count = examples.shape[1]
    length = fourier.quick_length(round(1.3 * count))
    taper = np.interp(np.arange(count), [0, lead / 3, 0.85 * count, count], [0, 1, 1, 0])
    centred = examples - examples.mean(axis=1, keepdims=True)
    spectra = fourier.rfft(centred * taper.astype(np.float32), length)
    weighting = abs(fourier.rfft(whitening.astype(np.float32), length)) ** 2

    # Start from the example that resembles the others most.
    unit = spectra / np.sqrt(abs(spectra) ** 2 @ weighting)[:, None]
    starts = unit[:: max(1, len(unit) // STARTS_TRIED)]
    judges = unit[:: max(1, len(unit) // JUDGES)]
    likeness = [
        np.median(_correlation(judges * (each.conj() * weighting), length).max(axis=1))
        for each in starts
    ]
    shape = starts[np.argmax(likeness)]
    for _ in range(ALIGNING_ROUNDS):
        delay = _delays(spectra * (shape.conj() * weighting), length)
        aligned = spectra * fourier.phasor(np.outer(delay, np.fft.rfftfreq(length)))
        amplitude = aligned @ (shape.conj() * weighting) / (abs(shape) ** 2 @ weighting)
        misfit = (abs(aligned - np.outer(amplitude, shape)) ** 2 @ weighting).astype(float)
        trust = 1 / np.maximum(misfit, np.quantile(misfit, FULLY_TRUSTED)) ** 2
        votes = trust * abs(amplitude) ** 2
        shape = (trust * amplitude.conj() / votes.sum()).astype(np.complex64) @ aligned
    explained = 1 - misfit / (abs(spectra) ** 2 @ weighting)
    if np.count_nonzero(explained > LIKE_THE_SHAPE) < FEWEST_EXAMPLES:
        return None
    response = np.fft.irfft(shape.astype(complex), length)[:count] * np.minimum(1, 4 * taper)
    return response / abs(response).max()


def _correlation(cross: np.ndarray, length: int) -> np.ndarray:
    """(spike, lag): the correlation's envelope, from the cross-spectra (spike, frequency)."""
    return abs(fourier.fft(cross.conj(), length))


def _delays(cross: np.ndarray, length: int) -> np.ndarray:
    """(spike,) in samples: where the correlation's envelope peaks, refined by Newton's method.

    `cross` (spike, frequency) is the cross-spectrum with the shape, from transforms of `length`.
    """
    cycles, peak = np.fft.rfftfreq(length), _correlation(cross, length).argmax(axis=1)
    derivatives = np.vander(2j * np.pi * cycles, 3, increasing=True).astype(np.complex64)
    delay = (peak + length // 2) % length - length // 2
    for _ in range(2):
        value, slope, curve = (cross * fourier.phasor(np.outer(delay, cycles)) @ derivatives).T
        bend = abs(slope) ** 2 + (value.conj() * curve).real
        delay = delay + np.clip((value.conj() * slope).real / abs(bend), -1, 1)
    return delay
