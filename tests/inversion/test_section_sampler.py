"""The section's chain: that it keeps its prior, and that its bookkeeping is exact."""

import numpy as np
import pytest
from scipy import stats

from mrsflow.inversion.section.grid import Grid
from mrsflow.inversion.section.observers import COMPONENTS, DATA, Observer, problem_of
from mrsflow.inversion.section.sampler import priors
from mrsflow.inversion.section.sampler.chain import Schedule, bare_point, run
from mrsflow.inversion.section.sampler.state import DEPARTURE
from mrsflow.inversion.site_kernel import layer_edges_m

COLUMNS, WINDOW, LAYERS = 40, 21, 72
GRID = Grid(5.0 * np.arange(COLUMNS + 1), layer_edges_m(50), WINDOW)
SCALES = 0.01, 0.06, 0.25
KINDS = np.array(
    [(0, 1, -9, 9, 0, 0)] * priors.SHARED + [(0, each, 0, 9, np.log(0.5), 1 / 3) for each in SCALES]
)


def observer(first_column, kernel=0.0, data=0.0):
    """One that reads `kernel` (layer, column, datum), whatever the decay and the obliquity."""
    sums = np.zeros((len(priors.TANGENTS), LAYERS + 1, WINDOW, COMPONENTS), np.float32)
    sums[:, 1:] = np.cumsum(np.broadcast_to(kernel, sums[0, 1:].shape), axis=0)
    readings = np.tile(np.eye(DATA, dtype=np.float32), (64, 1, 1))
    nothing = np.zeros((priors.SHARED, DATA)), np.zeros(DATA)
    return Observer(
        sums, first_column, readings, np.outer([1, 0], data + np.zeros(DATA)), *nothing, False
    )


def chain(problem, effort, count, start=None, seed=0):
    start = start or bare_point(problem, np.zeros(len(problem.data)))
    return run(
        problem, start, Schedule(effort / 10, effort, 0.1), count, np.random.default_rng(seed)
    )


def test_sixteen_bits_keep_strong_and_faint_components_alike():
    sizes = np.r_[0, np.geomspace(1e-6, 1e4, COMPONENTS - 1)]
    exact = observer(0, sizes * np.random.default_rng(0).normal(size=(LAYERS, WINDOW, COMPONENTS)))
    short = exact.in_16_bits()
    assert short.sums.dtype == np.int16 and short.readings.dtype == np.float32
    missed = abs(short.sums @ short.readings[0].T - exact.sums).max(axis=(0, 1, 2))
    assert np.all(missed <= 3.1e-5 * abs(exact.sums).max(axis=(0, 1, 2)))


def test_without_data_the_chain_draws_from_the_prior():
    """A wrong ratio in any move that adds or drops something would shift these."""
    problem, point, draws, bodies = problem_of([observer(9)], GRID, KINDS), None, [], []
    for seed in range(1200):
        drawn, point = chain(problem, 4e4, 1, point, seed)
        draws.append(drawn)
        bodies += [
            each for each in point.bodies[priors.HOST + 1 :].copy() if each[priors.KIND] >= 0
        ]
    count, tangent, water, own = (
        np.concatenate([getattr(each, name) for each in draws])
        for name in ("bodies", "tangent", "water", "own")
    )
    expected = priors.BODIES_AT_A_PLACE + priors.BODIES_PER_COLUMN * COLUMNS
    assert (count.mean(), count.var()) == pytest.approx((expected, expected), rel=0.12)
    bodies = np.array(bodies)
    start, end = bodies[:, [priors.START, priors.END]].T
    covering = np.sum((start < 7) & (end > 7)) / len(draws)
    assert covering == pytest.approx(priors.BODIES_AT_A_PLACE, rel=0.08)
    spans = end.clip(0, COLUMNS) - start.clip(0, COLUMNS)
    inner_knots = bodies[:, [priors.TOP, priors.BOTTOM]] - 2
    assert inner_knots.mean() == pytest.approx(priors.KNOTS_PER_COLUMN * spans.mean(), rel=0.08)
    assert water.mean() == pytest.approx(np.mean(SCALES) * np.sqrt(2 / np.pi), rel=0.08)
    widest = priors.TANGENTS[-1] / priors.TANGENT_SPREAD
    spread = priors.TANGENT_SPREAD * stats.truncnorm.std(-widest, widest)
    assert tangent.std() == pytest.approx(spread, rel=0.1)
    assert own[..., DEPARTURE].mean() == pytest.approx(0.5, abs=0.04)


def test_the_signals_that_the_steps_keep_are_those_of_the_painted_cells():
    """Three observers see a block through random kernels. Each draw's χ² is computed anew.

    The cells only approximate two surfaces within one layer, so only some draws agree exactly.
    """
    random, firsts = np.random.default_rng(1), (0, 9, 19)
    kernels = random.normal(0, 0.25, (3, LAYERS // 6, 1, WINDOW, DATA)).repeat(6, axis=2)
    kernels = np.rint(128 * kernels.reshape(3, LAYERS, WINDOW, DATA)) / 128  # exact in 16 bits

    def signals(water):
        windows = np.stack([water[..., at : at + WINDOW, :] for at in firsts], axis=-3)
        return np.einsum("...ocl,olcd->...od", windows, kernels)

    true = np.full((COLUMNS, LAYERS), 0.03)
    true[12:27, 20:40] = 0.3
    data = signals(true) + random.standard_normal((3, DATA))
    problem = problem_of(list(map(observer, firsts, kernels, data)), GRID, KINDS)
    chains = [chain(problem, 4e6, 100, seed=seed)[0] for seed in range(4)]
    water = np.concatenate([each.water[50:] for each in chains])
    log_likelihood = np.concatenate([each.log_likelihood[50:] for each in chains])
    missed = abs(np.sum((signals(water) - data) ** 2, axis=(1, 2)) + 2 * log_likelihood)
    assert np.quantile(missed, 0.1) < 1e-3 and np.median(missed) < 0.1
    assert np.median(water[:, 16:23, 25:35]) == pytest.approx(0.3, abs=0.08)
