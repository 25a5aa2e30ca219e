// Each user's bits as a bar above its number, and its harvest as a bar below.
import { find, label, svg } from "./dom.js";
import { rough } from "./format.js";

const LEFT = 50; // px, for the ticks
const [TOP, BITS, ENERGY, BOTTOM] = [20, 132, 152, 188]; // the ends and the zeros of the two axes
const HATCHING = svg(
  "pattern",
  { id: "pg-hatching", width: 7, height: 7, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" },
  svg("line", { x1: 1, x2: 1, y2: 7 }),
);

/** @param {number} most gives a round number that is no smaller */
function ceiling(most) {
  const unit = 10 ** Math.floor(Math.log10(most));
  return unit * ([1, 1.5, 2, 3, 4, 6, 8].find((step) => step * unit >= most * 0.9999) ?? 10);
}

/** @type {(users: User[], chosen: number) => void} */
export function drawUsers(users, chosen) {
  const picture = find(".pg-users svg");
  const right = picture.clientWidth;
  const pitch = (right - LEFT) / users.length;
  const width = Math.min(0.72 * pitch, 56);
  const bits = ceiling(Math.max(...users.map((user) => user.local + user.offloaded)));
  const energy = ceiling(Math.max(...users.map((user) => user.harvest)));

  /** @type {(value: number, y: number) => SVGElement[]} */
  const tick = (value, y) => [
    svg("line", { class: "pg-grid", x1: LEFT, x2: right, y1: y, y2: y }),
    label(rough(value), LEFT - 6, y + 4, "end"),
  ];
  const bars = users.flatMap((user, index) => {
    const middle = LEFT + (index + 0.5) * pitch;
    /** @type {(kind: string, y: number, height: number) => SVGElement} */
    const bar = (kind, y, height) => svg("rect", { class: kind, x: middle - width / 2, y, width, height });
    const [local, offloaded] = [user.local, user.offloaded].map((part) => ((BITS - TOP) * part) / bits);
    const numbered = pitch > 17 || (index + 1) % 5 === 0;
    const shade = { class: "pg-shade", x: middle - pitch / 2, y: TOP, width: pitch, height: BOTTOM - TOP };
    return [
      index === chosen ? svg("rect", shade) : "",
      bar("pg-local", BITS - local, local),
      bar("pg-offload", BITS - local - offloaded, offloaded),
      bar("pg-hatched", BITS - local - offloaded, offloaded),
      bar("pg-energy", ENERGY, ((BOTTOM - ENERGY) * user.harvest) / energy),
      numbered ? label(String(index + 1), middle, BITS + 15) : "",
    ];
  });
  picture.replaceChildren(
    HATCHING,
    label("bits in a block", LEFT, TOP - 8, "start"),
    label("harvested energy (µJ)", LEFT, BOTTOM + 16, "start"),
    label("user", LEFT - 6, BITS + 15, "end"),
    ...tick(bits, TOP),
    ...tick(bits / 2, (TOP + BITS) / 2),
    ...tick(energy, BOTTOM),
    ...bars,
  );
}
