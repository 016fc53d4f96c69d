"""The `extra_methods` of config.yaml, which join the paper's Tables 3-7."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pwmf.core.errors import InputError, at
from pwmf.filters.registry import METHOD_NAMES
from pwmf.study.spec.layout import SeriesLayout
from pwmf.study.spec.method_entries import method_entry
from pwmf.study.spec.model import Case, Series, Study
from pwmf.study.spec.values import settings_label

MAX_ROWS = 30


def with_extra_methods(study: Study, written: list[Any], cases: list[Case]) -> Study:
    """Add a series for each setting of each entry. Nothing is tuned on the paper's images."""
    folder, labels, extra = Path.cwd(), {*study.methods, *METHOD_NAMES}, []
    layout = SeriesLayout(cases, list(study.series[0].seeds), study.scores, (), 0, str(folder))
    with at("configuration: extra_methods"):
        for series in _series(written, layout):
            label = series.label
            while label in labels:
                label += " (extra)"
            labels.add(label)
            extra.append(replace(series, label=label))
    added = {"extra_methods": written, "extra_labels": [series.label for series in extra]}
    return replace(
        study,
        series=(*study.series, *extra),
        description=study.description | added,
        notices=tuple(layout.notices),
        folder=str(folder) if any(series.denoiser.is_users for series in extra) else None,
    )


def extra_labels(study: Study) -> list[str]:
    return study.description.get("extra_labels", [])


def _series(written: list[Any], layout: SeriesLayout) -> Iterator[Series]:
    entries = [method_entry(entry, Path(layout.folder)) for entry in written]
    for entry in (entry for entry in entries if entry.is_searched):
        raise InputError(
            f"{entry.name}: a search would fit it to the paper's images. Search in a study with "
            "`tune_on`, and give the winner's values here"
        )
    if sum(entry.setting_count(0) * len(entry.blind) for entry in entries) > MAX_ROWS:
        raise InputError(f"has more than {MAX_ROWS} settings, the limit, as each is a row")
    for entry in entries:
        with at(entry.name):
            grids = list(layout.series(entry, entry.label or entry.name))
        for grid in grids:
            for settings in (it.settings for it in grid.variants[: grid.setting_count]):
                named = {key: settings[key] for key in (grid.axes if entry.label else settings)}
                label = f"{grid.label} ({settings_label(named)})" if named else grid.label
                yield replace(
                    grid, label=label, parameters={key: [x] for key, x in settings.items()}
                )
