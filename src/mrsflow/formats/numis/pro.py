"""One NUMIS Poly ``.Pro`` file: a stack of a pulse moment. The layout is in docs/formats.md."""

import math
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mrsflow import limits
from mrsflow.errors import InputError
from mrsflow.formats.text import decode

CLOCK_HZ = 76800
HEADER_BYTES = 1052
RECEIVER_BYTES = 176
TRANSMITTER_BYTES = 72
SLOTS = 4
PLANNED_OFFSET = 48
LOOP_SHAPES = {
    1: "circle",
    2: "square",
    3: "eight",
    4: "square eight",
    5: "long eight",
    6: "long square eight",
    7: "multiple square eight",
    8: "virtual eight",
    9: "virtual square eight",
}
TRANSMITTER_LOOP_OFFSET = 24


@dataclass(frozen=True)
class Receiver:
    slot: int
    loop_size_m: float
    loop_shape: str
    loop_turns: int
    polarity: int
    sample_rate_Hz: float
    pulse_s: float
    dead_time_s: float
    noise_lead_s: float
    noise: np.ndarray  # nV
    signal: np.ndarray
    second_signal: np.ndarray


@dataclass(frozen=True)
class ProFile:
    larmor_Hz: float  # as the operator set it
    transmit_Hz: float | None  # None without a transmitter's section
    comment: str
    loop_shape: str  # of the transmitter
    loop_size_m: float
    loop_turns: int
    receivers: tuple[Receiver, ...]
    current_A: np.ndarray


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self.data, self.position = memoryview(data), 0

    def take(self, size: int, what: str) -> memoryview:
        if self.position + size > len(self.data):
            raise InputError(f"it is cut off after {len(self.data)} bytes, in {what}")
        self.position += size
        return self.data[self.position - size : self.position]

    def integer(self, what: str) -> int:
        return struct.unpack("<i", self.take(4, what))[0]

    def block(self, what: str) -> np.ndarray:
        size = self.integer(what)
        if size < 0 or size % 4 or size > 4 * limits.RECORD_SAMPLES:
            raise InputError(
                f"{what} claims {size} bytes, which is not 0 to {limits.RECORD_SAMPLES} samples"
            )
        return np.frombuffer(self.take(size, what), "<f4")


def read_pro(path: Path) -> ProFile:
    if path.stat().st_size > limits.PRO_FILE_BYTES:
        raise InputError(f"it is over the limit of {limits.PRO_FILE_BYTES >> 20} MB")
    return parse_pro(path.read_bytes())


def planned_pulse_moments(path: Path) -> int:
    """How many pulse moments the operator asked for; 0 if the header does not say."""
    with path.open("rb") as file:
        file.seek(PLANNED_OFFSET)
        planned = int.from_bytes(file.read(4), "little")
    return planned if planned <= limits.PULSE_MOMENTS else 0


def parse_pro(data: bytes) -> ProFile:
    """Parse a file's bytes. The `InputError` for damaged ones gives the cause alone."""
    if not data:
        raise InputError("it is empty")
    cursor = _Cursor(data)
    header = cursor.take(HEADER_BYTES, "the header")
    receivers = [
        _receiver(cursor, slot)
        for slot in range(1, SLOTS + 1)
        if cursor.integer(f"receiver {slot}")
    ]
    transmit_Hz, current_A = None, np.empty(0, np.float32)
    if cursor.integer("the transmitter"):
        (transmit_Hz,) = struct.unpack_from("<f", cursor.take(TRANSMITTER_BYTES, "the transmitter"))
        current_A = cursor.block("the current")
        cursor.block("the second current")
    if not (connected := tuple(each for each in receivers if each.signal.size)):
        raise InputError("no receiver holds a signal record")
    shape, size_m, turns = struct.unpack_from("<ifi", header, TRANSMITTER_LOOP_OFFSET)
    return ProFile(
        larmor_Hz=struct.unpack_from("<f", header, 12)[0],
        transmit_Hz=transmit_Hz,
        comment=decode(bytes(header[400:912]).split(b"\0")[0]).strip(),
        loop_shape=LOOP_SHAPES.get(shape, "unknown"),
        loop_size_m=size_m if 0 < size_m < math.inf else math.nan,
        loop_turns=turns,
        receivers=connected,
        current_A=current_A,
    )


def _receiver(cursor: _Cursor, slot: int) -> Receiver:
    name = f"receiver {slot}"
    fields = cursor.take(RECEIVER_BYTES, name)
    size_m, shape, turns = struct.unpack_from("<fii", fields, 8)
    *ticks, polarity, divider = struct.unpack_from("<19i", fields, 28)
    noise, signal, second, _ = (
        cursor.block(f"{name}'s {record} record")
        for record in ("noise", "signal", "second", "echo")
    )
    if signal.size and (divider < 1 or min(ticks[:8]) < 0):
        raise InputError(f"{name} has an impossible sample rate or timing")
    return Receiver(
        slot=slot,
        loop_size_m=size_m if math.isfinite(size_m) else math.nan,
        loop_shape=LOOP_SHAPES.get(shape, "unknown"),
        loop_turns=turns,
        polarity=polarity,
        sample_rate_Hz=CLOCK_HZ / max(divider, 1),
        pulse_s=ticks[5] / CLOCK_HZ,
        dead_time_s=ticks[6] / CLOCK_HZ,
        noise_lead_s=sum(ticks[:7]) / CLOCK_HZ,
        noise=noise,
        signal=signal,
        second_signal=second,
    )
