# What the rules in rules/sweeps.smk look up in the plan.

from mrsflow.papers.sweeps.grids import SWEEPS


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


def sweep_point(wildcards):
    sounding, stage = sounding_of(wildcards), SWEEPS[wildcards.sweep].stage
    point = sounding.points[wildcards.sweep, wildcards.point]
    return {
        "point": point,
        "despike": sounding.entry.sections["despike"],
        "settings": sounding.entry.sections[stage] | point.settings,
        "stage": code_hash(f"stages.{stage}", "stages.despike", "stages.stack"),
    }


def sweep_grid(wildcards):
    return sounding_name(wildcards) | {"grid": fingerprint(list(sounding_of(wildcards).points))}


def sweep_points(wildcards):
    folder = RESULTS / "sweeps" / wildcards.sounding / "points"
    return [folder / sweep / f"{label}.csv" for sweep, label in sounding_of(wildcards).points]
