"""The still picture that stands in for the live page, solved and drawn when the book is built."""

from pathlib import Path

import glue
import matplotlib.pyplot as plt
import numpy as np
from booktools import mark_regimes
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import wpmec
from wpmec import plots

POWERS = np.arange(0, 61.0)


def _draw_users(ax: Axes, solution: wpmec.Solution) -> None:
    plots.plot_allocation(solution, ax)
    ax.set_ylim(0, 1.3 * ax.get_ylim()[1])  # room for the legend
    ax.legend(loc="upper center", ncols=2, columnspacing=1, handlelength=1.2)
    ax.set_title(f"{solution.objective:,.0f} weighted bits")
    ax.yaxis.set_major_formatter("{x:,.0f}")


def _draw_schemes(ax: Axes, setting: glue.Setting, solution: wpmec.Solution) -> None:
    points = {dbm: (glue.Setting(power_dbm=dbm).system(), setting.channels()) for dbm in POWERS[::4]}
    plots.plot_sweep(wpmec.sweep(points, progress=False), ax)
    ax.plot(setting.power_dbm, solution.objective, "ko", markersize=8, markerfacecolor="none")
    ax.set(xlabel="power (dBm)", xlim=POWERS[[0, -1]], yscale="log", ylim=(100, None))
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.legend(loc="lower right")

    regimes = [point["regime"] for point in glue.curve(setting, "joint", POWERS.tolist())]
    mark_regimes(ax, [POWERS[regimes.index(name)] - 0.5 for name in glue.REGIMES[1:]])


def draw(path: Path) -> None:
    """Write the picture of the paper's setting."""
    setting = glue.Setting()
    solution = wpmec.solve(setting.system(), setting.channels(), tol=glue.TOLERANCE)
    with plt.rc_context():
        plots.use_style()
        figure = Figure(figsize=(6.4, 5.2))
        top, bottom = figure.subplots(2, height_ratios=[2, 3])
        _draw_users(top, solution)
        _draw_schemes(bottom, setting, solution)
        figure.savefig(path)
