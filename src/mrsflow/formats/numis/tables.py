"""The text files of a NUMIS Poly folder: ``NumisData.inp`` and ``NumisData.0N``."""

import math

from mrsflow import limits
from mrsflow.formats.text import leading_numbers

ROW_LENGTH = 8


def parse_table(text: str) -> dict[int, float]:
    """q in A·s by pulse moment, or 0 for one that was skipped in the field.

    Rows are found by their shape. Of two with one number the later counts, since a heading may
    look like a row.
    """
    rows = (leading_numbers(line) for line in text.splitlines())
    return {
        int(row[0]): row[1] / 1e3 if row[2] else 0.0
        for row in rows
        if len(row) >= ROW_LENGTH
        and row[0].is_integer()
        and 1 <= row[0] <= limits.PULSE_MOMENTS
        and row[1] >= 0
    }


def parse_generator_phase(text: str, transmit_Hz: float) -> float | None:
    """The phase in rad, from the first line that starts with about the transmit frequency."""
    for row in map(leading_numbers, text.splitlines()):
        if len(row) >= 2 and math.isclose(row[0], transmit_Hz, rel_tol=0.02):
            return math.radians(row[1])
    return None
