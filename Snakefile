# Regenerate the PWMF paper's tables and figures, or run a study of your own:
#
#   snakemake --cores all [paper | paper-full | demo]
#   snakemake --cores all --config study=STUDY.yaml

from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")


configfile: Path(workflow.basedir, "config.yaml")


include: "workflow/rules/common.smk"
include: "workflow/rules/measure.smk"


rule all:
    default_target: True
    input:
        everything,


# A cluster job reads this file again, to run `measure` alone.
if workflow.is_main_process:

    include: "workflow/rules/targets.smk"
    include: "workflow/rules/images.smk"
    include: "workflow/rules/noise.smk"
    include: "workflow/rules/experiments.smk"
    include: "workflow/rules/report.smk"
