"""The complex envelope about the transmitter's carrier, in bins of about a millisecond."""

import numpy as np

from mrsflow.records import Records, bin_samples

BANDWIDTH_HZ = 700.0
DEAD_SHARE = 0.005  # of the median record's rms
REACH_BINS = 2  # of the low-pass filter, to either side


def bin_means(values: np.ndarray, sample_rate_Hz: float) -> np.ndarray:
    """Means over whole bins along the last axis."""
    size = bin_samples(sample_rate_Hz)
    bins = values.shape[-1] // size
    blocks = values[..., : bins * size].reshape(*values.shape[:-1], bins, size)
    return blocks @ np.full(size, 1 / size, np.float32)


def bin_times_s(bins: int, sample_rate_Hz: float) -> np.ndarray:
    """The centre of each bin, from the record's first sample."""
    size = bin_samples(sample_rate_Hz)
    return (np.arange(bins) * size + (size - 1) / 2) / sample_rate_Hz


def demodulate(samples: np.ndarray, sample_rate_Hz: float, carrier_Hz: float) -> np.ndarray:
    """Bin means of z(t), where ``samples = Re(z(t) * exp(2πi * carrier_Hz * t))``.

    A short symmetric low-pass removes the image at twice the carrier. Where it reaches past an
    end of the record, the result is corrected so that a steady envelope stays exact.
    """
    envelope = _filtered(samples, sample_rate_Hz, carrier_Hz)
    angle = 2 * np.pi * carrier_Hz / sample_rate_Hz * np.arange(samples.shape[-1])
    edges = np.r_[:REACH_BINS, -REACH_BINS:0]
    one, i = _filtered(np.array([np.cos(angle), -np.sin(angle)]), sample_rate_Hz, carrier_Hz)[
        :, edges
    ]
    # Solve ``seen = x * one + y * i`` for the true envelope x + iy.
    seen = envelope[..., edges]
    x, y = (seen.conj() * i).imag, (one.conj() * seen).imag
    envelope[..., edges] = (x + 1j * y) / (one.conj() * i).imag
    return envelope


def _filtered(samples: np.ndarray, sample_rate_Hz: float, carrier_Hz: float) -> np.ndarray:
    size = bin_samples(sample_rate_Hz)
    bins, span = samples.shape[-1] // size, 2 * REACH_BINS + 1
    lag = np.arange(-REACH_BINS * size, REACH_BINS * size + 1)
    low_pass = np.sinc(2 * BANDWIDTH_HZ / sample_rate_Hz * lag) * np.blackman(len(lag))
    kernel = np.convolve(low_pass / low_pass.sum(), np.full(size, 2 / size))
    step_rad = 2 * np.pi * carrier_Hz / sample_rate_Hz
    kernel = kernel * np.exp(-1j * step_rad * (np.arange(len(kernel)) + lag[0]))
    columns = np.ascontiguousarray(kernel.reshape(span, size).T, np.complex64).view(np.float32)
    blocks = samples[..., : bins * size].reshape(*samples.shape[:-1], bins, size)
    parts = np.zeros((*samples.shape[:-1], bins + 2 * REACH_BINS, span), np.complex64)
    parts[..., REACH_BINS:-REACH_BINS, :] = (blocks.astype(np.float32) @ columns).view(np.complex64)
    envelope = sum(parts[..., shift : shift + bins, shift] for shift in range(span))
    return envelope * np.exp(-1j * step_rad * size * np.arange(bins))


def without_offset(samples: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Each record less the mean of its usable samples, and zero where it is masked."""
    usable = mask == 0
    kept = samples * usable
    count = np.maximum(np.count_nonzero(usable, axis=-1), 1).astype(np.float32)
    kept -= (kept.sum(axis=-1) / count)[..., None]
    kept *= usable
    return kept


def primary_residual(records: Records) -> np.ndarray:
    """The primary coil (stack, time) less the signal estimate and its offset; zero where masked."""
    residual = records.signal[:, 0] - records.modulate(records.estimate.envelope)
    return without_offset(residual, records.signal_mask[:, 0])


def residual_envelopes(records: Records) -> tuple[np.ndarray, np.ndarray]:
    """The envelope of `primary_residual`, and each bin's usable share, both (stack, bin).

    A record that is far quieter than its fellows is dead, not good, and has no usable share.
    """
    rate, carrier = records.acquisition.sample_rate_Hz, records.acquisition.transmit_Hz
    spread = records.signal[:, 0].std(axis=1, keepdims=True)
    alive = spread >= DEAD_SHARE * np.median(spread)
    turn = alive * np.exp(-1j * records.carrier_phase_rad)[:, None]
    coverage = alive * bin_means((records.signal_mask[:, 0] == 0).astype(np.float32), rate)
    return demodulate(primary_residual(records), rate, carrier) * turn, coverage.astype(float)


def ratio(numerator: np.ndarray, denominator: np.ndarray | float) -> np.ndarray:
    """A quotient that is zero where there is nothing to divide by."""
    return numerator / np.where(denominator > 0, denominator, np.inf)
