# What the rules in rules/soundings.smk look up in the plan.


def recipe_of(wildcards):
    return wildcards.get("recipe") or sounding_of(wildcards).entry.processing.recipe


def fitted_records(wildcards):
    sounding = sounding_of(wildcards)
    folder = sounding.final_folder(recipe_of(wildcards))
    return [records_file(sounding, folder, n) for n in sounding.pulse_moments]


def sounding_mb(wildcards):
    """A stack is a small part of the records that it was made from."""
    sounding = sounding_of(wildcards)
    return sum(map(sounding.size_mb, sounding.pulse_moments)) / 4


def assembly(wildcards):
    sounding = sounding_of(wildcards)
    return {
        "name": sounding.name,
        "recipe": recipe_of(wildcards),
        "source": str(sounding.source.path),
        "notes": sounding.source.notes,
        "ingest": vars(sounding.entry.ingest),
    }


def compared_soundings(wildcards):
    recipes = sounding_of(wildcards).compared
    return [RESULTS / wildcards.sounding / "recipes" / r / "sounding.nc" for r in recipes]


def survey_members(wildcards):
    return {"failures": PLAN.failures}
