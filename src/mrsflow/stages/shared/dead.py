"""Records in which a receiver was dead, while it worked in other stacks."""

from dataclasses import replace

import numpy as np

from mrsflow.records import INVALID, Records

DEAD_SHARE = 0.005  # of the rms of the coil's louder records; no change of weather does that
LOUDER = 0.75  # the quantile that stands for them, so that most records may be dead


def with_dead_records_masked(records: Records) -> Records:
    """Such a record is quiet, so it would get the most weight, and set every threshold."""
    return replace(
        records,
        signal_mask=_masked(records.signal, records.signal_mask),
        noise_mask=_masked(records.noise, records.noise_mask),
    )


def _masked(samples: np.ndarray, mask: np.ndarray) -> np.ndarray:
    if not samples.shape[-1]:
        return mask
    mask = mask.copy()
    for coil in range(samples.shape[1]):
        spread = (samples[:, coil] - samples[:, coil, :1]).std(axis=-1)
        if spread.any():
            mask[spread < DEAD_SHARE * np.quantile(spread[spread > 0], LOUDER), coil] |= INVALID
    return mask
