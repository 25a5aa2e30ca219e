// Marks each equation, table and listing that is wider than its box, so that book.css can say so.
// A phone draws no scroll bar, and a clipped formula would otherwise read as a whole one.
window.addEventListener("load", async () => {
  const BOXES = "div.math > mjx-container, span.math, .pst-scrollable-table-container, .text_html, pre";
  const OVERHANG = 2; // pixels by which a slanted letter may stick out
  const article = document.querySelector("article.bd-article");
  if (!article) return; // the search page has none

  function contentWidth(box) {
    if (!box.matches("span.math, mjx-container")) return box.scrollWidth;
    // A formula's own boxes are measured, since an accent or a tag may stick far out of one that fits.
    return Math.max(...[...box.querySelectorAll("mjx-math, mjx-mtable")].map((part) => part.offsetWidth));
  }

  function mark() {
    const boxes = [...article.querySelectorAll(BOXES)];
    // All are measured before any is changed, so that the page is laid out once.
    const wide = boxes.map((box) => contentWidth(box) > box.clientWidth + OVERHANG);
    boxes.forEach((box, index) => box.classList.toggle("too-wide", wide[index]));
  }

  await window.MathJax?.startup?.promise;
  // The article changes size when the window does, when a font arrives, and when a fold opens.
  new ResizeObserver(() => requestAnimationFrame(mark)).observe(article);
});
