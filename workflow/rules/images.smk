rule images:
    """Read, or download and verify, the clean images, and convert them to grey."""
    output:
        WORK / "images.txt",
    log:
        LOGS / "images.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        study=STUDY,
        images=[(image.name, image.key, image.border) for image in STUDY.images],
        code=fingerprint("pwmf.study.image_store"),
    script:
        "../scripts/images.py"
