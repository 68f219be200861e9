# From the fitted pulse moments to what the user opens.


include: "../lookups/soundings.smk"


rule sounding:
    input:
        fitted_records,
    output:
        table=HOME / "sounding.csv",
        data=HOME / "sounding.nc",
        notes=HOME / "notes.csv",
    log:
        HOME / "logs/sounding.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(sounding_mb),
        runtime=minutes(sounding_mb),
    params:
        script=script("assemble"),
        task=task(assembly, "results.sounding", "results.provenance"),
    shell:
        "{params.script:q} --task {params.task:q} --input {input:q} --output {output:q} >{log:q} 2>&1"


use rule sounding as compared_sounding with:
    output:
        expand(
            HOME / "recipes/{recipe}/{file}",
            file=["sounding.csv", "sounding.nc", "notes.csv"],
            allow_missing=True,
        ),
    log:
        HOME / "logs/sounding-{recipe}.log",


rule diagnostics:
    input:
        fitted_records,
    output:
        HOME / "diagnostics.nc",
    log:
        HOME / "logs/diagnostics.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(sounding_mb),
        runtime=minutes(sounding_mb),
    params:
        script=script("diagnostics"),
        task=task(nothing, "results.sounding"),
    shell:
        "{params.script:q} --task {params.task:q} --input {input:q} --output {output:q} >{log:q} 2>&1"


rule export:
    input:
        rules.sounding.output.data,
    output:
        HOME / "export/sounding.mrsd",
        HOME / "export/sounding.npz",
    log:
        HOME / "logs/export.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(sounding_mb),
        runtime=minutes(sounding_mb),
    params:
        script=script("export"),
        task=task(nothing, "results.export"),
    shell:
        "{params.script:q} --task {params.task:q} --input {input:q} --output {output:q} >{log:q} 2>&1"


rule sounding_report:
    input:
        rules.sounding.output.data,
        rules.diagnostics.output,
        compared_soundings,
    output:
        report(
            HOME / "report.html",
            caption="../report/sounding.rst",
            category="Soundings",
            labels=sounding_name,
        ),
    log:
        HOME / "logs/report.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(sounding_mb),
        runtime=minutes(sounding_mb),
    params:
        script=script("report"),
        task=task(nothing, "report.sounding"),
    shell:
        "{params.script:q} --task {params.task:q} --input {input:q} --output {output:q} >{log:q} 2>&1"


rule survey:
    input:
        each_sounding(rules.sounding.output.data),
    output:
        report(
            RESULTS / "survey.csv",
            caption="../report/survey.rst",
            category="Soundings",
            labels={"name": "all, as a table"},
        ),
        RESULTS / "index.html",
    log:
        RESULTS / "logs/survey.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(survey_mb),
        runtime=minutes(survey_mb),
    params:
        script=script("survey"),
        task=task(survey_members, "report.survey"),
    shell:
        "{params.script:q} --task {params.task:q} --input {input:q} --output {output:q} >{log:q} 2>&1"
