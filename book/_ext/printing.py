"""Sphinx extension: arrange the LaTeX edition in the parts, and with the numbers, that the site has.

The commands and environments named here are defined in ``wpmecbook.sty``.
"""

from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.texescape import escape


def _latex(source: str) -> nodes.raw:
    return nodes.raw("", source, format="latex")


class PrintLayout(SphinxPostTransform):
    """Acts on the tree of the whole book, in which the chapters hang inside the introduction."""

    default_priority = 700
    formats = ("latex",)

    def run(self, **kwargs: Any) -> None:
        self._arrange_parts()
        self._drop_folded_code()
        self._unbox_proofs()

    def _arrange_parts(self) -> None:
        introduction = self.document.next_node(nodes.section)
        toctrees = self.env.get_doctree(self.config.root_doc).findall(addnodes.toctree)
        parts = [node for node in introduction.findall(nodes.compound) if "toctree-wrapper" in node["classes"]]
        # The writer takes the first heading for the book's title, and leaves it out.
        book = nodes.section("", nodes.title("", self.config.html_title))
        introduction.parent.insert(introduction.parent.index(introduction), book)
        introduction.parent.remove(introduction)
        book += [_latex(r"\bookfront"), introduction, _latex(r"\bookmain")]
        for toctree, part in zip(toctrees, parts, strict=True):
            part.parent.remove(part)
            command = r"\bookpart" if toctree["numbered"] else r"\bookback"
            book += [_latex(f"{command}{{{escape(toctree['caption'], 'lualatex')}}}"), part]

    def _drop_folded_code(self) -> None:
        for node in list(self.document.findall(nodes.container)):
            if "cell_input" in node["classes"] and "tag_hide-input" in node.parent["classes"]:
                node.parent.remove(node)

    def _unbox_proofs(self) -> None:
        for node in list(self.document.findall(nodes.admonition)):
            if "proof" in node["classes"]:
                node.parent.replace(node, nodes.container("", *node.children, classes=["proof"]))


def setup(app: Sphinx) -> None:
    app.add_post_transform(PrintLayout)
