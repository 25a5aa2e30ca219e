// The schemes' weighted bits against power, and a table of them at the setting's power.
import { TOP_POWER } from "./curves.js";
import { find, html, label, svg } from "./dom.js";
import { whole } from "./format.js";
import { stretches } from "./regimes.js";

/** @type {Record<string, string>} */
const TITLES = {
  joint: "joint design",
  local: "local computing only",
  offload: "offloading only",
  isotropic: "isotropic radiation",
  "two-bands": "joint, on two bands",
};
const [LEFT, TOP, BOTTOM, FLOOR] = [50, 20, 284, 100]; // px, and the fewest bits on the axis

/** @type {(setting: Setting, answer: Answer, curves: Record<string, Curve>) => void} */
function drawChart(setting, answer, curves) {
  const picture = find(".pg-schemes svg");
  const right = picture.clientWidth - 8;
  const all = Object.values(curves).flatMap(({ points }) => points.map((point) => point.bits));
  const top = 1.4 * Math.max(answer.objective, 10 * FLOOR, ...all);
  const x = (/** @type {number} */ dbm) => LEFT + ((right - LEFT) * dbm) / TOP_POWER;
  const y = (/** @type {number} */ bits) =>
    BOTTOM - ((BOTTOM - TOP) * Math.log(Math.max(bits, 1) / FLOOR)) / Math.log(top / FLOOR);

  const bands = stretches(curves.joint.points).flatMap(({ regime, from, to, shaded }) => {
    const shade = { class: "pg-shade", x: x(from), y: TOP, width: x(to) - x(from), height: BOTTOM - TOP };
    // There is room for one name. The strip under the slider has all four.
    const middle = Math.min(Math.max(x((from + to) / 2), LEFT + 28), right - 24);
    return [shaded ? svg("rect", shade) : "", regime === answer.regime ? label(regime, middle, TOP - 7) : ""];
  });
  const decades = [1e2, 1e3, 1e4, 1e5].filter((bits) => bits < top);
  const levels = decades.flatMap((bits) => [
    svg("line", { class: "pg-grid", x1: LEFT, x2: right, y1: y(bits), y2: y(bits) }),
    label(whole(bits), LEFT - 6, y(bits) + 4, "end"),
  ]);
  const powers = Array.from({ length: TOP_POWER / 10 + 1 }, (_, index) => 10 * index);
  const lines = Object.entries(curves).map(([name, { points, stale }]) => {
    const path = points.map((point) => `${x(point.power)},${y(point.bits)}`).join(" ");
    return svg("polyline", { class: `pg-line pg-${name} ${stale ? "pg-stale" : ""}`, points: path });
  });
  const here = x(setting.power_dbm);

  picture.replaceChildren(
    ...bands,
    ...levels,
    label("bits", LEFT - 6, TOP - 7, "end"),
    ...powers.map((dbm) => label(String(dbm), x(dbm), BOTTOM + 15)),
    label("power (dBm)", x(TOP_POWER / 2), BOTTOM + 31),
    svg("line", { class: "pg-cursor", x1: here, x2: here, y1: TOP, y2: BOTTOM }),
    svg("svg", { height: BOTTOM }, ...lines.reverse()), // clips what falls below the axis
    svg("circle", { class: "pg-here", cx: here, cy: Math.min(y(answer.objective), BOTTOM), r: 5 }),
  );
}

/** @type {(name: string, curve: Curve, setting: Setting, answer: Answer) => HTMLElement} */
function row(name, { points, stale }, setting, answer) {
  const known = stale ? [] : points;
  const point = known.find(({ power }) => power === setting.power_dbm);
  const bits = name === "joint" ? answer.objective : point?.bits;
  const doubt = known.every(({ certified }) => certified) ? "" : " (not all certified)";
  const sample = svg("svg", {}, svg("line", { class: `pg-line pg-${name}`, x2: 22, y1: 5, y2: 5 }));
  return html(
    "tr",
    { "data-scheme": name },
    html("th", { scope: "row" }, sample, TITLES[name] + doubt),
    html("td", {}, bits === undefined ? "…" : whole(bits)),
    html("td", {}, bits === undefined ? "" : `${whole((100 * bits) / answer.objective)}%`),
  );
}

/** @type {(setting: Setting, answer: Answer, curves: Record<string, Curve>) => void} */
export function drawSchemes(setting, answer, curves) {
  drawChart(setting, answer, curves);
  const rows = Object.entries(curves).map(([name, curve]) => row(name, curve, setting, answer));
  find(".pg-schemes tbody").replaceChildren(...rows);
}
