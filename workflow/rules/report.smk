from pwmf.report.paper.contents import figure_names, table_names

REPORT_CODE = [fingerprint("pwmf.report.writing"), data_fingerprint("report")]
ARCHIVES = PLAN.archives


if STUDY.name in BUILT_IN:
    EXPERIMENTS = [RESULTS / "similarity.csv", RESULTS / "timing.csv", WORK / "theorems.json"]
    TABLES = reported_files("tables", table_names(BUILT_IN[STUDY.name]), ["csv", "md", "tex"])
    FIGURES = reported_files("figures", figure_names(BUILT_IN[STUDY.name]), ["png", "pdf"])
else:
    # Which tables and figures a sweep has depends on its axes.
    EXPERIMENTS = []
    TABLES = reported_folder("tables", "csv")
    FIGURES = reported_folder("figures", "png")


localrules:
    collect,
    tables,
    figures,
    page,


rule collect:
    """Join the finished runs into one table, and record what made them."""
    input:
        archives=ARCHIVES,
    output:
        RESULTS / "measurements.csv",
        report(RESULTS / "provenance.json", category="Summary"),
        [RESULTS / "baseline.csv"] * any(series.baseline for series in STUDY.series),
        stamp("collect", STUDY.key, STUDY.description, fingerprint("pwmf.report.measurements")),
    log:
        LOGS / "collect.log",
    conda:
        ENVIRONMENT
    params:
        study=STUDY,
    script:
        "../scripts/collect.py"


rule tables:
    """Write one kind of output from the measurements: the tables, the figures or the page."""
    input:
        RESULTS / "measurements.csv",
        WORK / "shown.npz",
        EXPERIMENTS,
        archives=ARCHIVES,
    output:
        report(RESULTS / "summary.md", category="Summary"),
        TABLES,
        stamp("tables", REPORT_CODE),
    log:
        LOGS / "tables.log",
    conda:
        ENVIRONMENT
    params:
        study=STUDY,
    script:
        "../scripts/write_report.py"


use rule tables as figures with:
    output:
        FIGURES,
        stamp("figures", REPORT_CODE),
    log:
        LOGS / "figures.log",


use rule tables as page with:
    input:
        RESULTS / "provenance.json",
        rules.tables.output,
        rules.figures.output,
        archives=ARCHIVES,
    output:
        RESULTS / "report.html",
        stamp("page", REPORT_CODE),
    log:
        LOGS / "page.log",
