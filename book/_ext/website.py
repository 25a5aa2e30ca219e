"""Sphinx extension: the site's buttons and downloads, and repairs to its pages."""

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any
from urllib.parse import quote

from docutils import nodes
from edition import repository_url
from sphinx.application import Sphinx
from sphinx.config import Config

PDF = "wpmec.pdf"
# The last line of setup_cell.py.
SET_UP = 'set_up(repository="{}", commit="{}")'


def _add_repository_buttons(app: Sphinx, config: Config) -> None:
    if url := repository_url():
        config.html_theme_options.update(
            repository_url=url,
            repository_branch=quote(os.environ.get("GITHUB_REF_NAME") or "main", safe=""),
            use_repository_button=True,
            use_source_button=True,
            use_issues_button=True,
            launch_buttons={
                "binderhub_url": "https://mybinder.org",
                "notebook_interface": "jupyterlab",
            },
        )


def _copy_pdf(app: Sphinx) -> None:
    """Publish the PDF, if ``make pdf`` has left one beside the site."""
    pdf = Path(app.outdir).parent / PDF
    if app.builder.format == "html" and pdf.exists():
        Path(app.outdir).mkdir(exist_ok=True)
        shutil.copy(pdf, app.outdir)


def _with_origin(app: Sphinx, notebook: str) -> str:
    """A notebook's JSON, with this build's repository and commit in its set-up cell."""
    if not (url := repository_url()):
        return notebook
    git = subprocess.run(
        ["git", "rev-parse", "--verify", "HEAD"], cwd=app.srcdir, capture_output=True
    )
    # Outside a clone the commit is unknown, and HEAD fetches the newest.
    commit = git.stdout.decode().strip() or "HEAD"
    blank, filled = (
        json.dumps(SET_UP.format(*origin))[1:-1] for origin in [("", ""), (url, commit)]
    )
    return notebook.replace(blank, filled)


def _fill_page(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = _with_origin(app, source[0])


def _fill_downloads(app: Sphinx, error: Exception | None) -> None:
    for path in Path(app.outdir).glob("_sources/**/*.ipynb"):
        path.write_text(
            _with_origin(app, path.read_text(encoding="utf-8")), encoding="utf-8"
        )


class _UnindexedCode(nodes.literal_block):
    """Code that has no text nodes, from which Sphinx makes its search index."""

    def astext(self) -> str:
        return self.rawsource


def _hide_set_up_from_search(app: Sphinx, doctree: nodes.document, page: str) -> None:
    """Otherwise a search for pandas would find every chapter."""
    for cell in doctree.findall(nodes.container):
        if "tag_set-up" in cell["classes"] and (
            code := cell.next_node(nodes.literal_block)
        ):
            code.replace_self(_UnindexedCode(code.rawsource, **code.attributes))


def _finish_page(
    app: Sphinx,
    page: str,
    template: str,
    context: dict[str, Any],
    doctree: nodes.document | None,
) -> None:
    if Path(app.outdir, PDF).exists():
        context["header_buttons"].append(
            {
                "type": "link",
                "url": context["pathto"](PDF, 1),
                "tooltip": "The whole book as a PDF",
                "icon": "fas fa-book",
                "label": "book-pdf-button",
            }
        )
    # Jupyter Book registers each inline script twice, and redeclaring a constant throws.
    scripts = context["script_files"]
    scripts[:] = {
        (script.filename or "", script.attributes.get("body")): script for script in scripts
    }.values()


def setup(app: Sphinx) -> None:
    app.add_js_file("overflow.js")
    app.connect("config-inited", _add_repository_buttons)
    app.connect("builder-inited", _copy_pdf)
    app.connect("source-read", _fill_page)
    app.connect("doctree-resolved", _hide_set_up_from_search)
    app.connect("html-page-context", _finish_page, priority=900)
    app.connect("build-finished", _fill_downloads)
