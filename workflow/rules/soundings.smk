# From the fitted pulse moments to the sounding as a whole.


include: "../lookups/soundings.smk"


# Gather the pulse moments' fits, and judge them together: is there water?
use rule job as sounding with:
    input:
        fitted_records,
    output:
        table=HOME / "sounding.csv",
        data=HOME / "sounding.nc",
        notes=HOME / "notes.csv",
    log:
        HOME / "logs/sounding.log",
    params:
        command=Script("assemble", assembly),


# The same for each recipe under `compare`.
use rule sounding as compared_sounding with:
    output:
        HOME / "recipes/{recipe}/sounding.csv",
        HOME / "recipes/{recipe}/sounding.nc",
        HOME / "recipes/{recipe}/notes.csv",
    log:
        HOME / "logs/sounding-{recipe}.log",


# Gather what the stages measured and found.
use rule job as diagnostics with:
    input:
        fitted_records,
    output:
        HOME / "diagnostics.nc",
    log:
        HOME / "logs/diagnostics.log",
    params:
        command=Script("diagnostics", fits_lineage),
