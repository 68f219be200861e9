# What all rules share. Each of them runs a file of scripts/ on its inputs, outputs and settings:
#
#   settings_file("rule", ...)  the input that holds the settings; it is rewritten when they change
#   configured("site")          a setting that is a section of the sounding's config
#   planned("name")             or else an attribute of its PlannedSounding, of mrsflow.pipeline
#   script_file("name.py")      the script
#   RUN_SCRIPT                  the shell command, which `snakemake -p` shows


include: "../lookups/plan.smk"
include: "../lookups/run.smk"
include: "../lookups/jobs.smk"
include: "../lookups/soundings.smk"
include: "../lookups/survey.smk"
include: "../lookups/papers.smk"


# Snakemake leaves an old output in place, and the job replaces it only if it is a job's own.
outputflags:
    update,


wildcard_constraints:
    sounding=r"[^/]+",
    site=r"\w+",
    recipe=r"[\w-]+",
    sweep=r"[\w-]+",
    point=r"[^/]+",
    chain=r"[0-9a-f]+",
    pulse_moment=r"\d+",


onstart:
    set_users_files_aside()


onsuccess:
    print_summary()
