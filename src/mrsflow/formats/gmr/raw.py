"""A raw Vista Clara GMR sounding: a header BASE, and data files BASE_1, BASE_2, ..."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mrsflow import limits
from mrsflow.errors import InputError
from mrsflow.formats.gmr.decimation import decimate
from mrsflow.formats.gmr.files import count_records, read_record
from mrsflow.formats.gmr.header import (
    CURRENT_GAINS_A_PER_V,
    DETECTION,
    FLEX,
    REFERENCE,
    Header,
    parse_header,
)
from mrsflow.formats.selection import Settings
from mrsflow.formats.source import Shot, Source, gaps, info, left_out, listed, warning
from mrsflow.formats.text import read_text
from mrsflow.records import Acquisition, Note

DATA_FILE = re.compile(r"(.+)_([0-9]{1,6})(\.lvm)?", re.IGNORECASE)
PULSE_START_S = 0.05
RECEIVER_LAG_S = 200e-6  # between the transmitter's and the receivers' digitisers
BLEED_S = 0.1  # at the end of a record, from version 3
MONITORS = 4
PURITY = 0.7  # of a current monitor's power that must lie at the transmit frequency
KNOWN_VERSIONS = (0, 1, 2, 2.08, 2.4, 2.5, 2.9, 2.93, 2.95, 2.97, 2.99, 3.13, 3.14, 3.15, 3.16)


def scan(path: Path) -> Source | None:
    folder = path if path.is_dir() else path.parent
    entries = {e.name.lower(): e for e in sorted(folder.iterdir()) if e.is_file()}
    series: dict[Path, dict[int, Path]] = {}
    for name, entry in entries.items():
        match = DATA_FILE.fullmatch(name)
        if match and match[1] in entries and not name.startswith("."):
            series.setdefault(entries[match[1]], {})[int(match[2])] = entry
    series = {base: data for base, data in series.items() if path in (folder, base)}
    if not series:
        return None
    if len(series) > 1:
        names = listed([base.name for base in series])
        raise InputError(f"{path}: it holds several GMR soundings ({names}). Give one's header.")
    ((base, data),) = series.items()
    header = parse_header(base, read_text(base))
    moments, stacks = header.records_per_file, len(data)
    if header.file_per_pulse_moment:
        moments, stacks = stacks, moments
    if moments > limits.PULSE_MOMENTS or stacks > limits.STACKS:
        raise InputError(f"{base}: over the limits on pulse moments or stacks. Check the header.")
    notes = []
    if absent := [f"{base.name}_{number}" for number in gaps(list(data))]:
        notes.append(warning(f"The file numbers have gaps: no {listed(absent)}."))
    if header.version not in KNOWN_VERSIONS:
        notes.append(warning(f"{base.name}: software version {header.version} is unknown."))
    files = dict.fromkeys(range(1, moments + 1), (base, *(data[n] for n in sorted(data))))
    sizes = dict.fromkeys(files, 4 * stacks * header.channels * 13000)
    return Source(path, "gmr.raw", "raw GMR sounding", files, sizes, tuple(notes))


def read(source: Source, pulse_moment: int, settings: Settings) -> Iterator[Shot | Note]:
    base, *paths = source.files[pulse_moment]
    header = parse_header(base, read_text(base))
    gain = settings.current_gain_A_per_V or CURRENT_GAINS_A_PER_V.get(header.transmitter)
    if gain is None:
        cause = f"{base.name} names transmitter {header.transmitter}, whose current gain is unknown"
        raise InputError(f"{cause}. Set ingest.current_gain_A_per_V")
    yield info(f"Gains: {gain:g} A/V for the current, {header.receiver_gain:.6g} for the coils.")
    locate = _stacks_in_a_file if header.file_per_pulse_moment else _stacks_across_files
    phases_rad = []
    for place in locate(header, paths, pulse_moment):
        if isinstance(place, Note):
            yield place
            continue
        path, index, number = place
        origin = f"{path.name}, record {index + 1},"
        try:
            rows = read_record(path, index, round(header.sample_rate_Hz))
            shot, notes = _shot(header, rows, gain, pulse_moment, origin, number, settings)
        except (InputError, OSError) as error:
            yield left_out(origin, error)
            continue
        if number not in settings.skip_stacks:
            phases_rad.append(shot.carrier_phase_rad)
        yield from notes
        yield shot
    alike = sum(math.cos(phase - phases_rad[0]) > 0 for phase in phases_rad)
    if 0 < len(phases_rad) - alike != alike:
        yield warning(
            f"The phase cycle is unbalanced: {alike} records against {len(phases_rad) - alike}.",
            "What does not follow the pulse's sign then cancels only in part; skip a stack.",
        )


Place = tuple[Path, int, int]  # the file, the record's index in it, and the stack's number


def _stacks_across_files(header: Header, paths: list[Path], rank: int) -> Iterator[Place | Note]:
    """Each file is a stack. The first whole one tells which position has which rank by q."""
    for path in paths:
        currents = [_current_V(header, path, index) for index in range(header.records_per_file)]
        if np.isfinite(currents).all():
            break
    else:
        raise InputError(f"none of {listed([path.name for path in paths], 3)} has every pulse")
    index = int(np.argsort(currents, kind="stable")[rank - 1])
    for path in paths:
        yield from _miscounted(header, path)
        yield path, index, int(re.findall(r"_([0-9]+)", path.name)[-1])


def _stacks_in_a_file(header: Header, paths: list[Path], rank: int) -> Iterator[Place | Note]:
    """Each file is a pulse moment. One that cannot be read ranks last."""
    path = paths[
        np.argsort([_current_V(header, path, 0) for path in paths], kind="stable")[rank - 1]
    ]
    try:
        count = math.ceil(count_records(path, round(header.sample_rate_Hz)))
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    yield from _miscounted(header, path)
    if header.version >= 3 and count == header.records_per_file + 1:
        count -= 1  # the last record holds noise alone
    yield from ((path, index, index + 1) for index in range(min(count, limits.STACKS)))


def _miscounted(header: Header, path: Path) -> Iterator[Note]:
    try:
        count = count_records(path, round(header.sample_rate_Hz))
    except (InputError, OSError):
        return  # reading its record will say why
    if count - header.records_per_file not in ((0, 1) if header.version >= 3 else (0,)):
        text = f"{path.name} holds {count:.6g} records, not {header.records_per_file}."
        yield warning(text, "Copy it from the instrument again.")


def _current_V(header: Header, path: Path, index: int) -> float:
    try:
        return _pulse(header, read_record(path, index, round(header.sample_rate_Hz)))[0]
    except (InputError, OSError):
        return math.inf


def _pulse(header: Header, rows: np.ndarray) -> tuple[float, float, int]:
    """The pulse's peak in volts, its phase, and the monitor that gave the phase.

    A least-squares ``cos(ωu + φ)`` is fitted to each current monitor. Those that do oscillate at
    the transmit frequency are averaged, and the first of them gives the phase.
    """
    start, count = (round(s * header.sample_rate_Hz) for s in (PULSE_START_S, header.pulse_s))
    monitors = rows[: 1 if header.transmitter == FLEX else 2, start : start + count].astype(float)
    if monitors.shape[1] < count or not np.isfinite(monitors).all():
        raise InputError("its current is cut off or not finite")
    angle = math.tau * header.transmit_Hz * np.arange(count) / header.sample_rate_Hz
    design = np.c_[np.cos(angle), -np.sin(angle), np.ones(count)]
    real, imaginary, _ = np.linalg.lstsq(design, monitors.T)[0]
    phasors = real + 1j * imaginary
    power = np.maximum(monitors.var(axis=1), 1e-12 * np.mean(monitors**2, axis=1))
    if not len(usable := np.flatnonzero(abs(phasors) ** 2 / 2 > PURITY * power)):
        raise InputError("no current monitor shows a pulse at the transmit frequency")
    return float(abs(phasors[usable]).mean()), float(np.angle(phasors[usable[0]])), usable[0]


def _shot(
    header: Header,
    rows: np.ndarray,
    gain_A_per_V: float,
    pulse_moment: int,
    origin: str,
    number: int,
    settings: Settings,
) -> tuple[Shot, list[Note]]:
    peak_V, phase_rad, monitor = _pulse(header, rows)
    receivers, rate = rows[MONITORS:], header.sample_rate_Hz
    start, notes = _first_sample(header, receivers)
    end = receivers.shape[1] - (round(BLEED_S * rate) if header.version >= 3 else 0)
    if end - start < limits.SHORTEST_RECORD_S * rate:
        raise InputError("it ends before the signal")
    nanovolts = receivers[:, start:end].astype(float) * 1e9 / header.receiver_gain
    with np.errstate(invalid="ignore"):
        signal, reduced_rate = decimate(nanovolts, rate, header.transmit_Hz)
    notes.append(info(f"The phase comes from current monitor {'AB'[monitor]}."))
    if len(receivers) != header.channels:
        notes.append(warning(f"The files hold {len(receivers)} channels, unlike the header."))
    coils = dict(enumerate(header.coils[: len(receivers)], 1))
    detection = [n for n, coil in coils.items() if coil.role == DETECTION]
    primary = settings.primary_coil or (detection[0] if detection else None)
    if len(detection) > 1:
        notes.append(info(f"Of the detection coils {listed(detection)}, {primary} is processed."))
    references = [n for n, coil in coils.items() if coil.role == REFERENCE]
    loop = coils.get(primary or 1, coils[1])
    since_pulse_s = start / rate - PULSE_START_S - RECEIVER_LAG_S
    acquisition = Acquisition(
        sample_rate_Hz=reduced_rate,
        transmit_Hz=header.transmit_Hz,
        pulse_s=header.pulse_s,
        dead_time_s=since_pulse_s - header.pulse_s,
        q_As=peak_V * gain_A_per_V * header.pulse_s,
        pulse_moment=pulse_moment,
        instrument="GMR",
        loop_shape=loop.shape,
        loop_size_m=loop.size_m,
        loop_turns=loop.turns,
    )
    shot = Shot(
        origin=origin,
        number=number,
        acquisition=acquisition,
        coil_numbers=tuple(coils),
        roles=(primary, *references) if primary else (),
        signal=signal.astype(np.float32),
        carrier_phase_rad=math.tau * header.transmit_Hz * since_pulse_s + phase_rad,
    )
    return shot, notes


def _first_sample(header: Header, receivers: np.ndarray) -> tuple[int, list[Note]]:
    """Where the signal starts: as the header says, or where the muting ends if that is later."""
    rate = header.sample_rate_Hz
    pulse_start = round(PULSE_START_S * rate)
    start = round((PULSE_START_S + header.pulse_s + header.dead_time_s) * rate)
    opened = pulse_start + int(receivers[:, pulse_start:].any(axis=0).argmax())
    if opened == pulse_start or abs(opened - start) <= 1:
        return start, []
    late_ms = 1e3 * (opened - start) / rate
    text = f"The receivers open {late_ms:+.2f} ms from the header's dead time; the later is used."
    return max(start, opened), [warning(text)]
