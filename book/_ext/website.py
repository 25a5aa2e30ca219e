"""Sphinx extension: the site's buttons, and repairs to its pages."""

import os
import shutil
from pathlib import Path
from typing import Any
from urllib.parse import quote

from docutils import nodes
from edition import repository_url
from sphinx.application import Sphinx
from sphinx.config import Config

PDF = "wpmec.pdf"


def _add_repository_buttons(app: Sphinx, config: Config) -> None:
    if url := repository_url():
        config.html_theme_options.update(
            repository_url=url,
            repository_branch=quote(os.environ.get("GITHUB_REF_NAME") or "main", safe=""),
            use_repository_button=True,
            use_source_button=True,
            use_issues_button=True,
            launch_buttons={"binderhub_url": "https://mybinder.org", "notebook_interface": "jupyterlab"},
        )


def _copy_pdf(app: Sphinx) -> None:
    """Publish the PDF, if ``make pdf`` has left one beside the site."""
    pdf = Path(app.outdir).parent / PDF
    if app.builder.format == "html" and pdf.exists():
        Path(app.outdir).mkdir(exist_ok=True)
        shutil.copy(pdf, app.outdir)


def _finish_page(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: nodes.document | None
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
    # Jupyter Book registers each inline script twice, and the second declaration of a constant throws.
    scripts = context["script_files"]
    scripts[:] = {
        (script.filename or "", script.attributes.get("body")): script for script in scripts
    }.values()


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _add_repository_buttons)
    app.connect("builder-inited", _copy_pdf)
    app.connect("html-page-context", _finish_page, priority=900)
