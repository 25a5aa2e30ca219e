"""Remake docs/playground.png from the site at the address given, such as that of `make serve`."""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

TARGET = Path(__file__).parents[1] / "docs" / "playground.png"
SETTING = "#power_dbm=27&distances=10,11,9.5,12.5,10,11.5,13.5,10.5,12,11"
FRAME = ".pg-python { display: none } .pg-board { padding: 8px 16px 16px; margin: 0 -16px }"

if __name__ == "__main__":
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 1200}, device_scale_factor=1.5)
        page.goto(f"{sys.argv[1]}book/playground.html{SETTING}")
        page.add_style_tag(content=FRAME)
        expect(page.locator("[data-scheme=isotropic]")).to_contain_text("%", timeout=120_000)
        picture = Image.open(io.BytesIO(page.locator(".pg-board").screenshot()))
    picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=5).save(TARGET, optimize=True)
