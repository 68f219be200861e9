"""Tones that wander, such as a pump's inverter's: each is tracked in each record on its own.

In each coil the tone is ``Re a(t) · exp(2πi θ(t))``. The phase θ, common to the coils, and the
complex amplitudes a are Legendre polynomials in time, of the least degree that the data allow.

1. A ridge in the primary coil's spectrogram gives a first θ (`ridges`).
2. The record is demodulated by θ. What phase is left is unwrapped and added to θ, a few times over.
3. The amplitudes are fitted by masked least squares, and the tone is subtracted.

Step 3 is linear, and spans every change that step 2 could make. So what a tone takes of a signal
that it crosses is known, and goes into the errors.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre

from mrsflow.base.fourier import phasor
from mrsflow.decay.envelope import demodulate, merged_bins, ratio
from mrsflow.decay.noise import FEWEST_STACKS
from mrsflow.records import bin_samples
from mrsflow.stages.harmonics.comb import CARRIED_HZ
from mrsflow.stages.harmonics.ridges import Ridge, find_ridges
from mrsflow.stages.harmonics.search import FADING, SIDEBAND_HZ, SIGNAL_HZ, Found
from mrsflow.stages.harmonics.trace import Trace

STEP_S = 0.005  # at which the demodulated record is kept
UNWRAP_S = 0.06  # it is smoothed over this before its phase is taken
DEGREES_PER_S = 20  # the fastest wander that is followed, about 6 Hz
DEGREE_RANGE = (6, 48)
TERM_COST = 5.0  # in units of noise, what one more term must explain; noise does so once in 150
LEAST_ENERGY = 20.0  # in units of noise, beyond its terms' cost, for a tone to be real
LOCKING_STEPS = 3
COMMON = 0.3  # a tone in this share of the stacks is expected in the others too
LIKE_POWER = 0.02  # of its usual power there, as the line beside it may have taken most
STEADY_TERMS = 2  # a phase and a frequency
WITNESSED_HZ = 30.0  # a tone this near the carrier before the pulse may be on the signal after it
STILL_HZ = 4.0  # a tone that moves less, within a record or between stacks, does not wander


class Wanderer:
    """One tone in one record of one stack."""

    def __init__(self, trace: Trace, part: int, ridge: Ridge, carrier_Hz: float) -> None:
        self.trace, self.part, self.carrier_Hz = trace, part, carrier_Hz
        layout = trace.layout
        self.duration_s = layout.lengths[part] / layout.sample_rate_Hz
        self.merged = round(STEP_S * layout.sample_rate_Hz)
        self.step_times_s = merged_bins(self._sample_times_s(), self.merged)
        most = int(np.clip(DEGREES_PER_S * self.duration_s, *DEGREE_RANGE))
        self.basis = legendre.legvander(self._position(self.step_times_s), most)
        degree = min(len(ridge.time_s) // 3, most - 1)
        offset_Hz = legendre.legfit(
            self._position(ridge.time_s), ridge.offset_Hz, degree, w=np.log1p(ridge.power) + 0.1
        )
        self.cycles = legendre.legint(offset_Hz, scl=self.duration_s / 2)  # θ less the carrier's
        self.amplitudes = np.zeros((1, len(trace.residual)), complex)  # (term, coil), nV
        self.energy = 0.0  # in the primary coil, in units of its noise
        self.step()

    def step(self) -> None:
        """Fit the tone anew to what the other models leave."""
        self.withdraw()
        for _ in range(LOCKING_STEPS):
            self._lock()
        # The second pass removes the error that the image at twice the frequency causes.
        for _ in range(2):
            self._fit_amplitudes()

    def withdraw(self) -> None:
        """Put the tone back into the record."""
        self._set(np.zeros_like(self.amplitudes[:1]))

    @property
    def offset_Hz(self) -> np.ndarray:
        """(step,): its frequency less the carrier's."""
        slope = legendre.legder(self.cycles, scl=2 / self.duration_s)
        return legendre.legval(self._position(self.step_times_s), slope)

    @property
    def size_nV(self) -> np.ndarray:
        """(step,): its amplitude in the primary coil."""
        return abs(self.basis[:, : len(self.amplitudes)] @ self.amplitudes[:, 0])

    def modes(self, time_s: np.ndarray) -> np.ndarray:
        """(term, time): the envelopes that it was fitted with, of unit energy over the knots."""
        position, degree = self._position(time_s), len(self.amplitudes) - 1
        knots = self.duration_s * self.trace.layout.sample_rate_Hz / self.trace.layout.block
        shapes = legendre.legvander(position, degree) * np.sqrt(
            (2 * np.arange(degree + 1) + 1) / knots
        )
        return shapes.T * phasor(legendre.legval(position, self.cycles)) * (time_s >= 0)

    def _position(self, time_s: np.ndarray) -> np.ndarray:
        return np.clip(2 * time_s / self.duration_s - 1, -1, 1)

    def _sample_times_s(self) -> np.ndarray:
        return np.arange(self.trace.layout.lengths[self.part]) / self.trace.layout.sample_rate_Hz

    def _carrier(self) -> np.ndarray:
        time_s = self._sample_times_s()
        return phasor(
            legendre.legval(self._position(time_s), self.cycles) + self.carrier_Hz * time_s
        )

    def _demodulated(self, coils: slice) -> tuple[np.ndarray, np.ndarray]:
        """(coil, step): the measured amplitude times the usable share, and that share."""
        usable = self.trace.layout.unpack(self.trace.usable)[self.part][coils]
        left = self.trace.records[self.part][coils] * usable * self._carrier().conj()
        coverage = merged_bins(usable, self.merged)
        fitted = (self.basis[:, : len(self.amplitudes)] @ self.amplitudes[:, coils]).T
        return 2 * merged_bins(left, self.merged) + coverage * fitted, coverage

    def _lock(self) -> None:
        (seen,), (coverage,) = self._demodulated(slice(1))
        window = np.hanning(round(UNWRAP_S / STEP_S) + 2)[1:-1]
        smooth = np.convolve(seen, window, "same")
        # About its smoothed course, the phase of a single step is small and needs no unwrapping.
        size = ratio(abs(smooth), np.convolve(coverage, window, "same"))
        rest_rad = ratio((seen * np.exp(-1j * np.angle(smooth))).imag, size * coverage)
        cycles = (np.unwrap(np.angle(smooth)) + rest_rad) / (2 * np.pi)
        cycles += self.basis[:, : len(self.cycles)] @ self.cycles
        self.cycles = _fit_polynomial(self.basis, cycles, coverage * size**2, least_terms=2)[0]

    def _fit_amplitudes(self) -> None:
        seen, coverage = self._demodulated(slice(None))
        values = ratio(seen, coverage)
        own, self.energy = _fit_polynomial(self.basis, values[0], coverage[0], len(self.cycles))
        basis = self.basis[:, : len(own)]
        others = [
            _fit_polynomial(basis, *each, len(own))[0]
            for each in zip(values[1:], coverage[1:], strict=True)
        ]
        self._set(np.transpose([own, *others]))

    def _set(self, amplitudes: np.ndarray) -> None:
        change = np.zeros(
            (max(len(amplitudes), len(self.amplitudes)), amplitudes.shape[1]), complex
        )
        change[: len(amplitudes)] += amplitudes
        change[: len(self.amplitudes)] -= self.amplitudes
        self.amplitudes = amplitudes
        if change.any():
            basis = legendre.legvander(self._position(self._sample_times_s()), len(change) - 1)
            self.trace.records[self.part] -= ((basis @ change).T * self._carrier()).real


class Wanderers:
    """All the wandering tones of a pulse moment."""

    def __init__(self, traces: list[Trace], transmit_Hz: float, with_signal: bool) -> None:
        self.traces, self.transmit_Hz = traces, transmit_Hz
        self.parts = range(len(traces[0].layout.lengths))
        self.signal_part = self.parts[-1] if with_signal else None
        self.tones: list[list[Wanderer]] = [[] for _ in traces]
        # (stack,): the stacks are too few to tell, but the noise record has such a tone.
        self.before_nV = np.zeros(len(traces))  # the strongest near the carrier before the pulse
        self.witnessed = np.zeros(len(traces), bool)

    def __bool__(self) -> bool:
        return any(self.tones)

    def search(self, part: int, known: list[Found]) -> bool:
        """Add at most one more tone to each stack's record `part`; True if any.

        A steady tone is passed over, since a comb of one line fits it more cheaply. So is a ridge
        on a `known` line, or one that may be the signal, unless other stacks have its like.
        """
        ridges = self._ridges(part)
        shared = [bool(ridge and _is_shared(ridge, ridges)) for ridge in ridges]
        waiting = {
            index: ridge
            for index, ridge in enumerate(ridges)
            if ridge and not (shared[index] and len(ridges) >= FEWEST_STACKS)
        }
        powers = []
        for index, ridge in list(waiting.items()):
            if not self._is_known(ridge, index, known) and self._add(
                index, part, ridge, shared[index]
            ):
                powers.append(waiting.pop(index).power.mean())
        if len(powers) >= max(FEWEST_STACKS, COMMON * len(ridges)):
            for index, ridge in waiting.items():
                if ridge.power.mean() > LIKE_POWER * np.median(powers):
                    self._add(index, part, ridge, shared=False, vouched=True)
        return bool(powers)

    def _add(
        self, index: int, part: int, ridge: Ridge, shared: bool, vouched: bool = False
    ) -> bool:
        tone = Wanderer(self.traces[index], part, ridge, self.transmit_Hz)
        terms, vouched = len(tone.amplitudes), vouched or self.witnessed[index]
        steady = shared and terms <= STEADY_TERMS
        at_stake = part == self.signal_part and _may_be_signal(tone, shared)
        if tone.energy < LEAST_ENERGY + TERM_COST * terms or ((steady or at_stake) and not vouched):
            tone.withdraw()
            return False
        self.tones[index].append(tone)
        near = abs(tone.offset_Hz).min() < WITNESSED_HZ
        if near and part != self.signal_part and len(self.traces) < FEWEST_STACKS:
            self.before_nV[index] = max(self.before_nV[index], tone.size_nV.mean())
        return True

    def step(self) -> None:
        for tones in self.tones:
            for tone in tones:
                tone.step()

    def in_signal(self, index: int) -> list[Wanderer]:
        return [tone for tone in self.tones[index] if tone.part == self.signal_part]

    def modes(
        self, index: int, time_s: np.ndarray, transmit_Hz: float
    ) -> tuple[np.ndarray, np.ndarray]:
        near = [tone for tone in self.in_signal(index) if abs(tone.offset_Hz).min() < CARRIED_HZ]
        modes = np.concatenate(
            [np.zeros((0, len(time_s)), complex), *(tone.modes(time_s) for tone in near)]
        )
        return modes, np.ones(len(modes))

    def _ridges(self, part: int) -> list[Ridge | None]:
        layout = self.traces[0].layout
        primary = [
            each.records[part][0] * layout.unpack(each.usable)[part][0] for each in self.traces
        ]
        envelopes = demodulate(np.array(primary), layout.sample_rate_Hz, self.transmit_Hz)
        return find_ridges(envelopes, bin_samples(layout.sample_rate_Hz) / layout.sample_rate_Hz)

    def _is_known(self, ridge: Ridge, index: int, known: list[Found]) -> bool:
        """Whether it is only what the fit leaves of one line."""
        line_Hz = [each.fundamental_Hz[index] * each.orders - self.transmit_Hz for each in known]
        distance_Hz = abs(np.subtract.outer(np.concatenate([[], *line_Hz]), ridge.offset_Hz))
        return bool(np.any(np.median(distance_Hz, axis=1) < SIDEBAND_HZ))


def _is_shared(ridge: Ridge, ridges: list[Ridge | None]) -> bool:
    """Whether it keeps its frequency, and most stacks have a ridge there."""
    usual_Hz = np.median(ridge.offset_Hz)
    alike = [abs(np.median(each.offset_Hz) - usual_Hz) < STILL_HZ for each in ridges if each]
    moved_Hz = np.ptp(np.quantile(ridge.offset_Hz, [0.1, 0.9]))
    return bool(moved_Hz < 2 * STILL_HZ and sum(alike) > len(ridges) / 2)


def _may_be_signal(tone: Wanderer, shared: bool) -> bool:
    """Near the carrier, what fades or keeps its frequency could be unprotected water."""
    early, late = (half.mean() for half in np.array_split(tone.size_nV, 2))
    return bool(abs(np.median(tone.offset_Hz)) < SIGNAL_HZ and (shared or late < FADING * early))


def _fit_polynomial(
    basis: np.ndarray, values: np.ndarray, weights: np.ndarray, least_terms: int
) -> tuple[np.ndarray, float]:
    """Weighted least squares with as many of the leading terms as pay their cost.

    Returns the coefficients, and the energy that they explain in units of the noise.
    """
    root = np.sqrt(weights)
    terms = basis.shape[1]
    # A slight ridge keeps the polynomial tame across masked stretches.
    ridge = np.diag(np.sqrt(1e-6 * weights.sum() + 1e-30) * (np.arange(terms) > 1) + 1e-15)
    orthonormal, triangle = np.linalg.qr(np.concatenate([basis * root[:, None], ridge]))
    orthonormal = orthonormal[: len(values)]
    readings = orthonormal.T @ (values * root)
    left = abs(values * root - orthonormal @ readings) ** 2
    noise = left.sum() / max(np.count_nonzero(weights) - terms, 1)
    # A real value has one degree of freedom where a complex one has two.
    energy = np.cumsum(ratio(abs(readings) ** 2, noise * (1 if np.iscomplexobj(values) else 2)))
    worth = (energy - TERM_COST * np.arange(terms))[least_terms - 1 :]
    count = least_terms + int(worth.argmax())
    return np.linalg.solve(triangle[:count, :count], readings[:count]), float(energy[count - 1])
