"""Sphinx extension: fold on the site each section whose heading is collapsed in JupyterLab.

The heading stays in sight, with its number and its labels. The PDF prints the section as any other.
"""

import json
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx

COLLAPSED = "jp-MarkdownHeadingCollapsed"
LINES_PER_CELL = 10_000  # MyST-NB numbers the lines of cell i from (i + 1) times this


def _collapsed_cells(path: Path) -> set[int]:
    if path.suffix != ".ipynb":
        return set()
    cells = json.loads(path.read_bytes())["cells"]
    return {index for index, cell in enumerate(cells) if cell["metadata"].get(COLLAPSED)}


def _fold(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if app.builder.format != "html":
        return
    collapsed = _collapsed_cells(Path(app.env.doc2path(page)))
    for section in doctree.findall(nodes.section):
        cell = (section.line or 0) // LINES_PER_CELL - 1
        if cell in collapsed:
            collapsed.remove(cell)  # a cell folds only its first heading
            opening = (
                '<details class="fold"><summary>Skip on a first reading, or open</summary>'
            )
            section.insert(1, nodes.raw("", opening, format="html"))
            section.append(nodes.raw("", "</details>", format="html"))


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _fold)
