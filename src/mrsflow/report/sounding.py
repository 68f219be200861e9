"""A sounding's report: one HTML file that needs nothing else."""

import json
from typing import Any

import xarray as xr

from mrsflow.records import LEFT_OUT
from mrsflow.report import stages
from mrsflow.report.page import Picture, picture, render
from mrsflow.report.plots import pulse_moment
from mrsflow.report.plots.sounding import CURVES, draw_curve, draw_drift, draw_gates, draw_stacking
from mrsflow.report.verdict import compare, stacking_verdict
from mrsflow.report.water import inversion_context
from mrsflow.results.notes import group_notes
from mrsflow.results.sounding import notes_of, table_rows, verdict_of
from mrsflow.water.site import Site

WIDE = (4.3, 2.7)
SQUARE = (3.0, 2.8)
# Beyond this many pulse moments their pictures get coarser, to keep the file small.
MOST_IN_FULL = 32


def sounding_page(
    sounding: xr.Dataset,
    diagnostics: xr.Dataset,
    compared: list[xr.Dataset],
    water: xr.Dataset | None = None,
    site: Site | None = None,
) -> str:
    """`water` is the inversion's result. Without it, the page says what `site` lacks for one."""
    attributes = sounding.attrs
    notes = group_notes(notes_of(sounding) + ([] if water is None else notes_of(water)))
    context: dict[str, Any] = {
        "about": attributes,
        "synthetic": "synthetic" in attributes.get("comment", "").lower(),
        "water": verdict_of(sounding),
        "inversion": None if water is None else inversion_context(sounding, water),
        "questions": (site or Site()).questions(attributes),
        "notes": notes,
        "dropped": [each for each in notes if LEFT_OUT in each.note.text],
        "rows": table_rows(sounding),
        "settings": [
            {"stage": "ingest", "settings": json.loads(attributes["ingest"])},
            *json.loads(attributes["settings"]),
        ],
        "versions": {"mrsflow": attributes["mrsflow_version"]} | json.loads(attributes["versions"]),
        "checksums": json.loads(attributes["sha256"]),
    }
    if context["rows"]:
        recipes = {each.attrs["recipe"]: each for each in (sounding, *compared) if table_rows(each)}
        context |= {
            "curves": [
                *_curves({"": sounding}, SQUARE),
                picture("the gated signal over q and time", SQUARE, draw_gates, sounding),
            ],
            "steps": stages.steps(diagnostics),
            "supplies": stages.supplies(diagnostics),
            "coils": stages.coils(diagnostics),
            "stacking": stacking_verdict(diagnostics),
            "stacking_picture": picture("noise against stacks", WIDE, draw_stacking, diagnostics),
            "ringing": stages.ringing(diagnostics),
            "wander": stages.wander(diagnostics),
            "drift_picture": picture("the field's drift", WIDE, draw_drift, diagnostics)
            if diagnostics.record_larmor_shift.fillna(0).any()
            else None,
            "comparison": compare(recipes) if compared else [],
            "comparison_curves": _curves(recipes, (3.6, 3.0)) if compared else [],
            "pictures": [_pictures(sounding, diagnostics, i) for i in range(len(context["rows"]))],
        }
    return render("sounding.html", context)


def _curves(soundings: dict[str, xr.Dataset], size: tuple[float, float]) -> list[Picture]:
    return [
        picture(title, size, draw_curve, soundings, name) for name, (_, title) in CURVES.items()
    ]


def _pictures(sounding: xr.Dataset, diagnostics: xr.Dataset, index: int) -> list[Picture]:
    row, found = sounding.isel(pulse_moment=[index]), diagnostics.isel(pulse_moment=index)
    scale = min(1, (MOST_IN_FULL / sounding.sizes["pulse_moment"]) ** 0.5)
    panels: tuple[Any, ...] = (
        ("the envelope, its fit and the residual", pulse_moment.draw_envelope, row),
        ("spectra before and after", pulse_moment.draw_spectra, found, row.transmit_Hz.item()),
        ("noise by stack", pulse_moment.draw_stacks, found),
    )
    return [picture(alt, WIDE, *drawing, scale=scale, tight=False) for alt, *drawing in panels]
