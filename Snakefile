# Regenerate the PWMF paper's tables and figures, or run a study of your own:
#
#   snakemake --cores all [paper | paper-full | demo]
#   snakemake --cores all --config study=STUDY.yaml [-- TARGET ...]
#
# A study is images x noise levels x seeds x methods. Its files are in results/STUDY/:
#
#   noise     noisy/lena/sigma10_p0.2.tif                one page for each seed, from seed 0
#   measure   scores/pwmf/sigma10_p0.2.csv               one row for each image, seed and setting
#   collect   measurements.csv                           all of those rows
#   tables    tables/table4.csv                          their means; the paper has paper_tables
#   denoise   restored/pwmf/lena/sigma10_p0.2_seed0.tif  only on request
#
# Any of these can be a target. Images are float32 on a scale of 0-255, and are not clipped to it.
# Rules of your own can go at the end of this file; see docs/own-rules.md and examples/own-rules/.

from snakemake.utils import min_version

min_version("9.20")

# This file may have been included from a URL, whose config.yaml must first be fetched.
DEFAULTS = str(workflow.current_basedir.join("config.yaml"))
IS_MODULE = str(workflow.snakefile) != str(workflow.main_snakefile)


configfile: workflow.source_path("config.yaml") if "://" in DEFAULTS else DEFAULTS


include: "workflow/rules/common.smk"


rule all:
    default_target: True
    input:
        lambda _: all_outputs(invocation.chosen),


include: "workflow/rules/experiment.smk"


if BUILT_IN:

    include: "workflow/rules/paper.smk"


include: "workflow/rules/report.smk"
include: "workflow/rules/targets.smk"
