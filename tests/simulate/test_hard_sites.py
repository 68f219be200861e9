"""Synthetic sites with several troubles at once, each of which needs one part of the cleaning.

The sites are random. Each seed below is one at which the result is plainly worse without the part
that it is listed under. Its bound lies between the two results.
"""

from dataclasses import replace

import numpy as np
import pytest
from support import found

from mrsflow import run_recipe, run_stage
from mrsflow.simulate.field import Field
from mrsflow.simulate.scenarios import best_exponential
from mrsflow.simulate.site import Bursts, Decay, Discharges, Reference, Site, Supply, Tone
from mrsflow.simulate.soundings import envelope_records

pytestmark = pytest.mark.long
RAILWAY = Supply(16.7, 700, spread_Hz=0.01, even=0)
GENERATOR = Supply(51.2, spread_Hz=0.2, wander_Hz=0.04, flicker=0.1)


class Dice:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)

    def pick(self, *choices):
        return choices[self.random.integers(len(choices))]

    def size(self, low, high):
        return float(f"{np.exp(self.random.uniform(np.log(low), np.log(high))):.2g}")

    def near(self, centre_Hz, reach_Hz, digits=None):
        return round(centre_Hz + self.random.uniform(-reach_Hz, reach_Hz), digits)

    def happens(self, chance):
        return self.random.random() < chance


def hard_site(dice):
    pick, size, near = dice.pick, dice.size, dice.near
    site = Site(
        sample_rate_Hz=9600.0,
        transmit_Hz=(transmit_Hz := pick(2136.0, 2146.0, 2149.0, 2120.0)),
        stacks=pick(1, 2, 2, 3, 4, 6, 8),
        noise_s=pick(0, 0.25, 0.25),
        signal_s=pick(0.25, 0.5),
        noise_nV=pick(10, 40, 120),
        bandwidth_Hz=pick(220, 220, 600, None, 100),
        filter_order=pick(4, 4, 8),
        supplies=pick(
            (),
            (Supply(rms_nV=size(60, 8000)),),
            (Supply(),),
            (Supply(), RAILWAY),
            (Supply(locked=True, rms_nV=size(60, 2000)),),
            (GENERATOR,),
        ),
        discharges=pick(
            (), (), (Discharges(3000, 2),), (Discharges(size(1e3, 3e5), size(1, 40), spread=1),)
        ),
        tones=pick(
            *[()] * 3,
            (Tone(near(transmit_Hz, 25, 1), size(30, 1000)),),
            (Tone(near(transmit_Hz, 150), size(30, 1000), 0.7),),
            (Tone(transmit_Hz, size(100, 2000), pick(5, 40), pick(1.5, 4)),),
        ),
        ringing=tuple(
            Decay(size(50, 3e4), size(0.001, 0.02), near(0, 120))
            for _ in range(pick(1, 2) if dice.happens(0.2) else 0)
        ),
        bursts=Bursts() if dice.happens(0.12) else None,
        drift_Hz=pick(1.0, 3.0, 10.0) if dice.happens(0.15) else 0,
        joined=not dice.happens(0.25),
    )
    site = replace(
        site,
        dead_stacks=(0, 2) if dice.happens(0.1) and site.stacks > 3 else (),
        unrest=0.8 if dice.happens(0.15) else site.unrest,
        references=pick(
            (), (), (Reference(),), (Reference(0.3),) * 2, (Reference(0.3, pick(0, 0.3)),)
        ),
    )
    if site.references and dice.happens(0.6):
        clocks = {"jitter_s": pick(1e-5, 1e-4), "clock_error": pick(8e-6, 5e-5)}
        return replace(site, shared_noise_nV=500, **clocks)
    return site


def poly(seed):
    """The raw records, and the decays that they hold."""
    site = hard_site(dice := Dice(seed))
    weak = [(Decay(dice.size(40, 400), dice.size(0.05, 0.5)),) for _ in range(2)]
    decays = dice.pick((), (), *weak, (Decay(dice.size(400, 8000), dice.size(0.012, 0.6)),))
    return Field(site, seed).record(*decays).records, decays


def plus(seed):
    """The same for the envelopes of a NUMIS Plus."""
    pick = Dice(seed).pick
    site = Site(
        stacks=pick(2, 6, 12),
        noise_s=pick(0.24, 0.24, 0.06),
        signal_s=0.24,
        supplies=pick((), (Supply(),), (Supply(),)),
        transmit_Hz=pick(2136.0, 2147.0, 2120.0, 2175.0),
        bandwidth_Hz=pick(220, 700),
        tones=pick((), (), (Tone(2143.0),)),
        references=(),
    )
    decays = pick((), (Decay(300, 0.15, 1.5, 0.4),), (Decay(150, 0.15, 1.5, 0.4),))
    return envelope_records(site, seed, *decays, offset_nV=pick(0, 100 - 50j, 15 + 10j)), decays


def checked_fit(instrument, seed):
    """The findings, once they are seen to be true within their errors; and the gates' rms error."""
    records, decays = instrument(seed)
    result = found(run_recipe("default", records))
    true = sum((each.envelope(records.time_s) for each in decays), 0j * records.time_s)
    if result["detected"]:
        assert decays
        amplitude_nV = abs(best_exponential(records.time_s, true)[0])
        assert abs(result["amplitude_nV"] - amplitude_nV) < 4 * result["amplitude_err_nV"]
    edges = np.c_[result["gate_start"], result["gate_end"]] * records.acquisition.sample_rate_Hz
    gates = [true[start:end].mean() for start, end in np.rint(edges).astype(int)]
    misses_nV = abs(result["gated_real"] + 1j * result["gated_imag"] - gates)
    assert np.sqrt(np.nanmean((misses_nV / result["gated_error"]) ** 2) / 2) < 2
    return result, np.sqrt(np.nansum(misses_nV**2 * np.diff(edges)[:, 0]) / len(true))


GATES_NV = {
    "a supply's fit is repeated before the signal is estimated": (poly, 1, 3.2),
    "and afterwards": (poly, 37, 1.9),
    "the phase is tracked before it is refined": (poly, 276, 38),
    "the best track, a step between the records, new masks, and a last pass": (poly, 329, 40),
    "the fit ends with an exact step, and one stack's tone is not all stacks'": (poly, 314, 6.5),
    "weak lines have little say in the flicker": (poly, 252, 6.3),
    "a stack with little evidence takes its fellows' fundamental": (poly, 163, 2.8),
    "a railway is told from the grid, whose flicker gives it back": (poly, 30, 49),
    "a line under the estimate is as strong as its neighbours; no edge wanders": (poly, 324, 134),
    "the estimate adopts no tone, and no known line wanders": (poly, 24, 80),
    "a ridge is measured against its frame and the carrier's noise": (poly, 323, 45),
    "a wandering tone is untangled from the lines and the masks": (poly, 49, 23),
    "it spares the signal": (poly, 44, 40),
    "it is known from before the pulse": (poly, 88, 25),
    "a wandering tone's image is removed": (poly, 112, 14),
    "the references' clocks have their own rates": (poly, 15, 6),
    "where a reference is masked, so is the loop": (poly, 18, 148),
    "signal that the estimate lacks is no burst": (poly, 279, 650),
    "ringing too weak to be found is no signal": (poly, 17, 10),
    "folded lines are tuned by their power": (plus, 12, 46),
    "an offset is sought under the lines, and carried over only if resolved": (plus, 22, 26),
    "a folded tone's frequency costs signal too": (plus, 10, 115),
}
AMPLITUDE_ERRORS_NV = {
    "lines beside the signal teach no phase, and a new comb gets two steady passes": (
        poly,
        207,
        300,
    ),
    "the estimate is set aside for a tone from before the pulse": (poly, 235, 4.4),
    "ringing is sought again beside the decay": (poly, 44, 14.3),
    "a line that is plain in one stack goes, and ringing has no spare part": (poly, 37, 7.5),
    "the drift and the decay sharpen each other": (poly, 42, 36),
    "no stretch of a record has a lower threshold for spikes than the whole": (plus, 27, 100),
}


@pytest.mark.parametrize("case", GATES_NV)
def test_the_gates_are_near_the_truth(case):
    instrument, seed, most_nV = GATES_NV[case]
    assert checked_fit(instrument, seed)[1] < most_nV


@pytest.mark.parametrize("case", AMPLITUDE_ERRORS_NV)
def test_the_amplitude_is_precise(case):
    instrument, seed, most_nV = AMPLITUDE_ERRORS_NV[case]
    assert checked_fit(instrument, seed)[0]["amplitude_err_nV"] < most_nV


def test_a_drift_is_dropped_with_the_decay_that_seemed_to_show_it():
    assert not checked_fit(poly, 25)[0]["record_larmor_shift"].any()


@pytest.mark.parametrize("seed", [14, 48])
def test_a_broad_rise_in_the_spectrum_is_no_tone(seed):
    cleaned = run_stage("harmonics", run_stage("despike", poly(seed)[0]))
    assert found(cleaned)["supply_nominal"].tolist() == [50]
