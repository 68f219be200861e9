"""How the lines' amplitudes change within a stack.

A load that flickers does so in all its lines and in all coils at once. So the lines' amplitudes
share a few shapes in time, which are learned from the lines that hold no signal. A line beside the
Larmor frequency then needs only one number per shape, and takes little of the signal with it.
"""

import numpy as np

from mrsflow.decay.envelope import ratio

STEADY_BONUS = 30.0  # in units of noise: the first shape stays constant unless the data object
PLAIN_POWER = 9.0  # in units of noise: such a coefficient is real, whatever the other stacks say
WEAK_LINE = 0.02  # of the strongest line's power: such a line has half a vote on the shapes
WEAK_POWER = 5.0  # in units of noise, for each mode: likewise
POOLED_SIGMAS = 1.5  # taken off a line's power, so that one which is absent rarely gets a gain


def shared_shapes(coefficients: np.ndarray, trusted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shapes (mode, shape) that stand above the noise, and the power of each.

    `coefficients` (coil, mode, line) are in the slow basis, in units of their noise.
    """
    modes = coefficients.shape[1]
    rows = coefficients[..., trusted].swapaxes(1, 2).reshape(-1, modes).astype(complex)
    # Weak lines would add only their noise, since flicker grows with a line's strength.
    power = np.sum(abs(rows) ** 2, axis=1)
    weight = power / (power + WEAK_LINE * power.max(initial=0) + WEAK_POWER * modes)
    total, count = weight.sum(), ratio(weight.sum() ** 2, np.sum(weight**2))
    covariance = (rows.T * weight) @ rows.conj()
    covariance[0, 0] += STEADY_BONUS * (total + 1)
    powers, shapes = (each[..., ::-1] for each in np.linalg.eigh(covariance))
    noise_edge = total * (1 + np.sqrt(modes / max(count, 1))) ** 2  # Marchenko and Pastur
    kept = max(1, np.count_nonzero(powers > noise_edge + 1e-9 * powers[0]))
    return shapes[:, :kept].astype(np.complex64), (powers[:kept] - total) / (total + 1)


def wiener_gains(
    loadings: list[np.ndarray], powers: list[np.ndarray], trusted: np.ndarray
) -> list[np.ndarray]:
    """For each stack, the share (shape, line) of each coefficient that is supply and not noise.

    `loadings` are each stack's |coefficient|² (coil, shape, line) in units of noise. A line's
    variance is pooled over the stacks, so a line that is absent takes nothing. All coils get the
    same gains, which leaves their noise as alike as it was, for the references to cancel.

    A line that is not `trusted` may be hiding in the signal estimate. It belongs to its comb until
    the data show a decay on top of it, so it is taken to be as strong as its neighbours.
    """
    steady = _pooled([each[:, :1] for each in loadings], [np.ones(1)] * len(loadings))
    flicker = _pooled([each[:, 1:] for each in loadings], [each[1:] for each in powers])
    steady, flicker = (np.maximum(each, _neighbours(each) * ~trusted) for each in (steady, flicker))
    gains = []
    for loading, power in zip(loadings, powers, strict=True):
        variance = np.concatenate([steady[None], np.outer(power[1:], flicker)])
        own = 1 - PLAIN_POWER / np.maximum(loading.max(axis=0), PLAIN_POWER)
        gains.append(np.maximum(variance / (1 + variance), own).astype(np.float32))
    return gains


def _neighbours(variance: np.ndarray) -> np.ndarray:
    """(line,): the weaker of the two nearest lines of like parity."""
    padded = np.pad(variance, 2)
    return np.minimum(padded[:-4], padded[4:])


def _pooled(loadings: list[np.ndarray], powers: list[np.ndarray]) -> np.ndarray:
    """(line,): the variance beyond the noise per unit of a shape's power, in the worst coil."""
    count = sum(map(len, powers))
    excess = (
        sum(each.sum(axis=1, dtype=float) for each in loadings)
        - count
        - POOLED_SIGMAS * np.sqrt(count)
    )
    return ratio(np.maximum(excess, 0).max(axis=0), sum(each.sum() for each in powers))
