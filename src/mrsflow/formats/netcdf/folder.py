"""A sounding given as NetCDF records: one file, or a folder with a file per pulse moment."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mrsflow.errors import InputError
from mrsflow.formats.selection import Settings
from mrsflow.formats.source import Shot, Source, warning
from mrsflow.records import INVALID, Note

SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
ROLES = ("primary", "reference", "unused")


def scan(path: Path) -> Source | None:
    entries = sorted(path.iterdir()) if path.is_dir() else [path]
    if not (paths := [entry for entry in entries if _is_netcdf(entry)]):
        return None
    from mrsflow.formats.netcdf.files import open_records, read_acquisition

    found = []
    for each in paths:
        with open_records(each) as file:
            acquisition = read_acquisition(each, file)
            number = acquisition.pulse_moment if "pulse_moment" in file.ncattrs() else None
            size = 4 * sum(
                file[name].size for name in ("signal", "noise") if name in file.variables
            )
        found.append((acquisition.q_As, each, number, size))
    files: dict[int, tuple[Path, ...]] = {}
    sizes = {}
    numbered = all(number is not None for _, _, number, _ in found)
    for rank, (_, each, own, size) in enumerate(sorted(found), 1):
        number = own if numbered and own is not None else rank
        if number in files or number < 0:
            raise InputError(
                f"{each}: its pulse_moment, {number}, is negative or another file's too. "
                "Number each file once, or none."
            )
        files[number], sizes[number] = (each,), size
    return Source(path, "netcdf.folder", "NetCDF records", dict(sorted(files.items())), sizes)


def read(source: Source, pulse_moment: int, settings: Settings) -> Iterator[Shot | Note]:
    from mrsflow.formats.netcdf.files import open_records, read_acquisition

    (path,) = source.files[pulse_moment]
    with open_records(path) as file:
        acquisition = replace(read_acquisition(path, file), pulse_moment=pulse_moment)
        stacks, coils, _ = file["signal"].shape
        numbers = _numbers(file, "stack", stacks)
        coil_numbers = tuple(_numbers(file, "coil", coils))
        roles = _roles(path, file, coil_numbers)
        phase_rad, lead_s = (
            np.full(stacks, file[name][...] if name in file.variables else default, float)
            for name, default in (("carrier_phase", 0.0), ("noise_lead", np.nan))
        )
        if getattr(file, "settings", "[]") != "[]":
            yield warning(
                f"{path.name} is already processed, and the errors leave out what that removed.",
                "Start from the raw records if you have them.",
            )
        for index in range(stacks):
            yield Shot(
                origin=f"{path.name}, stack {numbers[index]},",
                number=numbers[index],
                acquisition=acquisition,
                coil_numbers=coil_numbers,
                roles=roles,
                signal=_samples(file, "signal", index),
                noise=_samples(file, "noise", index) if "noise" in file.variables else None,
                carrier_phase_rad=phase_rad[index],
                noise_lead_s=lead_s[index],
            )


def _is_netcdf(path: Path) -> bool:
    if path.name.startswith(".") or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) in SIGNATURES


def _numbers(file: Any, name: str, count: int) -> list[int]:
    """The file's own numbers if they count from 1 or more, else 1, 2, 3, ..."""
    own = np.asarray(file[name][...] if name in file.variables else [])
    if own.dtype.kind in "iu" and len(set(own.flat)) == count and (own >= 1).all():
        return own.tolist()
    return list(range(1, count + 1))


def _roles(path: Path, file: Any, coil_numbers: tuple[int, ...]) -> tuple[int, ...] | None:
    if "coil_role" not in file.variables:
        return None
    roles = [str(role).strip().lower() for role in file["coil_role"][...]]
    if len(roles) != len(coil_numbers) or roles.count("primary") != 1 or set(roles) - set(ROLES):
        raise InputError(
            f"{path.name}: coil_role needs one primary; the rest are reference or unused"
        )
    pairs = sorted(zip(map(ROLES.index, roles), coil_numbers, strict=True))
    return tuple(number for role, number in pairs if ROLES[role] != "unused")


def _samples(file: Any, name: str, index: int) -> np.ndarray:
    file[name].set_auto_mask(True)  # so that a fill value counts as missing
    samples = np.ma.filled(file[name][index].astype(np.float32), np.nan)
    if f"{name}_mask" in file.variables:
        # Our own spike flags are found afresh; anyone else's mask is final.
        mask = file[f"{name}_mask"]
        flags = np.asarray(mask[index], np.uint8)
        samples[(flags & INVALID if "flag_masks" in mask.ncattrs() else flags) != 0] = np.nan
    return samples
