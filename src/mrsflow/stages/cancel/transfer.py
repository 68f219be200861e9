"""The multichannel Wiener filter in frequency, as smooth as held-out data say that it should be."""

from typing import NamedTuple

import numpy as np

from mrsflow.decay.envelope import ratio
from mrsflow.stages.cancel.band import smooth

WIDTHS = (1, 3, 9, 27, 81)  # in cells
FOLDS = 4
JUDGED_CELLS = 25  # 100 Hz; fewer cells would choose their width by chance
LEAST_GAIN = 0.03  # share of the held-out power that a filter must remove to be used
NEAR_HZ = 100.0  # the gain is quoted for this band about the carrier, where it serves the fit


class Transfer(NamedTuple):
    weights: np.ndarray  # (cell, reference); zero where no filter helps
    gain_dB: float  # on held-out data, near the transmit frequency


def learn(cross: np.ndarray, offset_Hz: np.ndarray) -> Transfer:
    """The filter from the cross-spectra (piece, cell, coil, coil) of two or more pieces of data.

    Each smoothing width is trained on all folds but one and scored on that one. Every cell takes
    the width that leaves least in its neighbourhood, or no filter at all.
    """
    count = min(FOLDS, len(cross))
    folds = np.array([cross[fold::count].sum(axis=0, dtype=complex) for fold in range(count)])
    total = folds.sum(axis=0)
    untouched = total[:, 0, 0].real + 1e-20
    candidates, left = [np.zeros_like(total)], [np.ones(len(total))]
    # Levelled, so that one strong line does not set the filter for the cells around it.
    levelled = folds / untouched[:, None, None]
    for width in WIDTHS:
        smoothed = smooth(levelled, width, axis=1)
        candidates.append(whole := smoothed.sum(axis=0))
        error = np.concatenate(
            [np.ones((*folds.shape[:2], 1)), -_wiener(whole - smoothed)], axis=-1
        )
        held_out = np.einsum("fci,fcij,fcj->c", error, levelled, error.conj()).real
        left.append(np.maximum(held_out, 1e-9))
    judged = smooth(np.log(left), JUDGED_CELLS, axis=1) / smooth(left[0], JUDGED_CELLS)
    judged[0] = np.log(1 - LEAST_GAIN)
    choice = judged.argmin(axis=0), np.arange(len(total))
    near = abs(offset_Hz) < NEAR_HZ
    gain_dB = -10 * np.log10(np.array(left)[choice][near]).mean()
    return Transfer(_wiener(np.array(candidates)[choice]), float(gain_dB))


def _wiener(cross: np.ndarray) -> np.ndarray:
    """The w that minimises the power of ``primary - w @ references``."""
    references = cross[..., 1:, 1:].conj()
    power = np.einsum("...ii->...i", references).real
    scale = np.sqrt(ratio(np.ones_like(power), power))
    normal = references * scale[..., None] * scale[..., None, :] + 1e-7 * np.eye(power.shape[-1])
    return np.linalg.solve(normal, (cross[..., 0, 1:] * scale)[..., None])[..., 0] * scale
