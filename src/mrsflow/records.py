"""The records of one pulse moment: what every stage takes and returns."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

BIN_S = 1e-3

# The flags of a mask. A later stage may lift SPIKE, but never INVALID (clipped or missing).
SPIKE = np.uint8(1)
INVALID = np.uint8(2)

# Every note about data that were not stacked says so in these words; the report lists them.
LEFT_OUT = "is left out"


class Note(NamedTuple):
    """Something that the user should know, in plain words."""

    stage: str
    level: Literal["info", "warning", "error"]
    text: str
    remedy: str = ""
    pulse_moment: int | None = None  # set where the note is not with that pulse moment's records


class Finding(NamedTuple):
    """A labelled array that a stage reports: real numbers, integers or text."""

    dims: tuple[str, ...]
    values: np.ndarray
    units: str
    long_name: str


def finding(dims: str, values: ArrayLike, units: str, long_name: str) -> Finding:
    """A `Finding` whose dimensions are given as one string, such as ``"record coil"``."""
    return Finding(tuple(dims.split()), np.asarray(values), units, long_name)


@dataclass(frozen=True, kw_only=True)
class Acquisition:
    """How a pulse moment was recorded."""

    sample_rate_Hz: float
    transmit_Hz: float
    pulse_s: float
    dead_time_s: float  # from the pulse's end to the signal record's first sample
    q_As: float
    pulse_moment: int = 1
    instrument: str = "unknown"
    loop_shape: str = "unknown"  # of the primary coil: circle, square, eight or square eight
    loop_size_m: float = float("nan")
    loop_turns: int = 1
    comment: str = ""
    precleaned: int = 0  # 1 if other software has already cleaned and stacked the records


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What follows the pulse, as the stages have seen it, and what their models could take of it.

    Stack s is expected to hold ``envelope * drift(t)[s] + ringing``. Each noise model is fitted to
    the records less that, so it takes nothing of it. Of the expectation's own error e, a record
    loses ``share * e + lines.T @ (lines.conj() @ e)``.
    """

    envelope: np.ndarray  # (time,) complex, nV, about the transmitter's carrier: the water's decay
    ringing: np.ndarray  # (time,) the same for the loop's own transient
    shift_Hz: np.ndarray  # (stack,) the Larmor frequency less its mean over the stacks
    turn_rad: np.ndarray  # (stack,) the phase at the first sample that goes with that shift
    lines: np.ndarray  # (stack, mode, bin) complex: fitted tones near the Larmor line
    share: np.ndarray  # (stack, bin): lost to subtracted spikes
    scale_error: float = 0.0  # relative, one sigma: a reference coil's pickup that was put back

    @classmethod
    def nothing(cls, stacks: int, samples: int, bins: int) -> Estimate:
        return cls(
            envelope=np.zeros(samples, np.complex64),
            ringing=np.zeros(samples, np.complex64),
            shift_Hz=np.zeros(stacks),
            turn_rad=np.zeros(stacks),
            lines=np.zeros((stacks, 0, bins), np.complex64),
            share=np.zeros((stacks, bins), np.float32),
        )

    @property
    def peak_nV(self) -> float:
        return float(abs(self.envelope + self.ringing).max())

    def drift(self, time_s: np.ndarray) -> np.ndarray:
        """(stack, time): how each stack's signal turns against the mean; (1, 1) if it does not."""
        if not self.shift_Hz.any():
            return np.ones((1, 1), np.complex64)
        return phasor(np.outer(self.shift_Hz, time_s) + self.turn_rad[:, None] / (2 * np.pi))

    def expected(self, time_s: np.ndarray) -> np.ndarray:
        """(stack, time), or (1, time) in a steady field: the envelope that each stack holds."""
        return self.envelope * self.drift(time_s) + self.ringing


@dataclass(frozen=True)
class Ensemble:
    """What a stack keeps of the records that went into it, for the fit's errors."""

    deviations: np.ndarray  # (record, bin) complex, nV: envelope less the stack's
    weights: np.ndarray  # (record, bin): the record's weight times its unmasked share


@dataclass(frozen=True, kw_only=True)
class Records:
    """All stacks and coils of one pulse moment. Coil 0 is the primary, the rest are references.

    With t = 0 at the first sample of `signal`, stack s of the primary coil holds
    ``Re(envelope(t) * exp(i * (2π * transmit_Hz * t + carrier_phase_rad[s])))`` and noise.
    Stages never change the arrays in place. Build new records with `Records.create`.
    """

    acquisition: Acquisition
    signal: np.ndarray  # (stack, coil, time) float32, nV
    noise: np.ndarray  # (stack, coil, noise_time) float32, nV; no samples if not recorded
    signal_mask: np.ndarray  # uint8 flags; a sample is usable where they are 0
    noise_mask: np.ndarray
    stack_numbers: np.ndarray  # (stack,) as the user knows them
    coil_numbers: np.ndarray  # (coil,) the instrument's slots or channels, from 1
    carrier_phase_rad: np.ndarray  # (stack,)
    noise_lead_s: np.ndarray  # (stack,) noise record's start to signal record's; NaN if unknown
    estimate: Estimate
    ensemble: Ensemble | None = None  # set by the stack stage
    findings: dict[str, Finding] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    history: tuple[dict[str, Any], ...] = ()  # each stage so far, with its settings

    @classmethod
    def create(
        cls,
        acquisition: Acquisition,
        signal: ArrayLike,
        noise: ArrayLike | None = None,
        *,
        carrier_phase_rad: ArrayLike = 0.0,
        noise_lead_s: ArrayLike = np.nan,
        stack_numbers: ArrayLike | None = None,
        coil_numbers: ArrayLike | None = None,
    ) -> Records:
        """Raw records from (stack, coil, time) arrays in nV. Non-finite samples are masked."""
        signal = np.asarray(signal, np.float32)
        stacks, coils, samples = signal.shape
        noise = np.asarray(np.empty((stacks, coils, 0)) if noise is None else noise, np.float32)
        bins = samples // bin_samples(acquisition.sample_rate_Hz)
        signal_mask, noise_mask = ~np.isfinite(signal), ~np.isfinite(noise)
        return cls(
            acquisition=acquisition,
            signal=np.where(signal_mask, np.float32(0), signal),
            noise=np.where(noise_mask, np.float32(0), noise),
            signal_mask=signal_mask * INVALID,
            noise_mask=noise_mask * INVALID,
            stack_numbers=_numbers(stack_numbers, stacks),
            coil_numbers=_numbers(coil_numbers, coils),
            carrier_phase_rad=np.full(stacks, carrier_phase_rad, float),
            noise_lead_s=np.full(stacks, noise_lead_s, float),
            estimate=Estimate.nothing(stacks, samples, bins),
        )

    @classmethod
    def failed(cls, pulse_moment: int, *notes: Note) -> Records:
        """The stand-in for a pulse moment that cannot be used. Every stage passes it on."""
        nan = float("nan")
        acquisition = Acquisition(
            sample_rate_Hz=1 / BIN_S,
            transmit_Hz=nan,
            pulse_s=nan,
            dead_time_s=nan,
            q_As=nan,
            pulse_moment=pulse_moment,
        )
        return cls.create(acquisition, np.empty((0, 1, 0))).with_notes(*notes)

    @property
    def stacks(self) -> int:
        """How many there are. A pulse moment that failed has none, and a note that says why."""
        return self.signal.shape[0]

    @property
    def coils(self) -> int:
        return self.signal.shape[1]

    @property
    def has_noise(self) -> bool:
        return self.noise.shape[-1] > 0

    @property
    def time_s(self) -> np.ndarray:
        return np.arange(self.signal.shape[-1]) / self.acquisition.sample_rate_Hz

    def modulate(self, envelope: np.ndarray) -> np.ndarray:
        """The samples (stack, time) that a complex envelope, common or per stack, would give."""
        carrier = phasor(self.acquisition.transmit_Hz * self.time_s)
        turn = np.exp(1j * self.carrier_phase_rad).astype(np.complex64)
        return ((envelope * carrier).astype(np.complex64) * turn[:, None]).real

    def expected(self) -> np.ndarray:
        """The samples (stack, time) that the estimate expects in the primary coil."""
        return self.modulate(self.estimate.expected(self.time_s))

    def residual(self) -> np.ndarray:
        """A copy of `signal` less the signal estimate: all that a noise model may see."""
        residual = self.signal.copy()
        residual[:, 0] -= self.expected()
        return residual

    def with_residual(self, residual: np.ndarray) -> Records:
        """The records with a cleaned residual, and the signal estimate put back."""
        signal = residual.astype(np.float32)
        signal[:, 0] += self.expected()
        return replace(self, signal=signal)

    def with_findings(self, **findings: Finding) -> Records:
        """The records with more findings. Per stack and coil means ``record receiver``."""
        return replace(self, findings=self.findings | findings)

    def with_notes(self, *notes: Note) -> Records:
        return replace(self, notes=self.notes + notes)


def bin_samples(sample_rate_Hz: float) -> int:
    """The samples in a bin: the step, of about a millisecond, at which envelopes are kept."""
    return max(1, round(BIN_S * sample_rate_Hz))


def phasor(cycles: np.ndarray) -> np.ndarray:
    """``exp(2πi * cycles)`` in single precision, ten times faster than the complex exponential."""
    angle = (cycles - np.rint(cycles)).astype(np.float32) * np.float32(2 * np.pi)
    result = np.empty(angle.shape, np.complex64)
    result.real, result.imag = np.cos(angle), np.sin(angle)
    return result


def _numbers(given: ArrayLike | None, count: int) -> np.ndarray:
    return np.asarray(np.arange(1, count + 1) if given is None else given, np.int32)
