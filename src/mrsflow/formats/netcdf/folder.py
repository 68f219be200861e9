"""A sounding given as NetCDF records: one file, or a folder with a file per pulse moment."""

import filecmp
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mrsflow.errors import InputError
from mrsflow.formats import listing
from mrsflow.formats.netcdf.variables import Variables
from mrsflow.formats.selection import Settings
from mrsflow.formats.source import Shot, Source, warning
from mrsflow.records import LEFT_OUT, SECOND, Acquisition, Note

SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")
SUFFIXES = (".nc", ".nc4", ".cdf")
ROLES = ("primary", "reference", "unused")
RATE_TOLERANCE = 1e-3


class _Entry(NamedTuple):
    q_As: float
    path: Path
    number: int | None
    sample_bytes: int
    precleaned: bool


def scan(path: Path) -> Source | None:
    listed = listing.entries(path) if path.is_dir() else [path]
    # A copy has the longer name, so the original comes first.
    paths = sorted(filter(_is_netcdf, listed), key=lambda each: (len(each.name), each.name))
    if not paths:
        return None
    entries: list[_Entry] = []
    errors, notes = [], []
    for each in paths:
        try:
            entry = _entry(each)
        except InputError as error:
            errors.append(error)
            problem, _, remedy = str(error).removeprefix(f"{each}: ").rpartition(". ")
            notes.append(warning(f"{each.name} {LEFT_OUT}: {problem}.", remedy))
            continue
        if any(e.q_As == entry.q_As and filecmp.cmp(e.path, each, False) for e in entries):
            continue
        entries.append(entry)
    if not entries:
        raise errors[0]
    numbered = _numbered(entries, notes)
    return Source(
        path,
        "netcdf.folder",
        "NetCDF records",
        {number: (entry.path,) for number, entry in numbered.items()},
        {number: entry.sample_bytes for number, entry in numbered.items()},
        tuple(notes),
        all(entry.precleaned for entry in entries),
    )


def is_cut_off(path: Path) -> bool:
    try:
        return _is_netcdf(path) and not _entry(path)
    except InputError:
        return True


def read(source: Source, pulse_moment: int, settings: Settings) -> Iterator[Shot | Note]:
    from mrsflow.formats.netcdf.files import open_records

    (path,) = source.files[pulse_moment]
    with open_records(path) as file:
        acquisition = replace(file.acquisition(), pulse_moment=pulse_moment)
        signal = _samples(file, "signal", "time")
        stacks, coils, _ = signal.shape
        noise = _samples(file, "noise", "noise_time") if "noise" in file else signal[..., :0]
        if noise.shape[:2] != (stacks, coils):
            raise file.refusal("noise and signal differ in their stacks or coils")
        _check_time(file, acquisition.sample_rate_Hz)
        numbers, coil_numbers = _numbers(file, "stack", stacks), _numbers(file, "coil", coils)
        roles = _roles(file, coil_numbers)
        phase_rad, lead_s = (
            np.full(stacks, file.along(name, ("stack",), unit) if name in file else default)
            for name, unit, default in (("carrier_phase", "rad", 0.0), ("noise_lead", "s", np.nan))
        )
        if file.scalar("settings", "str") not in (None, "[]"):
            yield warning(
                f"{path.name} is already processed, and the errors leave out what that removed.",
                "Start from the raw records if you have them.",
            )
        second = _second_signal(file, signal.shape[:2]) if f"{SECOND}signal" in file else None
    for index, number in enumerate(numbers):
        shot = Shot(
            origin=f"{path.name}, stack {number},",
            number=number,
            acquisition=acquisition,
            coil_numbers=coil_numbers,
            roles=roles,
            signal=signal[index],
            noise=noise[index],
            carrier_phase_rad=phase_rad[index],
            noise_lead_s=lead_s[index],
        )
        if second:
            own, samples, phases_rad = second
            own = replace(own, pulse_moment=pulse_moment)
            shot = shot.followed_by(own, samples[index], phases_rad[index])
        yield shot


def _second_signal(
    file: Variables, shape: tuple[int, ...]
) -> tuple[Acquisition, np.ndarray, np.ndarray]:
    """Its acquisition, its samples (stack, coil, time), and its carrier's phases (stack,)."""
    samples, name = _samples(file, f"{SECOND}signal", f"{SECOND}time"), f"{SECOND}carrier_phase"
    if samples.shape[:2] != shape:
        raise file.refusal(f"{SECOND}signal and signal differ in their stacks or coils")
    phase_rad = np.full(shape[0], file.along(name, ("stack",), "rad") if name in file else 0.0)
    return file.acquisition(SECOND), samples, phase_rad


def _is_netcdf(path: Path) -> bool:
    if path.name.startswith(".") or not path.is_file():
        return False
    if path.suffix.lower() in SUFFIXES:
        return True  # so that one which is empty or damaged gets named
    with path.open("rb") as file:
        return file.read(4) in SIGNATURES


def _entry(path: Path) -> _Entry:
    from mrsflow.formats.netcdf.files import open_records

    with open_records(path) as file:
        acquisition, number = file.acquisition(), file.scalar("pulse_moment", "int")
        if number is not None and number < 0:
            raise file.refusal(f"its pulse_moment is {number}", "Number the files from 1, or none.")
        names = "signal", "noise", f"{SECOND}signal"
        size = 4 * sum(file.file[name].size for name in names if name in file)
    return _Entry(acquisition.q_As, path, number, size, bool(acquisition.precleaned))


def _numbered(entries: list[_Entry], notes: list[Note]) -> dict[int, _Entry]:
    """By the files' own numbers if all have one, and otherwise by their rank in q."""
    numbers = {entry.number for entry in entries}
    # `Acquisition` numbers every file 1 unless it is told otherwise.
    if None in numbers or (numbers == {1} and len({entry.q_As for entry in entries}) > 1):
        return dict(enumerate(sorted(entries), 1))
    numbered: dict[int, _Entry] = {}
    for entry in entries:
        if (first := numbered.setdefault(entry.number or 0, entry)) is not entry:
            text = f"{entry.path.name} {LEFT_OUT}: {first.path.name} is the same pulse moment."
            notes.append(warning(text, "Number each file once, or none."))
    return dict(sorted(numbered.items()))


def _numbers(file: Variables, name: str, count: int) -> tuple[int, ...]:
    """The file's own numbers if they are whole, distinct and 1 or more; else 1, 2, 3, ..."""
    try:
        own = file.numbers(name).ravel() if name in file else np.zeros(0)
    except InputError:
        own = np.zeros(0)  # they are names
    if len(set(own)) == len(own) == count and np.all(
        (own >= 1) & (own < 2**31) & (own == own.round())
    ):
        return tuple(map(int, own))
    return tuple(range(1, count + 1))


def _roles(file: Variables, coil_numbers: tuple[int, ...]) -> tuple[int, ...] | None:
    if "coil_role" not in file:
        return None
    roles = [role.lower() for role in file.texts("coil_role", "coil")]
    if len(roles) != len(coil_numbers) or roles.count("primary") != 1 or set(roles) - set(ROLES):
        raise file.refusal("coil_role needs one primary; the rest are reference or unused")
    pairs = sorted(zip(map(ROLES.index, roles), coil_numbers, strict=True))
    return tuple(number for role, number in pairs if ROLES[role] != "unused")


def _samples(file: Variables, name: str, time: str) -> np.ndarray:
    """(stack, coil, time) in nV, NaN where masked. Every mask in an input file is final."""
    dims = "stack", "coil", time
    samples = file.along(name, dims, "nV", np.float32)
    if f"{name}_mask" in file:
        return np.where(file.unusable(f"{name}_mask", dims), np.float32(np.nan), samples)
    return samples


def _check_time(file: Variables, sample_rate_Hz: float) -> None:
    """A file that was cut or thinned out still has its old attributes; its time axis tells."""
    if "time" not in file or " since " in (units := str(getattr(file.file["time"], "units", ""))):
        return
    if units in ("", "1") or len(time_s := file.numbers("time", "s").ravel()) < 2:
        return
    rate_Hz = (len(time_s) - 1) / (time_s[-1] - time_s[0] or np.nan)
    if not abs(rate_Hz / sample_rate_Hz - 1) < RATE_TOLERANCE:
        problem = f"time has {rate_Hz:g} samples a second, but sample_rate_Hz is {sample_rate_Hz:g}"
        raise file.refusal(problem, "Correct one of them.")
    if "mrsflow_version" in file.file.ncattrs() and abs(time_s[0]) * sample_rate_Hz > 0.5:
        problem = f"time starts at {time_s[0]:g} s, so the dead time and the phases are outdated"
        raise file.refusal(problem, "Mask the first samples rather than cut them.")
