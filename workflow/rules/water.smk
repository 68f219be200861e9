# From the sounding to the water, where the site is known.

KERNEL_SETTINGS = dict(site=configured("site.for_inversion"), electric=configured("electric"))
INVERT_SETTINGS = dict(inversion=configured("inversion"), demo=configured("place.demo"))


# The signal that water at each depth would give at each pulse moment.
rule kernel:
    input:
        rules.sounding.output.data,
        settings=settings_file("kernel", **KERNEL_SETTINGS),
    output:
        HOME / "kernel.nc",
    log:
        HOME / "logs/kernel.log",
    priority: urgency
    conda:
        ENVIRONMENT
    threads: inversion_threads
    resources:
        mem_mb=memory(600),
        runtime=minutes(),
    params:
        script=script_file("kernel.py"),
    shell:
        RUN_SCRIPT


# Sample the water profiles that explain the gates.
rule invert:
    input:
        rules.sounding.output.data,
        rules.kernel.output,
        settings=settings_file("invert", **INVERT_SETTINGS),
    output:
        table=HOME / "water.csv",
        data=HOME / "water.nc",
    log:
        HOME / "logs/invert.log",
    priority: inversion_urgency
    conda:
        ENVIRONMENT
    threads: inversion_threads
    resources:
        mem_mb=memory(800),
        runtime=minutes(),
    params:
        script=script_file("invert.py"),
    shell:
        RUN_SCRIPT
