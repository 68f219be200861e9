"""Finding a tone whose frequency moves: the best path through a record's spectrogram."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mrsflow.base import fourier
from mrsflow.decay.envelope import ratio

FRAME_BINS = 160  # about 160 ms, in which a sweep of 40 Hz/s still stays within one resolved cell
FRAME_SHARE = 0.5  # of a shorter record
HOPS_PER_FRAME = 4
LENGTH = 512  # of the transform, which gives steps of about 2 Hz
BAND = 32  # steps that share one noise floor
REACH = 0.4  # of the bins' rate: the envelope is faithful to about ±400 Hz
LEAST_FLOOR = 0.05  # of the floor at the carrier; what the receiver weakens more does not matter
MOST_STEPS = 4  # from one frame to the next, about 200 Hz/s
STEP_COST = 0.1  # for each step, against the logarithm of a frame's power
# Noise alone gives its best path a mean power of about 3 in a long record, and more in few frames.
LEAST_POWER = 5.0
LEAST_POWER_PER_FRAME = 16.0


class Ridge(NamedTuple):
    time_s: np.ndarray  # (frame,) from the record's start
    offset_Hz: np.ndarray  # (frame,) from the carrier
    power: np.ndarray  # (frame,) over the noise's


def find_ridges(envelopes: np.ndarray, step_s: float) -> list[Ridge | None]:
    """For each record's envelope (stack, bin), its strongest ridge, if that clears the noise."""
    bins = envelopes.shape[1]
    frame = min(FRAME_BINS, int(FRAME_SHARE * bins))
    starts = np.linspace(0, bins - frame, 1 + HOPS_PER_FRAME * (bins - frame) // frame).astype(int)
    frames = sliding_window_view(envelopes.astype(np.complex64), frame, axis=1)[:, starts]
    spectra = np.fft.fftshift(
        fourier.fft(frames * np.hanning(frame).astype(np.float32), LENGTH), -1
    )
    offset_Hz = np.fft.fftshift(np.fft.fftfreq(LENGTH, step_s))
    power = _over_floor(spectra.real**2 + spectra.imag**2) * (abs(offset_Hz) * step_s < REACH)
    paths = _best_paths(np.log1p(power))
    along = np.take_along_axis(power, paths[..., None], axis=-1)[..., 0]
    needed = np.log1p(LEAST_POWER + LEAST_POWER_PER_FRAME * frame / bins)
    return [
        Ridge((starts + frame / 2) * step_s, offset_Hz[path], each)
        if np.mean(np.log1p(each)) > needed
        else None
        for path, each in zip(paths, along, strict=True)
    ]


def _over_floor(power: np.ndarray) -> np.ndarray:
    """(stack, frame, frequency) over the noise floor of its frequency, and of its frame."""
    stacks, frames, _ = power.shape
    bands = power.reshape(stacks, frames, -1, BAND).swapaxes(1, 2)[..., ::2]
    bands = np.sort(bands.reshape(stacks, LENGTH // BAND, -1))
    # The lower quartile stays on the floor beside a strong tone.
    floors = bands[..., bands.shape[-1] // 4] / np.log(4 / 3)
    floors = np.maximum(floors, LEAST_FLOOR * floors[:, LENGTH // BAND // 2, None])
    # A tone stands above both its sides, which a filter's edge does not.
    floors = sliding_window_view(np.pad(floors, ((0, 0), (1, 1))), 3, axis=1).max(axis=-1)
    power = ratio(power, np.repeat(floors, BAND, axis=1)[:, None])
    central = power[..., LENGTH * 3 // 8 : LENGTH * 5 // 8]
    return power / np.maximum(np.median(central, axis=-1, keepdims=True) / np.log(2), 1)


def _best_paths(score: np.ndarray) -> np.ndarray:
    """(stack, frame): the frequencies whose scores add up most, by Viterbi's algorithm."""
    stacks, frames, _ = score.shape
    cost = (STEP_COST * abs(np.arange(-MOST_STEPS, MOST_STEPS + 1))).astype(np.float32)
    # (stack, frame, frequency): the score of the best path that ends there, with a rim of no paths.
    total = np.full((stacks, frames, LENGTH + 2 * MOST_STEPS), -np.inf, np.float32)
    inner, sources = total[..., MOST_STEPS:-MOST_STEPS], sliding_window_view(total, LENGTH, axis=-1)
    inner[:, 0] = score[:, 0]
    for frame in range(1, frames):
        inner[:, frame] = (sources[:, frame - 1] - cost[:, None]).max(axis=1) + score[:, frame]
    path = [inner[:, -1].argmax(axis=1)]
    for frame in reversed(range(frames - 1)):
        options = sources[np.arange(stacks), frame, :, path[-1]] - cost
        path.append(path[-1] + options.argmax(axis=1) - MOST_STEPS)
    return np.transpose(path[::-1])
