# From raw files to a fitted stack: one job per pulse moment and stage. A recipe chooses the stages
# and their order, and a stage's folder is named for the recipe up to it, settings included.


include: "../lookups/records.smk"


# Write one of the demo's synthetic sites as an instrument would.
use rule job as simulate with:
    output:
        directory(demo_folder() / "{site}"),
    log:
        RESULTS / "logs/simulate/{site}.log",
    params:
        command=Script("simulate"),


# Read a pulse moment's raw files, whatever the instrument.
use rule job as ingest with:
    input:
        raw_files,
    output:
        intermediate(HOME / "stages/ingest/q{pulse_moment}.nc"),
    log:
        HOME / "logs/ingest/q{pulse_moment}.log",
    params:
        command=Script("ingest", reading),


# Mask spikes and clipped samples.
use rule job as despike with:
    input:
        records_before("despike"),
    output:
        records_after("despike"),
    log:
        stage_log("despike"),
    params:
        command=Script("stage", stage_task("despike")),


# Subtract the supplies' harmonics, and steady or wandering tones.
use rule job as harmonics with:
    input:
        records_before("harmonics"),
    output:
        records_after("harmonics"),
    log:
        stage_log("harmonics"),
    params:
        command=Script("stage", stage_task("harmonics")),


# Subtract the spikes that a model explains, and unmask them.
use rule job as spike_model with:
    input:
        records_before("spike_model"),
    output:
        records_after("spike_model"),
    log:
        stage_log("spike_model"),
    params:
        command=Script("stage", stage_task("spike_model")),


# Subtract the noise that the reference coils predict.
use rule job as cancel with:
    input:
        records_before("cancel"),
    output:
        records_after("cancel"),
    log:
        stage_log("cancel"),
    params:
        command=Script("stage", stage_task("cancel")),


# Subtract the noise record's power spectrum. It is not in the default recipe.
use rule job as spectral with:
    input:
        records_before("spectral"),
    output:
        records_after("spectral"),
    log:
        stage_log("spectral"),
    params:
        command=Script("stage", stage_task("spectral")),


# Average the stacks into one record.
use rule job as stack with:
    input:
        records_before("stack"),
    output:
        records_after("stack"),
    log:
        stage_log("stack"),
    params:
        command=Script("stage", stage_task("stack")),


# Test the stack for a decay, fit it, and gate its envelope.
use rule job as fit with:
    input:
        records_before("fit"),
    output:
        records_after("fit"),
    log:
        stage_log("fit"),
    params:
        command=Script("stage", stage_task("fit")),


# With `fuse: true`, all of the above in one job, and no files between.
use rule job as fuse with:
    input:
        raw_files,
    output:
        records_after("fuse"),
    log:
        stage_log("fuse"),
    params:
        command=Script("fuse", whole_recipe),
