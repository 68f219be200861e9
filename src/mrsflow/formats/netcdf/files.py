"""Records as NetCDF files: between the stages, and as the way in for any other instrument."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import MISSING, asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from mrsflow import __version__, limits
from mrsflow.errors import InputError
from mrsflow.files import atomic
from mrsflow.records import (
    INVALID,
    SPIKE,
    Acquisition,
    Ensemble,
    Estimate,
    Finding,
    Note,
    Records,
    finding,
)

# Locks fail on many cluster file systems, and files that appear whole need none.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
import netCDF4

FORMAT_VERSION = 1
MASK_FLAGS = {"flag_masks": np.array([SPIKE, INVALID]), "flag_meanings": "spike invalid"}


def check_version(path: str | Path, version: Any) -> None:
    if not isinstance(version, int | float | np.number) or not version >= 1:
        raise InputError(f"{path}: no valid format_version. See docs/formats.md for the layout.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: its format version {version} is newer than this release reads "
            f"({FORMAT_VERSION}). Upgrade mrsflow."
        )


@contextmanager
def open_records(path: str | Path) -> Iterator[netCDF4.Dataset]:
    """Open a records file, having checked its version and its size but read no samples."""
    try:
        file = netCDF4.Dataset(path)
    except OSError as error:
        raise InputError(
            f"{path}: not readable as NetCDF ({error.strerror}). Restore it."
        ) from None
    with file:
        file.set_auto_mask(False)
        check_version(path, getattr(file, "format_version", None))
        if "signal" not in file.variables:
            raise InputError(f"{path}: it holds no records. Give raw data rather than a result.")
        for name, time in (("signal", "time"), ("noise", "noise_time")):
            if name in file.variables:
                _check_samples(path, file[name], ("stack", "coil", time))
        yield file


def _check_samples(path: str | Path, variable: netCDF4.Variable, dims: tuple[str, ...]) -> None:
    name = f"{path}: {variable.name}"
    if variable.dimensions != dims:
        raise InputError(f"{name} must have the dimensions {', '.join(dims)}. Transpose it.")
    if getattr(variable, "units", "nV") != "nV":
        raise InputError(f"{name} is in {variable.units}. Convert it to nV.")
    stacks, coils, samples = variable.shape
    if (
        stacks > limits.STACKS
        or samples > limits.RECORD_SAMPLES
        or 4 * stacks * coils * samples > limits.ARRAY_BYTES
    ):
        raise InputError(f"{name} is over the limits in docs/formats.md. Split or shorten it.")


def read_acquisition(path: str | Path, file: netCDF4.Dataset) -> Acquisition:
    values = {}
    for each in fields(Acquisition):
        if each.name in file.ncattrs() or each.default is MISSING:
            kind = {"float": float, "int": int, "str": str}[str(each.type)]
            try:
                values[each.name] = kind(file.getncattr(each.name))
            except (AttributeError, TypeError, ValueError):
                problem = f"the attribute {each.name} is missing or malformed"
                raise InputError(f"{path}: {problem}. See docs/formats.md.") from None
    return Acquisition(**values)


def write_records(records: Records, path: str | Path) -> None:
    """Write `records`, whole or not at all."""
    with atomic(path) as partial, netCDF4.Dataset(partial, "w") as file:
        file.set_fill_off()
        file.setncatts(
            {
                "title": "mrsflow records",
                "format_version": FORMAT_VERSION,
                "mrsflow_version": __version__,
                **asdict(records.acquisition),
                "settings": json.dumps(records.history),
                "notes": json.dumps([note._asdict() for note in records.notes]),
                "findings": " ".join(records.findings),
            }
        )
        for name, variable in (_variables(records) | records.findings).items():
            _write_variable(file, name, variable)


def read_records(path: str | Path) -> Records:
    """Read a file that `write_records` wrote."""
    with open_records(path) as file:

        def values(name: str) -> np.ndarray:
            if name in file.variables:
                return np.asarray(file[name][...])
            return (values(f"{name}_real") + 1j * values(f"{name}_imag")).astype(np.complex64)

        def optional(name: str, like: np.ndarray) -> np.ndarray:
            present = name in file.variables or f"{name}_real" in file.variables
            return values(name) if present else np.zeros_like(like)

        stacked = "ensemble_weights" in file.variables
        return Records(
            acquisition=read_acquisition(path, file),
            signal=values("signal"),
            noise=values("noise"),
            signal_mask=values("signal_mask"),
            noise_mask=values("noise_mask"),
            stack_numbers=values("stack"),
            coil_numbers=values("coil"),
            carrier_phase_rad=values("carrier_phase"),
            noise_lead_s=values("noise_lead"),
            estimate=Estimate(
                envelope=values("estimate"),
                ringing=optional("ringing", values("estimate")),
                shift_Hz=optional("larmor_shift", values("carrier_phase")),
                turn_rad=optional("larmor_turn", values("carrier_phase")),
                lines=values("absorbed_lines"),
                share=values("absorbed_share"),
                scale_error=float(values("scale_error")),
            ),
            ensemble=Ensemble(values("ensemble"), values("ensemble_weights")) if stacked else None,
            findings={
                name: Finding(
                    file[name].dimensions, values(name), file[name].units, file[name].long_name
                )
                for name in file.findings.split()
            },
            notes=tuple(Note(**note) for note in json.loads(file.notes)),
            history=tuple(json.loads(file.settings)),
        )


def _variables(records: Records) -> dict[str, Finding]:
    estimate, rate = records.estimate, records.acquisition.sample_rate_Hz
    roles = ["primary", *["reference"] * (records.coils - 1)]
    noise_time_s = np.arange(records.noise.shape[-1]) / rate
    variables = {
        "stack": finding("stack", records.stack_numbers, "1", "the stack's number"),
        "coil": finding("coil", records.coil_numbers, "1", "the coil's slot or channel"),
        "coil_role": finding("coil", roles, "1", "primary, reference or unused"),
        "time": finding("time", records.time_s, "s", "time from the signal record's start"),
        "noise_time": finding(
            "noise_time", noise_time_s, "s", "time from the noise record's start"
        ),
        "signal": finding("stack coil time", records.signal, "nV", "signal record"),
        "noise": finding("stack coil noise_time", records.noise, "nV", "noise record"),
        "signal_mask": finding("stack coil time", records.signal_mask, "1", "0 where usable"),
        "noise_mask": finding("stack coil noise_time", records.noise_mask, "1", "0 where usable"),
        "carrier_phase": finding(
            "stack", records.carrier_phase_rad, "rad", "the transmitter's phase at time 0"
        ),
        "noise_lead": finding(
            "stack", records.noise_lead_s, "s", "noise record's start to signal record's start"
        ),
        "estimate": finding("time", estimate.envelope, "nV", "the signal's estimated envelope"),
        "ringing": finding("time", estimate.ringing, "nV", "the estimated ringing's envelope"),
        "larmor_shift": finding("stack", estimate.shift_Hz, "Hz", "Larmor frequency less its mean"),
        "larmor_turn": finding("stack", estimate.turn_rad, "rad", "signal's phase less its mean"),
        "absorbed_lines": finding("stack mode bin", estimate.lines, "1", "fitted tones"),
        "absorbed_share": finding("stack bin", estimate.share, "1", "share lost to spike models"),
        "scale_error": finding("", estimate.scale_error, "1", "relative error from pickup"),
    }
    if ensemble := records.ensemble:
        variables |= {
            "ensemble": finding(
                "record bin", ensemble.deviations, "nV", "deviation from the stack"
            ),
            "ensemble_weights": finding("record bin", ensemble.weights, "1", "weight in the stack"),
        }
    return variables


def _write_variable(file: netCDF4.Dataset, name: str, variable: Finding) -> None:
    values = variable.values
    if np.iscomplexobj(values):
        for suffix, part, label in (
            ("real", values.real, "real"),
            ("imag", values.imag, "imaginary"),
        ):
            long_name = f"{variable.long_name}, {label} part"
            _write_variable(
                file, f"{name}_{suffix}", variable._replace(values=part, long_name=long_name)
            )
        return
    for dim, size in zip(variable.dims, values.shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    text, mask = values.dtype.kind in "UO", name.endswith("_mask")
    stored = file.createVariable(
        name,
        str if text else values.dtype,
        variable.dims,
        zlib=mask and values.size > 0,
        complevel=1,
    )
    stored.setncatts({"units": variable.units, "long_name": variable.long_name})
    if mask:
        stored.setncatts(MASK_FLAGS)
    if values.size:
        stored[...] = values.astype(object) if text else values
