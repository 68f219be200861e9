# The three papers' figures and tables, each with the data behind it.


include: "../lookups/figures.smk"


rule figure:
    input:
        exhibit_inputs,
    output:
        report(
            RESULTS / "figures/{figure}.png",
            caption="../report/exhibit.rst",
            category="Figures",
            labels={"figure": "{figure}"},
        ),
        RESULTS / "figures/{figure}.pdf",
        RESULTS / "figures/{figure}.csv",
    log:
        RESULTS / "logs/figures/{figure}.log",
    wildcard_constraints:
        figure="|".join(FIGURES),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory(bench_mb),
        runtime=minutes(bench_mb),
    params:
        script=script("exhibit"),
        task=task(exhibit_task, "papers.figures.making"),
        caption=caption,
    shell:
        "{params.script:q} --task {params.task:q} --input {input:q} --output {output:q} >{log:q} 2>&1"


use rule figure as table with:
    output:
        report(
            RESULTS / "figures/{table}.csv",
            caption="../report/exhibit.rst",
            category="Tables",
            labels={"table": "{table}"},
        ),
    log:
        RESULTS / "logs/figures/{table}.log",
    wildcard_constraints:
        table="|".join(TABLES),
