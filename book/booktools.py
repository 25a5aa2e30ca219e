"""Displays that the chapters share: tables, source listings and sliders.

Each one shows on the site, in JupyterLab and in the PDF, and nbval compares its text.
"""

import base64
import html
import inspect
import io
import json
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import matplotlib.pyplot as plt
from IPython.display import display
from matplotlib.figure import Figure
from PIL import Image

__all__ = ["show_source", "slider", "table"]

T = TypeVar("T")

_DPI = 150
_PALETTE_SIZE = 128


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Display a table. Cells are Markdown, and may hold ``$...$``."""
    lines = [header, ["---"] * len(header), *rows]
    for line in lines:
        if len(line) != len(header):
            raise ValueError(
                f"the row {line!r} has {len(line)} cells, but the header has {len(header)}"
            )
    text = "\n".join("| " + " | ".join(map(_table_cell, line)) + " |" for line in lines)
    display({"text/markdown": text}, raw=True)


def show_source(*functions: Callable[..., object]) -> None:
    """Display the source of functions or classes, highlighted."""
    source = "\n\n".join(
        textwrap.dedent(inspect.getsource(function)) for function in functions
    )
    display({"text/markdown": f"````python\n{source}````"}, raw=True)


def slider(
    draw: Callable[[T], Figure],
    values: Sequence[T],
    *,
    name: str,
    describe: Callable[[T], str],
    alt: str,
    still: int = 0,
) -> None:
    """Display a figure with a slider that needs neither a kernel nor a network.

    ``_static/slider.js`` adds the control on the site. JupyterLab and print show one frame.

    Parameters
    ----------
    draw
        Draws the frame for one value. Frames are not cropped, so that the axes hold still.
    values
        One value for each position of the slider.
    name
        The slider's label.
    describe
        The plain text that stands beside the slider at one value.
    alt
        What the frames show, for a reader who cannot see them.
    still
        The index of the value at which the slider starts, and which is shown without it.
    """
    labels = [describe(value) for value in values]
    images = [_encode(draw(value)) for value in values]
    sources = [f"data:image/png;base64,{image}" for image in images]
    frames = [
        {"label": label, "src": source}
        for label, source in zip(labels, sources, strict=True)
    ]
    # A "<" in a label could end the script element.
    data = json.dumps(
        {"name": name, "still": still % len(frames), "frames": frames}
    ).replace("<", r"\u003c")
    markup = (
        f'<div class="frame-slider"><img src="{sources[still]}" alt="{html.escape(alt)}">'
        f'<script type="application/json">{data}</script></div>'
    )
    display({"text/html": markup, "image/png": images[still]}, raw=True)


def _table_cell(value: object) -> str:
    """Keep a bar or a line break in a value from ending its cell."""
    return " ".join(str(value).split()).replace("|", r"\|")


def _encode(figure: Figure) -> str:
    """Close a figure and return it as a palette PNG in base64."""
    full, compact = io.BytesIO(), io.BytesIO()
    figure.savefig(
        full, format="png", dpi=_DPI, facecolor="white", bbox_inches=figure.bbox_inches
    )
    plt.close(figure)
    # Maximum coverage keeps the white of the page and the colour of a thin line exact enough.
    image = (
        Image.open(full).convert("RGB").quantize(_PALETTE_SIZE, Image.Quantize.MAXCOVERAGE)
    )
    image.save(compact, format="png", optimize=True, dpi=(_DPI, _DPI))
    return base64.b64encode(compact.getvalue()).decode("ascii")
