if STUDY.name in BUILT_IN:

    rule similarity:
        """Measure the degree of similarity of the noisy images, for Table 1."""
        input:
            WORK / "images.txt",
        output:
            RESULTS / "similarity.csv",
        log:
            LOGS / "similarity.log",
        localrule: True
        conda:
            ENVIRONMENT
        params:
            study=STUDY,
            seeds=STUDY.series[0].seeds,
            code=fingerprint("pwmf.study.experiments"),
        script:
            "../scripts/similarity.py"

    rule theorems:
        """Simulate Theorems 1 and 2."""
        output:
            WORK / "theorems.json",
        log:
            LOGS / "theorems.log",
        localrule: True
        conda:
            ENVIRONMENT
        params:
            code=fingerprint("pwmf.report.paper.simulations"),
        script:
            "../scripts/theorems.py"

    rule timing:
        """Time Table 8 on one thread. It claims every core, so that no other job runs."""
        input:
            WORK / "images.txt",
        output:
            RESULTS / "timing.csv",
        log:
            LOGS / "timing.log",
        localrule: True
        conda:
            ENVIRONMENT
        threads: workflow.resource_settings.cores or 1
        params:
            study=STUDY,
            runs=STUDY.key,
            code=fingerprint("pwmf.study.experiments"),
        script:
            "../scripts/timing.py"
