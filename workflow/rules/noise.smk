rule noise:
    """Save the noisy images that are shown. Other jobs draw theirs from the same seeds."""
    input:
        WORK / "images.txt",
    output:
        WORK / "shown.npz",
        stamp("noise", STUDY.key, fingerprint("pwmf.study.noisy")),
    log:
        LOGS / "noise.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        study=STUDY,
    script:
        "../scripts/noise.py"
