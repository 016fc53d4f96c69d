if STUDY.name in BUILT_IN:

    rule similarity:
        """Measure the degree of similarity of the noisy images, for Table 1."""
        input:
            WORK / "images.txt",
        output:
            RESULTS / "similarity.csv",
            stamp("similarity", STUDY.description, fingerprint("pwmf.study.experiments")),
        log:
            LOGS / "similarity.log",
        localrule: True
        conda:
            ENVIRONMENT
        params:
            study=STUDY,
        script:
            "../scripts/similarity.py"

    rule theorems:
        """Simulate Theorems 1 and 2."""
        output:
            WORK / "theorems.json",
            stamp("theorems", fingerprint("pwmf.report.paper.simulations")),
        log:
            LOGS / "theorems.log",
        localrule: True
        conda:
            ENVIRONMENT
        script:
            "../scripts/theorems.py"

    rule timing:
        """Time Table 8 on one thread. It claims every core, so that no other job runs."""
        input:
            WORK / "images.txt",
        output:
            RESULTS / "timing.csv",
            stamp("timing", STUDY.key, fingerprint("pwmf.study.experiments")),
        log:
            LOGS / "timing.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: workflow.resource_settings.cores or 1
        params:
            study=STUDY,
        script:
            "../scripts/timing.py"
