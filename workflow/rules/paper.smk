# What the built-in studies have beyond a sweep.

from pwmf.paper.layout import AGREEMENT_TABLES, TABLES
from pwmf.paper.studies import similarity_cases, timing_cases


localrules:
    similarity,
    theorems,
    timing,


for name in BUILT_IN:

    rule:
        name:
            name
        input:
            lambda _, study=name: all_outputs(study),
            lambda _, study=name: shown_images(study),


rule similarity:
    """Measure the degree of similarity of the noisy images, for Table 1."""
    input:
        STUDY_RECORD,
        CLEAN_IMAGES,
        noisy=lambda w: noisy_files(w.study, similarity_cases(folder(w.study).study)),
    output:
        "results/{study}/similarity.csv",
    log:
        "results/{study}/logs/similarity.log",
    conda:
        environment
    params:
        code=lambda _: fingerprint(closure(["pwmf.paper.experiments"])),
    script:
        "../scripts/similarity.py"


rule theorems:
    """Simulate Theorems 1 and 2."""
    output:
        "results/{study}/work/theorems.json",
    log:
        "results/{study}/logs/theorems.log",
    conda:
        environment
    params:
        made_from=lambda _: fingerprint(closure(["pwmf.paper.theorems"])),
    script:
        "../scripts/theorems.py"


rule timing:
    """Time Table 8 on one thread. It claims every core, so that no other job runs."""
    input:
        STUDY_RECORD,
        CLEAN_IMAGES,
        noisy=lambda w: noisy_files(w.study, timing_cases(folder(w.study).study)),
    output:
        "results/{study}/timing.csv",
    log:
        "results/{study}/logs/timing.log",
    conda:
        environment
    threads: workflow.resource_settings.cores or 1
    params:
        code=lambda _: fingerprint(closure(["pwmf.paper.experiments"])),
    script:
        "../scripts/timing.py"


use rule tables as paper_tables with:
    input:
        MEASUREMENTS,
        rules.similarity.output,
        rules.theorems.output,
        rules.timing.output,
    output:
        SUMMARY,
        table_files(TABLES + AGREEMENT_TABLES),
    wildcard_constraints:
        study="paper|paper-full",


use rule paper_tables as demo_tables with:
    output:
        SUMMARY,
        table_files(TABLES),
    wildcard_constraints:
        study="demo",
