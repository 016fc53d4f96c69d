# The experiment. On a cluster, only `measure`, `recheck`, `denoise` and `cost` are submitted.
#
# {noise} is a noise level, such as sigma10_p0.2. {method} is the label of one of a study's methods.


wildcard_constraints:
    study="[^/]+",


rule images:
    """Read one clean image, or download and verify it. Save it beside this record of its checksum."""
    input:
        due=marker_if(OpenStudy.are_images_outdated),
    output:
        "results/{study}/work/images/{image}.json",
    log:
        "results/{study}/logs/images/{image}.log",
    localrule: True
    run:
        small_jobs.run(pwmf.pipeline.tasks.images, wildcards, output, log, threads, resources)


rule noise:
    """Add noise to one clean image, with one page for each seed."""
    input:
        clean=ask(OpenStudy.clean_image),
        files=ask(OpenStudy.noise_files),  # the `depends` of a noise model of your own
        checks=after(OpenStudy.checks_of_noise),
        due=marker_if(OpenStudy.is_noisy_file_outdated),
    output:
        "results/{study}/noisy/{image}/{noise}.tif",
    log:
        "results/{study}/logs/noise/{image}/{noise}.log",
    localrule: True
    run:
        small_jobs.run(pwmf.pipeline.tasks.noise, wildcards, output, log, threads, resources)


rule measure:
    """Run one method on every noisy image of one level, and score each result against its clean image.

    Each run is also stored in work/runs/, so a job computes only those that are missing. A long
    job, or a search for parameters, is split: {noise}/part2.csv and the like are then made first.
    """
    input:
        noisy=ask(OpenStudy.noisy_images),  # noisy/{image}/{noise}.tif, for each image
        clean=ask(OpenStudy.clean_images),
        files=ask(OpenStudy.method_files),  # the method's `depends`, which a rule of yours may make
        parts=ask(OpenStudy.earlier_parts),
        checks=after(OpenStudy.checks_of_scores),
        due=marker_if(OpenStudy.are_scores_outdated),
    output:
        "results/{study}/scores/{method}/{noise}.csv",
    log:
        "results/{study}/logs/measure/{method}/{noise}.log",
    wildcard_constraints:
        method="[^/]+",
    threads: small_jobs.threads
    resources:
        **small_jobs.resources,
    run:
        small_jobs.run(pwmf.pipeline.tasks.measure, wildcards, output, log, threads, resources)


checkpoint recheck:
    """Repeat one stored run of code of your own, if anything in the study's folder has changed since.

    If its scores differ, the method's runs are set aside, and its jobs of `measure` then become
    due.
    """
    input:
        ask(OpenStudy.check_inputs),  # the run's clean image, and the method's `depends`
        due=marker_if(OpenStudy.samples),
    output:
        "results/{study}/work/checks/{method}.json",
    log:
        "results/{study}/logs/recheck/{method}.log",
    threads: small_jobs.threads
    resources:
        **small_jobs.resources,
    run:
        small_jobs.run(pwmf.pipeline.tasks.recheck, wildcards, output, log, threads, resources)


rule collect:
    """Join the rows of all jobs of `measure` into one table, and record what made them."""
    input:
        scores=ask(OpenStudy.score_files),  # scores/{method}/{noise}.csv, for each method and level
        due=marker_if(OpenStudy.are_measurements_outdated),
    output:
        report("results/{study}/provenance.json", category="Summary"),
        MEASUREMENTS,
        COLLECTED,
        "results/{study}/work/shown.json",  # the restored images that the report will show
    log:
        "results/{study}/logs/collect.log",
    localrule: True
    conda:
        invocation.environment
    script:
        "../scripts/collect.py"


rule denoise:
    """Save restored images, which `measure` does not keep. {picture} is one of these:

    restored/{method}/{image}/{noise}_seed{seed}.tif            with its only setting, or its
    defaults restored/{method}/sigma_m=8/{image}/{noise}_seed{seed}.tif  with one setting of a sweep
    restored/{method}/best/{image}/{noise}_seed{seed}.tif       with the setting that the
    leaderboard uses work/shown/{method}.json                                    makes and lists
    those that the report shows
    """
    input:
        ask(OpenStudy.picture_inputs),  # the noisy and clean images, `depends`, and for `best` the scores
        checks=after(OpenStudy.checks_of_picture),
        due=marker_if(OpenStudy.is_picture_outdated),
    output:
        "results/{study}/{picture}",
    log:
        "results/{study}/logs/denoise/{picture}.log",
    wildcard_constraints:
        picture=r"restored/.+\.tif|work/shown/[^/]+\.json",
    threads: small_jobs.threads
    resources:
        **small_jobs.resources,
    run:
        small_jobs.run(pwmf.pipeline.tasks.denoise, wildcards, output, log, threads, resources)


rule cost:
    """On request, time each method and measure its memory. It claims every core, to run alone."""
    input:
        # measurements.csv for the best settings, the noisy and clean images, and `depends`
        ask(OpenStudy.cost_inputs),
        # A marker also keeps inputs with quotes in their names out of a cluster's command line.
        due=marker_if(lambda study: False),
    output:
        "results/{study}/cost/calls.csv",
    log:
        "results/{study}/logs/cost.log",
    threads: small_jobs.threads_alone
    resources:
        **small_jobs.resources,
    run:
        small_jobs.run(pwmf.pipeline.tasks.cost, wildcards, output, log, threads, resources)


# Snakemake cannot pass a name with a comma or a quote on to a cluster. The job then makes a
# stand-in with a plain name, which one of these rules moves into place.
for folder in ("work/images", "noisy", "scores", "restored", "work/shown", "cost"):

    rule:
        name:
            f"{Path(folder).name}_file"
        input:
            invocation.stand_in(folder),
        output:
            f"results/{{study}}/{folder}/{{file}}",
        log:
            f"results/{{study}}/logs/{folder}/{{file}}.log",
        wildcard_constraints:
            study=r"(?=.*[^\w./=+-])[^./][^/]*",
            file=r".+\.(tif|csv|json)",
        localrule: True
        conda:
            invocation.environment
        shell:
            "mv {input:q} {output:q} 2> {log:q}"


ruleorder: images_file > images
ruleorder: noisy_file > noise
ruleorder: scores_file > measure
ruleorder: restored_file > shown_file > denoise
ruleorder: cost_file > cost
