"""Time the playground in Chromium, on the site at the address given, such as that of `make serve`."""

import shutil
import sys
from statistics import median

from playwright.sync_api import sync_playwright

# Milliseconds from a change of address until the answer is drawn, and until the curves are too.
CHANGE = """async (hash) => {
  const until = (done) => new Promise((resolve) => {
    const watcher = new MutationObserver(() => done() && (watcher.disconnect(), resolve(performance.now())));
    watcher.observe(document.querySelector(".pg"), { subtree: true, childList: true });
  });
  const start = performance.now();
  location.hash = hash;
  const answer = await until(() => document.querySelector(".pg [aria-busy=false]"));
  const curves = await until(() => !document.querySelector(".pg-schemes tbody").textContent.includes("…"));
  return [answer - start, curves - start];
}"""

if __name__ == "__main__":
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(f"{sys.argv[1]}book/playground.html")
        page.wait_for_selector(".pg[data-state=live]", timeout=120_000)
        print(f"first answer: {page.evaluate('performance.now()') / 1e3:.1f} s")
        page.wait_for_selector("[data-scheme=isotropic]:has-text('%')")
        for setting in ["users=10&antennas=4", "users=30&antennas=8"]:
            times = [page.evaluate(CHANGE, f"{setting}&seed={seed}") for seed in range(1, 10)]
            answer, curves = map(median, zip(*times, strict=True))
            print(f"{setting}: answer {answer:.0f} ms, curves {curves / 1e3:.1f} s")
