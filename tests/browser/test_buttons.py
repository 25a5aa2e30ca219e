"""The buttons of a site built with and without a repository and a PDF, from the stored outputs."""

import os
import subprocess
import sys
from pathlib import Path

from bs4 import BeautifulSoup

ROOT = Path(__file__).parents[2]


def build(folder, **variables):
    """Build the site, and return the addresses behind the buttons of each page."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith("GITHUB_")}
    command = [Path(sys.executable).with_name("jupyter-book"), "build", ROOT, "-qW", "--path-output", folder]
    subprocess.run(command, env={**environment, **variables, "WPMEC_STORED_OUTPUTS": "1"}, check=True)
    pages = {}
    for path in folder.glob("_build/html/book/*.html"):
        buttons = BeautifulSoup(path.read_text("utf-8"), "html.parser").select(".article-header-buttons a")
        (source,) = ROOT.glob(f"book/{path.stem}.*")
        pages[f"book/{source.name}"] = {button["href"] for button in buttons}
    assert "book/intro.ipynb" in pages
    return pages


def test_buttons_lead_to_the_repository_and_branch_that_built_the_site(tmp_path):
    (tmp_path / "_build").mkdir()
    (tmp_path / "_build/wpmec.pdf").write_bytes(b"%PDF")
    repository = "https://github.com/owner/name"
    for source, links in build(tmp_path, GITHUB_REPOSITORY="owner/name", GITHUB_REF_NAME="draft").items():
        (issue,) = (link for link in links if link.startswith(f"{repository}/issues/new?"))
        expected = {repository, issue, f"{repository}/blob/draft/{source}?plain=1"}
        if source.endswith(".ipynb"):
            expected.add(f"https://mybinder.org/v2/gh/owner/name/draft?urlpath=lab/tree/{source}")
        assert links == expected | {f"../_sources/{source}", "../wpmec.pdf"}
    assert (tmp_path / "_build/html/wpmec.pdf").read_bytes() == b"%PDF"
    assert repository in (tmp_path / "_build/html/book/cite.html").read_text("utf-8").split("@misc")[-1]


def test_without_a_repository_or_a_pdf_their_buttons_are_absent(tmp_path):
    for source, links in build(tmp_path).items():
        assert links == {f"../_sources/{source}"}
