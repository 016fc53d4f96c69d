rule images:
    """Read, or download and verify, the clean images, and convert them to grey."""
    output:
        WORK / "images.txt",
        sorted({Store(RESULTS).image(image.key) for image in STUDY.images}),
        stamp(
            "images",
            [(i.key, i.border) for i in STUDY.images],
            STUDY.scores,
            fingerprint("pwmf.study.image_store"),
        ),
    log:
        LOGS / "images.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        study=STUDY,
    script:
        "../scripts/images.py"
