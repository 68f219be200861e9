"""What the joint fit of all lines takes of a signal.

With M the fitted envelopes (mode, time), U the usable share of each bin and R a ridge that stands
for the Wiener gains, the fit takes ``U Mᵀ (M* U Mᵀ + R)⁻¹ M* U e`` of any envelope e. The rows L
with ``Lᵀ L*`` equal to that operator are `Estimate.lines`.

The fit later inverts that operator, and so multiplies any error in it. The combs only converge
towards their least squares, and slowly where much is masked. So for the modes that take nearly
everything, the last step is made here, exactly and with the same matrices.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mrsflow.base.fourier import phasor
from mrsflow.decay.envelope import between_centres, bin_means, bin_times_s, demodulate
from mrsflow.records import Records, bin_samples
from mrsflow.stages.harmonics.comb import STABLE_COVERAGE
from mrsflow.stages.harmonics.trace import Trace

LEAST_RIDGE = 1e-6  # lines of two supplies may coincide
WHOLE_GAIN = 0.9  # a mode with a higher gain is taken out wholly


class Lines(Protocol):
    def modes(
        self, index: int, time_s: np.ndarray, transmit_Hz: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """A stack's envelopes (mode, time), of unit energy over its knots, and their gains."""


class Absorption(NamedTuple):
    lines: np.ndarray  # (stack, mode, bin), padded with zeros
    primary: list[np.ndarray]  # for each kind of record, the finished residual (stack, time)


class _Part(NamedTuple):
    """One kind of record, noise or signal, in the primary coil."""

    residual: np.ndarray  # (stack, time)
    envelopes: np.ndarray  # (stack, bin): of its usable samples
    coverage: np.ndarray  # (stack, bin)
    bin_time_s: np.ndarray  # (bin,)
    per_bin: int  # samples
    carrier: np.ndarray  # (time,)

    def subtract(self, index: int, envelope: np.ndarray) -> None:
        on_samples = between_centres(envelope.astype(np.complex64), self.per_bin, len(self.carrier))
        self.residual[index] -= (on_samples * self.carrier).real


def absorb(sources: Sequence[Lines], traces: list[Trace], records: Records) -> Absorption:
    """Each trace ends with the signal record."""
    rate, transmit_Hz = records.acquisition.sample_rate_Hz, records.acquisition.transmit_Hz
    layout, rows = traces[0].layout, []
    parts = [_part(traces, part, transmit_Hz) for part in range(len(layout.lengths))]
    bins = [len(part.bin_time_s) for part in parts]
    coverage = np.hstack([part.coverage for part in parts])
    envelopes = np.hstack([part.envelopes for part in parts])
    for index, trace in enumerate(traces):
        start_s = np.repeat(trace.time_s[layout.first_knots[:-1]], bins)
        time_s = start_s + np.concatenate([part.bin_time_s for part in parts])
        fitted = [source.modes(index, time_s, transmit_Hz) for source in sources]
        modes, gains = (np.concatenate(each) for each in zip(*fitted, strict=True))
        # To unit energy over the bins, and about a carrier that starts anew with each record.
        modes *= np.sqrt(bin_samples(rate) / layout.block) * phasor(transmit_Hz * start_s)
        whole = gains > WHOLE_GAIN
        ridge = max(trace.coverage[0], STABLE_COVERAGE) * (1 / gains - 1) * ~whole + LEAST_RIDGE
        weighted = modes * coverage[index]
        to_unit = np.linalg.inv(np.linalg.cholesky(weighted @ modes.conj().T + np.diag(ridge)))
        turn = np.exp(-1j * records.carrier_phase_rad[index])
        rows.append(to_unit @ weighted[:, -bins[-1] :] * turn)

        last_step = whole * (modes.conj() @ envelopes[index]) @ to_unit.conj().T @ to_unit @ modes
        for part, envelope in zip(parts, np.split(last_step, np.cumsum(bins)[:-1]), strict=True):
            part.subtract(index, envelope)
    padded = np.zeros((len(rows), max(map(len, rows)), bins[-1]), np.complex64)
    for target, row in zip(padded, rows, strict=True):
        target[: len(row)] = row
    return Absorption(padded, [part.residual for part in parts])


def _part(traces: list[Trace], part: int, transmit_Hz: float) -> _Part:
    layout, rate = traces[0].layout, traces[0].layout.sample_rate_Hz
    residual = np.array([trace.records[part][0] for trace in traces])
    usable = np.array([layout.unpack(trace.usable)[part][0] for trace in traces], np.float32)
    envelopes = demodulate(residual * usable, rate, transmit_Hz)
    coverage, bin_time_s = bin_means(usable, rate), bin_times_s(envelopes.shape[1], rate)
    carrier = phasor(transmit_Hz / rate * np.arange(residual.shape[1]))
    return _Part(residual, envelopes, coverage, bin_time_s, bin_samples(rate), carrier)
