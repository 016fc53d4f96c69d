# What the rules share. docs/architecture.md says why each of these mechanisms is needed.

import pwmf.pipeline.tasks
from pwmf.pipeline.invocation import Invocation
from pwmf.pipeline.open_study import OpenStudy
from pwmf.pipeline.small_jobs import SmallJobs
from pwmf.report.sweep import TABLES as SWEEP_TABLES
from pwmf.study.spec.config import PAPER_STEPS, STEPS, STEPS_ON_REQUEST
from pwmf.study.spec.model import BUILT_IN

invocation = Invocation(workflow, config, rules, checkpoints, is_module=IS_MODULE)
small_jobs = SmallJobs(invocation)

# ask(f) is an input function. It gives f the study that a job's wildcards name, and those
# wildcards.
ask = invocation.ask
# marker_if(f) is the input .snakemake/pwmf/STUDY.needs-update. It counts as updated only if f finds
# that the job's output no longer fits the study or the code.
marker_if = invocation.marker_if
# after(f) is an input that makes a job wait for the jobs of `recheck` that f names, if any are due.
after = invocation.after

# baseline.csv has the runs of each swept method with its default parameters.
MEASUREMENTS = ["results/{study}/measurements.csv", "results/{study}/baseline.csv"]
# The checksums and chosen settings of those rows.
COLLECTED = "results/{study}/work/collected.json"
SUMMARY = "results/{study}/summary.md"

# Matches the name of any study of your own.
OWN_STUDY = "".join(f"(?!{name}/)" for name in BUILT_IN) + "[^/]+"
# The rules that write tables, each with its studies, its further inputs and its tables' names.
TABLE_RULES = {"tables": (OWN_STUDY, [], SWEEP_TABLES)}


def table_files(names):
    paths = expand("results/{{study}}/tables/{name}.{kind}", name=names, kind=["csv", "md", "tex"])
    tables = [report(path, category="Tables", subcategory=Path(path).suffix[1:]) for path in paths]
    return tables + expand("results/{{study}}/tables/latex/{name}.tex", name=names)


def figure_files(names):
    stems = [f"results/{{study}}/figures/{name}" for name in names]
    pictures = [report(f"{stem}.png", category="Figures") for stem in stems]
    return pictures + [f"{stem}.pdf" for stem in stems]


def outputs_of(name, *steps):
    """Return what all the jobs of some rules make for a study."""
    study, files = invocation.study(name), []
    many = {"images": study.clean_files, "noise": study.all_noisy_files}
    many |= {"measure": study.score_files, "denoise": study.shown_files}
    tables = {"paper": "paper_tables", "paper-full": "paper_tables", "demo": "demo_tables"}
    for step in steps:
        if step in many:
            files += many[step]()
        elif step == "figures":
            files += figure_files(invocation.figure_names[name])
        else:
            maker = {"tables": tables.get(name, "tables"), "cost": "cost_table"}.get(step, step)
            rule_ = getattr(rules, maker)
            files += [Path(path).relative_to(invocation.top) for path in rule_.output]
    return [str(path).format(study=name) for path in files]


def target(name, *steps):
    """If only checks are due, Snakemake asks again after them. So if they pass, no other job runs."""
    study, needs_runs = invocation.study(name), set(steps) - {"images", "noise"}
    checks = invocation.open_checks(study, study.all_checks()) if needs_runs else []
    only_checks = checks and invocation.is_executing and not study.plan.due
    return checks if only_checks else checks + outputs_of(name, *steps)


def all_outputs(name):
    """Snakemake makes a deleted file again only if it is asked for by name."""
    has_noisy_files = invocation.study(name).folder.study.has_noisy_files
    steps = [step for step in STEPS if step != "noise" or has_noisy_files]
    steps += PAPER_STEPS if name in BUILT_IN else []
    steps += ["verdict"] if IS_MODULE else []
    return target(name, *steps)
