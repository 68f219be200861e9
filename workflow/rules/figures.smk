# The three papers' figures and tables, each with the data behind it.


include: "../lookups/figures.smk"


# One figure, as PNG and PDF.
use rule bench as figure with:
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
    params:
        command=Script("exhibit", exhibit_task),
        caption=caption,


# One table.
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
