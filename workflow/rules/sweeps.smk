# The papers' parameter sweeps: one job per site and value.


include: "../lookups/sweeps.smk"


SWEEP_HOME = RESULTS / "sweeps/{sounding}"


# Pair up a site's noise records, and add a known signal to the second of each pair.
use rule job as bench with:
    input:
        raw_files,
    output:
        SWEEP_HOME / "bench.nc",
    log:
        HOME / "logs/bench.log",
    priority: 0  # the reports come first
    resources:
        mem_mb=memory(bench_mb),
        runtime=minutes(bench_mb),
    params:
        command=Script("bench", bench_reading),


# Mask the bench's spikes, once for all the points.
use rule bench as despike_bench with:
    input:
        rules.bench.output,
    output:
        SWEEP_HOME / "despiked.nc",
    log:
        HOME / "logs/despike_bench.log",
    params:
        command=Script("stage", bench_despiking),


# Score one value of one setting on that bench.
use rule bench as sweep_point with:
    input:
        rules.despike_bench.output,
    output:
        SWEEP_HOME / "points/{sweep}/{point}.csv",
    log:
        HOME / "logs/{sweep}/{point}.log",
    wildcard_constraints:
        sweep="|".join(SWEEPS),
    params:
        command=Script("sweep_point", sweep_point),


# Gather the scores, and name the best settings.
use rule job as sweep_tables with:
    input:
        sweep_points,
    output:
        report(
            SWEEP_HOME / "best.csv",
            caption="../report/best.rst",
            category="Sweeps",
            labels=sounding_name,
        ),
        expand(SWEEP_HOME / "{sweep}.csv", sweep=SWEEP_TABLES, allow_missing=True),
    log:
        HOME / "logs/sweep_tables.log",
    priority: 0
    params:
        command=Script("sweep_tables", sweep_grid),
