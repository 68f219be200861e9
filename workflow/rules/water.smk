# From the sounding to the water, where the site is known.


include: "../lookups/water.smk"


# The signal that water at each depth would give at each pulse moment.
use rule job as kernel with:
    input:
        rules.sounding.output.data,
    output:
        HOME / "kernel.nc",
    log:
        HOME / "logs/kernel.log",
    params:
        command=Script("kernel", kernel_task),


# Sample the water profiles that explain the gates.
use rule job as invert with:
    input:
        rules.sounding.output.data,
        rules.kernel.output,
    output:
        table=HOME / "water.csv",
        data=HOME / "water.nc",
    log:
        HOME / "logs/invert.log",
    threads: inversion_threads
    params:
        command=Script("invert", inversion_task),
