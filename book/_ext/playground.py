"""Sphinx extension: the directive ``playground``, and the files that its page loads.

It fetches nothing. Until ``playground/fetch.py`` brings the runtime, the page stays still.
"""

import json
import os
import shutil
import sys
import zipfile
from pathlib import Path

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import wpmec

ROOT = Path(__file__).parents[2]
SOURCE = ROOT / "playground"
PACKAGE = Path(wpmec.__file__).parent
PAGE = "book/playground"

sys.path += [str(SOURCE), str(ROOT / "book")]
import fetch  # noqa: E402
import still  # noqa: E402


class Playground(SphinxDirective):
    """The live board, and a still picture whose caption is the directive's content."""

    has_content = True
    option_spec = {"alt": directives.unchanged_required}

    def run(self) -> list[nodes.Node]:
        picture = Path(self.env.doctreedir, "playground.png")
        picture.parent.mkdir(parents=True, exist_ok=True)
        still.draw(picture)
        uri = "/" + Path(os.path.relpath(picture, self.env.srcdir)).as_posix()
        image = nodes.image(uri=uri, alt=self.options["alt"], align="center")
        figure = nodes.container(
            "", image, *self.parse_content_to_nodes(), classes=["pg-still"]
        )

        self.env.note_reread()  # the package may have changed, or the runtime arrived
        board = (SOURCE / "board.html").read_text(encoding="utf-8")
        return [nodes.raw("", board, format="html"), figure]


def _pack(target: Path) -> None:
    """Zip the Python that the worker imports: the package as it stands, and the glue."""
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(PACKAGE.rglob("*.py")):
            archive.write(path, path.relative_to(PACKAGE.parent))
        for path in [SOURCE / "glue.py", SOURCE / "standins.py", ROOT / "LICENSE"]:
            archive.write(path, path.name)


def _publish_runtime(target: Path) -> None:
    shutil.copytree(fetch.RUNTIME, target, ignore=shutil.ignore_patterns(".*"))
    _pack(target / "wpmec.zip")
    sizes = {path.name: path.stat().st_size for path in sorted(target.iterdir())}
    (target / "sizes.json").write_text(json.dumps(sizes))
    texts = [
        path.read_text(encoding="utf-8") for path in sorted(SOURCE.glob("licences/*.txt"))
    ]
    (target / "licences.txt").write_text(f"\n{'=' * 79}\n\n".join(texts), encoding="utf-8")


def _equip_page(app: Sphinx, page: str, *_: object) -> None:
    """Publish the scripts, styles and runtime, and link them from this page alone."""
    if page != PAGE:
        return
    target = Path(app.outdir, "_static", "playground")
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(SOURCE / "web", target, ignore=shutil.ignore_patterns("*.ts"))
    for sheet in sorted(target.glob("*.css")):
        app.add_css_file(f"playground/{sheet.name}", priority=900)
    if fetch.is_fetched():
        _publish_runtime(target / "runtime")
        app.add_js_file("playground/start.js", loading_method="defer")


def setup(app: Sphinx) -> None:
    app.add_directive("playground", Playground)
    app.connect("html-page-context", _equip_page)
