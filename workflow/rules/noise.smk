rule noise:
    """Save the noisy images that are shown. Other jobs draw theirs from the same seeds."""
    input:
        WORK / "images.txt",
    output:
        WORK / "shown.npz",
    log:
        LOGS / "noise.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        study=STUDY,
        cases=[STUDY.series[0].seeds[0], *(case.key for case in STUDY.shown)],
        code=fingerprint("pwmf.study.noisy"),
    script:
        "../scripts/noise.py"
