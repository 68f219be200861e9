"""Pickup in the reference coils that is too weak to show in any one pulse moment."""

from dataclasses import replace

import numpy as np

from mrsflow.records import Note, Records

THRESHOLD = 7.0  # of |share|² over its variance, which noise alone exceeds once in a thousand


def correct_pickup(fitted: list[Records]) -> tuple[list[Records], list[Note]]:
    """If the references took a significant share of the signal, put it back in every result.

    The share is taken to be the same at all pulse moments. What its scatter shows beyond its
    errors is added to the results' errors.
    """
    measured = [records for records in fitted if "pickup_error" in records.findings]
    if not measured:
        return fitted, []
    real, imaginary, error = (
        np.array([records.findings[f"pickup_{name}"].values for records in measured])
        for name in ("real", "imag", "error")
    )
    shares, weights = real + 1j * imaginary, 1 / (error**2 + 1e-12)
    share, variance = np.average(shares, weights=weights), 1 / weights.sum()
    excess = weights @ abs(shares - share) ** 2 / 2 / max(len(shares) - 1, 1)
    if abs(share) ** 2 < 2 * THRESHOLD * variance * max(excess, 1):
        return fitted, []
    variance += max(excess - 1, 0) * len(shares) / weights.sum()
    relative_error = np.sqrt(variance) / abs(1 + share)
    corrected = [
        records
        if "cancel_gain" not in records.findings
        or not records.findings["reference_used"].values.any()
        or ("pickup_restored" in records.findings and records.findings["pickup_restored"].values)
        else _scaled(records, 1 + share, relative_error)
        for records in fitted
    ]
    text = (
        f"Over the whole sounding the references see the signal: cancelling changed it by "
        f"{abs(share / (1 + share)):.0%}. That is corrected, and is in the errors."
    )
    return corrected, [
        Note("cancel", "warning", text, "Move the references further from the loop.")
    ]


def _scaled(records: Records, factor: complex, relative_error: float) -> Records:
    old = {name: each.values for name, each in records.findings.items()}
    new = {
        "amplitude_limit_nV": old["amplitude_limit_nV"] * abs(factor),
        "noise_nV": old["noise_nV"] * abs(factor),
        "phase_rad": np.angle(np.exp(1j * old["phase_rad"]) * factor),
        "phase_err_rad": np.hypot(old["phase_err_rad"], relative_error),
    }
    for name in ("amplitude", "e0"):
        value, error = old[f"{name}_nV"], old[f"{name}_err_nV"]
        new[f"{name}_nV"] = value * abs(factor)
        new[f"{name}_err_nV"] = np.hypot(error, relative_error * value) * abs(factor)
    for name in ("envelope", "gated"):
        values = (old[f"{name}_real"] + 1j * old[f"{name}_imag"]) * factor
        new[f"{name}_real"], new[f"{name}_imag"] = values.real, values.imag
    new["gated_error"] = np.hypot(old["gated_error"] * abs(factor), relative_error * abs(values))
    changed = {
        name: records.findings[name]._replace(values=np.asarray(v)) for name, v in new.items()
    }
    return replace(records, findings=records.findings | changed)
