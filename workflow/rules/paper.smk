# What the built-in studies have beyond a sweep.

from pwmf.paper.layout import AGREEMENT_TABLES, TABLES
from pwmf.paper.studies import similarity_cases, timing_cases

SIMULATIONS = "results/{study}/work/theorems.json"
SIMILARITY = "results/{study}/similarity.csv"
TIMING = "results/{study}/timing.csv"
EVIDENCE = [SIMULATIONS, SIMILARITY, TIMING]
TABLE_RULES["paper_tables"] = ("paper|paper-full", EVIDENCE, TABLES + AGREEMENT_TABLES)
TABLE_RULES["demo_tables"] = ("demo", EVIDENCE, TABLES)


rule similarity:
    """Measure the degree of similarity of the noisy images, for Table 1."""
    input:
        ask(lambda study: study.image_files(similarity_cases(study.folder.study))),
        marker_if(lambda study: study.is_evidence_outdated("similarity")),
    output:
        SIMILARITY,
    log:
        "results/{study}/logs/similarity.log",
    localrule: True
    conda:
        invocation.environment
    script:
        "../scripts/similarity.py"


rule theorems:
    """Simulate Theorems 1 and 2."""
    input:
        marker_if(OpenStudy.are_simulations_outdated),
    output:
        SIMULATIONS,
    log:
        "results/{study}/logs/theorems.log",
    localrule: True
    conda:
        invocation.environment
    script:
        "../scripts/theorems.py"


rule timing:
    """Time Table 8 on one thread. It claims every core, so that no other job runs."""
    input:
        ask(lambda study: study.image_files(timing_cases(study.folder.study))),
        marker_if(lambda study: study.is_evidence_outdated("timing")),
    output:
        TIMING,
    log:
        "results/{study}/logs/timing.log",
    localrule: True
    conda:
        invocation.environment
    threads: workflow.resource_settings.cores or 1
    script:
        "../scripts/timing.py"
