"""Writing synthetic records as a NUMIS Poly folder."""

import math
import struct
from pathlib import Path

import numpy as np

from mrsflow.formats.numis import pro
from mrsflow.formats.numis.pro import CLOCK_HZ
from mrsflow.records import Acquisition, Records


def write_numis(folder: Path, pulse_moments: list[Records]) -> None:
    (folder / "RawData").mkdir(parents=True, exist_ok=True)
    rows = [pulse_moments[0].acquisition.comment, "", "N q(A.ms) E(nV) T2(ms) - - f(Hz) phase(deg)"]
    for records in pulse_moments:
        acquisition = records.acquisition
        number, transmit_Hz = acquisition.pulse_moment, acquisition.transmit_Hz
        for index, stack in enumerate(records.stack_numbers):
            data = pro_bytes(records, index, len(pulse_moments))
            (folder / "RawData" / f"Q{number}#{stack}.Pro").write_bytes(data)
        timing_rad = math.tau * float(np.float32(transmit_Hz)) * sum(_ticks(records)[:7]) / CLOCK_HZ
        generator_deg = math.degrees(records.carrier_phase_rad[0] - timing_rad) % 360
        line = f"{transmit_Hz:.2f} {generator_deg:.4f} 0\r\n"
        (folder / f"NumisData.0{number}").write_bytes(line.encode())
        # The instrument's own fit is not simulated; an amplitude of 1 only says "not skipped".
        rows.append(f"{number} {1e3 * acquisition.q_As:.2f} 1 0 0 0 {transmit_Hz:.2f} 0")
    (folder / "NumisData.inp").write_bytes("".join(f"{row}\r\n" for row in rows).encode("cp1252"))
    if seconds := [each.second.acquisition for each in pulse_moments if each.second]:
        rows = [f"{each.pulse_moment} {1e3 * each.q_As:.2f} 1 0 0 0 0 0\r\n" for each in seconds]
        (folder / "NumisData.in2").write_bytes("".join(rows).encode())


def pro_bytes(records: Records, index: int, planned: int = 1) -> bytes:
    """The ``.Pro`` file of one stack. Each coil goes into the slot of its number."""
    acquisition = records.acquisition
    shape = {name: code for code, name in pro.LOOP_SHAPES.items()}.get(acquisition.loop_shape, 0)
    header = bytearray(pro.HEADER_BYTES)
    struct.pack_into("<f", header, 12, acquisition.transmit_Hz)
    loop = shape, acquisition.loop_size_m, acquisition.loop_turns
    struct.pack_into("<ifi", header, pro.TRANSMITTER_LOOP_OFFSET, *loop)
    struct.pack_into("<i", header, pro.PLANNED_OFFSET, planned)
    struct.pack_into("512s", header, 400, acquisition.comment.encode("cp1252"))
    receiver = bytearray(pro.RECEIVER_BYTES)
    struct.pack_into("<fii", receiver, 8, acquisition.loop_size_m, shape, acquisition.loop_turns)
    struct.pack_into("<15i", receiver, 28, *_ticks(records))
    struct.pack_into("<i", receiver, 100, round(CLOCK_HZ / acquisition.sample_rate_Hz))
    empty, present = struct.pack("<i", 0), struct.pack("<i", 1)
    slots = [empty] * pro.SLOTS
    second = records.second
    for coil, number in enumerate(records.coil_numbers):
        blocks = _block(records.noise[index, coil]) + _block(records.signal[index, coil])
        blocks += _block(second.signal[index, coil]) if second else empty
        slots[number - 1] = present + receiver + blocks + empty
    currents = [
        _block(_current_A(each.acquisition)) if each else empty for each in (records, second)
    ]
    transmitter = struct.pack("<f", acquisition.transmit_Hz).ljust(pro.TRANSMITTER_BYTES, b"\0")
    return b"".join([header, *slots, present, transmitter, *currents])


def _current_A(acquisition: Acquisition) -> np.ndarray:
    time_s = np.arange(0, acquisition.pulse_s, 1 / acquisition.sample_rate_Hz)
    peak_A = acquisition.q_As / acquisition.pulse_s
    return peak_A * np.cos(math.tau * acquisition.transmit_Hz * time_s)


def _ticks(records: Records) -> list[int]:
    acquisition = records.acquisition
    noise_s, signal_s = (
        each.shape[-1] / acquisition.sample_rate_Hz for each in (records.noise, records.signal)
    )
    pause_s = records.noise_lead_s[0] - noise_s - acquisition.pulse_s - acquisition.dead_time_s
    times_s = noise_s, pause_s, 0, 0, 0, acquisition.pulse_s, acquisition.dead_time_s, signal_s
    later_s = [0.0] * 7
    if records.second:
        second = records.second.acquisition
        later_s[0] = second.delay_s - sum(times_s[5:])
        later_s[4:] = second.pulse_s, second.dead_time_s, records.second.time_s[-1]
    return [round(time_s * CLOCK_HZ) for time_s in (*times_s, *later_s)]


def _block(samples: np.ndarray) -> bytes:
    return struct.pack("<i", 4 * len(samples)) + samples.astype("<f4").tobytes()
