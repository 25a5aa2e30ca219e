"""A chapter in a real JupyterLab, as a reader meets it in Binder or after ``make lab``."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect

BOOK = Path(__file__).parents[2] / "book"
CHAPTER = "offloading.ipynb"  # It has a lemma and a slider.


@pytest.fixture
def lab(tmp_path):
    """The address of the chapter, with its outputs cleared, in a JupyterLab with no personal settings."""
    shutil.copytree(BOOK, tmp_path / "book")
    notebook = nbformat.read(BOOK / CHAPTER, 4)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.update(outputs=[], execution_count=None)
    nbformat.write(notebook, tmp_path / "book" / CHAPTER)
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    folders = {f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in ["CONFIG", "DATA", "RUNTIME"]}
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | folders) as server:
        try:
            deadline = time.monotonic() + 60
            # The server writes this page after the file that holds its address.
            while not list(tmp_path.glob("RUNTIME/jpserver-*-open.html")):
                assert server.poll() is None and time.monotonic() < deadline, "JupyterLab did not start"
                time.sleep(0.2)
            info = json.loads(next(tmp_path.glob("RUNTIME/jpserver-*.json")).read_text())
            yield f"{info['url']}lab/tree/book/{CHAPTER}?token={info['token']}"
        finally:
            server.terminate()


def test_a_chapter_runs_and_renders(page, lab):
    cells = [cell for cell in nbformat.read(BOOK / CHAPTER, 4).cells if cell.cell_type == "code"]
    page.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda route: route.abort())
    # JupyterLab draws only the cells that are on the screen.
    page.set_viewport_size({"width": 1300, "height": 30000})
    page.goto(lab)
    # A folded cell has no prompt of its own, but it takes a number.
    numbered = [f"[{n}]:" for n, cell in enumerate(cells, start=1) if "jupyter" not in cell.metadata]
    prompts = page.locator(".jp-CodeCell .jp-InputArea-prompt")
    # JupyterLab ignores "Run All" until the kernel has connected, which only the status bar shows.
    expect(prompts).to_have_count(len(numbered), timeout=90_000)
    expect(page.locator("#jp-main-statusbar")).to_contain_text("(ipykernel) | Idle", timeout=90_000)
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()

    expect(prompts).to_have_text(numbered, timeout=120_000)
    expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)
    expect(page.locator("[data-mime-type='application/vnd.jupyter.error']")).to_have_count(0)

    expect(page.locator(".jp-MarkdownCell .katex-display").first).to_be_visible()
    expect(page.locator(".katex-error, mjx-merror")).to_have_count(0)
    prose = "\n".join(page.locator(".jp-MarkdownOutput").all_inner_texts())
    assert "$$" not in prose and "{prf:lemma}" not in prose and "Unknown Directive" not in prose
    expect(page.locator(".jp-MarkdownCell .myst-proof", has_text="Lemma").first).to_be_visible()
    still = page.locator(".frame-slider img").first
    expect(still).to_be_visible()
    assert still.evaluate("image => image.naturalWidth") > 0
    assert page.locator(".frame-slider").first.inner_text() == ""
