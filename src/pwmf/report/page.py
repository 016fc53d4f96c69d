"""report.html: one file that holds the answer, the tables, the figures and a viewer."""

import base64
import json
from pathlib import Path
from typing import Any

import imageio.v3 as imageio
import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from pwmf.atomic import write_text
from pwmf.report.findings import Findings
from pwmf.report.pictures import Gallery

MAX_BYTES = 15_000_000
MAX_ROWS = 300
"""Longer tables are cut on the page, and whole in tables/."""

_FIGURE_SHARE = 0.5
_FIGURE_SCALE = 0.8
_TEXT_BYTES = 1_000_000


def write_page(folder: Path, findings: Findings, gallery: Gallery, labels: dict[str, str]) -> None:
    """Write the page into a study's folder. `labels` renames the gallery's pictures."""
    figures: list[dict[str, Any]] = []
    room = int(MAX_BYTES * _FIGURE_SHARE)
    for chart in findings.charts:
        pixels = imageio.imread(folder / "figures" / f"{chart.name}.png")[..., :3]
        # Plates of photographs are grey, and take a third of the room when stored so.
        source = _png_source(pixels[..., 0] if (pixels == pixels[..., :1]).all() else pixels)
        if len(source) <= room:
            figures.append(
                {"source": source, "chart": chart, "width": round(pixels.shape[1] * _FIGURE_SCALE)}
            )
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
        findings=findings,
        figures=figures,
        cases=_viewer_cases(gallery, labels, MAX_BYTES - _TEXT_BYTES - used),
        provenance=provenance,
        study_text=json.dumps(provenance["study"], ensure_ascii=False)[:20_000],
        max_rows=MAX_ROWS,
    )
    write_text(folder / "report.html", page)


def _viewer_cases(gallery: Gallery, labels: dict[str, str], room: int) -> list[dict[str, Any]]:
    """Take as many pictures as fit, case by case."""
    cases = []
    for case, pictures in gallery.items():
        kept = []
        for name, picture in pictures.items():
            source = _png_source(picture.pixels)
            if len(source) > room:
                break
            room -= len(source)
            psnr = "" if picture.psnr is None else f"{picture.psnr:.2f} dB"
            detail = "; ".join(filter(None, [psnr, picture.settings]))
            kept.append({"name": labels.get(name, name), "detail": detail, "source": source})
        if len(kept) > 2:
            cases.append({"image": case.image.name, "noise": case.noise_label, "pictures": kept})
    return cases


def _png_source(pixels: np.ndarray) -> str:
    encoded = base64.b64encode(imageio.imwrite("<bytes>", pixels, extension=".png"))
    return f"data:image/png;base64,{encoded.decode()}"
