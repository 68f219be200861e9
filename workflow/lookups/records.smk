# What the rules in rules/records.smk look up in the plan.


def raw_files(wildcards):
    """Only the demo's raw files are made by a rule; others are watched by their stamps."""
    site = sounding_of(wildcards).entry.place.demo
    return [demo_folder() / site] if site else []


def records_file(sounding, folder, pulse_moment):
    return RESULTS / sounding.key / "stages" / folder / f"q{pulse_moment}.nc"


def intermediate(path):
    return path if PLAN.keep_intermediate else temp(path)


def records_after(stage):
    path = HOME / "stages" / f"{stage}-{{chain}}" / "q{pulse_moment}.nc"
    return path if stage in ("fit", "fuse") else intermediate(path)


def stage_log(stage):
    return HOME / "logs" / f"{stage}-{{chain}}" / "q{pulse_moment}.log"


def reading(wildcards):
    return sounding_of(wildcards).reading(int(wildcards.pulse_moment))


def steps_of(stage, wildcards):
    return sounding_of(wildcards).chains[f"{stage}-{wildcards.chain}"]


def records_before(stage):
    def path(wildcards):
        sounding = sounding_of(wildcards)
        folder = sounding.folder(steps_of(stage, wildcards)[:-1])
        return records_file(sounding, folder, wildcards.pulse_moment)

    return path


def stage_task(stage):
    def task(wildcards):
        steps = steps_of(stage, wildcards)
        lineage = sounding_of(wildcards).lineage(int(wildcards.pulse_moment), steps)
        return {"step": steps[-1], "lineage": lineage}

    return task


def whole_recipe(wildcards):
    steps = steps_of("fit", wildcards)
    lineage = sounding_of(wildcards).lineage(int(wildcards.pulse_moment), steps)
    return reading(wildcards) | {"steps": steps, "lineage": lineage}
