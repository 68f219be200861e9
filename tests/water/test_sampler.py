"""The sampler against posteriors that are known."""

import numpy as np
import pytest
from scipy import stats

from mrsflow.water import sampler
from mrsflow.water.data import DECAY_TIMES, FREQUENCIES, Reduced


def problem(kernel, data):
    """One datum for each row of the kernel, with an error of 1, whatever the decay time."""
    rows = len(kernel)
    decays = np.zeros((2, DECAY_TIMES, rows, 1), complex)
    decays[0] = 1
    return Reduced(
        kernel + 0j, np.geomspace(0.02, 1, DECAY_TIMES), decays, np.zeros(FREQUENCIES),
        np.tile(np.reshape(data, (rows, 1)) + 0j, (FREQUENCIES, 1, 1)), np.zeros(FREQUENCIES), 1,
        np.zeros((rows, 1)), with_phases=False,
    )  # fmt: skip


def from_the_prior(random, count, layers):
    """(draw, layer) water contents, and each draw's number of layers."""
    odds = sampler.LAYER_ODDS ** np.arange(sampler.MOST_LAYERS)
    counts = 1 + random.choice(len(odds), count, p=odds / odds.sum())
    shape = count, sampler.MOST_LAYERS
    scales = random.choice(sampler.WATER_SCALES, shape, p=sampler.KIND_SHARES)
    water = scales * stats.norm.ppf(random.uniform(0.5, stats.norm.cdf(0.6 / scales)))
    bottoms = np.where(
        np.arange(shape[1]) < counts[:, None] - 1, random.uniform(0, layers, shape), layers
    )
    return on_layers(np.sort(bottoms), water, layers), counts


def on_layers(bottoms, water, layers):
    filled = np.diff(np.clip(bottoms[..., None] - np.arange(layers), 0, 1), axis=1, prepend=0)
    return np.einsum("dl,dlk->dk", water, filled)


@pytest.mark.parametrize("strength", [0, 1])
def test_the_chain_agrees_with_weighted_draws_from_the_prior(strength):
    kernel = strength * np.array([[14.0, 8, 2, 0], [3, 10, 9, 2], [0, 2, 6, 9]])
    data = kernel @ [0.0, 0.3, 0.2, 0.0] - [1, 0, 1.5]
    expected, counts = from_the_prior(np.random.default_rng(0), 100_000, 4)
    weights = np.exp(-np.sum((expected @ kernel.T - data) ** 2, axis=1) / 2)

    profiles, _ = sampler.sample(problem(kernel, data), 0.6, 900_000, 20_000, [0])
    bottoms = np.nan_to_num(profiles[..., sampler.BOTTOM], nan=4)
    drawn = on_layers(bottoms, np.nan_to_num(profiles[..., sampler.WATER]), 4)
    for power in (1, 2):
        np.testing.assert_allclose(
            np.mean(drawn**power, axis=0), np.average(expected**power, 0, weights), rtol=0.06
        )
    layer_count = np.isfinite(profiles[..., 0]).sum(axis=1).mean()
    assert layer_count == pytest.approx(np.average(counts, weights=weights), rel=0.05)
    # These data say nothing of T2*, so it keeps its prior.
    t2, wet = profiles[..., sampler.T2], profiles[..., sampler.KIND] == sampler.WET
    place = np.linspace(0, 1, 1001)
    wet_odds = np.interp(place, [0, sampler.FAST_WET_RANGE], [sampler.FASTEST_WET_ODDS, 1])
    assert np.nanmean(t2[~wet]) == pytest.approx(0.5, abs=0.02)
    assert t2[wet].mean() == pytest.approx(np.average(place, weights=wet_odds), abs=0.02)
