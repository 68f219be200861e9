"""What a finished run prints."""

import textwrap
from pathlib import Path
from typing import Any

from mrsflow.base.csv_files import plus_minus, read_table
from mrsflow.base.netcdf import open_netcdf
from mrsflow.base.notes import notes_from_json
from mrsflow.papers.figures.catalogue import FIGURES
from mrsflow.pipeline.plan import Plan
from mrsflow.pipeline.planned_sounding import PlannedSounding
from mrsflow.pipeline.terminal import aligned, note_lines, printable
from mrsflow.records import Note
from mrsflow.sounding.advice import Target, in_words, more_stacks
from mrsflow.sounding.core import Fits
from mrsflow.sounding.notes_csv import notes_in

MOST_TABLES = 5
MOST_NAMED = 8
WIDTH = 100
HEADINGS: tuple[str, ...] = (
    "no.",
    "q (A s)",
    "E0 (nV)",
    "T2* (ms)",
    "frequency (Hz)",
    "phase (rad)",
    "stacks",
    "more",
)
FITTED = (("e0", "nV"), ("t2star", "ms"), ("frequency", "Hz"), ("phase", "rad"))


def summarise(plan: Plan, current: set[str]) -> tuple[str, bool]:
    """The text, and whether every sounding and pulse moment was processed.

    It shows only the files that are `current`, which has their paths within the results.
    """
    lines, failed = [], list(plan.failures.values())
    for sounding in plan.soundings.values():
        folder = plan.results / sounding.name
        if f"{sounding.key}/sounding.csv" in current:
            notes = notes_in(folder / "sounding.nc")
            lines += _sounding(folder, sounding, len(plan.soundings) <= MOST_TABLES)
            water, more = _water(folder, sounding, f"{sounding.key}/water.csv" in current)
            more += sounding.site_notes
            water += _compared_water(folder, sounding, current)
            lines += [*water, *note_lines(note for note in notes + more if note.level != "info")]
            failed += [f"{sounding.name}: {n.text}" for n in notes + more if n.level == "error"]
        else:
            lines.append(f"{sounding.name}: this run has not brought its table up to date.")
        if f"{sounding.key}/.tidied" in current:
            lines += _wrapped((folder / ".tidied").read_text("utf-8"))
        if (best := f"sweeps/{sounding.key}/best.csv") in current:
            lines.append(f"  Sweeps: {read_table(plan.results / best)[0]['remark']} See {best}")
        for name in sounding.own_sweeps:
            if (table := f"sweeps/{sounding.key}/{name}.csv") in current:
                said, has_failed = _own_sweep(plan.results / table)
                lines += said
                failed += (
                    [f"{sounding.name}: every point of the sweep {name}."] if has_failed else []
                )
        hint = " (open report.html)" if f"{sounding.key}/report.html" in current else ""
        lines += [f"  Files: {folder}{hint}", ""]
    if len(plan.stations) > 1 and "survey.csv" in current:
        lines.append(f"Survey: {plan.results / 'index.html'} and survey.csv")
        lines += _wrapped(_earlier_line(plan))
    if "report.docx" in current:
        lines.append(f"To hand over: {plan.results / 'report.docx'}, survey.gpkg and survey.kml")
    if any(f"figures/{name}.png" in current for name in FIGURES):
        lines.append(f"Figures: {plan.results / 'figures'}")
    lines += [f"FAILED {text}" for text in failed]
    return "\n".join(map(printable, lines)).rstrip(), not failed


def station_lines(plan: Plan) -> list[str]:
    """What is said of the table of stations before any job."""
    return [line.strip() for line in note_lines(plan.notes)]


def _earlier_line(plan: Plan) -> str:
    names = [each.name for each in plan.earlier]
    if not names:
        return ""
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    table = f" The stations are those of {plan.table.name}." if plan.table else ""
    return (
        f"It keeps {', '.join(names[:MOST_NAMED])}{more} from earlier runs.{table} "
        "To take a sounding out, give --drop NAME."
    )


def _sounding(folder: Path, sounding: PlannedSounding, with_table: bool) -> list[str]:
    with open_netcdf(folder / "sounding.nc") as file:
        headline = f"{sounding.name}: {file.verdict[:1].lower()}{file.verdict[1:]} ({file.recipe})"
        lines = [headline, *_wrapped(file.verdict_detail)]
    if with_table and (rows := read_table(folder / "sounding.csv")):
        lines += _table(rows, folder / "sounding.nc", sounding.entry.target)
    return lines


def _water(
    folder: Path, sounding: PlannedSounding, is_current: bool
) -> tuple[list[str], list[Note]]:
    if sounding.inverted and is_current:
        with open_netcdf(folder / "water.nc") as file:
            lines = _wrapped(f"{file.verdict}. {file.verdict_detail}")
            lines += _wrapped(getattr(file, "site_line", ""))
            return lines, list(notes_from_json(file.notes))
    lines = []
    if sounding.entry.site.has_field and not sounding.inverted:
        lines.append("  No inversion: more about the loop or the timing is needed. See the report.")
    if (folder / "water.csv").exists():
        lines.append("  water.csv is not from this run, and is left as it is.")
    return lines, []


def _own_sweep(table: Path) -> tuple[list[str], bool]:
    """Its answer, and whether a stage raised an error at every point."""
    remark = read_table(table.with_suffix(".best.csv"))[0]["remark"]
    lines = [*_wrapped(f"Sweep {table.stem}: {remark}"), f"  See {table.with_suffix('.png')}"]
    return lines, all(row["failed"] for row in read_table(table))


def _compared_water(folder: Path, sounding: PlannedSounding, current: set[str]) -> list[str]:
    lines = []
    for name in sounding.beside:
        if f"{sounding.key}/recipes/{name}/water.csv" in current:
            with open_netcdf(folder / "recipes" / name / "water.nc") as file:
                lines += _wrapped(f"With {name}: {file.verdict}.")
    return lines


def _wrapped(text: str, hanging: str = "  ") -> list[str]:
    return textwrap.wrap(text, WIDTH, initial_indent="  ", subsequent_indent=hanging)


def _table(rows: list[dict[str, str]], path: Path, target: Target) -> list[str]:
    with open_netcdf(path) as file:
        more = list(map(in_words, more_stacks(_errors_in(file), target)))
    headings = HEADINGS
    if not any(row["e0_nV"] for row in rows) and any(row["detected"] == "True" for row in rows):
        # A table that does not say when its amplitudes apply has no E0.
        headings = tuple(each.replace("E0", "amplitude") for each in HEADINGS)
        rows = [
            row | {"e0_nV": row["amplitude_nV"], "e0_err_nV": row["amplitude_err_nV"]}
            for row in rows
        ]
    cells = [(*_cells(row), n) for row, n in zip(rows, more, strict=True)]
    if "t1_apparent_ms" in rows[0]:
        headings = (*headings[:5], "apparent T1 (ms)", *headings[6:])
        cells = [(*each[:5], _t1(row), *each[6:]) for each, row in zip(cells, rows, strict=True)]
    if not any(more):  # as for a table of fits, which has no stacks
        return aligned([each[:-2] for each in (headings, *cells)])
    legend = f"  The last column gives the stacks still needed for {target}."
    return [*aligned([headings, *cells]), legend]


def _errors_in(file: Any) -> Fits:
    """What the advice needs of an open ``sounding.nc``, without waiting for xarray to load."""
    file.set_auto_mask(False)
    names = "detected", "amplitude_nV", "stacks_used", "averaging_err_nV", "lasting_err_nV"
    return Fits.of(**{name: file[name][:] for name in names})


def _cells(row: dict[str, str]) -> tuple[str, ...]:
    def shown(column: str, pattern: str) -> str:
        return pattern.format(float(row[column])) if row[column] else ""

    fitted = ["not detected", "", shown("amplitude_limit_nV", "amplitude < {:.0f} nV"), ""]
    if row["detected"] == "True":
        pairs = [(row[f"{name}_{unit}"], row[f"{name}_err_{unit}"]) for name, unit in FITTED]
        fitted = [value and plus_minus(float(value), float(err or "nan")) for value, err in pairs]
    return row["pulse_moment"], shown("q_As", "{:.3f}"), *fitted, row["stacks_used"]


def _t1(row: dict[str, str]) -> str:
    values = row["t1_apparent_ms"], row["t1_apparent_err_ms"]
    return plus_minus(*map(float, values)) if all(values) else "none"
