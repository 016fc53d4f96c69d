"""How the many small jobs are run, and what those that filter ask a cluster for."""

from functools import cache
from pathlib import Path
from typing import Any

from pwmf.pipeline import executors, tasks
from pwmf.pipeline.invocation import Invocation
from pwmf.pipeline.jobs import WorkerJob, exit_on_input_error
from pwmf.pipeline.open_study import pictured
from pwmf.pipeline.shell_names import real_names
from pwmf.pipeline.workers import Task, WorkerKind, Workers
from pwmf.study.execute.measuring import runs_own_code
from pwmf.study.plan.costs import Speed
from pwmf.study.plan.requests import check_request, cost_request, measure_request, picture_request
from pwmf.study.results.folder import ResultsFolder


class SmallJobs:
    """Serves the rules of experiment.smk that have many jobs, here and on a node."""

    def __init__(self, invocation: Invocation) -> None:
        self._invocation, self._workers = invocation, Workers()
        self._needs = cache(self._work_out_needs)
        self._folder = cache(self._open_folder)
        invocation.ending.callback(self._workers.close)

    def run(
        self, task: Task, wildcards: Any, output: Any, log: Any, threads: int, resources: Any
    ) -> None:
        """Do a job in a worker."""
        work = WorkerJob(
            dict(wildcards.items()),
            [str(log[0])],
            Path(output[0]).absolute(),
            threads,
            resources.get("attempt", 1),
            self._invocation.studies.config.image_folder,
        )
        kind = WorkerKind(threads, resources.get("tmpdir"), self._needs_of(wildcards)[1])
        self._workers.run(task, work, kind)

    def threads(self, wildcards: Any) -> int:
        return self._needs_of(wildcards)[0].get("threads", 1)

    def threads_alone(self, wildcards: Any) -> int:
        """Claim every core, so that no other job runs. A cluster gives a job cores of its own."""
        workflow = self._invocation.workflow
        is_submitted = workflow.remote_exec or (
            workflow.executor_plugin and workflow.non_local_exec
        )
        return self.threads(wildcards) if is_submitted else workflow.resource_settings.cores or 1

    @property
    def resources(self) -> dict[str, Any]:
        """Each attempt at a job asks for more memory and time."""
        return {
            "attempt": lambda wildcards, attempt: attempt,
            "mem_mb": lambda wildcards, attempt: attempt * self._needs_of(wildcards)[0]["mem_mb"],
            "runtime": lambda wildcards, attempt: attempt * self._needs_of(wildcards)[0]["runtime"],
            "gpu": self._requested_or_default("gpu", "gpu"),
            "slurm_partition": self._requested_or_default("partition", "slurm_partition"),
            "cpus_per_task": self._requested_or_default("threads", "cpus_per_task"),
        }

    def _requested_or_default(self, key: str, resource: str) -> Any:
        def value(wildcards: Any, input: Any, attempt: int, threads: int, rulename: str) -> Any:
            context = {"input": input, "attempt": attempt, "threads": threads, "rulename": rulename}
            workflow = self._invocation.workflow
            default = executors.default_resource(workflow, resource, wildcards, **context)
            return self._needs_of(wildcards)[0].get(key, default)

        return value

    def _needs_of(self, wildcards: Any) -> tuple[dict[str, Any], bool]:
        with exit_on_input_error():
            return self._needs(**real_names(wildcards))

    def _work_out_needs(self, study: str, **names: str) -> tuple[dict[str, Any], bool]:
        """Return a job's resources, and whether it runs any code of the user's."""
        folder = self._folder(study)
        if not names:
            speeds = {label: self._speed(study, label) for label in folder.study.methods}
            return cost_request(folder.study, speeds), True
        if "image" in names:
            noisy = f"{names['image']}/{names['noise']}" if "noise" in names else None
            return {}, bool(noisy and folder.case_named(noisy).noise.is_users)
        if names.keys() == {"method"}:
            return self._check_request(study, names["method"]), True
        if "picture" in names:
            run_group, cases = pictured(folder, names["picture"])
            request = picture_request(run_group, cases, self._speed(study, run_group.label))
        else:
            job = tasks.jobs_of(folder).named(f"{names['method']}/{names['noise']}")
            run_group = job.listed[0].of(folder.study)
            cases = [case for batch in job.listed for case in batch.of(folder.study).cases]
            request = measure_request(folder.study, job, self._speed(study, job.label))
        return request, runs_own_code(
            folder.study, run_group.denoiser, (case.noise for case in cases)
        )

    def _check_request(self, study: str, method: str) -> dict[str, Any]:
        """A node does not know which runs are due, and needs only the threads."""
        if not self._invocation.workflow.is_main_process:
            folder = self._folder(study)
            run_group = folder.study.methods[tasks.jobs_of(folder).label_of(method)]
            return picture_request(run_group, list(run_group.cases[:1]), Speed())
        opened = self._invocation.study(study)
        return check_request(opened.samples(method), opened.speeds)

    def _open_folder(self, study: str) -> ResultsFolder:
        """A job on a node takes the study as it was saved, whatever has become of its file."""
        if self._invocation.workflow.is_main_process:
            return self._invocation.study(study).folder
        return ResultsFolder(self._invocation.top / "results" / study)

    def _speed(self, study: str, label: str) -> Speed:
        """A node has no use for a time limit."""
        is_main = self._invocation.workflow.is_main_process
        return self._invocation.study(study).speeds[label] if is_main else Speed()
