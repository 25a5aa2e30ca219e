"""The chapters' displays, and what nbval compares of them."""

import shutil
import subprocess
import sys
from pathlib import Path

import booktools
import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook

import wpmec

ROOT = Path(__file__).parents[1]
CELLS = [
    "import matplotlib.pyplot as plt\nfrom booktools import show_source, slider, table",
    "table(['bits'], [[1234]])",
    "show_source(table)",
    "slider(lambda x: plt.subplots()[0], [1, 5678], name='x', describe=str, alt='Empty axes')",
]


def test_table_refuses_a_ragged_row():
    with pytest.raises(ValueError, match="has 1 cells, but the header has 2"):
        booktools.table(["a", "b"], [[1]])


def test_table_keeps_a_bar_inside_its_cell(monkeypatch):
    shown = []
    monkeypatch.setattr(booktools, "display", lambda data, raw: shown.append(data["text/markdown"]))
    booktools.table(["gain"], [["$|h|^2$"]])
    assert shown == ["| gain |\n| --- |\n| $\\|h\\|^2$ |"]


def test_regime_edges_match_one_user_by_hand():
    system, gain = wpmec.System(), 5e-6
    alone = wpmec.Channels.from_gains(downlink=[gain], uplink=[gain])
    rate = np.linspace(1e5, 1e7, 10_000)
    radio = system.noise_power / gain * (2 ** (rate / system.bandwidth) - 1) + system.circuit_power
    per_bit = np.min(radio / rate)
    kappa = system.capacitance * system.cycles_per_bit**3 / system.block_time**2
    cap = system.block_time * system.max_frequency / system.cycles_per_bit
    first_bits, server = kappa * (per_bit / (3 * kappa)) ** 1.5, per_bit * system.server_capacity
    joules = np.array([first_bits, first_bits + server, kappa * cap**3 + server])
    dbm = 30 + 10 * np.log10(joules / (system.block_time * system.efficiency * gain))
    assert booktools.regime_edges(system, alone) == pytest.approx(dbm, abs=0.03)


def test_regime_edges_name_a_regime_that_never_comes():
    with pytest.raises(ValueError, match="'server full' does not start"):
        booktools.regime_edges(wpmec.System(server_capacity=np.inf), wpmec.rayleigh(2, 2, seed=0))


def test_mark_regimes_names_only_those_in_view():
    fig, ax = plt.subplots()
    ax.set_xlim(20, 50)
    booktools.mark_regimes(ax, [10, 30, 40])
    plt.close(fig)
    named = [(text.get_text(), text.get_position()[0]) for text in ax.texts]
    assert named == [("offloading", 25), ("server full", 35), ("saturated", 45)]
    assert ax.get_xlim() == (20, 50)


def test_nbval_compares_everything_but_pixels(tmp_path):
    shutil.copy(booktools.__file__, tmp_path)
    notebook = new_notebook(cells=[new_code_cell(source) for source in [*CELLS, CELLS[-1]]])
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    changes = [("1234", "1235"), ("Display", "Hide"), ("5678", "5679"), ("base64,iVBOR", "base64,other")]
    for cell, (old, new) in zip(notebook.cells[1:], changes, strict=True):
        data = cell.outputs[0].data
        data.update({kind: text.replace(old, new) for kind, text in data.items()})
    nbformat.write(notebook, tmp_path / "changed.ipynb")

    # The project's conftest.py is loaded as a plug-in, since the notebook is outside the project.
    options = ["--nbval", "-p", "conftest", "--verbose", "--color=no"]
    command = [sys.executable, "-m", "pytest", *options, tmp_path / "changed.ipynb"]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    verdicts = [line.split("::Cell ")[1].split()[1] for line in report.splitlines() if line.endswith("%]")]
    assert verdicts == ["PASSED", "FAILED", "FAILED", "FAILED", "PASSED"], report
