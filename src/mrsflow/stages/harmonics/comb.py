"""One supply's lines, ``Re Σ a_k(t) exp(2πi k θ(t))``, fitted to every stack and coil."""

import numpy as np

from mrsflow.decay.envelope import bin_means, bin_times_s
from mrsflow.records import Records, bin_samples
from mrsflow.stages.harmonics import flicker, phase
from mrsflow.stages.harmonics.search import Found
from mrsflow.stages.harmonics.trace import FilterBank, Trace, phasor

UNTRUSTED_HZ = 15.0  # lines this near the Larmor frequency may hold signal
CARRIED_HZ = 75.0  # what lines this near the transmit frequency absorb is passed to the fit
KNOT_BANDWIDTH = 1.5  # a slow coefficient's noise variance over a knot's, for hat functions
LEAST_COVERAGE = 0.1
JOIN_KNOTS = 10
JOIN_MISMATCH = 0.1


class StackComb:
    """The fit in one stack. Each `observe` and `update` is a step towards masked least squares."""

    def __init__(self, trace: Trace, fundamental_Hz: float, orders: np.ndarray) -> None:
        self.trace, self.fundamental_Hz, self.orders = trace, fundamental_Hz, orders
        self.phase_basis = phase.phase_basis(trace, lone_tone=len(orders) == 1)
        self.cycles = np.tile(fundamental_Hz * trace.time_s, (len(trace.residual), 1))
        self.values = np.zeros((*self.cycles.shape, len(orders)), np.complex64)
        self.bank = FilterBank(trace.layout, fundamental_Hz * orders)

    def observe(self, trusted: np.ndarray, locking: bool) -> np.ndarray:
        """Improve the phase, and return the lines' amplitudes (coil, knot, line) about it."""
        trace, presence = self.trace, self.trace.layout.presence
        residual = self.bank.analyse(trace.residual * trace.usable)
        coverage = np.maximum(trace.coverage, LEAST_COVERAGE if locking else 0.6)
        residual /= (coverage[:, None] * np.maximum(presence, 0.05))[..., None]
        seen = self.values + residual
        noise = (
            KNOT_BANDWIDTH * presence**2 @ (residual.real**2 + residual.imag**2) / presence.sum()
        )
        floor = 1e-10 * np.max(abs(seen), axis=(1, 2))[:, None] ** 2 + 1e-12
        self.precision = (trace.coverage > LEAST_COVERAGE)[:, None] / (noise + floor)
        arguments = self.precision * trusted, self.orders, trace, self.phase_basis
        if locking:
            self.cycles += phase.track(seen * self.carrier(-1), *arguments)
        for _ in range(3 if locking else 1):
            self.cycles += phase.phase_step(
                seen * self.carrier(-1), *arguments, self.fundamental_Hz
            )
        self.turning = self.carrier(1)
        return seen * self.turning.conj()

    def carrier(self, sign: int) -> np.ndarray:
        return phasor(self.cycles[..., None] * (sign * self.orders))

    def update(self, amplitudes: np.ndarray) -> None:
        values = amplitudes * self.turning
        self.trace.residual -= self.bank.synthesise(values - self.values)
        self.values = values
        del self.turning

    @property
    def frequency_and_drift(self) -> np.ndarray:
        """The fundamental in Hz at the middle of the trace, and its drift in Hz/s."""
        time_s = self.trace.time_s - self.trace.time_s.mean()
        return np.polynomial.polynomial.polyfit(time_s, self.cycles[0], 2)[1:] * [1, 2]


class Comb:
    """The fit in all stacks, which share what they know of each line's strength."""

    def __init__(self, found: Found, traces: list[Trace], basis: np.ndarray) -> None:
        self.nominal_Hz, self.orders, self.basis = found.nominal_Hz, found.orders, basis
        self.stacks = [
            StackComb(trace, fundamental_Hz, found.orders)
            for trace, fundamental_Hz in zip(traces, found.fundamental_Hz, strict=True)
        ]
        self.line_Hz = np.median(found.fundamental_Hz) * found.orders
        self.shapes: list[np.ndarray] = []
        self.gains: list[np.ndarray] = []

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
        return self.line_Hz[np.mean([gains[0] for gains in self.gains], axis=0) > 0.5]

    def reaches(self, transmit_Hz: float) -> bool:
        return bool(np.any(abs(self.line_Hz - transmit_Hz) < CARRIED_HZ))

    def step(self, suspect_Hz: list[float], flickering: bool) -> None:
        """One pass over the stacks. Lines near `suspect_Hz` teach neither phase nor flicker."""
        locking = not self.shapes
        basis = self.basis if flickering else self.basis[:, :1]
        weighted = basis.T * self.stacks[0].trace.layout.presence
        self.shapes, coefficients, loadings, powers = [], [], [], []
        for stack in self.stacks:
            distance_Hz = np.subtract.outer(stack.fundamental_Hz * self.orders, suspect_Hz)
            trusted = np.all(abs(distance_Hz) > UNTRUSTED_HZ, axis=1)
            # A lone tone has only itself to give its frequency.
            slow = _real_product(weighted, stack.observe(trusted | ~trusted.any(), locking))
            scale = np.sqrt(stack.precision)[:, None].astype(np.float32)
            shapes, power = flicker.shared_shapes(slow * scale, trusted)
            self.shapes.append(shapes)
            powers.append(power)
            coefficients.append(shapes.conj().T @ slow)
            loadings.append(abs(coefficients[-1] * scale) ** 2)
        self.gains = flicker.wiener_gains(loadings, powers)
        for stack, shapes, values, gains in zip(
            self.stacks, self.shapes, coefficients, self.gains, strict=True
        ):
            stack.update(_real_product(basis, shapes @ (values * gains)))

    def joins(self) -> bool:
        """Whether the lines run on in phase from the noise record into the signal record."""
        difference = strength = variance = 0.0
        for stack in self.stacks:
            trace = stack.trace
            residual = stack.bank.analyse(trace.residual * trace.usable)
            seen = (stack.values * trace.weights[..., None] + residual) * stack.carrier(-1)
            join = trace.layout.last_record.start
            sides = slice(max(0, join - JOIN_KNOTS), join), slice(join, join + JOIN_KNOTS)
            counts = [
                np.maximum(trace.weights[:, side].sum(axis=1), 0.1)[:, None] for side in sides
            ]
            before, after = (seen[:, s].sum(axis=1) / n for s, n in zip(sides, counts, strict=True))
            noise = (1 / counts[0] + 1 / counts[1]) * np.ones(len(self.orders))
            weight = self.gains[0][0] * stack.precision / noise
            share = weight * noise / np.maximum(stack.precision, 1e-30)
            difference += np.sum(weight * abs(before - after) ** 2 - share)
            strength += np.sum(weight * (abs(before) ** 2 + abs(after) ** 2) - share)
            variance += np.sum(share**2)
        return difference < JOIN_MISMATCH * strength + 4 * np.sqrt(variance)

    def modes(
        self, index: int, time_s: np.ndarray, transmit_Hz: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The envelopes (mode, time) near `transmit_Hz` that a stack's primary coil was fitted
        with, and the Wiener gain of each."""
        stack, gains = self.stacks[index], self.gains[index]
        trace, shapes = stack.trace, self.basis[:, : len(self.shapes[index])] @ self.shapes[index]
        if len(self.orders) == 1:
            # Fitting a lone tone's frequency takes one more real number: half a complex one.
            slope = stack.phase_basis[:, :1]
            shapes = np.c_[shapes, slope / np.sqrt(trace.layout.presence @ slope**2)]
            gains = np.r_[gains, gains[:1] / 2]
        near = abs(stack.fundamental_Hz * self.orders - transmit_Hz) < CARRIED_HZ
        shape, line = np.nonzero((gains > 0.02) & near)
        slow = np.array([np.interp(time_s, trace.time_s, each) for each in shapes.T])
        cycles = np.interp(time_s, trace.time_s, stack.cycles[0])
        tones = phasor(np.outer(self.orders[line], cycles) - transmit_Hz * time_s)
        return slow[shape] * tones, gains[shape, line]


def absorbed_lines(combs: list[Comb], records: Records) -> np.ndarray:
    """(stack, mode, bin): what the combs' joint fit takes of a signal; see `Estimate.lines`."""
    rate, transmit_Hz = records.acquisition.sample_rate_Hz, records.acquisition.transmit_Hz
    rows = []
    for index, phase_rad in enumerate(records.carrier_phase_rad):
        trace = combs[0].stacks[index].trace
        usable = [
            bin_means(each[0].astype(np.float32), rate)
            for each in trace.layout.unpack(trace.usable)
        ]
        time_s = np.concatenate(
            [
                trace.time_s[knot] + bin_times_s(len(each), rate)
                for knot, each in zip(trace.layout.first_knots, usable, strict=False)
            ]
        )
        parts = [comb.modes(index, time_s, transmit_Hz) for comb in combs]
        modes, gains = (np.concatenate(each) for each in zip(*parts, strict=True))
        modes *= np.sqrt(bin_samples(rate) / trace.layout.block)
        ridge = max(trace.coverage[0], 0.6) * (1 / gains - 1) + 1e-6
        gram = (modes * np.concatenate(usable)) @ modes.conj().T + np.diag(ridge)
        in_signal = modes[:, -len(usable[-1]) :] * usable[-1] * np.exp(-1j * phase_rad)
        rows.append(np.linalg.inv(np.linalg.cholesky(gram)) @ in_signal)
    padded = np.zeros((len(rows), max(map(len, rows)), rows[0].shape[1]), np.complex64)
    for target, row in zip(padded, rows, strict=True):
        target[: len(row)] = row
    return padded


def _real_product(real: np.ndarray, values: np.ndarray) -> np.ndarray:
    """``real @ values`` for complex values, at half the cost."""
    return (real @ np.ascontiguousarray(values, np.complex64).view(np.float32)).view(np.complex64)
