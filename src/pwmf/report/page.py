"""report.html: one file that holds the answer, the tables, the figures and a viewer."""

import base64
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import imageio.v3 as imageio
import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from PIL import Image

from pwmf.core.disk import write_text
from pwmf.core.planes import central
from pwmf.report.contents import PANELS_KEY, Findings, PagePart, Report
from pwmf.report.gallery import (
    PICTURE_SIDE,
    best_on_its_image,
    clean_picture,
    has_images,
    noisy_picture,
    restored_picture,
    shown_runs,
)
from pwmf.report.table import Origin

MAX_BYTES = 15_000_000
MAX_ROWS, MAX_BLOCKS = 300, 60
"""Longer tables are cut on the page, and whole in tables/."""

_FIGURE_SHARE = 0.5
_FIGURE_SCALE = 0.8
_TEXT_BYTES = 1_000_000
_ORIGIN_ROWS, _ROW_BYTES = 20_000, 100
_SWEEP_FIGURE = re.compile(
    r"(curves|heatmap|search|trials)-\d+-.*|\w+-(gain|time|sigma|p|levels|noise_[\w-]+)"
)
_LEGEND_MARGIN = 8


def write_page(report: Report) -> None:
    """Write the page, once the figures are there. Figures of an earlier study are removed."""
    folder, charts = report.folder.path, report.charts()
    for path in folder.glob("figures/*.p[nd][gf]"):
        if path.stem not in charts and _SWEEP_FIGURE.fullmatch(path.stem):
            path.unlink()
    figures: list[dict[str, Any]] = []
    used, on_page = (
        0,
        {name: chart for name, chart in charts.items() if chart.place is not PagePart.FILE_ONLY},
    )
    for name, chart in sorted(on_page.items(), key=lambda item: item[1].place.value):
        panels = _panels(folder / "figures" / f"{name}.png")
        if (
            used + (size := sum(len(panel["source"]) for panel in panels))
            <= MAX_BYTES * _FIGURE_SHARE
        ):
            figures.append(
                {"name": name, "panels": panels, "chart": chart, "place": chart.place.name}
            )
            used += size
    findings = report.marked_findings()
    origins = _origins(findings)
    used += sum(
        _ROW_BYTES * (len(origin.rows) + 5) + len(origin.command) for origin, _ in origins.values()
    )
    provenance = json.loads((folder / "provenance.json").read_text(encoding="utf-8"))
    environment = Environment(
        loader=PackageLoader("pwmf.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html").render(
        findings=findings,
        origins=origins,
        origin_numbers={origin: number for number, origin in enumerate(origins)},
        shows_time=report.study.shows_time,
        charts=on_page,
        figures=figures,
        cases=_viewer_cases(report, MAX_BYTES - _TEXT_BYTES - used),
        provenance=provenance,
        study_text=json.dumps(provenance["study"], ensure_ascii=False)[:20_000],
        max_rows=MAX_ROWS,
        max_blocks=MAX_BLOCKS,
    )
    write_text(folder / "report.html", page)
    report.folder.note_report_part("page")


def _origins(findings: Findings) -> dict[Callable[[], Origin], tuple[Origin, int]]:
    """Return what the page's cells open to show, each with the number of rows that were cut."""
    tables = (*findings.leading, *findings.tables)
    rows = (
        row for table in tables for block in table.blocks[:MAX_BLOCKS] for row in block[:MAX_ROWS]
    )
    wanted = dict.fromkeys(cell.origin for row in rows for cell in row if cell.origin)
    room, found = min(MAX_ROWS, _ORIGIN_ROWS // max(len(wanted), 1)), {}
    for describe in wanted:
        origin = describe()
        found[describe] = origin._replace(rows=origin.rows[:room]), max(len(origin.rows) - room, 0)
    return found


def _panels(path: Path) -> list[dict[str, Any]]:
    """Cut a figure into its panels, which a narrow screen shows one below the other."""
    with Image.open(path) as file:
        boxes, pixels = json.loads(file.info.get(PANELS_KEY, "[]")), np.asarray(file)[..., :3]
    (height, width), panels = pixels.shape[:2], []
    for left, bottom, right, top, is_legend in np.clip(boxes or [[0, 0, 1, 1, False]], 0, 1):
        rows = slice(round((1 - top) * height), round((1 - bottom) * height))
        part = pixels[rows, round(left * width) : round(right * width)]
        if not len(inked := np.flatnonzero((part < 255).any(axis=(1, 2)))):
            continue
        if is_legend:
            part = part[max(inked[0] - _LEGEND_MARGIN, 0) : inked[-1] + _LEGEND_MARGIN]
        size = {
            "width": round(part.shape[1] * _FIGURE_SCALE),
            "row": -1 if is_legend else rows.start,
        }
        panels.append({"source": _png_source(part), **size})
    return panels


def _viewer_cases(report: Report, room: int) -> list[dict[str, Any]]:
    """Take as many pictures as fit, case by case, with each set's first case before all others."""
    folder, shown_cases, cases = report.folder, report.study.shown, {}
    firsts = {case.image.set: case for case in reversed(shown_cases)}.values()
    for case in sorted(shown_cases, key=lambda case: case not in firsts):
        if not has_images(folder, case):
            continue
        pictures = [
            ("clean", "", clean_picture(folder, case)),
            ("noisy", "", noisy_picture(folder, case)),
        ]
        for shown in shown_runs(folder, report.outcomes, case):
            pixels, score = restored_picture(folder, shown)
            if pixels is None and shown.settings:
                shown = best_on_its_image(folder, report.runs, shown)
                pixels, score = restored_picture(folder, shown)
            detail = "; ".join(filter(None, [score, shown.settings]))
            pictures.append((report.picture_label(shown.label), detail, pixels))
        kept = []
        for name, detail, pixels in pictures:
            if pixels is None:
                continue
            if len(source := _png_source(central(pixels, PICTURE_SIDE))) > room:
                break
            room -= len(source)
            kept.append({"name": name, "detail": detail, "source": source})
        if any(picture["detail"] for picture in kept):
            cases[case] = {"image": case.image.name, "noise": case.noise.label, "pictures": kept}
    return [cases[case] for case in shown_cases if case in cases]


def _png_source(pixels: np.ndarray) -> str:
    # Grids of photographs are grey, and take a third of the room when stored so.
    is_grey = pixels.ndim == 3 and bool((pixels == pixels[..., :1]).all())
    png = imageio.imwrite("<bytes>", pixels[..., 0] if is_grey else pixels, extension=".png")
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
