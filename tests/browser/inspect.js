// Opens every fold, and returns what is wrong with the page at its present width. test_site.py runs it.
async () => {
  await window.MathJax?.startup?.promise;
  const all = (selector) => [...document.querySelectorAll(selector)];
  all("details").forEach((folded) => (folded.open = true));
  all(".toggle-hidden").forEach((folded) => folded.classList.remove("toggle-hidden"));
  // The sidebars slide in when the window widens, and until they have, the article is too wide.
  document.getAnimations().filter((motion) => motion instanceof CSSTransition).forEach((motion) => motion.finish());
  await document.fonts.ready;
  for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame); // for overflow.js
  const name = (element) => element.outerHTML.slice(0, 100);
  // The theme may scroll or clip a wide page in any of the boxes round the article.
  const frames = all("html, body, .bd-main, .bd-content, .bd-article-container, .bd-article");
  const edges = (element) => element.getBoundingClientRect();
  const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  const hasCue = (box) => getComputedStyle(box, "::before").content.includes("scroll")
    && getComputedStyle(box).overflowX === "auto";
  // Whether the nearest box that cuts off an element's right end fails to say so.
  const clipped = (element, box = element.parentElement) => box.matches("article") ? false
    : getComputedStyle(box).overflowX !== "visible" && edges(element).right > edges(box).right + 3
      ? !hasCue(box) : clipped(element, box.parentElement);
  const fitsUnwrapped = (code) => {
    code.style.whiteSpace = "pre";
    const fits = code.scrollWidth <= code.clientWidth + 1;
    code.style.whiteSpace = "";
    return fits;
  };
  const laptop = (selector) => (innerWidth >= 1366 ? all(selector) : []);
  return [
    ...all("article :is(mjx-math, mjx-mtable, table)").filter((element) => clipped(element))
      .map((element) => `clipped with no cue: ${element.parentElement.textContent.slice(0, 80)}`),
    ...all(".too-wide:is(.math, mjx-container) mjx-math")
      .filter((math) => edges(math).right < edges(math.closest(".too-wide")).right - 3)
      .map((math) => `needless cue: ${math.parentElement.textContent.slice(0, 80)}`),
    ...all(".eqno:has(~ mjx-container)")
      .filter((number) => overlap(edges(number), edges(number.parentElement.querySelector("mjx-math"))))
      .map((number) => `number over its formula: ${number.textContent}`),
    ...laptop("article pre").filter((code) => code.scrollWidth > code.clientWidth + 1)
      .map((code) => `code scrolls: ${code.textContent.slice(0, 80)}`),
    // A wrapped line can be read, but it spoils code and the columns of a printed table. The set-up
    // cell's last line has the repository's address, of any length.
    ...laptop(".cell:not(.tag_set-up) pre").filter((code) => !fitsUnwrapped(code))
      .map((code) => `code wraps: ${code.textContent.split("\n").sort((a, b) => b.length - a.length)[0]}`),
    ...all("mjx-merror").map((error) => `TeX error: ${error.dataset.mjxError}`),
    ...all("mjx-assistive-mml [mathcolor=red]").map((macro) => `undefined macro: ${macro.textContent}`),
    ...all(".math:not(:has(mjx-container))").map((math) => `raw TeX: ${math.textContent}`),
    // Given no alt text, Sphinx uses the file's name.
    ...all("img").filter((image) => /^\s*$|\.(png|svg|jpe?g)$/.test(image.alt))
      .map((image) => `no alt text: ${name(image)}`),
    ...frames.filter((box) => box.scrollWidth > box.clientWidth + 1).slice(0, 1)
      .map((box) => `scrolls sideways: ${box.scrollWidth} px in ${box.clientWidth}`),
  ];
}
