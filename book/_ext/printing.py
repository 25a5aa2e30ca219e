"""Sphinx extension: give the LaTeX edition the parts and the numbers that the site has.

The commands and environments named here are defined in ``wpmecbook.sty``.
"""

import re
from itertools import takewhile
from typing import Any

from docutils import nodes
from numbering import front_pages
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.texescape import escape
from sphinx_exercise.nodes import is_exercise_node, solution_node

FOLDED = {"tag_hide-input", "tag_hide-cell"}
LINE_LENGTH = 90  # characters across a table
LONGEST_WORD = 20  # anything longer is code, which may break


def _latex(source: str) -> nodes.raw:
    return nodes.raw("", source, format="latex")


def _printed_text(cell: nodes.entry) -> str:
    """Text about as long as the cell is in print, where a TeX command is one sign."""
    return re.sub(r"\\[a-zA-Z]+", "x", cell.astext()).replace("{", "").replace("}", "")


class PrintLayout(SphinxPostTransform):
    """Acts on the whole book's tree, in which the chapters hang inside the introduction."""

    default_priority = 700
    formats = ("latex",)

    def run(self, **kwargs: Any) -> None:
        self._arrange_parts()
        self._drop_folded_code()
        self._link_playground()
        self._style_boxes()
        self._label_exercises()
        self._unbox_solutions()
        self._shrink_figures()
        self._allow_tags()
        self._fit_tables()

    def _arrange_parts(self) -> None:
        introduction = self.document.next_node(nodes.section)
        toctrees = self.env.get_doctree(self.config.root_doc).findall(addnodes.toctree)
        parts = [
            node
            for node in introduction.findall(nodes.compound)
            if "toctree-wrapper" in node["classes"]
        ]
        # The writer takes the first heading for the book's title, and leaves it out.
        book = nodes.section("", nodes.title("", self.config.html_title))
        introduction.parent.insert(introduction.parent.index(introduction), book)
        introduction.parent.remove(introduction)
        book += [_latex(r"\bookfront"), introduction]
        front = front_pages(self.env)
        for toctree, part in zip(toctrees, parts, strict=True):
            part.parent.remove(part)
            if toctree["includefiles"][0] not in front:
                command = r"\bookpart" if toctree["numbered"] else r"\bookback"
                book += _latex(f"{command}{{{escape(toctree['caption'], 'lualatex')}}}")
            book += part

    def _drop_folded_code(self) -> None:
        for node in list(self.document.findall(nodes.container)):
            if "cell_input" in node["classes"] and FOLDED & set(node.parent["classes"]):
                node.parent.remove(node)

    def _link_playground(self) -> None:
        """A link with a setting is inline HTML. Here it leads to the playground's page."""
        for start in list(self.document.findall(nodes.raw)):
            if start.astext().startswith('<a href="playground.html'):
                siblings = start.findall(include_self=False, descend=False, siblings=True)
                text = list(takewhile(lambda node: node.astext() != "</a>", siblings))
                paragraph, at = start.parent, start.parent.index(start)
                link = nodes.reference("", "", *text, refuri="%book/playground")
                paragraph[at : at + 1 + len(text)] = [link]

    def _style_boxes(self) -> None:
        for node in list(self.document.findall(nodes.admonition)):
            if "proof" in node["classes"]:
                node.parent.replace(
                    node, nodes.container("", *node.children, classes=["proof"])
                )
            elif "warning" in node["classes"]:
                node.parent.replace(
                    node, nodes.container("", node.deepcopy(), classes=["warning"])
                )

    def _label_exercises(self) -> None:
        """A link from another page looks for a label that sphinx-exercise omits."""
        for node in list(self.document.findall(is_exercise_node)):
            label = _latex(rf"\phantomsection\label{{{node['docname']}:{node['label']}}}")
            node.parent.insert(node.parent.index(node), label)

    def _unbox_solutions(self) -> None:
        """Code in a box cannot break across pages, and would run into the margin."""
        for node in list(self.document.findall(solution_node)):
            title, *body = node.children
            heading = nodes.paragraph("", "", nodes.strong("", title.astext()))
            start, keep = _latex(r"\Needspace*{5\baselineskip}"), _latex(r"\nopagebreak")
            node.parent.replace(node, nodes.container("", start, heading, keep, *body))

    def _shrink_figures(self) -> None:
        """At this scale the lettering of a figure is no larger than the text."""
        for image in self.document.findall(nodes.image):
            image.setdefault("scale", 85)

    def _allow_tags(self) -> None:
        """Sphinx puts each equation in a ``split``, which refuses a tag such as (P1)."""
        for node in list(self.document.findall(nodes.math_block)):
            if (
                r"\tag" in node.astext()
                and not node.get("nowrap")
                and not node.get("label")
            ):
                node.children = [
                    nodes.Text(
                        rf"\begin{{equation*}}{node.astext().strip()}\end{{equation*}}"
                    )
                ]
                node["nowrap"] = True

    def _fit_tables(self) -> None:
        """Give each column of a wide table room for its longest word. Share the rest."""
        for table in list(self.document.findall(nodes.table)):
            rows = [
                [_printed_text(cell) for cell in row] for row in table.findall(nodes.row)
            ]
            columns = list(zip(*rows, strict=True))
            most = [4 + max(map(len, column)) for column in columns]
            words = [
                max(map(len, " ".join(column).split()), default=0) for column in columns
            ]
            least = [4 + min(length, LONGEST_WORD) for length in words]
            if sum(most) <= LINE_LENGTH:
                spec = "l" * len(columns)
            else:
                share = max(LINE_LENGTH - sum(least), 0) / max(sum(most) - sum(least), 1)
                widths = [
                    round(low + share * (high - low))
                    for low, high in zip(least, most, strict=True)
                ]
                spec = "".join(
                    rf">{{\raggedright\arraybackslash}}\X{{{w}}}{{{sum(widths)}}}"
                    for w in widths
                )
                table["classes"].append("longtable")
            table.parent.insert(
                table.parent.index(table), addnodes.tabular_col_spec(spec=spec)
            )


def setup(app: Sphinx) -> None:
    app.setup_extension("numbering")
    app.add_post_transform(PrintLayout)
