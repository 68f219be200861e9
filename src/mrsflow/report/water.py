"""The part of a report that shows the inversion."""

import json
from typing import Any

import numpy as np
import xarray as xr

from mrsflow.report.page import picture
from mrsflow.report.plots import water as plots
from mrsflow.results.sounding import verdict_of
from mrsflow.water.profile import has_profile

PROFILE = (3.9, 3.7)
BESIDE = (2.7, 3.7)
FIT = (3.8, 2.9)


def inversion_context(sounding: xr.Dataset, water: xr.Dataset) -> dict[str, Any]:
    context = {
        "verdict": verdict_of(water),
        "settings": json.loads(water.attrs["settings"]),
        "site": json.loads(water.attrs["site"]),
        "profile": [],
    }
    if not has_profile(water):
        return context
    profile = [
        picture("water content against depth", PROFILE, plots.draw_content, water),
        picture("T2* against depth", BESIDE, plots.draw_t2star, water),
    ]
    if "t1_median_ms" in water:
        profile.append(picture("T1 against depth", BESIDE, plots.draw_t1, water))
    fit = [
        picture("measured and modelled amplitudes", FIT, plots.draw_fit, sounding, water, False),
        picture("measured and modelled phases", FIT, plots.draw_fit, sounding, water, True),
        picture("residuals over q and time", FIT, plots.draw_residuals, sounding, water),
    ]
    transmissivity = None
    if "transmissivity_samples_m2_s" in water:
        fit.append(picture("hydraulic conductivity", FIT, plots.draw_conductivity, water))
        transmissivity = np.quantile(water.transmissivity_samples_m2_s, [0.5, 0.05, 0.95]).tolist()
    return context | {
        "profile": profile,
        "fit": fit if water.phases_fitted else [fit[0], *fit[2:]],
        "transmissivity": transmissivity,
        "loops": json.loads(water.attrs["loops"]),
        "inclination_deg": water.attrs["inclination_deg"],
        "excess_percent": 100 * float(water.excess),
        "r_hat": float(water.r_hat),
    }
