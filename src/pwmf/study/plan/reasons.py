"""Why each run that is to be computed is not in the store."""

from collections import Counter

from pwmf.study.plan.watched import entry_name
from pwmf.study.results.earlier.door import may_hold
from pwmf.study.results.earlier.format2 import USERS_ARCHIVES
from pwmf.study.results.inputs import describe_changes
from pwmf.study.results.store import Store
from pwmf.study.spec.denoisers import ITS_CODE, Denoiser
from pwmf.study.spec.model import Case, Series
from pwmf.study.spec.run_key import RunKey

NEW = "not computed yet"


class Reasons:
    """Looks for a stored run that differs from a missing one only in its code or its image."""

    def __init__(self, store: Store, wanted: set[str], folder: str | None) -> None:
        self._folder = folder
        self._failed = {key for job in store.jobs for key in job.failures}
        self._outdated = store.outdated
        self._causes: dict[tuple[str, RunKey], dict[str, str]] = {}
        self._on_other_image: set[RunKey] = set()
        self._in_format1: set[tuple[str, int]] = set()
        self._unobserved: set[tuple[str | None, str, int]] = set()
        self._format1_names: set[str] = set()
        for job in store.jobs:
            stored = (
                RunKey.parse(key)._replace(inputs="") for key in job.keys if key not in wanted
            )
            for key in (key for key in stored if key.planned not in wanted):
                if job.path.name.startswith(USERS_ARCHIVES):
                    self._unobserved.add((job.about.get("method"), key.case, key.seed))
                elif "causes" in job.about:
                    self._causes[job.about["method"], key._replace(code="")] = job.about["causes"]
                    self._on_other_image.add(key._replace(case=job.about["cases"][key.case]))
                elif not key.code:
                    self._in_format1.add((key.case, key.seed))
                    self._format1_names.add(job.path.name)

    def count(self, series: Series, missing: list[str]) -> Counter[str]:
        """Count the runs by their reasons, such as "its code changed"."""
        cases = {case.key: case for case in series.cases}
        keys = map(RunKey.parse, missing)
        return Counter(self._reason(series.denoiser, key, cases[key.case]) for key in keys)

    def _reason(self, denoiser: Denoiser, key: RunKey, case: Case) -> str:
        if key.planned in self._failed:
            return "failed last time"
        if key.planned in self._outdated:
            return describe_changes(self._outdated[key.planned][1], self._folder)
        if then := self._causes.get((denoiser.name, key._replace(code=""))):
            now = denoiser.causes
            changed = [cause for cause in now | then if now.get(cause) != then.get(cause)]
            names_file = denoiser.functions and ITS_CODE in changed
            file = f" ({entry_name(denoiser)})" if names_file else ""
            return describe_changes(changed, self._folder) + file
        if key._replace(case=case.name_key) in self._on_other_image:
            noise = f"the noise {case.noise.model} or " if case.noise.version else ""
            return f"{noise}the image{' or its scoring' if case.image.scoring else ''} changed"
        is_in_format1 = (key.case, key.seed) in self._in_format1
        if is_in_format1 and any(may_hold(name, denoiser) for name in self._format1_names):
            return "an earlier release made them, with code or settings that may differ"
        methods = (denoiser.name, None) if denoiser.is_users else ()
        if any((method, key.case, key.seed) in self._unobserved for method in methods):
            return "an earlier release made runs on these images, but did not record what they read"
        return NEW
