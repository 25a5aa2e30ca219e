"""Sphinx extension: no figure of the book is "Fig. 1", which would pass for the paper's.

A chapter's figures carry its number. Those of the front pages have none, and those of the
appendices run from A.1. ``wpmecbook.sty`` does the same in print.
"""

from itertools import count, takewhile

from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment


def front_pages(env: BuildEnvironment) -> list[str]:
    """The introduction, and the pages between it and the first numbered part."""
    parts = env.get_doctree(env.config.root_doc).findall(addnodes.toctree)
    front = takewhile(lambda part: not part["numbered"], parts)
    return [env.config.root_doc, *(page for part in front for page in part["includefiles"])]


def _renumber(app: Sphinx, env: BuildEnvironment) -> list[str]:
    front, appendix_number = front_pages(env), count(1)
    for page, numbers in env.toc_fignumbers.items():
        figures: dict[str, tuple[int | str, ...]] = {}
        if page not in front:
            for name, number in numbers.get("figure", {}).items():
                figures[name] = number if len(number) > 1 else ("A", next(appendix_number))
        numbers["figure"] = figures  # type: ignore[assignment]  # Sphinx only prints them
    return []


def setup(app: Sphinx) -> None:
    app.connect("env-get-updated", _renumber, priority=900)  # after Sphinx numbers them
