# What the rules in rules/pages.smk look up in the plan.

from mrsflow.formats.listing import is_watched


def has_inversion(wildcards):
    return {"inverted": sounding_of(wildcards).inverted}


def compared_soundings(wildcards):
    recipes = sounding_of(wildcards).compared
    return [RESULTS / wildcards.sounding / "recipes" / r / "sounding.nc" for r in recipes]


def after_first_report(wildcards):
    return [RESULTS / wildcards.sounding / ".first_report"] * bool(sounding_of(wildcards).compared)


def report_task(wildcards):
    sounding = sounding_of(wildcards)
    return has_inversion(wildcards) | {
        "compared": sounding.compared,
        "site": vars(sounding.entry.site),
        "target": vars(sounding.entry.target),
        "live": is_watched(),
        "first": False,
    }


def first_report_task(wildcards):
    return report_task(wildcards) | {"compared": [], "first": True}


def page(path):
    """A page that may be open must never be missing, or reloading it would fail."""
    is_rewritten = is_watched() or any(each.compared for each in PLAN.soundings.values())
    return update(path) if is_rewritten else path


def water_profiles(wildcards):
    return [RESULTS / key / "water.nc" for key, each in PLAN.soundings.items() if each.inverted]


def survey_members(wildcards):
    return {
        "failures": PLAN.failures,
        "inverted": [each.inverted for each in PLAN.soundings.values()],
        "members": fingerprint(list(PLAN.soundings)),
        "live": is_watched(),
    }


def files_to_keep(wildcards):
    sounding = sounding_of(wildcards)
    return has_inversion(wildcards) | {
        "folders": sounding.stage_folders(PLAN.keep_intermediate),
        "logs": sounding.stage_folders(intermediate=True),
        "pulse_moments": sounding.pulse_moments,
        "compared": sounding.compared,
    }
