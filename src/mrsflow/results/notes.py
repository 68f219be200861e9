"""A sounding's notes: grouped for reading, and stored in ``notes.csv``."""

from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from mrsflow.records import Note
from mrsflow.results.tables import read_table, write_table

LEVELS = ("error", "warning", "info")


class Grouped(NamedTuple):
    note: Note
    where: str  # such as "pulse moments 1-4, 7"; empty for the whole sounding


def write_notes(path: str | Path, notes: Iterable[Note]) -> None:
    write_table(path, [note._asdict() for note in notes], Note._fields)


def read_notes(path: str | Path) -> list[Note]:
    return [
        Note(**row | {"pulse_moment": int(row["pulse_moment"]) if row["pulse_moment"] else None})  # type: ignore[arg-type]
        for row in read_table(path)
    ]


def group_notes(notes: Iterable[Note]) -> list[Grouped]:
    """Each distinct note once, the gravest first."""
    moments: dict[Note, set[int]] = {}
    for note in notes:
        numbers = moments.setdefault(note._replace(pulse_moment=None), set())
        if note.pulse_moment is not None:
            numbers.add(note.pulse_moment)
    grouped = [Grouped(note, _where(sorted(numbers))) for note, numbers in moments.items()]
    return sorted(grouped, key=lambda each: LEVELS.index(each.note.level))


def _where(numbers: list[int]) -> str:
    if not numbers:
        return ""
    spans = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda x: x[1] - x[0])]
    text = ", ".join(f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans)
    return f"pulse moment{'s' * (len(numbers) > 1)} {text}"
