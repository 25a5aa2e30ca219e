"""Displays that the chapters share: tables, source listings, sliders and the regimes.

Each one shows on the site, in JupyterLab and in the PDF, and nbval compares its text.
"""

import base64
import html
import inspect
import io
import json
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeVar

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import display
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image
from scipy.optimize import bisect

import wpmec

__all__ = [
    "REGIMES",
    "mark_regimes",
    "regime",
    "regime_edges",
    "show_source",
    "slider",
    "table",
]

T = TypeVar("T")

REGIMES = ("all local", "offloading", "server full", "saturated")

_DPI = 150
_PALETTE_SIZE = 128
_NEGLIGIBLE = 1e-4  # a share of bits that is well above the solver's residue at tol=1e-9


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
        Draws the frame for one value. Frames are not cropped, so the axes hold still.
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


def regime(system: wpmec.System, channels: wpmec.Channels) -> NDArray[np.int_]:
    """The place in `REGIMES` of each draw's optimum.

    In turn: nobody offloads; somebody does, and the server has room; the server is full;
    every CPU is at its cap too.
    """
    best = wpmec.solve(system, channels, tol=1e-9)
    offloaded = best.offload_bits.sum(-1)
    offloads = offloaded > _NEGLIGIBLE * best.local_bits.sum(-1)
    full = offloaded > (1 - _NEGLIGIBLE) * np.asarray(system.server_capacity)
    top_speed = np.asarray(system.max_frequency)
    capped = (best.cpu_frequency > (1 - _NEGLIGIBLE) * top_speed).all(-1)
    return np.select([full & capped, full, offloads], [3, 2, 1], default=0)


def regime_edges(system: wpmec.System, channels: wpmec.Channels) -> list[float]:
    """The three powers in dBm at which the regime changes, for the median draw.

    The system's own power is ignored. All three must lie between -20 and 80 dBm.
    """

    def past_half(dbm: float, place: int) -> float:
        powered = replace(system, max_power=wpmec.dbm_to_watts(dbm))
        return 1 if np.mean(regime(powered, channels) >= place) >= 0.5 else -1

    edges = []
    for place, name in enumerate(REGIMES[1:], start=1):
        if past_half(-20, place) == past_half(80, place):
            raise ValueError(f"the regime {name!r} does not start between -20 and 80 dBm")
        edges.append(bisect(past_half, -20, 80, args=(place,), xtol=0.02))
    return edges


def mark_regimes(ax: Axes, edges: Sequence[float], names: bool = True) -> None:
    """Shade every other regime between three `edges`, and name all four above the axes.

    Call it after plotting, since it keeps the limits of the horizontal axis as they are.
    """
    left, right = ax.get_xlim()
    bands = pairwise([left, *np.clip(edges, left, right), right])
    for place, (name, (start, end)) in enumerate(zip(REGIMES, bands, strict=True)):
        if place % 2:
            ax.axvspan(start, end, color="0.93", lw=0, zorder=0)
        if names and end > start:
            middle, above = (start + end) / 2, ax.get_xaxis_transform()
            ax.text(middle, 1.02, name, transform=above, ha="center", va="bottom")
    ax.set_xlim(left, right)
    ax.grid(False)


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
    # Maximum coverage best keeps the white of the page and the colour of a thin line.
    image = (
        Image.open(full).convert("RGB").quantize(_PALETTE_SIZE, Image.Quantize.MAXCOVERAGE)
    )
    image.save(compact, format="png", optimize=True, dpi=(_DPI, _DPI))
    return base64.b64encode(compact.getvalue()).decode("ascii")
