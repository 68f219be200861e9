"""One supply's comb of lines, fitted to every stack and coil.

In each coil of each stack the supply is

    x(t) = Re Σ_k a_k(t) · exp(2πi k θ(t))

θ(t) is the fundamental's phase in cycles, common to all lines k, and the amplitudes a_k(t) change
slowly. This is the model of Larsen et al. (2013), with drift and flicker added. A lone tone is a
comb of one line. Both θ and a_k are kept at knots 10 ms apart (`trace`).

The fit is masked least squares, reached by repeating `Comb.step`:

1. Read each line's amplitude at each knot from what the fit so far leaves (`StackComb.observe`).
2. Improve θ, so that those amplitudes turn as little as possible (`phase`).
3. Reduce the amplitudes to the few slow shapes in time that the lines share (`flicker`).
4. Shrink each coefficient by a Wiener gain that all stacks share, so that a line which is absent
   takes nothing of the noise or the signal.
5. Subtract the change from the samples (`StackComb.update`).
"""

import numpy as np

from mrsflow.base.fourier import phasor
from mrsflow.stages.harmonics import flicker, phase
from mrsflow.stages.harmonics.search import Found
from mrsflow.stages.harmonics.trace import FilterBank, Trace

UNTRUSTED_HZ = 15.0  # lines this near the Larmor frequency may hold signal
CARRIED_HZ = 75.0  # what lines this near the transmit frequency absorb is passed to the fit
KNOT_BANDWIDTH = 1.5  # a slow coefficient's noise variance over a knot's, for hat functions
LEAST_COVERAGE = 0.1  # a coil with a smaller usable share says nothing of the lines
# A step is lengthened by the share that is masked. Beyond this it would overshoot at the knots
# that are not, and by a factor of two it would diverge.
STABLE_COVERAGE = 0.6
LEAST_PRESENCE = 0.05  # of a knot at a record's end, which may have almost no sample under it
ROUNDING = 1e-10  # of the strongest line's power: single precision leaves this much noise
PRESENT_GAIN = 0.5  # a line with this Wiener gain is as strong as its noise
NEGLIGIBLE_GAIN = 0.02  # such a mode takes too little of a signal to be worth booking
JOIN_KNOTS = 10  # compared on either side of the gap between the records
JOIN_MISMATCH = 0.1  # of the lines' power, which flicker across the gap may explain
JOIN_SIGMAS = 4.0  # so that noise alone parts the records less than once in 10 000


class StackComb:
    """The comb in one stack."""

    def __init__(self, trace: Trace, fundamental_Hz: float, orders: np.ndarray) -> None:
        self.trace, self.fundamental_Hz, self.orders = trace, fundamental_Hz, orders
        self.phase_basis = phase.phase_basis(trace, lone_tone=len(orders) == 1)
        self.bank = FilterBank(trace.layout, fundamental_Hz * orders)
        # (coil, knot): θ, on each coil's own clock.
        self.cycles = np.tile(fundamental_Hz * trace.time_s, (len(trace.residual), 1))
        # (coil, knot, line), nV: a_k · exp(2πi k θ), as far as it has been subtracted.
        self.values = np.zeros((*self.cycles.shape, len(orders)), np.complex64)
        self._turn(0.0)

    def observe(self, trusted: np.ndarray, locking: bool) -> np.ndarray:
        """Improve θ from the `trusted` lines, and return the amplitudes a_k (coil, knot, line).

        While `locking`, θ may still be many cycles off. This also sets `precision` (coil, line),
        the inverse of a slow coefficient's noise variance, in 1/nV².
        """
        trace, presence = self.trace, self.trace.layout.presence
        coverage = np.maximum(trace.coverage, LEAST_COVERAGE if locking else STABLE_COVERAGE)
        left = self.bank.analyse(trace.residual * trace.usable)
        left *= 1 / (coverage[:, None] * np.maximum(presence, LEAST_PRESENCE))[..., None]
        seen = self.values + left

        noise = KNOT_BANDWIDTH * presence**2 @ (left.real**2 + left.imag**2) / presence.sum()
        noise += ROUNDING * (np.max(abs(seen), axis=(1, 2))[:, None] ** 2 + 1e-2)
        self.precision = (trace.coverage > LEAST_COVERAGE)[:, None] / noise.astype(float)

        lines = self.precision * trusted, self.orders, trace, self.phase_basis
        if locking:
            self._turn(phase.track(seen * self.unwinding, *lines))
        self._turn(phase.phase_step(seen * self.unwinding, *lines, self.fundamental_Hz))
        return seen * self.unwinding

    def _turn(self, cycles: np.ndarray | float) -> None:
        """Add to θ, and renew `unwinding` (coil, knot, line), which is ``exp(-2πi k θ)``."""
        self.cycles += cycles
        self.unwinding = phasor(self.cycles[..., None] * -self.orders)

    def update(self, amplitudes: np.ndarray) -> None:
        """Make the trace's residual that of these amplitudes, after `observe`."""
        values = amplitudes * self.unwinding.conj()
        self.trace.residual -= self.bank.synthesise(values - self.values)
        self.values = values

    def mean_amplitudes(self, first: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        """The measured a_k (coil, line) over some knots, and how many of them (coil, 1) count."""
        trace, knots = self.trace, slice(first, end)
        blocks = slice(max(first - 1, 0), end)  # on either side of those knots
        left = self.bank.analyse(trace.residual[:, blocks] * trace.usable[:, blocks])
        left = left[:, first - blocks.start : end - blocks.start]
        weights = trace.weights[:, knots]
        seen = (self.values[:, knots] * weights[..., None] + left) * self.unwinding[:, knots]
        count = np.maximum(weights.sum(axis=1), LEAST_COVERAGE)[:, None]
        return seen.sum(axis=1) / count, count

    @property
    def frequency_and_drift(self) -> np.ndarray:
        """The fundamental in Hz at the middle of the trace, and its drift in Hz/s."""
        terms = np.vander(self.trace.time_s - self.trace.time_s.mean(), 3, increasing=True)
        return np.linalg.solve(terms.T @ terms, self.cycles[0] @ terms)[1:] * [1, 2]


class Comb:
    """The comb in all stacks, which share what they know of each line's strength."""

    def __init__(self, found: Found, traces: list[Trace], basis: np.ndarray) -> None:
        """`basis` (knot, mode) spans all that an amplitude may do; its first mode is constant."""
        self.nominal_Hz, self.orders, self.basis = found.nominal_Hz, found.orders, basis
        self.known_gain = found.known_gain
        self.stacks = [
            StackComb(trace, fundamental_Hz, found.orders)
            for trace, fundamental_Hz in zip(traces, found.fundamental_Hz, strict=True)
        ]
        self.line_Hz = np.median(found.fundamental_Hz) * found.orders
        self.shapes: list[np.ndarray] = []  # for each stack, (mode, shape)
        self.gains: list[np.ndarray] = []  # for each stack, (shape, line)

    @property
    def found(self) -> Found:
        fundamental_Hz = np.array([stack.frequency_and_drift[0] for stack in self.stacks])
        return Found(self.nominal_Hz, fundamental_Hz, self.orders)

    @property
    def rms_nV(self) -> float:
        """In the primary coil."""
        power = [np.mean(np.sum(abs(stack.values[0]) ** 2, axis=1)) / 2 for stack in self.stacks]
        return float(np.sqrt(np.mean(power)))

    @property
    def present_Hz(self) -> np.ndarray:
        """The lines that stand above the noise."""
        return self.line_Hz[np.mean([gains[0] for gains in self.gains], axis=0) > PRESENT_GAIN]

    def reaches(self, transmit_Hz: float) -> bool:
        return bool(np.any(abs(self.line_Hz - transmit_Hz) < CARRIED_HZ))

    def step(self, suspect_Hz: list[float], flickering: bool) -> None:
        """One pass over the stacks. Lines near `suspect_Hz` teach neither phase nor flicker."""
        locking = not self.shapes
        basis = self.basis if flickering else self.basis[:, :1]
        onto_basis = basis.T * self.stacks[0].trace.layout.presence
        self.shapes, coefficients, loadings, powers = [], [], [], []
        for stack in self.stacks:
            trusted = far_from(stack.fundamental_Hz * self.orders, suspect_Hz)
            # A lone tone has only itself to give its frequency.
            slow = _real_product(onto_basis, stack.observe(trusted | ~trusted.any(), locking))
            per_noise = np.sqrt(stack.precision)[:, None].astype(np.float32)
            shapes, power = flicker.shared_shapes(slow * per_noise, trusted)
            self.shapes.append(shapes)
            powers.append(power)
            coefficients.append(shapes.conj().T @ slow)
            loadings.append(abs(coefficients[-1] * per_noise) ** 2)
        self.gains = flicker.wiener_gains(loadings, powers, far_from(self.line_Hz, suspect_Hz))
        for stack, shapes, values, gains in zip(
            self.stacks, self.shapes, coefficients, self.gains, strict=True
        ):
            if self.known_gain:
                gains[0] = self.known_gain
            stack.update(_real_product(basis, shapes @ (values * gains)))

    def joins(self) -> bool:
        """Whether the lines run on in phase from the noise record into the signal record.

        The squared jump of their amplitudes across the gap, less what noise adds to it, is compared
        with their power.
        """
        jump = strength = variance = 0.0
        for stack, gains in zip(self.stacks, self.gains, strict=True):
            join = stack.trace.layout.last_record.start
            before, knots_before = stack.mean_amplitudes(max(0, join - JOIN_KNOTS), join)
            after, knots_after = stack.mean_amplitudes(join, join + JOIN_KNOTS)
            weight = gains[0] * stack.precision / (1 / knots_before + 1 / knots_after)
            of_noise = gains[0] * (stack.precision > 0)
            jump += np.sum(weight * abs(before - after) ** 2 - of_noise)
            strength += np.sum(weight * (abs(before) ** 2 + abs(after) ** 2) - of_noise)
            variance += np.sum(of_noise**2)
        return jump < JOIN_MISMATCH * strength + JOIN_SIGMAS * np.sqrt(variance)

    def modes(
        self, index: int, time_s: np.ndarray, transmit_Hz: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The envelopes (mode, time) near `transmit_Hz` that stack `index` was fitted with in its
        primary coil, and the Wiener gain of each."""
        stack, gains = self.stacks[index], self.gains[index]
        trace, shapes = stack.trace, self.basis[:, : len(self.shapes[index])] @ self.shapes[index]
        if len(self.orders) == 1:
            # Fitting a lone tone's frequency takes one more real number: half a complex one.
            slope = stack.phase_basis[:, :1]
            shapes = np.c_[shapes, slope / np.sqrt(trace.layout.presence @ slope**2)]
            gains = np.r_[gains, gains[:1] / 2]
        near = abs(stack.fundamental_Hz * self.orders - transmit_Hz) < CARRIED_HZ
        shape, line = np.nonzero((gains > NEGLIGIBLE_GAIN) & near)
        slow = np.array([np.interp(time_s, trace.time_s, each) for each in shapes.T])
        cycles = np.interp(time_s, trace.time_s, stack.cycles[0])
        tones = phasor(np.outer(self.orders[line], cycles) - transmit_Hz * time_s)
        return slow[shape] * tones, gains[shape, line]


def far_from(line_Hz: np.ndarray, suspect_Hz: list[float]) -> np.ndarray:
    return np.all(abs(np.subtract.outer(line_Hz, suspect_Hz)) > UNTRUSTED_HZ, axis=1)


def _real_product(real: np.ndarray, values: np.ndarray) -> np.ndarray:
    """``real @ values`` for complex values, at half the cost."""
    return (real @ np.ascontiguousarray(values, np.complex64).view(np.float32)).view(np.complex64)
