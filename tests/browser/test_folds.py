"""Folded sections, dropdowns, solutions and cells, in a small book with the real one's configuration."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
import yaml
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
# Typesetting makes this much taller, which moves all that follows it.
FILLER = "$$\\begin{aligned} a \\\\ b \\\\ c \\\\ d \\end{aligned}$$\n\n" * 8
LINKS = '<a href="playground.html#users=3&seed=0">Try *three* users</a>. [Jump](second-label).'
SECTION = """(first-label)=
(second-label)=
## A folded section

Aardvark.

### Inside

:::{admonition} A side proof that $x > 0$
:class: dropdown
:name: side-proof
Badger.

$$x > 0$$ (nested)
:::
"""
EXERCISE = """```{exercise}
:label: question
Why?
```

```{solution} question
:class: dropdown
:label: answer
Cheetah.
```
"""
# The anchor of each kind of target, and a word that it uncovers.
TARGETS = {
    "a-folded-section": "Aardvark",
    "first-label": "Aardvark",
    "second-label": "Aardvark",
    "inside": "Aardvark",
    "side-proof": "Badger",
    "equation-nested": "Badger",
    "answer": "Cheetah",
    "listing": "dormouse",
}


def chapter() -> nbformat.NotebookNode:
    listing = new_output("display_data", {"text/markdown": "````python\ndormouse = 1\n````"})
    cells = [
        new_markdown_cell(f"# Folds\n\n{LINKS}\n\n{FILLER}"),
        new_markdown_cell(SECTION, metadata={"jp-MarkdownHeadingCollapsed": True}),
        new_markdown_cell(f"## An open section\n\n{FILLER}{EXERCISE}\n(listing)="),
        new_code_cell("show_source(echidna)", metadata={"tags": ["hide-cell"]}, outputs=[listing]),
        new_code_cell("ferret = 1", metadata={"tags": ["hide-input"]}),
        new_markdown_cell(FILLER),
    ]
    return new_notebook(cells=cells, metadata=nbformat.read(ROOT / "book/intro.ipynb", 4).metadata)


@pytest.fixture(scope="module")
def book(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The folder in which the small book is built, as a site and as LaTeX."""
    root = tmp_path_factory.mktemp("folds")
    (root / "book").mkdir()
    for name in ["_config.yml", "book/_ext", "book/_static", "book/references.bib"]:
        (root / name).symlink_to(ROOT / name)
    for name in ["intro", "playground"]:
        (root / "book" / f"{name}.md").write_text(f"# The {name}\n")
    nbformat.write(chapter(), root / "book" / "folds.ipynb")
    parts = [
        {"caption": "Front", "chapters": [{"file": "book/playground"}]},
        {"caption": "Main", "numbered": 2, "chapters": [{"file": "book/folds"}]},
    ]
    (root / "_toc.yml").write_text(yaml.dump({"format": "jb-book", "root": "book/intro", "parts": parts}))
    program, environment = Path(sys.executable).with_name("jupyter-book"), {"WPMEC_STORED_OUTPUTS": "1"}
    for builder in ["html", "latex"]:
        subprocess.run(
            [program, "build", root, "-qW", "--builder", builder], env=os.environ | environment, check=True
        )
    return root / "_build"


@pytest.fixture
def address(book: Path) -> str:
    return (book / "html" / "book" / "folds.html").as_uri()


def word(page, text):
    return page.locator("article").get_by_text(text)


def test_all_is_folded_at_first_and_opens_on_a_click(page, address):
    page.goto(address)
    for text in {*TARGETS.values(), "ferret"}:
        expect(word(page, text)).to_be_hidden()
    expect(page.get_by_role("heading", name="A folded section")).to_be_visible()
    expect(page.get_by_role("heading", name="An open section")).to_be_visible()
    word(page, "Show this section").click()
    expect(word(page, "Aardvark")).to_be_visible()
    page.locator("#side-proof > .admonition-title mjx-math").click(force=True)
    expect(word(page, "Badger")).to_be_visible()
    word(page, "Hide this section").click()
    expect(word(page, "Aardvark")).to_be_hidden()


@pytest.mark.parametrize("anchor", TARGETS)
@pytest.mark.parametrize("arrival", ["on load", "on a change of hash"])
def test_a_link_opens_its_folds_and_scrolls_there(page, address, anchor, arrival):
    if arrival == "on a change of hash":
        page.goto(address)
        page.evaluate("MathJax.startup.promise")
    page.goto(f"{address}#{anchor}")
    page.evaluate("MathJax.startup.promise")
    expect(word(page, TARGETS[anchor])).to_be_visible()
    page.wait_for_function(
        "Math.abs(document.querySelector(':target').getBoundingClientRect().top - 100) < 100"
    )
    expect(word(page, "ferret")).to_be_hidden()


def test_the_same_link_opens_a_fold_that_was_closed_again(page, address):
    page.goto(address)
    for _ in range(2):
        page.get_by_role("link", name="Jump").click()
        expect(word(page, "Aardvark")).to_be_in_viewport()
        word(page, "Hide this section").click()
        expect(word(page, "Aardvark")).to_be_hidden()


@pytest.mark.parametrize("text", ["Aardvark", "Badger", "Cheetah", "dormouse"])
def test_search_uncovers_a_folded_word(page, book, text):
    page.goto(f"{(book / 'html' / 'search.html').as_uri()}?q={text}")
    page.locator("#search-results a[href*='folds.html']").first.click()
    page.wait_for_url("**/folds.html*")
    expect(word(page, text)).to_be_visible()
    expect(word(page, text)).to_be_in_viewport()
    expect(word(page, "ferret")).to_be_hidden()


def test_the_browser_prints_folded_text_and_listings_but_no_folded_input(page, address):
    page.goto(address)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    for text in TARGETS.values():
        expect(word(page, text)).to_be_visible()
    for text in ["echidna", "ferret", "Hide this section"]:
        expect(word(page, text)).to_be_hidden()
    page.emulate_media(media="screen")
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    for text in TARGETS.values():
        expect(word(page, text)).to_be_hidden()


def test_the_pdf_has_folded_text_and_listings_but_no_folded_input(book):
    source = (book / "latex" / "wpmec.tex").read_text("utf-8")
    assert [text for text in TARGETS.values() if text not in source] == []
    assert [text for text in ["echidna", "ferret", "this section"] if text in source] == []


def test_the_pdf_has_the_playground_as_front_matter_and_links_to_it(book):
    source = (book / "latex" / "wpmec.tex").read_text("utf-8")
    assert source.index(r"\chapter{The playground}") < source.index(r"\bookpart{Main}")
    assert re.findall(r"\\book(?:part|back)\{(\w+)", source) == ["Main"]
    text = r"Try \sphinxstyleemphasis{three} users"
    assert rf"\hyperref[\detokenize{{book/playground::doc}}]{{\sphinxcrossref{{{text}}}}}" in source
