# What all rules share.


include: "../lookups/plan.smk"


wildcard_constraints:
    sounding=r"[^/]+",
    recipe=r"[\w-]+",
    chain=r"[0-9a-f]+",
    pulse_moment=r"\d+",


onstart:
    begin()


onsuccess:
    finish()


# The pattern of every other rule, which adds its files and its `Script`. It never runs itself.
rule job:
    log:
        RESULTS / "logs/job.log",
    priority: urgency
    conda:
        str(ROOT / "envs" / "environment.yaml")
    resources:
        mem_mb=memory(input_mb),
        runtime=minutes(input_mb),
    shell:
        "{params.command:q} >{log:q} 2>&1"
