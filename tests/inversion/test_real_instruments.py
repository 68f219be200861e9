"""What real instruments add to a sounding widens the intervals. Only a shared misfit refuses."""

from dataclasses import replace

import numpy as np
import pytest
from support import AQUIFER, Q_AS, first_quick, sounding_over

from mrsflow.inversion.invert import invert
from mrsflow.inversion.settings import Settings
from mrsflow.inversion.site import site_from
from mrsflow.inversion.site_kernel import sounding_kernel
from mrsflow.simulate.ground import Ground
from mrsflow.sounding.dataset import from_dataset

SITE = {"inclination_deg": 70, "loop_shape": "circle", "resistivity_ohm_m": 1e5}
TRUE_M = 0.25 * 15 + 0.02 * 20  # above 35 m
ALONG_Q = np.linspace(-1, 1, len(Q_AS))[:, None]


@pytest.fixture(scope="module")
def sand():
    return from_dataset(sounding_over(AQUIFER, noise_nV=20))


def inverted(sounding, factor=1, added_nV=0, **site):
    gates = sounding.gates._replace(values_nV=factor * sounding.gates.values_nV + added_nV)
    kernel = sounding_kernel(sounding, site_from("test", SITE | {"temperature_C": 10} | site))
    settings = Settings(steps=30_000, gain_error=0, q_error=0)
    return invert(replace(sounding, gates=gates), kernel, settings)


def volumes_m(inversion, top_m=0, bottom_m=35):
    """The 1 and 99 % points."""
    drawn = inversion.drawn
    return np.quantile(drawn.water @ np.diff(drawn.edges_m.clip(top_m, bottom_m)), [0.01, 0.99])


def notes_of(inversion):
    return {note.code: note.numbers for note in inversion.notes}


def test_a_phase_that_drifts_with_q_is_measured(sand):
    found = inverted(sand, np.exp(0.35j * ALONG_Q))
    low, high = volumes_m(found)
    assert low < TRUE_M < high < 1.5 * low
    assert found.fit.phases_fitted
    assert list(notes_of(found)) == ["phase_drifts"]
    assert notes_of(found)["phase_drifts"]["change_deg"] == pytest.approx(np.degrees(0.7), rel=0.2)


@pytest.mark.parametrize("seed", first_quick(range(2)))
def test_rows_that_scatter_widen_the_intervals(sand, seed):
    factors = np.random.default_rng(seed).lognormal(0, 0.2, (len(Q_AS), 1))
    found = inverted(sand, factors)
    low, high = volumes_m(found)
    assert low < TRUE_M < high
    assert "rows_scatter" in notes_of(found)


@pytest.mark.long
def test_an_unsteady_instruments_phase_does_not_pass_for_a_conductor(sand):
    """The phase rises, and falls again at the last rows, as that of conductive ground does."""
    phase_rad = 0.9 * ALONG_Q - 2.5 * np.maximum(ALONG_Q - 0.4, 0)
    factors = np.random.default_rng(0).lognormal(0, 0.2, (len(Q_AS), 1)) * np.exp(1j * phase_rad)
    found = inverted(sand, factors, resistivity_ohm_m=[])
    assert {"phase_drifts", "rows_scatter"} <= set(notes_of(found))
    assert not found.drawn.resistivity.known.any()
    in_the_sand = found.drawn.water_conductivity_uS_cm[:, np.searchsorted(found.drawn.edges_m, 15)]
    assert 0.8 < np.mean(in_the_sand < 2500) < 0.95  # as is assumed of shallow water
    told = inverted(sand, factors, resistivity_ohm_m=200)
    assert told.drawn.resistivity_source == "given"


@pytest.mark.parametrize("trouble", first_quick(["settling", "ringing"]))
def test_poor_first_milliseconds_are_left_out(sand, trouble):
    dying = np.exp(-sand.gates.middle_s / 0.004)
    if trouble == "settling":
        found = inverted(sand, 1 - 0.6 * dying)
    else:
        found = inverted(sand, added_nV=150j * np.sqrt(Q_AS)[:, None] * dying)
    assert 8 < notes_of(found)["first_gates_unused"]["start_ms"] < 45
    low, high = volumes_m(found)
    assert low < TRUE_M < high
    assert found.fit.excess < 0.02


@pytest.mark.long
def test_decays_that_grow_are_refused_as_such(sand):
    refusal = inverted(sand, np.exp(sand.gates.middle_s / 0.1)).refusal
    assert (refusal.cause, refusal.aspect) == ("misfit", "decays")


@pytest.mark.parametrize("seed", first_quick(range(2)))
def test_a_faint_aquifer_is_not_refused_and_its_depth_is_not_overstated(seed):
    faint = Ground((7.9, 8.1, 19.9, 20.1), (0, 0.025, 0.025, 0), 4 * (0.07,))
    sounding = from_dataset(sounding_over(faint, seed, noise_nV=30))
    assert sounding.has_signal
    found = inverted(sounding)
    low, high = volumes_m(found, 8, 20)
    assert low < 0.025 * 12 < high
    assert found.drawn.depth_of_investigation_m < 40
    assert not notes_of(found)
