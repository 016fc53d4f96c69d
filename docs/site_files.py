"""A hook for mkdocs that lays the site out as the repository is, so that one link serves both."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
PUBLISHED = (
    "*.md",
    "CITATION.cff",
    "LICENSE",
    "config.yaml",
    "docs/**/*.md",
    "docs/images/*",
    "examples/*.*",
    "results/reference/*/*.md",
    "workflow/schemas/*",
)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Keep the theme's files, and replace those of docs/ by the published ones."""
    theme = [file for file in files if file.src_dir != config.docs_dir]
    names = (path.relative_to(ROOT) for pattern in PUBLISHED for path in sorted(ROOT.glob(pattern)))
    ours = [
        File(str(name), str(ROOT), config.site_dir, config.use_directory_urls) for name in names
    ]
    return Files([*theme, *ours])
