"""The manual's examples run, and its generated pages are up to date. `make docs` checks links."""

import doctest
import inspect
import shutil

import pytest
import yaml

import pwmf
from support.pages import PROGRAMS, alike, blocks, run_examples
from support.pipeline import ROOT, needs_packages, program
from support.reference_pages import EXAMPLE_IMPORTS, reference_pages

pytestmark = pytest.mark.slow

REPRODUCTION = ROOT / "docs" / "tutorials" / "reproduce.md"
PAGES = [
    page
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"))
    if page != REPRODUCTION and any(language in PROGRAMS for _, language, _ in blocks(page))
]
SETTINGS = {"network.md": "steps=20"}
"""The page shows no output that depends on these, and would take minutes with its own."""
FUNCTIONS = [name for name in pwmf.__all__ if inspect.isfunction(getattr(pwmf, name))]


@pytest.fixture
def after_demo(demo, folder):
    shutil.copytree(demo[0], folder / "results" / "demo")


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_the_examples_run(page, folder):
    if page.name in SETTINGS:
        (profile := folder / "profiles" / "default").mkdir(parents=True)
        (profile / "config.yaml").write_text(f"config: [{SETTINGS[page.name]}]")
    if "import torch" in page.read_text(encoding="utf-8"):
        needs_packages("torch")
    if needs_latex := "needs: latex" in page.read_text(encoding="utf-8"):
        program("pdflatex")
    run_examples(page, met=["latex"] if needs_latex else [])


@pytest.mark.xdist_group("demo")
def test_the_tutorial_on_the_reproduction_runs(after_demo):
    run_examples(REPRODUCTION)


@pytest.mark.xdist_group("demo")
@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_public_function_has_an_example_that_holds(name, after_demo):
    names = {}
    exec(EXAMPLE_IMPORTS, names)
    [examples] = doctest.DocTestFinder().find(getattr(pwmf, name), globs=names)
    failed, tried = doctest.DocTestRunner().run(examples)
    assert tried and not failed


def test_the_generated_pages_are_up_to_date():
    for path, text in reference_pages().items():
        assert path.read_text(encoding="utf-8") == text, "run `make generated`"


def test_the_readme_lists_every_page():
    _, table = (ROOT / "README.md").read_text(encoding="utf-8").split("## Manual")
    pages = [page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md")]
    assert [page for page in pages if f"({page})" not in table] == []


def test_the_readme_shows_the_study_that_it_runs():
    [shown] = [text for _, language, text in blocks(ROOT / "README.md") if language == "yaml"]
    example = (ROOT / "examples" / "first-study.yaml").read_text(encoding="utf-8")
    assert yaml.safe_load(shown) == yaml.safe_load(example)


def test_a_page_that_shows_other_output_fails(folder):
    page = folder / "page.md"
    page.write_text("```sh\necho 10 runs\n```\n\n<!-- printed -->\n```text\n12 runs\n```\n")
    with pytest.raises(AssertionError, match="12 runs"):
        run_examples(page)
    assert alike("sigma 10.01", "sigma 10.02") and not alike("sigma 10", "p 10")
