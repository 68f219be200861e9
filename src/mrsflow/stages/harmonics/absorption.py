"""What the joint fit of all lines takes of a signal.

With M the fitted envelopes (mode, time), U the usable share of each bin and R a ridge that stands
for the Wiener gains, the fit takes ``U Mᵀ (M* U Mᵀ + R)⁻¹ M* U e`` of any envelope e. The rows L
with ``Lᵀ L*`` equal to that operator are `Estimate.lines`.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from mrsflow.decay.envelope import bin_means, bin_times_s
from mrsflow.records import Records, bin_samples
from mrsflow.stages.harmonics.comb import STABLE_COVERAGE
from mrsflow.stages.harmonics.trace import Trace

LEAST_RIDGE = 1e-6  # lines of two supplies may coincide


class Lines(Protocol):
    def modes(
        self, index: int, time_s: np.ndarray, transmit_Hz: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """A stack's envelopes (mode, time), of unit energy over its knots, and their gains."""


def absorbed_lines(sources: Sequence[Lines], traces: list[Trace], records: Records) -> np.ndarray:
    """(stack, mode, bin), padded with zeros. Each trace ends with the signal record."""
    rate, transmit_Hz = records.acquisition.sample_rate_Hz, records.acquisition.transmit_Hz
    rows = []
    for index, (trace, phase_rad) in enumerate(zip(traces, records.carrier_phase_rad, strict=True)):
        usable = [
            bin_means(each[0].astype(np.float32), rate)
            for each in trace.layout.unpack(trace.usable)
        ]
        starts_s = trace.time_s[trace.layout.first_knots[:-1]]
        time_s = np.concatenate(
            [start + bin_times_s(len(u), rate) for start, u in zip(starts_s, usable, strict=True)]
        )
        parts = [source.modes(index, time_s, transmit_Hz) for source in sources]
        modes, gains = (np.concatenate(each) for each in zip(*parts, strict=True))
        modes *= np.sqrt(bin_samples(rate) / trace.layout.block)
        ridge = max(trace.coverage[0], STABLE_COVERAGE) * (1 / gains - 1) + LEAST_RIDGE
        gram = (modes * np.concatenate(usable)) @ modes.conj().T + np.diag(ridge)
        in_signal = modes[:, -len(usable[-1]) :] * usable[-1] * np.exp(-1j * phase_rad)
        rows.append(np.linalg.inv(np.linalg.cholesky(gram)) @ in_signal)
    padded = np.zeros((len(rows), max(map(len, rows)), rows[0].shape[1]), np.complex64)
    for target, row in zip(padded, rows, strict=True):
        target[: len(row)] = row
    return padded
