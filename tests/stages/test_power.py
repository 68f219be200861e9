"""Whatever is masked, no recipe returns much more than it was given."""

from dataclasses import replace

import numpy as np
import pytest
from support import TINY, first_quick, found

from mrsflow import Records, run_recipe
from mrsflow.simulate.field import Field
from mrsflow.simulate.site import Decay, Supply, Tone
from mrsflow.stages.recipes import RECIPES

CHAINS = [*RECIPES, ["harmonics", "stack", "fit"], ["harmonics", "despike", "stack", "fit"]]


def masked_records(seed):
    """A random small site, with gaps that all stacks share and gaps of their own."""
    random = np.random.default_rng(seed)
    site = replace(
        TINY,
        transmit_Hz=2150 + random.uniform(-6, 6),
        supplies=(Supply(rms_nV=10 ** random.uniform(2, 4), flicker=random.uniform(0, 0.2)),),
        tones=(Tone(2150 + random.uniform(-15, 15), 500, 0.5, 0.5),) * (random.random() < 0.3),
        ringing=(Decay(10 ** random.uniform(2, 4.5), 0.004, 60),) * (random.random() < 0.3),
        stacks=int(random.choice([1, 2, 3, 6])),
        noise_s=random.choice([0, 0.15]),
        noise_nV=10 ** random.uniform(0, 2),
        sample_rate_Hz=9600.0,
    )
    decay = Decay(random.choice([0, 658]), 10 ** random.uniform(-1.5, 0))
    raw = Field(site, seed).record(decay).records
    signal, samples = raw.signal.copy(), raw.signal.shape[-1]
    for _ in range(random.integers(1, 6)):
        start = random.integers(samples) * (random.random() < 0.7)
        length = int(samples * 10 ** random.uniform(-2.5, -0.2))
        stacks = random.random(site.stacks) < random.choice([0.5, 0.9, 1])
        signal[stacks, :, start : start + length : random.choice([1, 1, 1, 2, 7])] = np.nan
    timing = {"carrier_phase_rad": raw.carrier_phase_rad, "noise_lead_s": raw.noise_lead_s}
    return Records.create(raw.acquisition, signal, raw.noise, **timing), decay


def faults(seed, chain):
    records, decay = masked_records(seed)
    fitted = run_recipe(chain, records)
    if not fitted.stacks:
        return []
    result, given = found(fitted), records.signal[:, 0][records.signal_mask[:, 0] == 0]
    power = np.mean(given.astype(float) ** 2)
    returned = {
        "samples": np.mean(fitted.signal[fitted.signal_mask == 0].astype(float) ** 2),
        "envelope": np.nanmean(result["envelope_real"] ** 2 + result["envelope_imag"] ** 2) / 2,
    }
    wrong = [name for name, value in returned.items() if not value < 4 * power]
    if result["detected"]:
        excess = result["amplitude_nV"] - 4 * result["amplitude_err_nV"] - decay.amplitude_nV
        wrong += ["amplitude"] * bool(excess > abs(given).max())
    return wrong


@pytest.mark.parametrize("chain", first_quick(CHAINS), ids=str)
def test_no_recipe_returns_much_more_power_than_it_was_given(chain):
    first = 1000 * CHAINS.index(chain)
    seeds = range(first, first + (25 if "harmonics" in chain or chain == "default" else 6))
    assert {seed: wrong for seed in seeds if (wrong := faults(seed, chain))} == {}
