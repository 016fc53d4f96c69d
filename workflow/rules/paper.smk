# What the built-in studies have beyond a sweep.

from pwmf.paper.layout import AGREEMENT_TABLES, TABLES

SIMULATIONS = "results/{study}/work/theorems.json"
EVIDENCE = [SIMULATIONS, "results/{study}/similarity.csv", "results/{study}/timing.csv"]
TABLE_RULES["paper_tables"] = ("paper|paper-full", EVIDENCE, TABLES + AGREEMENT_TABLES)
TABLE_RULES["demo_tables"] = ("demo", EVIDENCE, TABLES)


rule similarity:
    """Measure the degree of similarity of the noisy images, for Table 1."""
    input:
        clean_and_noisy_images,
    output:
        "results/{study}/similarity.csv",
    log:
        "results/{study}/logs/similarity.log",
    localrule: True
    conda:
        environment
    params:
        code=lambda _: source_key("pwmf.paper.experiments"),
    script:
        "../scripts/similarity.py"


rule theorems:
    """Simulate Theorems 1 and 2."""
    input:
        made_from(SIMULATIONS, lambda _: source_key("pwmf.paper.theorems")),
    output:
        SIMULATIONS,
    log:
        "results/{study}/logs/theorems.log",
    localrule: True
    conda:
        environment
    params:
        made_from=lambda _: source_key("pwmf.paper.theorems"),
    script:
        "../scripts/theorems.py"


rule timing:
    """Time Table 8 on one thread. It claims every core, so that no other job runs."""
    input:
        clean_and_noisy_images,
    output:
        "results/{study}/timing.csv",
    log:
        "results/{study}/logs/timing.log",
    localrule: True
    conda:
        environment
    threads: workflow.resource_settings.cores or 1
    params:
        code=lambda _: source_key("pwmf.paper.experiments"),
    script:
        "../scripts/timing.py"
