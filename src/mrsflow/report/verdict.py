"""The report's answers, in plain words."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mrsflow.report.plots.sounding import stacking_noise
from mrsflow.results.tables import plus_minus

STILL_AVERAGING = 1.25  # the stack's noise over that of independent stacks
CHANCE = 0.01


class Verdict(NamedTuple):
    headline: str
    detail: str


def water_verdict(sounding: xr.Dataset) -> Verdict:
    if not (count := sounding.sizes["pulse_moment"]):
        return Verdict("Nothing could be processed", "This says nothing about water.")
    if not (detected := int(sounding.detected.sum())):
        limits = sounding.amplitude_limit_nV
        return Verdict(
            f"No signal at any of {count} pulse moments",
            f"With 95 % confidence each amplitude is below its limit, {limits.min():.0f} to "
            f"{limits.max():.0f} nV. Water that gives less than that, or whose signal has died "
            "within the dead time, cannot be ruled out.",
        )
    # The clearest, as a short decay's extrapolation may be large and mean little.
    best = sounding.isel(pulse_moment=int(np.nanargmax(sounding.e0_nV - 3 * sounding.e0_err_nV)))
    e0 = plus_minus(float(best.e0_nV), float(best.e0_err_nV))
    t2star = plus_minus(float(best.t2star_ms), float(best.t2star_err_ms))
    detail = f"At its strongest E0 is {e0} nV, at q = {best.q_As:.2f} A·s, with T2* = {t2star} ms. "
    if detected == 1 and count * float(sounding.false_alarm_probability.min()) > CHANCE:
        detail += f"Among {count} pulse moments, one such detection may be chance."
        return Verdict(f"A doubtful signal at 1 of {count} pulse moments", detail)
    detail += "How much water, and how deep, is for an inversion to say."
    return Verdict(f"A signal at {detected} of {count} pulse moments", detail)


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
