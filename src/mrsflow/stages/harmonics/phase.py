"""A supply's phase through one stack, from all its lines in all coils at once."""

import numpy as np

from mrsflow.base.fourier import phasor
from mrsflow.stages.harmonics.trace import KNOT_S, Trace

CLOCK_RATE_SPREAD = 3e-5  # prior on how much faster one receiver's clock runs than the primary's
FREQUENCY_SPREAD = 2e-3  # prior on each term of the phase, relative to the fundamental
TRACKING_KNOTS = 6  # 60 ms, over which a line up to 8 Hz off turns by less than half a cycle
CUBIC_FROM_S = 0.4  # over a shorter time, a grid's frequency changes linearly
ONE_MORE_TERM_S = 2.0


def phase_basis(trace: Trace, lone_tone: bool) -> np.ndarray:
    """(knot, term): frequency, drift and a cubic term, with more terms for long records."""
    span_s = np.ptp(trace.time_s)
    degree = 1 if lone_tone else 2 + (span_s > CUBIC_FROM_S) + int(span_s / ONE_MORE_TERM_S)
    position = 2 * (trace.time_s - trace.time_s[0]) / span_s - 1
    basis = np.polynomial.legendre.legvander(position, degree)[:, 1:] * span_s / 2
    return basis - np.average(basis, axis=0, weights=trace.layout.presence)


def track(
    series: np.ndarray, precision: np.ndarray, orders: np.ndarray, trace: Trace, basis: np.ndarray
) -> np.ndarray:
    """A first phase in cycles of the fundamental (knot,), good for drifts of many turns.

    `series` is each line's amplitude (coil, knot, line) about the present phase. Its turn over a
    few knots gives a frequency without any need for coherence across the record.
    """
    lag = min(TRACKING_KNOTS, trace.layout.knots // 4)
    total = np.cumsum(series * trace.layout.presence[:, None], axis=1)
    smooth = total[:, lag:] - total[:, :-lag]
    turns = smooth[:, lag:] * smooth[:, :-lag].conj() * precision[:, None]
    # A turn that spans the gap between two records covers an unknown number of cycles.
    unbroken = np.isclose(
        trace.time_s[2 * lag :] - trace.time_s[: -2 * lag], 2 * lag * KNOT_S, 0.02
    )
    strength = (abs(turns[:, unbroken].sum(axis=1, dtype=complex)) + 1e-30) ** 2 * orders
    order = np.average(np.broadcast_to(orders, strength.shape), weights=strength)
    turn = np.einsum("ctl,cl->t", turns, np.sqrt(strength / strength.max()))
    middle = (lag + 1) // 2
    steps = (basis[lag:] - basis[:-lag])[middle : middle + len(turn)]
    weight = np.sqrt(abs(turn) * unbroken)
    cycles = np.angle(turn) / (2 * np.pi * order)
    guesses = [
        basis[:, :terms] @ np.linalg.lstsq(steps[:, :terms] * weight[:, None], cycles * weight)[0]
        for terms in (1, basis.shape[1])
    ]

    def coherent_power(guess: np.ndarray) -> float:
        turned = series * phasor(-np.outer(guess, orders))
        return np.sum(abs(trace.layout.presence @ turned) ** 2 * precision)

    return max([np.zeros(len(basis)), *guesses], key=coherent_power)


def phase_step(
    series: np.ndarray,
    precision: np.ndarray,
    orders: np.ndarray,
    trace: Trace,
    basis: np.ndarray,
    fundamental_Hz: float,
) -> np.ndarray:
    """A Gauss-Newton step (coil, knot), in cycles, towards steady amplitudes.

    The coils share the supply's phase, and each reference adds its own clock's rate.
    """
    presence = trace.layout.presence
    mean = presence @ series / presence.sum()
    gain = precision * 2 * np.pi * orders
    error = (series @ (gain * mean.conj()).astype(np.complex64)[..., None])[..., 0].imag * presence
    information = np.sum(gain * 2 * np.pi * orders * abs(mean) ** 2, axis=1)
    coils, terms = len(series), basis.shape[1]
    design = np.zeros((coils, len(basis), terms + coils - 1))
    design[..., :terms] = basis
    design[np.arange(1, coils), :, np.arange(terms, terms + coils - 1)] = basis[:, 0]
    rows = design.reshape(-1, design.shape[-1])
    spread = fundamental_Hz * np.repeat([FREQUENCY_SPREAD, CLOCK_RATE_SPREAD], [terms, coils - 1])
    normal = (rows.T * np.outer(information, presence).ravel()) @ rows + np.diag(0.5 / spread**2)
    return design @ np.linalg.solve(normal, rows.T @ error.ravel())
