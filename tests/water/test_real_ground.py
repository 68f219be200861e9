"""Ground and field practice that the customary kernel leaves out, and what is said of them."""

from dataclasses import replace

import numpy as np
import pytest
from support import AQUIFER, Q_AS, ROOT, sounding_over, volume_m, warnings_in

import mrsflow
from mrsflow.records.loops import Loop
from mrsflow.results.sounding import read_result
from mrsflow.simulate.ground import Ground
from mrsflow.water.assumptions import slope_effect
from mrsflow.water.forward import Bins, Setting, kernel_nV
from mrsflow.water.model import Model
from mrsflow.water.sampler import priors
from mrsflow.water.settings import Settings
from mrsflow.water.tips import relaxed_kernel_nV

SITE = {"inclination_deg": 70, "loop_shape": "circle"}
ROCK = {"resistivity_ohm_m": 1e5}
TRUE_M = 0.25 * 15 + 0.02 * 20  # above 35 m
COAST = (40, 3), (18,)


def inverted(sounding, site, **settings):
    kernel = mrsflow.compute_kernel(sounding, **SITE | site)
    return mrsflow.invert(sounding, kernel, **{"steps": 40_000} | settings)


def scaled(sounding, factor):
    names = "gated_real", "gated_imag"
    return sounding.assign({name: factor * sounding[name] for name in names})


def holds(draws, true):
    low, high = np.quantile(draws, [0.01, 0.99])
    return low < true < high


@pytest.fixture(scope="module")
def sand():
    return sounding_over(AQUIFER)


@pytest.fixture(scope="module")
def coast():
    return sounding_over(Ground((6.9, 7.1), (0.04, 0.3), (0.1, 0.25)), earth=COAST)


@pytest.mark.parametrize("dephasing", [0, 0.85], ids=["silt", "magnetic grains"])
def test_water_that_relaxes_during_the_pulse(dephasing):
    ground = replace(AQUIFER, t2star_s=4 * (0.06,), dephasing_share=dephasing)
    water = inverted(sounding_over(ground, noise_nV=10), ROCK, gain_error=0, q_error=0)
    volume = volume_m(water, 0, 35)
    assert holds(volume, TRUE_M)
    assert volume.std() < 0.1 * TRUE_M
    assert water.dephasing_samples.median() == pytest.approx(dephasing, abs=0.2)
    assert ("Magnetic grains" in water.notes) == (dephasing > 0)
    assert warnings_in(water) == ""


@pytest.mark.long
def test_a_coast_is_found_without_being_told(coast):
    water = inverted(coast, {})
    assert holds(volume_m(water, 0, 24), 0.04 * 7 + 0.3 * 17)
    top, deep = (water.isel(layer=int(np.searchsorted(water.layer_bottom, m))) for m in (8, 27))
    assert holds(top.resistivity_samples_ohm_m, 40)
    assert holds(deep.resistivity_samples_ohm_m, 3)
    assert deep.resistivity_high_ohm_m < 8
    assert "salty" in water.verdict_detail
    assert "no resistivity given, so it is estimated" in water.site_line


@pytest.mark.long
def test_a_resistivity_that_the_data_contradict_is_replaced(coast):
    water = inverted(coast, {"resistivity_ohm_m": 300})
    assert "contradict the given resistivity" in warnings_in(water)
    assert "300 Ω·m, but estimated instead" in water.site_line
    assert holds(volume_m(water, 0, 24), 0.04 * 7 + 0.3 * 17)


@pytest.mark.long
def test_a_resistivity_that_is_declared_exact_is_never_replaced(coast):
    water = inverted(coast, {"resistivity_ohm_m": 300}, resistivity_error=0, steps=5000)
    assert "estimated" not in water.site_line
    assert "resistivity_samples_ohm_m" not in water


@pytest.mark.long
def test_a_resistivity_that_is_somewhat_wrong_is_kept(coast):
    site = {"resistivity_ohm_m": [50, 3.6], "thicknesses_m": 17}
    water = inverted(coast, site)
    assert "resistivity_samples_ohm_m" not in water
    assert holds(volume_m(water, 0, 24), 0.04 * 7 + 0.3 * 17)


@pytest.mark.long
def test_calibration_is_in_the_intervals_unless_it_is_known():
    sounding = scaled(sounding_over(AQUIFER, q_scale=1.08), 1.1)
    usual, known = inverted(sounding, ROCK), inverted(sounding, ROCK, gain_error=0, q_error=0)
    assert holds(volume_m(usual, 0, 35), TRUE_M)
    assert holds(usual.q_scale_samples, 1.08)
    assert not holds(volume_m(known, 0, 35), TRUE_M)
    assert ("calibration" in usual.left_out, "calibration" in known.left_out) == (False, True)


@pytest.mark.long
@pytest.mark.parametrize("ground", [AQUIFER, Ground((0,), (0.36,), (0.2,))], ids=["bed", "all"])
def test_too_much_water_names_the_turns_and_is_never_noise(ground):
    water = inverted(scaled(sounding_over(ground), 2), ROCK)
    assert "noisy" not in water.verdict
    assert "the loop has 1 turn" in water.verdict_detail + water.notes
    assert warnings_in(water) or "water_samples" not in water


@pytest.mark.long
def test_a_lake_needs_a_higher_bound():
    sounding = sounding_over(Ground((3.9, 4.1), (1, 0.2), (0.9, 0.15)))
    water = inverted(sounding, ROCK)
    assert "open water" in water.verdict_detail + water.notes
    water = inverted(sounding, ROCK, max_water=1)
    assert volume_m(water, 0, 10).median() == pytest.approx(5.2, rel=0.15)


@pytest.mark.long
def test_a_frequency_that_follows_q_may_be_magnetic_ground(sand):
    shift_Hz = np.linspace(-1, 1, len(Q_AS))
    water = inverted(sand.assign(frequency_Hz=sand.frequency_Hz + shift_Hz), ROCK, steps=10_000)
    assert "changes with depth" in warnings_in(water) + water.verdict_detail


def test_the_site_line_marks_what_was_not_given(sand):
    site = {"inclination_deg": None, "latitude_deg": -55.9, "longitude_deg": 10.2}
    assert inverted(sand.assign_attrs(trusted=0), site).site_line == (
        "Assumed: a circle with a diameter of 75 m and 1 turn (default); inclination -58°, that of "
        "55.90° S, 10.20° E; no resistivity given; water of 10 °C (default)."
    )
    site = ROCK | {"loop_turns": 1, "temperature_C": 20}
    assert "default" not in inverted(sand.assign_attrs(trusted=0), site).site_line


def test_the_effect_of_a_slope_is_that_on_a_weak_pulse():
    loop, edges_m = Loop("circle", 50, 1), np.array([15, 30.0])
    level, tilted = (
        kernel_nV(Setting(loop, loop, 2000, dip), edges_m, [0.01], step=0.1) for dip in (60, 50)
    )
    assert abs(tilted / level).item() - 1 == pytest.approx(slope_effect(60), abs=0.002)


def test_the_models_approximations_against_exact_kernels(sand):
    model = Model.of(sand, mrsflow.compute_kernel(sand, **SITE), Settings(), 2, None)
    water, t2_s = AQUIFER.in_layers(model.edges_m)
    size_nV, random = abs(model.kernel_nV @ water).max(), np.random.default_rng(0)
    for _ in range(3):
        nuisance = np.r_[random.random(priors.Q_SCALE), random.normal(size=6)]
        pulses = model.grid.pulses._replace(q_As=Q_AS * np.exp(0.07 * nuisance[priors.Q_SCALE]))
        relaxation = priors.dephasing_of(nuisance), 3 ** nuisance[priors.REGROWTH]
        exact = relaxed_kernel_nV(model.bins, pulses, t2_s / 2, *relaxation)
        found = model.kernel_nV + model.changes.change_nV(nuisance, t2_s / 2)
        np.testing.assert_allclose(found @ water, exact @ water, atol=0.003 * size_nV)

    centre = np.array([-1.0, -1, 0.5, 0, 0])
    for near, numbers in ((model, centre), (model.centred(centre[None], water, 2), centre + 0.2)):
        bins = Bins.of(model.earths.setting(model.setting, numbers), model.edges_m, 0.08)
        exact = bins.kernel_nV(*model.grid.pulses) @ water
        departure_nV = abs(exact - near.kernel_nV @ water).max()
        np.testing.assert_allclose(near.over(numbers) @ water, exact, atol=0.1 * departure_nV)


def test_a_stored_kernel_still_inverts(sand):
    stored = ROOT / "tests" / "stored" / "version1"
    kernel, before = (read_result(stored / name) for name in ("kernel.nc", "water.nc"))
    water = mrsflow.invert(sand, kernel, steps=20_000)
    assert holds(volume_m(water, 0, 35), TRUE_M)
    assert {name for name in before if "conductivity" not in name and "transm" not in name} <= set(
        water
    )
