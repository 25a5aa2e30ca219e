"""Time the playground in Chromium, on the site at the address given, such as that of `make serve`."""

import shutil
import sys
import time

import numpy as np
from playwright.sync_api import sync_playwright

ANSWERED = ".pg [aria-busy=false]"
COMPLETE = "[data-scheme=isotropic] td:last-child:not(:empty)"
# Playwright's own waits poll, which would add to both times.
UNTIL = """([selector, hash]) => new Promise((resolve) => {
  const watcher = new MutationObserver(() => {
    if (!document.querySelector(selector)) return;
    watcher.disconnect();
    resolve();
  });
  watcher.observe(document.querySelector(".pg"), { subtree: true, childList: true });
  if (hash) location.hash = hash;
  else if (document.querySelector(selector)) resolve();
})"""

if __name__ == "__main__":
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, system = browser.new_page(), browser.new_browser_cdp_session()

        def clocks() -> np.ndarray:
            """The time of day, and the processor time of the pages' processes, with all their threads."""
            processes = system.send("SystemInfo.getProcessInfo")["processInfo"]
            used = sum(each["cpuTime"] for each in processes if each["type"] == "renderer")
            return np.array([time.perf_counter(), used])

        def wait(selector: str, setting: str = "") -> np.ndarray:
            page.evaluate(UNTIL, [selector, setting])
            return clocks()

        print("Seconds, as [elapsed, processor]")
        start = clocks()
        page.goto(f"{sys.argv[1]}book/playground.html")
        print("first answer", (wait(ANSWERED) - start).round(1))
        for size in ["users=10&antennas=4", "users=30&antennas=8"]:
            laps = [
                [wait(COMPLETE), wait(ANSWERED, f"{size}&seed={n}"), wait(COMPLETE)] for n in range(1, 10)
            ]
            answer, curves = np.median(np.diff(laps, axis=1), axis=0).round(2)
            print(size, "answer", answer, "curves", curves)
