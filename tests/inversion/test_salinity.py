"""The water's conductivity, on made-up draws of the water, and jointly with a real inversion."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats
from support import sounding_over

from mrsflow.inversion import dataset
from mrsflow.inversion.invert import invert
from mrsflow.inversion.kernel import Kernel
from mrsflow.inversion.profile import FitQuality, Inversion, Profile
from mrsflow.inversion.resistivity_prior import TELLING_DEPTHS, ResistivityPrior
from mrsflow.inversion.salinity import cells, evidence, petrophysics, probes
from mrsflow.inversion.salinity.chains import draw_grounds
from mrsflow.inversion.salinity.kernel_ground import ground_of
from mrsflow.inversion.salinity.sampler import state
from mrsflow.inversion.salinity.smooth_fit import fit_smoothly
from mrsflow.inversion.salinity.stage import Estimate, add_salinity
from mrsflow.inversion.sampler.induction import features_of
from mrsflow.inversion.settings import Settings
from mrsflow.inversion.site import Site, Situation
from mrsflow.inversion.site_kernel import layer_edges_m, sounding_kernel
from mrsflow.physics.forward import Setup
from mrsflow.physics.loops import Loop
from mrsflow.simulate.electric import dc_sounding, tem_sounding
from mrsflow.simulate.ground import Ground
from mrsflow.sounding.dataset import from_dataset
from mrsflow.sounding.electric import DcSounding, Electric

LOOP, LARMOR_HZ = Loop("circle", 75, 1), 2137.0
LAYERS_M = layer_edges_m(LOOP.size_m)
CELLS_M = cells.cell_edges_m(LAYERS_M)
SITE = Site(inclination_deg=70, temperature_C=25)
ANY = ResistivityPrior.any(LOOP.size_m)
GIVEN = Estimate(ANY._replace(is_given=True), np.zeros((400, 5)), LARMOR_HZ, "")
MEASURE = {"DC": dc_sounding, "TEM": tem_sounding}


def sand_ohm_m(water_uS_cm):
    return 1 / (1e-4 * water_uS_cm * 0.3**1.5 + 0.002)


# Each has sand from 8 to 30 m: its resistivities, and the depths between them.
FRESH = (500, sand_ohm_m(600), 7), (8, 30)
BRACKISH = (500, sand_ohm_m(7000), 7), (8, 30)
LENS = (500, sand_ohm_m(600), sand_ohm_m(30_000), 7), (8, 19, 30)
BEACH = (500, sand_ohm_m(600), sand_ohm_m(40_000), 7), (4, 7, 35)  # its sand is from 4 to 35 m


def sand(bottom_error=0.05, water=0.3, t2star_s=0.25):
    """400 draws, as an MRS might give them."""
    random, draws = np.random.default_rng(0), []
    for _ in range(400):
        depths_m = random.lognormal(np.log([8, 30]), [0.05, bottom_error])
        content = random.lognormal(np.log([0.02, water, 0.015]), [0.3, 0.08, 0.5])
        decay_s = np.take([0.06, t2star_s, 0.04], np.searchsorted(depths_m, LAYERS_M[1:]))
        draws.append([cells.on_cells_S_m(1 / content, depths_m, LAYERS_M), decay_s])
    water, t2star_s = np.swapaxes(draws, 0, 1)
    return Profile(edges_m=LAYERS_M, layers_seen=52, water=water, t2star_s=t2star_s)


def measured(kind, ground, **errors):
    return MEASURE[kind](ground[0], np.diff([0, *ground[1]]), np.random.default_rng(1), **errors)


def salinity(ground, kind, profile=None, estimate=GIVEN, threads=1, **site):
    fits = {}
    if kind == "model":
        site |= {"resistivity_ohm_m": ground[0], "interfaces_m": ground[1]}
    elif kind:
        fits[kind] = fit_smoothly(measured(kind, ground), CELLS_M)
    situation = Situation(replace(SITE, **site), LOOP, LOOP, 70)
    settings = Settings(steps=2 * Settings.steps // 3)
    return add_salinity(profile or sand(), situation, estimate, fits, settings, threads)


def at(profile, depth_m):
    return profile.water_conductivity_uS_cm[:, np.searchsorted(profile.edges_m[1:], depth_m)]


def holds(draws, true):
    low, high = np.quantile(draws, [0.05, 0.95])
    return low < true < high


def span(draws):
    return np.divide(*np.quantile(draws, [0.95, 0.05]))


def codes(found):
    return [note.code for note in found.notes]


def salt_m(profile):
    """(draw,): how thick the sand is whose water is not fresh."""
    seen = profile.seen
    return ((seen.water_conductivity_uS_cm > 2500) & (seen.water > 0.15)) @ seen.thickness_m


@pytest.mark.parametrize("seed", range(5))
def test_the_probes_of_random_layers_against_the_exact_ones(seed):
    random = np.random.default_rng(seed)
    ohm_m = 10 ** random.uniform(0, 3, 4)
    interfaces_m = CELLS_M[np.sort(random.choice(range(4, 50), 3, replace=False))]
    thickness_m, ab2_m = np.diff([0, *interfaces_m]), np.geomspace(2, 200, 8)
    ground_S_m = cells.on_cells_S_m(ohm_m, interfaces_m, CELLS_M)
    inductive = probes.like_tem(CELLS_M, ground_S_m, np.geomspace(1e-5, 1e-2, 8))
    found = np.exp(probes.read(probes.probes(CELLS_M, ab2_m, inductive), ground_S_m))

    ideal = DcSounding(ab2_m=ab2_m, mn2_m=ab2_m / 1000, values=ab2_m)
    np.testing.assert_allclose(1 / found[:8], ideal.response(ohm_m, thickness_m), rtol=0.005)
    u = np.sqrt(inductive[0] + inductive[1] / ohm_m[:, None])
    fading = u[-1]
    for own, damping in zip(u[-2::-1], np.tanh(u[:-1] * thickness_m[:, None])[::-1], strict=True):
        fading = own * (fading + own * damping) / (own + fading * damping)
    np.testing.assert_allclose(found[8:], (fading**2 - inductive[0]) / inductive[1], rtol=0.002)


def test_without_evidence_the_chains_draw_the_prior():
    """It is drawn here directly, and weighed by its odds for fresher water below."""
    dry = replace(sand(), water=np.zeros_like(sand().water))
    blind = evidence.of_model(np.ones(len(CELLS_M) - 1), CELLS_M, 75, 0.3, np.random.default_rng(0))
    blind = blind._replace(precisions=0 * blind.precisions)
    many = dry.taken(np.zeros(2000, int))
    grounds = draw_grounds(many, Situation(SITE, LOOP, LOOP, 70), [blind], Settings(), 1)
    assert stats.kstest(grounds.site_scores.ravel(), "norm").statistic < 0.04

    random, (chance, usual, spread) = np.random.default_rng(0), petrophysics.WATERS.T
    ends, weights = [], []
    for changes in random.poisson(petrophysics.CHANGES[state.SALT], 10_000):
        kinds = random.choice(len(chance), changes + 1, p=chance)
        waters = random.lognormal(np.log(usual[kinds]), spread[kinds])
        fresher = np.sum(waters[1:] < waters[:-1] / petrophysics.MUCH_FRESHER)
        ends.append(waters[[0, -1]])
        weights.append(petrophysics.FRESHER_BELOW_ODDS[0] ** fresher)
    sharp = grounds.water_uS_cm[grounds.site_scores[:, state.MIXING] < -0.25][:, [0, -1]]
    for limit_uS_cm in 500, 2500:
        expected = np.average(np.array(ends) > limit_uS_cm, axis=0, weights=weights)
        np.testing.assert_allclose(np.mean(sharp > limit_uS_cm, axis=0), expected, atol=0.06)


def test_open_water_conducts_as_its_water_does_at_its_temperature():
    lake = replace(sand(), water=np.ones_like(sand().water))
    found = salinity(((20,), ()), "model", lake, temperature_C=5).profile
    in_situ_S_m = 1e-4 * 0.6 * found.water_conductivity_uS_cm
    np.testing.assert_allclose(in_situ_S_m * found.resistivity.ohm_m, 1, rtol=0.15)
    assert np.median(at(found, 15)) == pytest.approx(1e4 / 20 / 0.6, rel=0.15)


@pytest.mark.parametrize("kind", ["DC", "TEM", "model"])
def test_clay_that_seems_a_tenth_too_shallow_is_not_salt_but_brackish_sand_is(kind):
    fresh = salinity((FRESH[0], (7.2, 27)), kind)
    assert np.mean(salt_m(fresh.profile) > 3) < 0.15
    assert holds(at(fresh.profile, 15), 600)
    assert codes(fresh) == []
    brackish = salinity(BRACKISH, kind).profile
    assert np.mean(salt_m(brackish) > 15) > 0.8
    assert holds(at(brackish, 15), 7000)


@pytest.mark.parametrize("kind", ["DC", "TEM", "model"])
def test_the_salt_is_placed_where_the_water_content_does_not_change(kind):
    found = salinity(LENS, kind).profile
    assert holds(salt_m(found), 11)
    assert np.median(salt_m(found)) == pytest.approx(11, abs=3)
    assert holds(at(found, 11), 600)
    assert holds(at(found, 25), 30_000)
    assert found.resistivity_source == ("given" if kind == "model" else "electric")


def test_a_short_decay_makes_clay_the_likelier_cause_of_a_low_resistivity():
    ground = (500, 20, 7), (8, 30)
    clean, silty = (salinity(ground, "model", sand(0.05, 0.2, t2)).profile for t2 in (0.3, 0.06))
    assert np.mean(at(silty, 15) < 2500) > np.mean(at(clean, 15) < 2500) + 0.2


def test_gravel_is_less_likely_than_sand_to_owe_a_low_resistivity_to_clay():
    ground = (500, 15, 7), (8, 30)
    found = (salinity(ground, "model", sand(0.05, 0.24, t2)).profile for t2 in (0.25, 0.5))
    in_sand, in_gravel = (np.mean(at(each, 15) < 1000) for each in found)
    assert in_gravel < in_sand / 2


def test_a_sounding_sharpens_the_aquifers_bottom_but_a_model_leaves_the_water_alone():
    vague = sand(bottom_error=0.3)
    joint = salinity(FRESH, "TEM", vague).profile
    assert holds(joint.volume_m, 0.3 * 22 + 0.02 * 8 + 0.015 * 30)
    assert joint.volume_m.std() < 0.7 * vague.volume_m.std()
    np.testing.assert_array_equal(salinity(FRESH, "model", vague).profile.water, vague.water)


def test_the_mrs_alone_tells_the_sea_and_says_nothing_where_it_knows_nothing():
    scores = np.random.default_rng(0).standard_normal((400, 5))
    unknown = salinity(None, "", estimate=Estimate(ANY, scores, LARMOR_HZ, "")).profile
    assert 0.65 < np.mean(at(unknown, 20) < 2500) < 0.9
    assert not unknown.water_conductivity_known.any()
    log_ohm_m = np.log([50, 2.5, 2.5]) - ANY.resistivity_ohm_m[:, 0]
    sea = np.r_[np.linalg.solve(ANY.resistivity_ohm_m[:, 1:4], log_ohm_m), 0, 0] + 0.1 * scores
    salt = salinity(None, "", estimate=Estimate(ANY, sea, LARMOR_HZ, "")).profile
    assert np.mean(at(salt, 20) > 2500) > 0.95
    assert salt.resistivity_source == "mrs"


@pytest.mark.parametrize(
    ("tem_ground", "said"), [(LENS, []), (((500, 90, 200), (8, 30)), ["electric_contradicted"])]
)
def test_an_mrs_that_estimates_its_own_ground_need_not_contradict_the_sounding(tem_ground, said):
    log_ohm_m = np.log([150, 2.7, 10]) - ANY.resistivity_ohm_m[:, 0]
    depths = (np.log([19, 11]) - ANY.thickness_m[:, 0]) / np.diag(ANY.thickness_m[:, 4:])
    lens = np.r_[np.linalg.solve(ANY.resistivity_ohm_m[:, 1:4], log_ohm_m), depths]
    scores = np.random.default_rng(0).normal(lens, 0.1, (400, 5))
    found = salinity(tem_ground, "TEM", estimate=Estimate(ANY, scores, LARMOR_HZ, "replaced"))
    assert codes(found) == said
    salt = np.mean(at(found.profile, 25) > 2500)
    assert 0.3 < salt < 0.6 if said else salt > 0.95


def test_a_sample_narrows_the_water_and_tells_of_the_rock():
    without = salinity(BRACKISH, "DC").profile
    found = salinity(BRACKISH, "DC", measured_conductivity_uS_cm=12_000)
    assert np.median(at(found.profile, 15)) == pytest.approx(12_000, rel=0.15)
    assert span(at(found.profile, 15)) < 0.7 * span(at(without, 15))
    assert found.profile.rock_scores[:, 0].mean() > 0.5  # the exponent would have to be 1.95
    assert codes(found) == []


@pytest.mark.parametrize("depth_m", [11, None])
def test_a_fresh_sample_does_not_hide_the_salt_below(depth_m):
    sample = {"measured_conductivity_uS_cm": 600, "measured_conductivity_depth_m": depth_m}
    found = salinity(LENS, "TEM", **sample).profile
    assert np.median(at(found, 11)) == pytest.approx(600, rel=0.15)
    assert np.mean(at(found, 25) > 2500) > 0.9


@pytest.mark.parametrize(
    ("uS_cm", "depth_m", "code"),
    [(50_000, 12, "sample_contradicted"), (600, 150, "sample_too_deep")],
)
def test_a_sample_without_effect_is_named(uS_cm, depth_m, code):
    sample = {"measured_conductivity_uS_cm": uS_cm, "measured_conductivity_depth_m": depth_m}
    assert code in codes(salinity(FRESH, "TEM", **sample))


def test_soundings_that_see_different_ground_widen_the_intervals():
    def joint(tem_ground):
        grounds = {"DC": BRACKISH, "TEM": tem_ground}
        fits = {kind: fit_smoothly(measured(kind, g), CELLS_M) for kind, g in grounds.items()}
        return add_salinity(sand(), Situation(SITE, LOOP, LOOP, 70), GIVEN, fits, Settings(), 1)

    agreed, disputed = joint(BRACKISH), joint(((500, 2.5, 7), (8, 30)))
    assert (codes(agreed), set(codes(disputed))) == ([], {"electric_unlike"})
    assert span(at(disputed.profile, 15)) > span(at(agreed.profile, 15))


def test_a_smooth_fit_finds_the_shifts_the_scatter_and_a_slip():
    clean = measured("DC", LENS, scatter=0, shift=0)
    shifts, noise = np.array([0.5, 1, 1.6]), np.random.default_rng(2).normal(0, 0.03, 17)
    values = clean.values * shifts[clean.branch] * np.exp(noise)
    values[8] *= 10
    fit = fit_smoothly(replace(clean, values=values), CELLS_M)
    found = np.exp(fit.errors.shifts(fit.misses))
    np.testing.assert_allclose(found / found[7], shifts[clean.branch], rtol=0.08)
    assert np.flatnonzero(fit.errors.weight < 0.5).tolist() == [8]
    assert fit.errors.excess < 0.04
    rough = fit_smoothly(measured("TEM", LENS, scatter=0), CELLS_M).sounding
    values = rough.values * np.random.default_rng(3).lognormal(0, 0.12, len(rough.values))
    assert 0.08 < fit_smoothly(replace(rough, values=values), CELLS_M).errors.excess < 0.17


def test_only_a_sounding_that_reaches_deep_enough_gives_the_kernel_its_ground():
    situation = Situation(SITE, LOOP, LOOP, 70)
    kernel = replace(Kernel.without_rows(SITE), situation=situation, larmor_Hz=[LARMOR_HZ])
    site = ground_of([fit_smoothly(measured("TEM", LENS), CELLS_M)], kernel).site
    upper_m = np.array([0, 40])
    found = cells.on_cells_S_m(site.resistivity_ohm_m, site.interfaces_m, upper_m)
    assert found == pytest.approx(cells.on_cells_S_m(*LENS, upper_m), rel=0.15)
    whole = measured("DC", LENS)
    short = replace(whole, left_out=tuple(np.where(whole.ab2_m > 20, "flagged", "")))
    assert ground_of([fit_smoothly(short, CELLS_M)], kernel).site.resistivity_ohm_m == ()


@pytest.mark.parametrize("ground", [LENS, BEACH])
def test_the_kernel_can_sharpen_a_top_of_the_salt_that_the_smooth_fit_smears(ground):
    situation = Situation(SITE, LOOP, LOOP, 70)
    kernel = replace(Kernel.without_rows(SITE), situation=situation, larmor_Hz=[LARMOR_HZ])
    site, doubts = ground_of([fit_smoothly(measured("DC", ground), CELLS_M)], kernel)
    smooth = Setup(LOOP, LOOP, LARMOR_HZ, 70, site.resistivity_ohm_m, site.interfaces_m)
    true = Setup(LOOP, LOOP, LARMOR_HZ, 70, *ground)

    def field(setup, scores, doubts=None):
        prior = ResistivityPrior.near(setup, 0.3, doubts)
        return features_of(prior.dimensionless(setup), scores, TELLING_DEPTHS).ravel()

    def nearest(doubts):
        """The rms misfit of the field in per cent, and how many sigmas that takes."""
        found = optimize.least_squares(
            lambda x: np.r_[50 * (field(smooth, x, doubts) - field(true, 0 * x)), x], np.zeros(5)
        )
        return 2 * np.sqrt(np.mean(found.fun[:-5] ** 2)), np.linalg.norm(found.x)

    (by_zones, _), (with_doubts, sigmas) = nearest(None), nearest(doubts)
    assert with_doubts < min(by_zones / 1.5, 1.5)
    assert sigmas < stats.chi.ppf(0.99, 5)


def test_the_result_is_the_same_on_two_threads_and_from_its_file():
    model = {"resistivity_ohm_m": (1.0,)}  # which the sounding replaces
    one, two = (salinity(LENS, "DC", threads=threads, **model) for threads in (1, 2))
    np.testing.assert_array_equal(at(one.profile, 20), at(two.profile, 20))
    assert codes(one) == ["model_beside_sounding"]
    inversion = Inversion(
        situation=Situation(SITE, LOOP, LOOP, 70, dc=measured("DC", LENS)),
        settings=Settings(),
        pulse_moments=np.arange(1, 3),
        q_As=np.ones(2),
        drawn=one.profile,
        fit=FitQuality(np.zeros((2, 1), complex), True, 0, 0, 1),
        dc_fit=one.fits["DC"],
    )
    read = dataset.from_dataset(dataset.to_dataset(inversion))
    np.testing.assert_allclose(at(read.drawn, 20), at(one.profile, 20), rtol=1e-6)
    np.testing.assert_equal(read.dc_fit, inversion.dc_fit)
    np.testing.assert_equal(read.drawn.resistivity.known, one.profile.resistivity.known)
    np.testing.assert_equal(read.drawn.rock_scores, one.profile.rock_scores)
    assert (read.drawn.resistivity_source, read.tem_fit) == ("electric", None)


@pytest.fixture(scope="module")
def lens():
    ground = Ground((7.9, 8.1, 29.9, 30.1), (0.02, 0.3, 0.3, 0.02), (0.06, 0.25, 0.25, 0.04))
    return from_dataset(sounding_over(ground, earth=LENS))


def inverted(sounding, tem_ground):
    kernel = sounding_kernel(sounding, replace(SITE, loop_shape="circle"))
    kernel = kernel.with_electric(Electric(tem=measured("TEM", tem_ground)))
    return invert(sounding, kernel, Settings(steps=Settings.steps // 3))


@pytest.mark.long
def test_a_lens_is_found_by_mrs_and_tem(lens):
    found = inverted(lens, LENS)
    assert holds(salt_m(found.profile), 11)
    assert holds(at(found.profile, 25), 30_000)
    assert found.tem_fit.misfit < 1.2
    assert found.situation.site.resistivity_ohm_m == ()
    assert not [code for code in codes(found) if code.startswith(("electric", "resistivity"))]


@pytest.mark.long
def test_a_dc_sounding_over_shallow_sea_water_leaves_the_water_content_true():
    ground = Ground((3.9, 4.1, 34.9, 35.1), (0.02, 0.3, 0.3, 0.02), (0.06, 0.25, 0.25, 0.04))
    sounding = from_dataset(sounding_over(ground, earth=BEACH))
    kernel = sounding_kernel(sounding, replace(SITE, loop_shape="circle"))
    found = invert(sounding, kernel.with_electric(Electric(measured("DC", BEACH))), Settings())
    in_the_sand = (LAYERS_M[:-1] > 10) & (LAYERS_M[1:] < 28)
    assert holds(found.profile.water[:, in_the_sand].mean(axis=1), 0.3)
    assert not [code for code in codes(found) if code.startswith(("electric", "resistivity"))]


@pytest.mark.long
def test_a_tem_sounding_from_elsewhere_does_not_hide_the_salt(lens):
    found = inverted(lens, ((500, 90, 200), (8, 30)))
    assert "electric_contradicted" in codes(found)
    assert "resistivity_contradicted" not in codes(found)
    assert found.profile.resistivity_source == "either"
    assert 0.3 < np.mean(at(found.profile, 25) > 2500) < 0.6
