"""A survey: one table and one index page for all its soundings."""

import json
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any
from urllib.parse import quote

import xarray as xr

from mrsflow.report.page import picture, render
from mrsflow.results import sounding as single
from mrsflow.results.notes import group_notes
from mrsflow.results.two_pulses import TWO_PULSE_COLUMNS, has_second
from mrsflow.water.profile import has_profile

PROFILE = (2.2, 3.2)
SECTION = (8.0, 3.6)
WHOLE = "sounding_false_alarm_probability"


def survey_columns(soundings: list[xr.Dataset]) -> tuple[str, ...]:
    two_pulses = any(map(has_second, soundings))
    return ("sounding", *single.COLUMNS, WHOLE, *TWO_PULSE_COLUMNS * two_pulses)


def survey_rows(soundings: list[xr.Dataset]) -> list[dict[str, Any]]:
    return [
        {"sounding": each.attrs["name"]} | row | {WHOLE: float(each[WHOLE])}
        for each in soundings
        for row in single.table_rows(each)
    ]


def survey_page(
    soundings: list[xr.Dataset],
    failures: list[str],
    waters: Sequence[xr.Dataset | None] = (),
    live: bool = False,
) -> str:
    """`failures` say why each of the other soundings could not be read, and `waters` are the
    soundings' inversions, where they have one."""
    pairs = list(zip_longest(soundings, waters))
    profiles = {s.attrs["name"]: w for s, w in pairs if w is not None and has_profile(w)}
    context = {"soundings": [_summary(*pair) for pair in pairs], "failures": failures, "live": live}
    return render("survey.html", context | _pictures(profiles))


def _pictures(profiles: dict[str, xr.Dataset]) -> dict[str, Any]:
    """The profiles on one scale, and as a section if two or more have a location."""
    if not profiles:
        return {"profiles": [], "section": None}
    from mrsflow.report.plots import water as plots

    deepest_m = max(float(each.depth_of_investigation_m) for each in profiles.values())
    wettest = max(100 * float(each.water_high.max()) for each in profiles.values())

    def draw(axes: Any, name: str) -> None:
        plots.draw_content(axes, profiles[name], legend=False)
        axes.set(
            title=name[:24],
            xlabel="water content (%)",
            xlim=(0, wettest),
            ylim=(1.08 * deepest_m, 0),
        )

    located = {
        name: water
        for name, water in profiles.items()
        if json.loads(water.attrs["site"])["latitude_deg"] is not None
    }
    return {
        "profiles": [picture(name, PROFILE, draw, name) for name in profiles],
        "section": picture("the section", SECTION, plots.draw_section, located)
        if len(located) > 1
        else None,
    }


def _summary(sounding: xr.Dataset, water: xr.Dataset | None) -> dict[str, Any]:
    notes = single.notes_of(sounding) + ([] if water is None else single.notes_of(water))
    levels = [each.note.level for each in group_notes(notes)]
    return {
        "name": sounding.attrs["name"],
        "link": f"./{quote(sounding.attrs['name'], safe='')}/report.html",
        "synthetic": "synthetic" in sounding.attrs.get("comment", "").lower(),
        "recipe": sounding.attrs["recipe"],
        "water": single.verdict_of(sounding),
        "inversion": None if water is None else single.verdict_of(water),
        "warnings": levels.count("warning"),
        "errors": levels.count("error"),
    }
