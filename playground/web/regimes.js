// The regimes as stretches of the power axis, and their strip under the slider.
import { TOP_POWER } from "./curves.js";
import { find, html } from "./dom.js";

/**
 * Each stretch ends half way between two points that differ. As in Chapter 8, every other regime is shaded.
 * @param {Point[]} points
 */
export function stretches(points) {
  const firsts = points.filter((point, index) => point.regime !== points[index - 1]?.regime);
  const starts = firsts.map((point) => Math.max(point.power - 0.5, 0));
  return firsts.map(({ regime }, index) => ({
    regime,
    from: starts[index],
    to: starts[index + 1] ?? TOP_POWER,
    shaded: index % 2 === 1,
  }));
}

/** @type {(joint: Curve, current: string) => void} */
export function drawRegimes({ points, stale }, current) {
  const strip = find(".pg-regimes");
  strip.classList.toggle("pg-stale", stale);
  strip.replaceChildren(
    ...stretches(points).map(({ regime, from, to }) => {
      const style = `width: ${(100 * (to - from)) / TOP_POWER}%`;
      return html("span", { class: regime === current ? "pg-current" : "", style, title: regime }, regime);
    }),
  );
}
