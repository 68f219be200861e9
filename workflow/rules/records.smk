# From raw files to a fitted stack: one job per pulse moment and stage.


include: "../lookups/records.smk"


rule simulate:
    output:
        directory(Path(DEMO_FOLDER) / "{site}"),
    log:
        RESULTS / "logs/simulate/{site}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_mb(50),
        runtime=runtime_min(50),
    params:
        script=script("simulate"),
        task=task(nothing, "simulate.demo"),
    shell:
        "{params.script:q} --task {params.task:q} --output {output:q} >{log:q} 2>&1"


rule ingest:
    input:
        raw_files,
    output:
        intermediate(HOME / "stages/ingest/q{pulse_moment}.nc"),
    log:
        HOME / "logs/ingest/q{pulse_moment}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(pulse_moment_mb),
        runtime=minutes(pulse_moment_mb),
    params:
        script=script("process"),
        task=task(reading),
    shell:
        "{params.script:q} --task {params.task:q} --output {output:q} >{log:q} 2>&1"


# {chain} is a hash of the recipe up to here, settings included.
for stage in STAGES:

    rule:
        name:
            stage
        input:
            previous_records(stage),
        output:
            stage_file(stage),
        log:
            stage_log(stage),
        conda:
            ENVIRONMENT
        resources:
            mem_mb=memory(pulse_moment_mb),
            runtime=minutes(pulse_moment_mb),
        params:
            script=script("process"),
            task=task(last_step(stage), "stages", f"stages.{stage}"),
        shell:
            "{params.script:q} --task {params.task:q} --input {input:q} --output {output:q} >{log:q} 2>&1"


rule fuse:
    input:
        raw_files,
    output:
        stage_file("fuse"),
    log:
        stage_log("fuse"),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(pulse_moment_mb),
        runtime=minutes(pulse_moment_mb),
    params:
        script=script("process"),
        task=task(whole_recipe, "stages"),
    shell:
        "{params.script:q} --task {params.task:q} --output {output:q} >{log:q} 2>&1"
