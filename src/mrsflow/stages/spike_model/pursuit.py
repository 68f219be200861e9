"""Explaining a stretch of samples as a few impulses through the receiver."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mrsflow.base import fourier
from mrsflow.stages.shared.spikes import MAD_TO_SIGMA, row_medians, widen

THRESHOLD = 5.0  # standard deviations of the matched filter
MOST_ROUNDS = 8
SEPARATION_S = 2e-3  # between impulses that are picked in the same round
COPIES = np.arange(-2, 3)  # in quarter periods
LEAST_RIDGE = 1e-9
SIDELOBE = 0.05  # a peak this much lower than the highest waits for a later round
BLOCK = 64  # samples that are whitened in one product


class Fit(NamedTuple):
    model: np.ndarray  # the spikes' samples
    impulses: int
    loss: float  # of a signal at the carrier, in samples' worth


class _Copies:
    """A shape from any start, in up to `room` samples."""

    def __init__(self, shape: np.ndarray, room: int) -> None:
        self.room, self.windows = room, sliding_window_view(np.pad(shape, room), room)

    def __call__(self, starts: np.ndarray, count: int) -> np.ndarray:
        """(start, sample)."""
        return self.windows[self.room - starts, :count]


class Pursuit:
    """Orthogonal matching pursuit on whitened samples.

    An impulse is five copies of the response, a quarter period apart. Their mixture gives it any
    amplitude, phase and fraction of a sample, and forgives a little in the shape.
    """

    def __init__(
        self,
        response: np.ndarray,
        whitening: np.ndarray,
        sample_rate_Hz: float,
        carrier_Hz: float,
        longest: int,
    ) -> None:
        """`longest` is the most samples that a masked stretch may have."""
        self.response, self.whitening = response, whitening
        self.white = np.convolve(response, whitening)[: len(response)]
        self.lead = int(np.convolve(self.white**2, np.hanning(9), "same").argmax())
        self.step_rad = 2 * np.pi * carrier_Hz / sample_rate_Hz
        self.quarter = max(1, round(np.pi / 2 / self.step_rad))
        self.separation = round(SEPARATION_S * sample_rate_Hz)
        self.energy = self.white @ self.white
        self.offsets = self.quarter * COPIES
        room = longest + 2 * len(response) + len(whitening)
        self.copies = _Copies(response, room)
        # What the matched filter makes of one copy.
        self.overlaps = _Copies(np.correlate(self.white, self.white, "full"), room)
        carrier = np.exp(-1j * self.step_rad * np.arange(len(response)))
        self.carrier_gain = abs(self.white @ carrier) ** 2

    def scan(self, records: np.ndarray, masked: np.ndarray) -> tuple[np.ndarray, list[float]]:
        """Where `records` (stack, time) have unmasked spikes, and the matched filter's noise.

        Once the shape is known, spikes show that are too small for the energy operator.
        """
        quiet = ~widen(masked, 0, len(self.whitening))
        quiet[:, : len(self.whitening)] = False
        count = records.shape[1]
        length = 1024 * ((count + len(self.white)) // 1024 + 1)
        white = _filtered(records, self.whitening) * quiet
        pulse = np.fft.rfft(np.roll(np.pad(self.white, (0, length - len(self.white))), -self.lead))
        spectra = fourier.rfft(white, length) * pulse.conj().astype(np.complex64)
        matched = abs(np.fft.irfft(spectra)[:, :count])
        median = row_medians(np.where(quiet[:, ::4], matched[:, ::4], np.nan))
        sigma = np.nan_to_num(MAD_TO_SIGMA * median + np.float32(1e-9), nan=np.inf)
        small = (matched > THRESHOLD * sigma[:, None]) & quiet
        return widen(small, self.separation // 2, 2 * self.separation), sigma.tolist()

    def fit(
        self, samples: np.ndarray, valid: np.ndarray, stretch: slice, sigma: float, with_loss: bool
    ) -> Fit:
        """Fit the samples where they are `valid` once whitened, with pulses only in `stretch`.

        `sigma` is the standard deviation of the matched filter in noise alone. That filter's output
        holds all that the fit needs, so the samples themselves are read only once.
        """
        margin = self.offsets[-1]
        places = stretch.stop - stretch.start + 2 * margin
        first = stretch.start - margin - self.lead  # where the copy of place 0 starts
        white = np.zeros(places + len(self.white) - 1)
        known = (np.convolve(samples, self.whitening)[: len(samples)] * valid)[max(first, 0) :]
        white[max(-first, 0) :][: len(known)] = known[: len(white) + min(first, 0)]
        matched = left = np.correlate(white, self.white)
        pulses: list[int] = []
        ridge: list[float] = []
        for _ in range(MOST_ROUNDS):
            if not (peaks := self._peaks(left[margin:-margin], THRESHOLD * sigma)):
                break
            for place, height in peaks:
                pulses.append(margin + place)
                # No copy is expected to be much larger than its impulse.
                ridge += [self.energy * (sigma**2 / height**2 + LEAST_RIDGE)] * len(COPIES)
            copies = (np.array(pulses)[:, None] + self.offsets).ravel()
            overlaps = self.overlaps(copies - len(self.white) + 1, places)
            gram = overlaps.take(copies, axis=1)
            gram.ravel()[:: len(gram) + 1] += ridge
            weights = np.linalg.solve(gram, matched[copies])
            left = matched - weights @ overlaps
        if not pulses:
            return Fit(np.zeros(len(samples)), 0, 0.0)
        loss = self._loss(gram, copies) if with_loss else 0.0
        return Fit(weights @ self.copies(first + copies, len(samples)), len(pulses), loss)

    def _loss(self, gram: np.ndarray, copies: np.ndarray) -> float:
        """What the fit takes of a steady carrier, which each copy reads with its own phase."""
        carrier = np.c_[np.cos(self.step_rad * copies), np.sin(self.step_rad * copies)]
        return self.carrier_gain * np.sum(carrier * np.linalg.solve(gram, carrier))

    def _peaks(self, matched: np.ndarray, threshold: float) -> list[tuple[int, float]]:
        """Their places and heights, the highest first."""
        height, peaks = abs(matched), []
        while (top := float(height[place := int(height.argmax())])) > threshold:
            peaks.append((place, top))
            threshold = max(threshold, SIDELOBE * top)
            height[max(0, place - self.separation) : place + self.separation] = 0
        return peaks


def _filtered(records: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Records (stack, time) through a short filter, block by block: far quicker than convolving."""
    memory, count = len(taps) - 1, records.shape[1]
    padded = np.pad(records.astype(np.float32), ((0, 0), (memory, -count % BLOCK)))
    blocks = sliding_window_view(padded, BLOCK + memory, axis=1)[:, ::BLOCK]
    matrix = sliding_window_view(np.pad(taps, BLOCK - 1), BLOCK)[::-1].astype(np.float32)
    return (blocks.reshape(-1, BLOCK + memory) @ matrix).reshape(len(records), -1)[:, :count]
