# What the user opens, or hands to another program.


include: "../lookups/pages.smk"


# Files for MRSmatlab and pyGIMLi.
use rule job as export with:
    input:
        rules.sounding.output.data,
        if_inverted("kernel.nc"),
    output:
        HOME / "export/sounding.mrsd",
        HOME / "export/sounding.npz",
    log:
        HOME / "logs/export.log",
    params:
        command=Script("export", has_inversion),


# Where recipes are compared, the report is first written without them, so that nobody need wait.
use rule job as first_report with:
    input:
        rules.sounding.output.data,
        rules.diagnostics.output,
        if_inverted("water.nc"),
    output:
        HOME / ".first_report",
    log:
        HOME / "logs/first_report.log",
    params:
        command=Script("report", first_report_task),


# The sounding's report.
use rule job as sounding_report with:
    input:
        rules.sounding.output.data,
        rules.diagnostics.output,
        if_inverted("water.nc"),
        compared_soundings,
        after_first_report,
    output:
        report(
            page(HOME / "report.html"),
            caption="../report/sounding.rst",
            category="Soundings",
            labels=sounding_name,
        ),
    log:
        HOME / "logs/report.log",
    params:
        command=Script("report", report_task),


# One table and one page for all soundings.
use rule job as survey with:
    input:
        each_sounding(rules.sounding.output.data),
        water_profiles,
    output:
        report(
            RESULTS / "survey.csv",
            caption="../report/survey.rst",
            category="Soundings",
            labels={"name": "all, as a table"},
        ),
        page(RESULTS / "index.html"),
    log:
        RESULTS / "logs/survey.log",
    params:
        command=Script("survey", survey_members),


# Delete the sounding's files that no current result needs.
use rule job as tidy with:
    input:
        rules.sounding_report.output,
    output:
        HOME / ".tidied",
    log:
        HOME / "logs/tidy.log",
    params:
        command=Script("tidy", files_to_keep),
