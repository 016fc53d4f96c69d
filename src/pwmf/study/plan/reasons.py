"""Why each run that is to be computed is not in the store."""

from collections import Counter

from pwmf.study.plan.watched import entry_name
from pwmf.study.results.inputs import describe_changes
from pwmf.study.results.store import Store
from pwmf.study.spec.model import Case, Series

NEW = "not computed yet"


class Reasons:
    """Looks for a stored run that differs from a missing one only in its code or its image."""

    def __init__(self, store: Store, wanted: set[str], folder: str | None) -> None:
        self._folder = folder
        self._failed = {key for job in store.jobs for key in job.failures}
        self._outdated = store.outdated
        self._causes: dict[tuple[str, str], dict[str, str]] = {}
        self._on_other_image: set[str] = set()
        self._in_format1: set[tuple[str, str]] = set()
        self._unobserved: set[tuple[str | None, str]] = set()
        for job in store.jobs:
            plain = (key.partition("@")[0] for key in job.keys)
            for key in (key for key in plain if key not in wanted):
                case, _, rest = key.partition("-")
                if job.path.name.startswith("own-"):
                    self._unobserved.add((job.about.get("method"), key.rpartition("-")[0]))
                elif "causes" in job.about:
                    self._causes[job.about["method"], key.rpartition(".")[0]] = job.about["causes"]
                    self._on_other_image.add(f"{job.about['cases'][case]}-{rest}")
                elif "." not in key:
                    self._in_format1.add((job.path.name.rpartition("-")[0], key[:-17]))

    def count(self, series: Series, missing: list[str]) -> Counter[str]:
        """Count the runs by their reasons, such as "its code changed"."""
        cases = {case.key: case for case in series.cases}
        return Counter(self._reason(series, key, cases) for key in missing)

    def _reason(self, series: Series, key: str, cases: dict[str, Case]) -> str:
        now, (case, _, rest) = series.denoiser.causes, key.partition("-")
        if key in self._failed:
            return "failed last time"
        if key in self._outdated:
            return describe_changes(self._outdated[key][1], self._folder)
        if then := self._causes.get((series.denoiser.name, key.rpartition(".")[0])):
            changed = [cause for cause in now | then if now.get(cause) != then.get(cause)]
            is_function = series.denoiser.is_users and not series.denoiser.command
            file = (
                f" ({entry_name(series.denoiser)})" if is_function and "its code" in changed else ""
            )
            return describe_changes(changed, self._folder) + file
        if f"{cases[case].name_key}-{rest}" in self._on_other_image:
            noise = cases[case].noise
            return (
                f"the noise {noise.model} or the image changed"
                if noise.version
                else "the image changed"
            )
        if (series.denoiser.kind, key.rpartition("-")[0]) in self._in_format1:
            return "an earlier release made them, with code or settings that may differ"
        methods = (series.denoiser.name, None) if series.denoiser.is_users else ()
        if any((method, key.rpartition("-")[0]) in self._unobserved for method in methods):
            return "an earlier release made runs on these images, but did not record what they read"
        return NEW
