"""The second signal within a sounding, and the apparent T1.

If both pulses tipped the protons by 90°, the second signal would show how far they have recovered:

    E0 of the second / E0 of the first = 1 - exp(-delay / T1)

The T1 that solves this is *apparent*. The tip is rarely 90°, so it can be off threefold, and only
the inversion gives the true one (`water.recovery`).
"""

import math

import numpy as np
import xarray as xr

from mrsflow.records import SECOND, Records

TWO_PULSE_COLUMNS = (
    *(SECOND + name for name in ("q_As", "amplitude_nV", "amplitude_err_nV", "e0_nV", "e0_err_nV")),
    *("delay_s", "t1_apparent_ms", "t1_apparent_err_ms", "t1_remark"),
)
# The second pulse scales the first signal's leftover by the cosine of its tip, which is unknown.
# This is the rms of a factor that may lie anywhere between -1 and 1.
LEFTOVER_RMS = 1 / math.sqrt(3)
NO_T1 = math.nan, math.nan


def has_second(sounding: xr.Dataset) -> bool:
    return "t1_apparent_ms" in sounding


def with_second(first: xr.Dataset, second: xr.Dataset, fitted: list[Records]) -> xr.Dataset:
    """One dataset of both signals' soundings. `fitted` are the second's records, in its order."""
    rows = [{name: each.values for name, each in records.findings.items()} for records in fitted]
    for part in ("real", "imag"):
        shares = [float(row.get(f"leftover_{part}", 0)) for row in rows]
        meaning = f"share of the first signal's leftover that stacking keeps, {part} part"
        second[f"leftover_{part}"] = _along_rows(shares, "1", meaning)
    delays_s = [records.acquisition.delay_s for records in fitted]
    second["delay_s"] = _along_rows(delays_s, "s", "from the first pulse's start to the second's")
    second = second.drop_vars("warnings").reindex(pulse_moment=first.pulse_moment)
    own = {str(name) for name in (*second.variables, *second.dims)} - {"pulse_moment", "delay_s"}
    both = first.assign(second.rename({name: SECOND + name for name in own}).variables)
    both.attrs |= {"format_version": 2, f"{SECOND}trusted": second.attrs["trusted"]}
    table = both[[name for name in both if both[name].dims == ("pulse_moment",)]].to_dataframe()
    values, remarks = zip(
        *(_apparent_t1_s(row, both.attrs) for row in table.to_dict("records")), strict=True
    )
    t1_ms, error_ms = 1e3 * np.transpose(values)
    return both.assign(
        t1_apparent_ms=_along_rows(t1_ms, "ms", "T1 if both pulses tipped by 90 degrees"),
        t1_apparent_err_ms=_along_rows(error_ms, "ms", "one sigma of the apparent T1"),
        t1_remark=_along_rows(np.array(remarks, object), "1", "why there is no apparent T1"),
    )


def second_of(sounding: xr.Dataset) -> xr.Dataset:
    """The second signal under the first's names, so that whatever takes a sounding takes it."""
    second = sounding[[name for name in sounding.data_vars if str(name).startswith(SECOND)]]
    names = {str(name) for name in (*second.variables, *second.dims)} - {"pulse_moment"}
    return second.rename({name: name.removeprefix(SECOND) for name in names})


def _along_rows(values: object, units: str, long_name: str) -> xr.Variable:
    return xr.Variable("pulse_moment", np.asarray(values), {"units": units, "long_name": long_name})


def _apparent_t1_s(row: dict, attributes: dict) -> tuple[tuple[float, float], str]:
    """The value and its error, or else the reason why there is none."""
    if math.isnan(row["delay_s"]):
        return NO_T1, "The second signal could not be used."
    if not (attributes["trusted"] and attributes[f"{SECOND}trusted"]):
        return NO_T1, "The signals' amplitudes cannot be trusted; see the warnings."
    for prefix, name in (("", "first"), (SECOND, "second")):
        if not row[f"{prefix}credible"]:
            state = "may not be water" if row[f"{prefix}detected"] else "is not detected"
            return NO_T1, f"The {name} signal {state}."
    delay_s, ratio = row["delay_s"], row[f"{SECOND}e0_nV"] / row["e0_nV"]
    share = math.hypot(row[f"{SECOND}leftover_real"], row[f"{SECOND}leftover_imag"])
    leftover = LEFTOVER_RMS * share * math.exp(-1e3 * delay_s / row["t2star_ms"])
    error = math.hypot(ratio * row["e0_err_nV"], row[f"{SECOND}e0_err_nV"]) / row["e0_nV"]
    error = math.hypot(error, leftover)
    if ratio - error >= 1:
        return NO_T1, "The second signal is the larger, as it can be where the tip is far from 90°."
    if ratio + error >= 1:
        return NO_T1, "The second signal is as large as the first: T1 is too short for this delay."
    if ratio <= error:
        return NO_T1, "The second signal may be all the first one's leftover: use a longer delay."
    longest, value, shortest = -delay_s / np.log(1 - ratio - error * np.array([-1, 0, 1]))
    return (value, (longest - shortest) / 2), ""
