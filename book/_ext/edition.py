"""Sphinx extension: what this build of the book is, and what it is made from.

Three environment variables steer it. ``GITHUB_REPOSITORY`` and ``GITHUB_REF_NAME`` name
the repository and branch. ``WPMEC_STORED_OUTPUTS=1`` shows the chapters' stored outputs
and executes nothing.
"""

import os
import platform
from importlib.metadata import version

from sphinx.application import Sphinx
from sphinx.config import Config

import wpmec

LIBRARIES = [
    "NumPy",
    "SciPy",
    "CVXPY",
    "Clarabel",
    "Matplotlib",
    "Dask",
    "Jupyter-Book",
    "Sphinx",
]


def repository_url() -> str | None:
    """The repository that is building the book, if there is one."""
    name = os.environ.get("GITHUB_REPOSITORY")
    return f"https://github.com/{name}" if name else None


def _bibtex(config: Config) -> str:
    fields = {
        "author": f"{{{config.author}}}",
        "title": config.html_title,
        "year": config.copyright,
        "note": f"Version {wpmec.__version__}",
        "url": repository_url(),
    }
    lines = "".join(f"  {key:6} = {{{value}}},\n" for key, value in fields.items() if value)
    return f"```bibtex\n@misc{{wpmec,\n{lines}}}\n```"


def _versions() -> str:
    rows = {"Software": "Version", "---": "---", "wpmec": wpmec.__version__}
    rows["Python"] = platform.python_version()
    rows |= {name.replace("-", " "): version(name) for name in LIBRARIES}
    return "\n".join(f"| {name} | {number} |" for name, number in rows.items())


def _configure(app: Sphinx, config: Config) -> None:
    config.version = config.release = wpmec.__version__
    config.myst_substitutions = {"book_bibtex": _bibtex(config), "built_with": _versions()}
    if os.environ.get("WPMEC_STORED_OUTPUTS") == "1":
        config.nb_execution_mode = "off"


def setup(app: Sphinx) -> None:
    app.connect("config-inited", _configure)
