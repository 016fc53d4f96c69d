# What the filtering jobs read.


rule describe:
    """Save the study with every default filled in. Later jobs read this, not the study file."""
    input:
        made_from(STUDY_RECORD, lambda wildcards: folder(wildcards.study).study.key),
    output:
        STUDY_RECORD,
    log:
        "results/{study}/logs/describe.log",
    localrule: True
    conda:
        environment
    params:
        study=lambda wildcards: folder(wildcards.study).study,
    script:
        "../scripts/describe.py"


rule images:
    """Read, or download and verify, the clean images, and save them in work/images/."""
    input:
        made_from(CLEAN_IMAGES, lambda wildcards: images_key(folder(wildcards.study).study)),
    output:
        CLEAN_IMAGES,
    log:
        "results/{study}/logs/images.log",
    localrule: True
    conda:
        environment
    params:
        study=lambda wildcards: folder(wildcards.study).study,
        settings=lambda _: invocation.studies.config,
    script:
        "../scripts/images.py"


rule noise:
    """Draw all the files of noisy/ that are missing or out of date."""
    input:
        STUDY_RECORD,
        CLEAN_IMAGES,
        lambda w: invocation.trigger(w.study, bool(outdated_noisy_cases(folder(w.study)))),
    output:
        touch(NOISY_IMAGES),
    log:
        "results/{study}/logs/noise.log",
    localrule: True
    conda:
        environment
    threads: 4
    script:
        "../scripts/noise.py"


rule noisy_file:
    """Draw one file of noisy/ that is asked for by name."""
    input:
        STUDY_RECORD,
        CLEAN_IMAGES,
        made_from(NOISY_FILE, noisy_file_key),
    output:
        NOISY_FILE,
    log:
        "results/{study}/logs/noise/{case}.log",
    localrule: True
    conda:
        environment
    script:
        "../scripts/noise.py"


rule plan:
    """Save the list of batches, which holds the runs that are not finished yet."""
    input:
        STUDY_RECORD,
        made_from(PLAN_RECORD, lambda wildcards: plan(wildcards.study).made_from),
    output:
        PLAN_RECORD,
    log:
        "results/{study}/logs/plan.log",
    localrule: True
    conda:
        environment
    params:
        plan=lambda wildcards: plan(wildcards.study),
    script:
        "../scripts/plan.py"
