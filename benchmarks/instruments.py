"""Do the errors hold on envelopes and for T1? Run it with `make accuracy`."""

from dataclasses import replace
from multiprocessing import Pool

import common  # isort: skip
import numpy as np

import mrsflow
from mrsflow.physics.forward import Bins, Setup
from mrsflow.physics.loops import Loop
from mrsflow.simulate.field import Field
from mrsflow.simulate.filtered import filtered_envelopes
from mrsflow.simulate.ground import random_ground
from mrsflow.simulate.site import Decay, Discharges, Supply, SyntheticSite, Tone
from mrsflow.simulate.soundings import envelope_records, two_pulse_sounding

SEEDS, GROUNDS = 30, 24
PLUS = SyntheticSite(transmit_Hz=2136.0, stacks=24, noise_s=0.24, signal_s=0.24)
MAINS = (Supply(rms_nV=1500),)
SITES = {
    "random noise alone": PLUS,
    "harmonics": replace(PLUS, supplies=MAINS),
    "harmonics and an offset": replace(PLUS, supplies=MAINS),
    "harmonics and spikes": replace(PLUS, supplies=MAINS, discharges=(Discharges(20e3, 3),)),
    "a wide receiver, so that harmonics fold": replace(PLUS, supplies=MAINS, bandwidth_Hz=700),
    "a harmonic folded onto the signal": replace(
        PLUS, supplies=MAINS, bandwidth_Hz=700, transmit_Hz=2120
    ),
    "a harmonic 2 Hz from the signal": replace(PLUS, supplies=MAINS, transmit_Hz=2147),
    "that harmonic and an offset": replace(PLUS, supplies=MAINS, transmit_Hz=2147),
    "two supplies and a tone": replace(
        PLUS, supplies=(*MAINS, Supply(16.7, 400)), tones=(Tone(2190),)
    ),
}
OFFSETS_NV = {name: 100 - 50j for name in SITES if "offset" in name}
SIGNAL = Decay(150, 0.15, 1.0, 0.7)
FILTERS = (100, None), (10000, 500), (1000, 100), (200, 100), (1000, 25)  # rate and cutoff, Hz
DENSITY = 0.7  # nV/√Hz
EDGES_M, Q_AS = np.r_[0:40:1.0, 40:226:5.0], np.geomspace(0.1, 8, 12)
LOOP = Loop("circle", 75, 1)


def envelope_trial(name, seed):
    """The amplitude's and T2*'s errors and stated errors, those without interference, and whether
    dry ground is detected."""
    site, offset_nV = SITES[name], OFFSETS_NV.get(name, 0)
    quiet = replace(site, supplies=(), discharges=(), tones=())
    rows = []
    for raw in (
        envelope_records(site, seed, SIGNAL, offset_nV=offset_nV),
        envelope_records(quiet, seed, SIGNAL),
    ):
        fit = mrsflow.run_recipe("default", raw).findings
        names = "amplitude_nV", "t2star_ms", "amplitude_err_nV", "t2star_err_ms"
        rows.append([fit[each].values for each in names] - np.array([150, 150, 0, 0]))
    dry = mrsflow.run_recipe("default", envelope_records(site, seed + SEEDS, offset_nV=offset_nV))
    return *rows[0], rows[1][2], dry.findings["detected"].values


def filtered_trial(rate_Hz, cutoff_Hz, seed):
    """E0's and T2*'s errors over their stated ones, E0's stated error, and whether dry ground is
    detected. The envelope is one stack, and starts with its filter's edge."""
    acquisition = mrsflow.Acquisition(
        sample_rate_Hz=rate_Hz, transmit_Hz=2100, pulse_s=0, dead_time_s=0, q_As=1, precleaned=1
    )
    wet, dry = (
        mrsflow.run_recipe(
            "default", mrsflow.Records.from_envelopes(acquisition, envelopes)
        ).findings
        for decay in (SIGNAL, replace(SIGNAL, amplitude_nV=0))
        for envelopes in [filtered_envelopes(decay, rate_Hz, cutoff_Hz, DENSITY, seed)]
    )
    z = [
        (wet[n].values - 150) / wet[n.replace("_", "_err_")].values for n in ("e0_nV", "t2star_ms")
    ]
    return *z, wet["e0_err_nV"].values, dry["detected"].values


def filtered(pool):
    rows = []
    for rate_Hz, cutoff_Hz in FILTERS:
        arguments = [(rate_Hz, cutoff_Hz, seed) for seed in range(2 * SEEDS)]
        *z, stated, dry = np.array(pool.starmap(filtered_trial, arguments)).T
        rms = (f"{np.sqrt(np.mean(each**2)):.2f}" for each in z)
        rows.append([rate_Hz, cutoff_Hz or "none", f"{stated.mean():.1f}", *rms, int(dry.sum())])
    headings = "Rate (Hz)", "Low-pass (Hz)", "E0's error (nV)", "E0 z", "T2* z"
    common.print_table([*headings, f"Dry and detected, of {2 * SEEDS}"], rows)


def t1_trial(seed):
    """Over the layers with over 10 % of water: whether the interval holds T1, and its width."""
    random = np.random.default_rng(seed)
    ground = random_ground(random, LOOP.size_m)
    factors = np.repeat(random.uniform(1.3, 3.5, len(ground.depth_m) // 2), 2)
    ground = replace(ground, t1_s=tuple(factors * ground.t2star_s))
    site = SyntheticSite(
        references=(), stacks=8, noise_s=0, signal_s=0.3, sample_rate_Hz=9600.0, noise_nV=30
    )
    bins = Bins.of(Setup(LOOP, LOOP, site.transmit_Hz + 1, 70), EDGES_M, 0.06)
    delays_s = np.resize([0.3, 0.8] if seed % 3 == 0 else 0.4, len(Q_AS))
    raw = two_pulse_sounding(
        Field(site, seed), ground, bins, EDGES_M, Q_AS, delays_s, 1.0, [(1,), (1, -1)][seed % 2]
    )
    sounding = mrsflow.assemble(mrsflow.run_recipe(["stack", "fit"], each) for each in raw)
    kernel = mrsflow.compute_kernel(sounding, inclination_deg=70, loop_shape="circle")
    water = mrsflow.invert(sounding, kernel, steps=60_000)
    if "t1_median_ms" not in water:
        return np.zeros((0, 3))
    edges_m = np.r_[0, water.layer_bottom]
    true_ms, wet = 1e3 * ground.t1_in_layers_s(edges_m), ground.in_layers(edges_m)[0] > 0.1
    low, middle, high = (water[f"t1_{name}_ms"].values for name in ("low", "median", "high"))
    rows = np.c_[(low <= true_ms) & (true_ms <= high), high / low, middle / true_ms]
    return rows[wet & np.isfinite(middle)]


def envelopes(pool):
    rows = []
    for name in SITES:
        trials = np.array(pool.starmap(envelope_trial, [(name, seed) for seed in range(SEEDS)]))
        error, stated, quiet, dry = trials[:, :2], trials[:, 2:4], trials[:, 4], trials[:, 5]
        z = np.sqrt(np.nanmean((error / stated) ** 2, axis=0))
        cost = np.sqrt(np.nanmean(stated[:, 0] ** 2) / np.mean(quiet**2))
        found = np.isfinite(error[:, 0]).sum()
        rows.append(
            [
                name,
                found,
                f"{np.nanmean(error[:, 0]):+.1f}",
                f"{cost:.2f}",
                *(f"{each:.2f}" for each in z),
                int(dry.sum()),
            ]
        )
    headings = ["Site", f"Found, of {SEEDS}", "Bias (nV)", "Error over the quiet site's"]
    common.print_table([*headings, "Amplitude z", "T2* z", "Dry and detected"], rows)


def t1(pool):
    trials = pool.map(t1_trial, range(GROUNDS), 1)
    holds, width, ratio = np.concatenate(trials).T
    print(
        f"T1 at {sum(map(bool, map(len, trials)))} of {GROUNDS} grounds: {holds.mean():.0%} inside "
        f"the 90 % interval, which typically spans a factor of {np.median(width):.2f}. The median "
        f"is typically {np.median(abs(ratio - 1)):.0%} off."
    )


if __name__ == "__main__":
    with Pool() as pool:
        envelopes(pool)
        filtered(pool)
        t1(pool)
