"""Undoing the receivers' clock offsets, from the noise that they share with the primary coil.

Reference c of stack s records at the time ``t + delay[s, c] + rate[c] · t``. At 2 kHz, a delay of
10 µs already turns the phase by 7°, which limits cancelling to 18 dB.

1. A delay turns the cross-spectrum with the primary coil by ``exp(-2πi f · delay)``. Each stack
   gets the delay that makes its cross-spectrum most like that of the others.
2. A rate turns the product of the two records steadily in time. Each reference gets the rate under
   which that product adds up to most.
"""

from dataclasses import replace

import numpy as np

from mrsflow.base.fourier import phasor
from mrsflow.decay.envelope import ratio
from mrsflow.stages.cancel.band import Band, smooth

LARGEST_DELAY_S = 1e-3  # two periods of the carrier
DELAY_STEP_S = 1e-5  # a fiftieth of a period, so that a parabola fits the score's crest
TEMPLATE_CELLS = 15  # 60 Hz, which always holds a line of the mains
TEMPLATE_ROUNDS = 3
LARGEST_RATE_ERROR = 2e-4  # twice a cheap crystal's tolerance
RATE_TRIALS = 401
BLOCK = 32  # baseband samples, about 16 ms, over which even the largest rate hardly turns the phase


def align(bands: list[Band], centre_Hz: float) -> tuple[list[Band], np.ndarray]:
    """The bands with each reference on the primary's clock, and the delays (stack, reference).

    A receiver starts with a delay of its own in every stack, and runs at a rate of its own in all.
    """
    cross = _cross_spectra(bands)
    power = smooth(np.einsum("scii->ci", cross).real, TEMPLATE_CELLS)
    scale = np.sqrt(power[:, :1] * power[:, 1:])
    shared = ratio(cross[:, :, 0, 1:], scale)
    delays_s = np.column_stack(
        [_delays_s(shared[..., coil], bands[0].cell_Hz) for coil in range(shared.shape[-1])]
    )
    bands = [_delayed(band, delays_s) for band in bands]
    cross = smooth(_cross_spectra(bands).sum(axis=0), TEMPLATE_CELLS)
    # This filter makes a reference look like the primary, and favours the coherent cells.
    matching = ratio(cross[:, 0, 1:], scale**2)
    rates = _rates(bands, matching, centre_Hz)
    return [_retimed(band, rates, _middle_s(bands), centre_Hz) for band in bands], delays_s


def _cross_spectra(bands: list[Band]) -> np.ndarray:
    return np.sum([band.cross_spectra() for band in bands], axis=0, dtype=complex)


def _delays_s(shared: np.ndarray, cell_Hz: np.ndarray) -> np.ndarray:
    """The delay that turns each stack's cross-spectrum (stack, cell) most like the others'."""
    trials_s = np.arange(-LARGEST_DELAY_S, LARGEST_DELAY_S, DELAY_STEP_S)
    steering = phasor(np.outer(cell_Hz, trials_s))
    smoothed = smooth(shared, TEMPLATE_CELLS, axis=1)
    strength = np.sum(abs(smoothed) ** 2, axis=1)
    template = smoothed[np.argsort(strength)[len(strength) // 2]][None]
    for _ in range(TEMPLATE_ROUNDS):
        score = ((shared * template.conj()).astype(np.complex64) @ steering).real
        best = np.clip(score.argmax(axis=1), 1, len(trials_s) - 2)
        before, at, after = (score[np.arange(len(score)), best + k] for k in (-1, 0, 1))
        vertex = np.clip(ratio(after - before, 2 * (2 * at - before - after)), -1, 1)
        delays_s = trials_s[best] + DELAY_STEP_S * vertex
        delays_s -= np.median(delays_s)
        turned = smooth(shared * phasor(np.outer(delays_s, cell_Hz)), TEMPLATE_CELLS, axis=1)
        template = turned.sum(axis=0) - turned  # a stack must not vote for itself
    return delays_s


def _delayed(band: Band, delays_s: np.ndarray) -> Band:
    spectra = band.spectra.copy()
    angle = (2 * np.pi * delays_s[..., None] * band.frequency_Hz).astype(np.float32)
    spectra[:, 1:] *= np.cos(angle) - 1j * np.sin(angle)
    return replace(band, spectra=spectra)


def _middle_s(bands: list[Band]) -> float:
    middles_s = [band.start_s + band.samples / band.sample_rate_Hz / 2 for band in bands]
    return float(np.average(middles_s, weights=[band.samples for band in bands]))


def _rates(bands: list[Band], matching: np.ndarray, centre_Hz: float) -> np.ndarray:
    """(reference,): the rate error under which each stays most in step with the primary."""
    trials = np.linspace(-LARGEST_RATE_ERROR, LARGEST_RATE_ERROR, RATE_TRIALS)
    score = np.zeros((matching.shape[1], len(trials)), complex)
    for band in bands:
        primary = np.fft.ifft(band.spectra[:, :1])
        references = np.fft.ifft(band.spectra[:, 1:] * band.on_bins(matching))
        product = np.sum(primary * references.conj(), axis=0) * len(band.time_s) / band.length
        starts = np.arange(0, len(band.time_s) - BLOCK, BLOCK)
        since_s = band.time_s[starts + BLOCK // 2] - _middle_s(bands)
        steering = phasor(centre_Hz * np.outer(since_s, trials))
        score += np.add.reduceat(product, starts, axis=1) @ steering
    return trials[abs(score).argmax(axis=1)]


def _retimed(band: Band, rates: np.ndarray, middle_s: float, centre_Hz: float) -> Band:
    turn = np.exp(-2j * np.pi * centre_Hz * np.outer(rates, band.time_s - middle_s))
    spectra = band.spectra.copy()
    spectra[:, 1:] = np.fft.fft(np.fft.ifft(spectra[:, 1:]) * turn.astype(np.complex64))
    return replace(band, spectra=spectra)
