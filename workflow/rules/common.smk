# What all rules share.


include: "../lookups/plan.smk"


wildcard_constraints:
    sounding=r"[^/]+",
    recipe=r"[\w-]+",
    chain=r"[0-9a-f]+",
    pulse_moment=r"\d+",


onstart:
    PLAN.claim_folders()


onsuccess:
    if "MRSFLOW_LAUNCHED" not in os.environ:
        text, complete = summarise(PLAN, sweeps=True)
        print(text)
        if not complete:
            sys.exit(1)


# The pattern of every other rule, which adds its files and its `Script`. It never runs itself.
rule job:
    log:
        RESULTS / "logs/job.log",
    conda:
        str(ROOT / "envs" / "environment.yaml")
    resources:
        mem_mb=memory(input_mb),
        runtime=minutes(input_mb),
    shell:
        "{params.command:q} >{log:q} 2>&1"
