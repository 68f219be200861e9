"""The report's answers on stacking and on other recipes."""

from typing import Any

import numpy as np
import xarray as xr

from mrsflow.report.plots.sounding import stacking_noise
from mrsflow.results.advice import STILL_AVERAGING
from mrsflow.results.verdict import Verdict


def stacking_verdict(diagnostics: xr.Dataset) -> Verdict:
    measured, expected = stacking_noise(diagnostics)
    if measured.shape[1] < 3:
        return Verdict("Cannot tell", "There are too few stacks to see a trend.")
    ratios = xr.DataArray(measured / expected).dropna("dim_0", how="all")
    excess = float(np.median([row.dropna("dim_1")[-1] for row in ratios]))
    state = f"The stack's noise is {excess:.2f} times what independent stacks would leave."
    if excess < STILL_AVERAGING:
        return Verdict("Yes", f"{state} Twice the stacks would cut the errors by about 29 %.")
    return Verdict("Less than usual", f"{state} Some noise repeats in every stack, and stays.")


def compare(recipes: dict[str, xr.Dataset]) -> list[dict[str, Any]]:
    """Each recipe beside the first."""
    first = next(iter(recipes.values()))
    return [
        {
            "recipe": name,
            "detected": int(each.detected.sum()),
            "count": each.sizes["pulse_moment"],
            "noise_nV": _median(each.noise_nV),
            "error_nV": _median(each.amplitude_err_nV),
            "difference_percent": _median(100 * (each.amplitude_nV / first.amplitude_nV - 1)),
            "warnings": " ".join(dict.fromkeys(filter(None, each.warnings.to_numpy()))),
        }
        for name, each in recipes.items()
    ]


def _median(values: xr.DataArray) -> float:
    return float(values.to_series().dropna().median())
