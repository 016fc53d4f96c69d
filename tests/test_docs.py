"""The manual's examples run, and its generated pages are up to date. `make docs` checks links."""

import doctest
import inspect
import shutil

import pytest

import pwmf
from support.pages import PROGRAMS, alike, blocks, run_examples
from support.pipeline import ROOT
from support.reference_pages import EXAMPLE_IMPORTS, reference_pages

pytestmark = pytest.mark.slow

REPRODUCTION = ROOT / "docs" / "tutorials" / "reproduce.md"
PAGES = [
    page
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"))
    if page != REPRODUCTION and any(language in PROGRAMS for _, language, _ in blocks(page))
]
FUNCTIONS = [name for name in pwmf.__all__ if inspect.isfunction(getattr(pwmf, name))]


@pytest.fixture
def after_demo(demo, folder):
    shutil.copytree(demo[0], folder / "results" / "demo")


@pytest.mark.parametrize("page", sorted(PAGES), ids=lambda page: page.name)
def test_the_examples_run(page, folder):
    run_examples(page)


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


def test_a_page_that_shows_other_output_fails(folder):
    page = folder / "page.md"
    page.write_text("```sh\necho 10 runs\n```\n\n<!-- printed -->\n```text\n12 runs\n```\n")
    with pytest.raises(AssertionError, match="12 runs"):
        run_examples(page)
    assert alike("sigma 10.01", "sigma 10.02") and not alike("sigma 10", "p 10")
