"""A survey: one table and one index page for all its soundings."""

from typing import Any
from urllib.parse import quote

import xarray as xr

from mrsflow.report.page import render
from mrsflow.results import sounding as single
from mrsflow.results.notes import group_notes

WHOLE = "sounding_false_alarm_probability"
COLUMNS = ("sounding", *single.COLUMNS, WHOLE)


def survey_rows(soundings: list[xr.Dataset]) -> list[dict[str, Any]]:
    return [
        {"sounding": each.attrs["name"]} | row | {WHOLE: float(each[WHOLE])}
        for each in soundings
        for row in single.table_rows(each)
    ]


def survey_page(soundings: list[xr.Dataset], failures: list[str]) -> str:
    """`failures` say why each of the other soundings could not be read."""
    return render(
        "survey.html", {"soundings": list(map(_summary, soundings)), "failures": failures}
    )


def _summary(sounding: xr.Dataset) -> dict[str, Any]:
    levels = [each.note.level for each in group_notes(single.notes_of(sounding))]
    return {
        "name": sounding.attrs["name"],
        "link": f"./{quote(sounding.attrs['name'], safe='')}/report.html",
        "synthetic": "synthetic" in sounding.attrs.get("comment", "").lower(),
        "recipe": sounding.attrs["recipe"],
        "water": single.verdict_of(sounding),
        "warnings": levels.count("warning"),
        "errors": levels.count("error"),
    }
