"""report.html: one file that holds the answer, the tables, the figures and a viewer."""

import base64
import json
from typing import Any

import imageio.v3 as imageio
import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from pwmf.core.atomic import write_text
from pwmf.report.contents import Report
from pwmf.report.gallery import clean_picture, noisy_picture, restored_picture, shown_runs
from pwmf.study.results.image_files import clean_name

MAX_BYTES = 15_000_000
MAX_ROWS = 300
"""Longer tables are cut on the page, and whole in tables/."""

_FIGURE_SHARE = 0.5
_FIGURE_SCALE = 0.8
_TEXT_BYTES = 1_000_000


def write_page(report: Report) -> None:
    """Write the page, once the figures are there. Figures of an earlier study are removed."""
    folder, charts = report.folder.path, report.charts()
    for path in folder.glob("figures/*.p[nd][gf]"):
        if path.stem not in charts and path.stem.startswith(("curves-", "heatmap-", "psnr-")):
            path.unlink()
    figures: list[dict[str, Any]] = []
    room = int(MAX_BYTES * _FIGURE_SHARE)
    for name, chart in charts.items():
        content = (folder / "figures" / f"{name}.png").read_bytes()
        pixels = imageio.imread(content)[..., :3]
        # Grids of photographs are grey, and take a third of the room when stored so.
        is_grey = all(np.array_equal(pixels[..., 0], pixels[..., other]) for other in (1, 2))
        source = _png_source(pixels[..., 0]) if is_grey else _embedded(content)
        if len(source) <= room:
            width = round(pixels.shape[1] * _FIGURE_SCALE)
            figures.append({"name": name, "source": source, "chart": chart, "width": width})
            room -= len(source)
    used = sum(len(figure["source"]) for figure in figures)
    provenance = json.loads((folder / "provenance.json").read_text(encoding="utf-8"))
    environment = Environment(
        loader=PackageLoader("pwmf.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("report.html").render(
        findings=report.marked_findings(),
        charts=charts,
        figures=figures,
        cases=_viewer_cases(report, MAX_BYTES - _TEXT_BYTES - used),
        provenance=provenance,
        study_text=json.dumps(provenance["study"], ensure_ascii=False)[:20_000],
        max_rows=MAX_ROWS,
    )
    write_text(folder / "report.html", page)


def _viewer_cases(report: Report, room: int) -> list[dict[str, Any]]:
    """Take as many pictures as fit, case by case."""
    folder, cases = report.folder, []
    for case in report.study.shown:
        if not (folder.work / clean_name(case.image)).exists():
            continue
        pictures = [("clean", "", clean_picture(folder, case))]
        pictures.append(("noisy", "", noisy_picture(folder, case)))
        for shown in shown_runs(folder, report.runs, case):
            pixels, score = restored_picture(folder, shown)
            if pixels is not None:
                detail = "; ".join(filter(None, [score, shown.settings]))
                pictures.append((report.picture_label(shown.label), detail, pixels))
        kept = []
        for name, detail, pixels in pictures:
            if len(source := _png_source(pixels)) > room:
                break
            room -= len(source)
            kept.append({"name": name, "detail": detail, "source": source})
        if len(kept) > 2:
            cases.append({"image": case.image.name, "noise": case.noise.label, "pictures": kept})
    return cases


def _png_source(pixels: np.ndarray) -> str:
    return _embedded(imageio.imwrite("<bytes>", pixels, extension=".png"))


def _embedded(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"
