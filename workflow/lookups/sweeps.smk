# What the rules in rules/sweeps.smk look up in the plan.

from mrsflow.papers.sweeps.grids import SWEEPS
from mrsflow.papers.sweeps.grids import TABLES as SWEEP_TABLES


def bench_reading(wildcards):
    sounding = sounding_of(wildcards)
    pairs = sounding.entry.sweeps.pairs
    return sounding.reading(*sounding.pulse_moments) | {"pairs": pairs}


def bench_mb(wildcards):
    """A pulse moment, or pairs of one-second records from four coils if that is more."""
    keys = [wildcards.sounding] if wildcards.get("sounding") else PLAN.soundings
    soundings = [PLAN.soundings[key] for key in keys]
    return sum(
        max(each.size_mb(each.pulse_moments[0]), 0.6 * each.entry.sweeps.pairs)
        for each in soundings
    )


def bench_despiking(wildcards):
    settings = sounding_of(wildcards).entry.sections["despike"]
    return {"step": ["despike", settings], "code": code_hash("stages.despike")}


def sweep_point(wildcards):
    sounding, stage = sounding_of(wildcards), SWEEPS[wildcards.sweep].stage
    point = sounding.points[wildcards.sweep, wildcards.point]
    return {
        "stage": stage,
        "settings": sounding.entry.sections[stage] | point.settings,
        "tried": sounding.entry.sweeps.trials(point),
    }


def sweep_grid(wildcards):
    return sounding_name(wildcards) | {"grid": fingerprint(list(sounding_of(wildcards).points))}


def sweep_points(wildcards):
    folder = RESULTS / "sweeps" / wildcards.sounding / "points"
    return [folder / sweep / f"{label}.csv" for sweep, label in sounding_of(wildcards).points]
