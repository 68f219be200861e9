# What the rules in rules/water.smk look up in the plan.


def kernel_task(wildcards):
    return {"site": vars(sounding_of(wildcards).entry.site)}


def inversion_task(wildcards):
    sounding = sounding_of(wildcards)
    return {"settings": vars(sounding.entry.inversion), "demo": sounding.entry.place.demo}


def if_inverted(name):
    """A file of the sounding's that exists only where the site is known."""
    return lambda wildcards: [RESULTS / wildcards.sounding / name] * sounding_of(wildcards).inverted


def inversion_threads(wildcards):
    """A job that needs two cores at once would wait until the sweeps' many small ones are done."""
    return 2 if set(workflow.dag_settings.targets) == {"soundings"} else 1
