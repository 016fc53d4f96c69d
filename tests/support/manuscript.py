"""A small two-column article that inputs the tables' fragments."""

import subprocess
import tempfile
from pathlib import Path

from support.pipeline import program


def compile_in_article(fragments):
    """Compile every fragment of a folder, with no package but booktabs. Return LaTeX's log."""
    with tempfile.TemporaryDirectory() as place:
        floats = []
        for path in sorted(fragments.glob("*.tex")):
            Path(place, path.name).write_bytes(path.read_bytes())
            floats.append(
                rf"\begin{{table*}}\centering\scriptsize\input{{{path.stem}}}\end{{table*}}Text.\clearpage"
            )
        assert floats
        preamble = r"\documentclass[twocolumn]{article}\usepackage{booktabs}\begin{document}"
        Path(place, "article.tex").write_text("\n".join([preamble, *floats, r"\end{document}"]))
        command = [program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "article"]
        result = subprocess.run(command, cwd=place, capture_output=True)
    log = result.stdout.decode(errors="replace")
    assert result.returncode == 0, log
    return log
