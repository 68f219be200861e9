"""Writes raw GMR soundings from the format's description."""

import struct

import numpy as np

RATE_HZ, TRANSMIT_HZ, PULSE_S = 50000, 2010, 0.04
GAIN = 634.040
OPENS = 4750
SINCE_PULSE_S = (np.arange(RATE_HZ) - 2500) / RATE_HZ


def write_header(folder, channels=4, **entries):
    """`entries` such as e10=2.08 replace the reference fixture's."""
    header = [1, TRANSMIT_HZ, 225, 40, 0, 6, 3, 7.5, 3, 2.5, 1, 5, 0, 500, RATE_HZ, channels // 8]
    header += [0] * 4 + [0, 2, 50, 1, 68, 0] + [1, 1, 10, 7, 0, 0] + [2, 0, 0, 0, 0, 0] * 6
    for name, value in entries.items():
        header[int(name[1:]) - 1] = value
    folder.mkdir(exist_ok=True)
    (folder / "FID").write_text("\r\n".join(map(str, header)))


def record(q_As, sign, receivers_nV, phase_rad=0.7):
    """Rows of one record, given the receivers (channel, sample) from where they open."""
    rows = np.zeros((4 + len(receivers_nV), RATE_HZ))
    angle = 2 * np.pi * TRANSMIT_HZ * SINCE_PULSE_S[2500:4500] + phase_rad
    rows[:2, 2500:4500] = sign * q_As / (180 * PULSE_S) * np.cos(angle)
    rows[4:, OPENS:] = GAIN * 1e-9 * receivers_nV
    return rows


def fixture_record(q_As, sign, channels=4):
    time_s = SINCE_PULSE_S[OPENS:] - 200e-6
    receivers = np.arange(1.0, channels + 1)[:, None] * np.ones(len(time_s))
    decay = 200 * np.exp(-(time_s - PULSE_S / 2) / 0.2)
    receivers[0] = sign * decay * np.cos(2 * np.pi * TRANSMIT_HZ * time_s + 1.0)
    return record(q_As, sign, receivers)


def write_binary(path, records):
    path.write_bytes(
        b"".join(struct.pack(">ii", *r.shape) + r.astype(">f4").tobytes() for r in records)
    )


def write_text(path, records):
    table = np.concatenate([np.c_[np.arange(RATE_HZ) / RATE_HZ, rows.T] for rows in records])
    np.savetxt(path, table, fmt="%.7g", delimiter="\t", newline="\r\n")


def write_fixture(folder, text=False, channels=4, **entries):
    write_header(folder, channels, **({"e10": 2.08} if text else {}) | entries)
    for stack in (1, 2):
        records = [
            fixture_record(q, (-1) ** (i + stack), channels) for i, q in enumerate((4, 1, 0.25))
        ]
        (write_text if text else write_binary)(
            folder / f"FID_{stack}{'' if text else '.lvm'}", records
        )
    return folder
