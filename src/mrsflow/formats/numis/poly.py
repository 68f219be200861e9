"""A NUMIS Poly sounding: a folder with ``RawData/Q<m>#<s>.Pro`` and ``NumisData.*``."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from mrsflow import limits
from mrsflow.errors import InputError
from mrsflow.formats.listing import entries
from mrsflow.formats.numis.pro import ProFile, planned_pulse_moments, read_pro
from mrsflow.formats.numis.tables import parse_generator_phase, parse_table
from mrsflow.formats.selection import Settings
from mrsflow.formats.source import LENGTH_SLACK, Shot, Source, gaps, left_out, listed, warning
from mrsflow.formats.text import read_text
from mrsflow.records import LEFT_OUT, Acquisition, Note

STACK_FILE = re.compile(r"Q([0-9]{1,6})#([0-9]{1,6})\.Pro", re.IGNORECASE)
TABLE = "NumisData.inp"
Q_TOLERANCE = 0.3  # between the table and the current, before one of them is doubted
FEW_SAMPLES = 8
COPY_AGAIN = "Copy it from the instrument, if it is there."
RUN_AGAIN = "If the sounding is still being recorded, run again when it is done."


def scan(path: Path) -> Source | None:
    if not path.is_dir():
        return None
    folder = path.parent if path.name.lower() == "rawdata" else path
    beside = _by_lower_name(folder)
    raw = path if path != folder else beside.get("rawdata", folder)
    stacks, notes = _stack_files(raw) if raw.is_dir() else ({}, [])
    if not stacks:
        return None
    table_path = beside.get(TABLE.lower())
    table = _table(table_path)
    notes += _missing(stacks, table)
    for number in sorted(number for number, q_As in table.items() if not q_As):
        stacks.pop(number, None)
        notes.append(warning(f"{TABLE} marks pulse moment {number} as skipped, so it {LEFT_OUT}."))
    if not stacks:
        raise InputError(f"{table_path}: it marks every pulse moment as skipped. Check the file.")
    notes += _unequal(stacks)
    files = {}
    for number, paths in sorted(stacks.items()):
        side = beside.get(f"numisdata.0{number}")
        files[number] = (*(paths[stack] for stack in sorted(paths)), *filter(None, [side]))
    sizes = {number: sum(map(_size, paths)) for number, paths in files.items()}
    return Source(
        folder,
        "numis.poly",
        "NUMIS Poly folder",
        files,
        sizes,
        tuple(notes),
        tables=(table_path,) if table_path else (),
        rows={number: {TABLE: table.get(number)} if table_path else {} for number in files},
    )


def is_cut_off(path: Path) -> bool:
    try:
        return bool(STACK_FILE.fullmatch(path.name)) and not read_pro(path)
    except InputError:
        return True


def read(source: Source, pulse_moment: int, settings: Settings) -> Iterator[Shot | Note]:
    files = {path.name.lower(): path for path in source.files[pulse_moment]}
    stacks: dict[int, tuple[str, ProFile]] = {}
    for path in files.values():
        if match := STACK_FILE.fullmatch(path.name):
            try:
                stacks[int(match[2])] = path.name, _checked(read_pro(path))
            except (InputError, OSError) as error:
                yield left_out(path.name, error)
    if not stacks:
        return
    pros = [pro for _, pro in stacks.values()]
    q_As, q_notes = _pulse_moment_As(source.rows[pulse_moment], pros)
    phase_rad, phase_notes = _generator_phase_rad(files, pulse_moment, pros)
    yield from (*q_notes, *phase_notes, *_oddities(dict(stacks.values())))
    for number, (name, pro) in stacks.items():
        yield _shot(name, number, pro, pulse_moment, q_As, phase_rad, settings.primary_coil)


def _by_lower_name(folder: Path) -> dict[str, Path]:
    return {entry.name.lower(): entry for entry in reversed(entries(folder))}


def _size(path: Path) -> int:
    return min(path.stat().st_size, limits.PRO_FILE_BYTES) if path.exists() else 0


def _stack_files(raw: Path) -> tuple[dict[int, dict[int, Path]], list[Note]]:
    stacks: dict[int, dict[int, Path]] = {}
    notes = []
    for path in entries(raw):
        if not (match := STACK_FILE.fullmatch(path.name)):
            continue
        number, stack = int(match[1]), int(match[2])
        if number > limits.PULSE_MOMENTS or stack > limits.STACKS:
            limit = f"{limits.PULSE_MOMENTS} pulse moments of {limits.STACKS} stacks"
            notes.append(warning(f"{path.name} {LEFT_OUT}: the limit is {limit}."))
        elif (first := stacks.setdefault(number, {}).setdefault(stack, path)) != path:
            text = f"{path.name} {LEFT_OUT}: {first.name} is the same stack."
            notes.append(warning(text, "Remove the one that is wrong."))
    return stacks, notes


def _table(path: Path | None) -> dict[int, float]:
    try:
        return parse_table(read_text(path)) if path else {}
    except (InputError, OSError):
        return {}  # `read` warns that q comes from the current


def _missing(stacks: dict[int, dict[int, Path]], table: dict[int, float]) -> list[Note]:
    try:
        planned = planned_pulse_moments(min(stacks[min(stacks)].values()))
    except OSError:
        planned = 0
    expected = range(1, max(planned, *stacks, *table) + 1)
    absent = [f"Q{m}#*.Pro" for m in expected if m not in stacks and table.get(m) != 0]
    if not absent:
        return []
    return [warning(f"Pulse moments are missing: there is no {listed(absent)}.", RUN_AGAIN)]


def _unequal(stacks: dict[int, dict[int, Path]]) -> list[Note]:
    notes = []
    counts = Counter(max(paths) for paths in stacks.values())
    usual = max(counts, key=lambda count: (counts[count], count))
    for number, paths in sorted(stacks.items()):
        if absent := [f"Q{number}#{stack}.Pro" for stack in gaps(list(paths))]:
            text = f"The stack numbers have gaps: there is no {listed(absent)}."
            notes.append(warning(text, COPY_AGAIN, number))
        if max(paths) != usual:
            text = (
                f"Pulse moment {number} ends at {paths[max(paths)].name}, "
                f"where others have {usual} stacks."
            )
            notes.append(warning(text, RUN_AGAIN if max(paths) < usual else "", number))
    return notes


def _checked(pro: ProFile) -> ProFile:
    """The file, with its receivers' records cut to one length: each has its own clock."""
    lengths = np.array([(each.noise.size, each.signal.size) for each in pro.receivers])
    noise, signal = lengths.min(axis=0)
    slack = np.maximum(LENGTH_SLACK * lengths.max(axis=0), FEW_SAMPLES)
    rates = {each.sample_rate_Hz for each in pro.receivers}
    if len(rates) > 1 or np.any(np.ptp(lengths, axis=0) > slack):
        raise InputError("its receivers differ in sample rate or record length")
    cut = [replace(r, noise=r.noise[:noise], signal=r.signal[:signal]) for r in pro.receivers]
    return replace(pro, receivers=tuple(cut))


def _transmit_Hz(pro: ProFile) -> float:
    return pro.transmit_Hz or pro.larmor_Hz


def _pulse_moment_As(row: dict[str, float | None], pros: list[ProFile]) -> tuple[float, list[Note]]:
    peaks = [float(abs(pro.current_A).max(initial=0)) * pro.receivers[0].pulse_s for pro in pros]
    measured = float(np.median([q for q in peaks if 0 < q < math.inf] or [math.nan]))
    if not (tabled := row.get(TABLE)):
        cause = (
            f"{TABLE} has no row for this pulse moment" if TABLE in row else f"{TABLE} is missing"
        )
        if math.isnan(measured):
            raise InputError(f"q is unknown: {cause}, and no current was recorded")
        return measured, [warning(f"{cause}, so q comes from the current.", COPY_AGAIN)]
    if abs(measured / tabled - 1) > Q_TOLERANCE:
        text = f"{TABLE} gives q = {tabled:.4g} A·s, which is used, but the current {measured:.4g}."
        return tabled, [warning(text, "Check that the table belongs to these files.")]
    return tabled, []


def _generator_phase_rad(
    files: dict[str, Path], pulse_moment: int, pros: list[ProFile]
) -> tuple[float, list[Note]]:
    name = f"NumisData.0{pulse_moment}"
    transmit_Hz = float(np.median([_transmit_Hz(pro) for pro in pros]))
    try:
        phase_rad = parse_generator_phase(read_text(files[name.lower()]), transmit_Hz)
    except (KeyError, InputError, OSError):
        phase_rad = None
    if phase_rad is not None:
        return phase_rad, []
    cause = "holds no generator phase" if name.lower() in files else "is missing"
    return 0.0, [warning(f"{name} {cause}, so the phase is uncorrected.", COPY_AGAIN)]


def _oddities(pros: dict[str, ProFile]) -> Iterator[Note]:
    if any(pro.receivers[0].second_signal.size for pro in pros.values()):
        yield warning("This is a two-pulse sounding; its second signal is not used.")
    if names := [name for name, pro in pros.items() if not pro.transmit_Hz]:
        text = f"No transmit frequency in {listed(names)}: the operator's Larmor frequency is used."
        yield warning(text, "Do not rely on the phase.")
    usual = Counter(pro.receivers[0].polarity for pro in pros.values()).most_common(1)[0][0]
    if names := [name for name, pro in pros.items() if pro.receivers[0].polarity != usual]:
        yield warning(
            f"The polarity field differs in {listed(names)}. They are stacked as they are.",
            "Its meaning is unknown: compare with a run that leaves these stacks out.",
        )


def _shot(
    name: str,
    number: int,
    pro: ProFile,
    pulse_moment: int,
    q_As: float,
    generator_rad: float,
    primary_coil: int | None,
) -> Shot:
    primary = next((each for each in pro.receivers if each.slot == primary_coil), pro.receivers[0])
    acquisition = Acquisition(
        sample_rate_Hz=primary.sample_rate_Hz,
        transmit_Hz=_transmit_Hz(pro),
        pulse_s=primary.pulse_s,
        dead_time_s=primary.dead_time_s,
        q_As=q_As,
        pulse_moment=pulse_moment,
        instrument="NUMIS Poly",
        loop_shape=primary.loop_shape,
        loop_size_m=primary.loop_size_m,
        loop_turns=primary.loop_turns,
        comment=pro.comment,
        transmitter_shape=pro.loop_shape,
        transmitter_size_m=pro.loop_size_m,
        transmitter_turns=pro.loop_turns,
    )
    return Shot(
        origin=name,
        number=number,
        acquisition=acquisition,
        coil_numbers=tuple(each.slot for each in pro.receivers),
        signal=np.array([each.signal for each in pro.receivers]),
        noise=np.array([each.noise for each in pro.receivers]),
        carrier_phase_rad=generator_rad + math.tau * _transmit_Hz(pro) * primary.noise_lead_s,
        noise_lead_s=primary.noise_lead_s,
        polarity=primary.polarity,
    )
