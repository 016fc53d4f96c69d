# Regenerate the PWMF paper's tables and figures, or run a study of your own:
#
#   snakemake --cores all [paper | paper-full | demo]
#   snakemake --cores all --config study=STUDY.yaml [-- TARGET ...]

from snakemake.utils import min_version

min_version("9.20")


configfile: str(workflow.current_basedir.join("config.yaml"))


include: "workflow/rules/common.smk"
include: "workflow/rules/filter.smk"


rule all:
    default_target: True
    input:
        lambda _: all_outputs(chosen_study()),


# A job on a cluster node reads this file again, and needs only the rules above.
if workflow.is_main_process:

    include: "workflow/rules/inputs.smk"
    include: "workflow/rules/prepare.smk"
    include: "workflow/rules/handover.smk"

    if BUILT_IN:

        include: "workflow/rules/paper.smk"
    include: "workflow/rules/report.smk"
    include: "workflow/rules/targets.smk"
