# What the filtering jobs read.


localrules:
    describe,
    images,
    noise,
    plan,


rule describe:
    """Save the study with every default filled in. All later jobs read this, not the study file."""
    output:
        STUDY_RECORD,
    log:
        "results/{study}/logs/describe.log",
    conda:
        environment
    params:
        made_from=study_key,
        study=lambda wildcards: folder(wildcards.study).study,
    script:
        "../scripts/describe.py"


rule images:
    """Read, or download and verify, the clean images, and save them in work/images/."""
    input:
        ancient(STUDY_RECORD),
    output:
        CLEAN_IMAGES,
    log:
        "results/{study}/logs/images.log",
    conda:
        environment
    params:
        made_from=clean_images_key,
        settings=lambda _: studies().config,
    script:
        "../scripts/images.py"


rule noise:
    """Draw the noisy images of one image at one noise level, with a page for each seed."""
    input:
        ancient(STUDY_RECORD),
        ancient(CLEAN_IMAGES),
    output:
        "results/{study}/noisy/{image}/sigma{sigma}_p{p}{options}.tif",
    log:
        "results/{study}/logs/noise/{image}/sigma{sigma}_p{p}{options}.log",
    wildcard_constraints:
        **CASE_WILDCARDS,
    conda:
        environment
    params:
        made_from=noisy_file_key,
    script:
        "../scripts/noise.py"


rule plan:
    """Save the list of batches, which holds the runs that are not finished yet."""
    input:
        ancient(STUDY_RECORD),
    output:
        PLAN_RECORD,
    log:
        "results/{study}/logs/plan.log",
    conda:
        environment
    params:
        made_from=lambda wildcards: plan(wildcards.study).made_from,
        plan=lambda wildcards: plan(wildcards.study),
    script:
        "../scripts/plan.py"
