// Opens whatever folds hide the place that a link or a search leads to, and opens folded text for printing.
// There are two kinds: <details>, round a section or a cell, and sphinx-togglebutton's admonitions.
(() => {
  const CLOSED = "details:not([open]), .toggle-hidden";

  function open(fold) {
    if (fold.matches("details")) fold.open = true;
    else fold.querySelector(".toggle-button").click();
  }

  function foldsRound(element) {
    const fold = element?.closest(CLOSED);
    return fold ? [fold, ...foldsRound(fold.parentElement)] : [];
  }

  function linkTarget() {
    const target = document.querySelector("article :target");
    // Sphinx writes an element's further labels as empty spans inside it.
    return target?.matches("span:empty") ? target.parentElement : target;
  }

  // Returns the link's target, if that had to be unfolded.
  function unfoldTarget() {
    const target = linkTarget();
    if (!target) return null;
    const folds = foldsRound(target.querySelector(":scope > details") ?? target);
    folds.forEach(open);
    return folds.length ? target : null;
  }

  // Unfolds the first match of each search term that has none in sight, and returns one of these.
  function unfoldMatches() {
    const matches = [...document.querySelectorAll("article .highlighted:not(.tag_set-up *, .math *)")];
    const term = (match) => match.textContent.toLowerCase();
    const inSight = (match) => !foldsRound(match).length || match.closest(".toggle-hidden > .admonition-title");
    const folded = [...new Set(matches.map(term))]
      .map((word) => matches.filter((match) => term(match) === word))
      .filter((group) => !group.some(inSight))
      .map((group) => group[0]);
    for (const match of folded) foldsRound(match).forEach(open);
    return folded[0];
  }

  const follow = () => unfoldTarget()?.scrollIntoView();
  window.addEventListener("hashchange", follow);
  // A link to the present address changes no hash, and the reader may have closed its fold.
  document.addEventListener("click", (event) => {
    if (event.target.closest("a")?.href === location.href) follow();
  });

  window.addEventListener("load", async () => {
    if (DOCUMENTATION_OPTIONS.pagename === "search") return;
    await window.MathJax?.startup?.promise; // typesetting moves everything
    // With this theme Sphinx takes every page for the search page, and marks no match unless it is asked.
    SphinxHighlight.highlightSearchWords();
    await new Promise((resolve) => setTimeout(resolve, 20)); // it does so after 10 ms
    const target = linkTarget();
    if (!target) return unfoldMatches()?.scrollIntoView({ block: "center" });
    unfoldTarget();
    // After a reload or a step back, the browser restores the reader's own place.
    if (performance.getEntriesByType("navigation")[0]?.type === "navigate") target.scrollIntoView();
  });

  // Sections and source listings are printed, as in the PDF. sphinx-togglebutton sees to its admonitions.
  const PRINTED = "details.fold:not([open]), .tag_hide-cell > details:not([open]):has(.cell_output)";
  let openedForPrint = [];
  window.addEventListener("beforeprint", () => {
    openedForPrint = [...document.querySelectorAll(PRINTED)];
    openedForPrint.forEach(open);
  });
  window.addEventListener("afterprint", () => {
    for (const fold of openedForPrint) fold.open = false;
  });
})();
