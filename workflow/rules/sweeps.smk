# Parameter sweeps: one job per site and value.


include: "../lookups/sweeps.smk"


SWEEP_HOME = RESULTS / "sweeps/{sounding}"


rule bench:
    input:
        raw_files,
    output:
        SWEEP_HOME / "bench.nc",
    log:
        HOME / "logs/bench.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(bench_mb),
        runtime=minutes(bench_mb),
    params:
        script=script("bench"),
        task=task(bench_reading, "papers.sweeps.bench"),
    shell:
        "{params.script:q} --task {params.task:q} --output {output:q} >{log:q} 2>&1"


rule sweep_point:
    input:
        rules.bench.output,
    output:
        SWEEP_HOME / "points/{sweep}/{point}.csv",
    log:
        HOME / "logs/{sweep}/{point}.log",
    wildcard_constraints:
        sweep="|".join(SWEEPS),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(bench_mb),
        runtime=minutes(bench_mb),
    params:
        script=script("sweep_point"),
        task=task(sweep_point, "papers.sweeps.bench", "stages.despike", "stages.stack"),
    shell:
        "{params.script:q} --task {params.task:q} --input {input:q} --output {output:q} >{log:q} 2>&1"


rule sweep_tables:
    input:
        sweep_points,
    output:
        report(
            SWEEP_HOME / "best.csv",
            caption="../report/best.rst",
            category="Sweeps",
            labels=sounding_name,
        ),
        expand(SWEEP_HOME / "{sweep}.csv", sweep=SWEEPS, allow_missing=True),
    log:
        HOME / "logs/sweep_tables.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(survey_mb),
        runtime=minutes(survey_mb),
    params:
        script=script("sweep_tables"),
        task=task(sounding_name, "papers.sweeps.tables"),
    shell:
        "{params.script:q} --task {params.task:q} --input {input:q} --output {output:q} >{log:q} 2>&1"
