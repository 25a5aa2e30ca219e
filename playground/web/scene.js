// The access point and its users, seen from above. Only distance has a meaning, so each user keeps to a line.
import { find, label, set, svg } from "./dom.js";
import { DISTANCE, distancesOf } from "./setting.js";
import { describeUser } from "./words.js";

const MARGIN = 12; // px, for a user at the edge
const picture = find(".pg-scene svg");
const [backdrop, people] = [svg("g", { "aria-hidden": "true" }), svg("g", {})];
picture.append(backdrop, people);

/** Pixels in a metre. */
export const scale = () => (picture.clientWidth / 2 - MARGIN) / DISTANCE.max;

/** @type {(index: number, users: number) => number} in radians, clockwise from the right */
export const bearing = (index, users) => Math.PI * (1 + (2 * index) / users);

/** @param {number} users */
function rings(users) {
  const between = bearing(Math.floor(users / 4) + 0.5, users); // clear of every user's line
  return [DISTANCE.home, DISTANCE.max].flatMap((metres) => {
    const r = metres * scale();
    const name = label(`${metres} m`, r * Math.cos(between), r * Math.sin(between) + 4);
    const crowded = metres < DISTANCE.max && users > 6;
    return [svg("circle", { class: "pg-ring", r }), ...(crowded ? [] : [name])];
  });
}

/**
 * A user's line, its share of the beams, and its way back if it offloads.
 * @type {(user: User, length: number, angle: number, users: number) => SVGElement}
 */
function ray(user, length, angle, users) {
  const width = length * Math.min(4.5 / users, 0.5) * user.aim;
  const bend = 0.72 * length;
  const lobe = `M0 0 C${bend} ${-width} ${length} ${-width} ${length} 0 C${length} ${width} ${bend} ${width} 0 0`;
  return svg(
    "g",
    { transform: `rotate(${(angle * 180) / Math.PI})` },
    svg("line", { class: "pg-track", x1: DISTANCE.min * scale(), x2: DISTANCE.max * scale() }),
    svg("path", { class: "pg-lobe", d: lobe, "fill-opacity": 0.15 + 0.4 * user.aim }),
    user.offloaded ? svg("line", { class: "pg-uplink", x1: length, x2: 0 }) : "",
  );
}

/** @param {number} antennas */
function accessPoint(antennas) {
  const masts = Array.from({ length: antennas }, (_, index) => {
    const x = (index - (antennas - 1) / 2) * Math.min(6, 24 / antennas);
    return `M${x} 4 v-11`;
  });
  const title = svg("title", {}, "The access point");
  const array = svg("path", { d: `M-12 6 h24 ${masts.join(" ")}` });
  return svg("g", { class: "pg-access-point" }, title, svg("circle", { r: 19 }), array);
}

/**
 * A numbered disc, in a ring that grows with the user's bits. The element stays, and so keeps the focus.
 * @type {(element: Element, index: number, user: User, most: number, core: number) => void}
 */
function dress(element, index, user, most, core) {
  const bits = user.local + user.offloaded;
  const outer = core * Math.sqrt(1.5 + (3 * bits) / most);
  const ring = {
    r: (core + outer) / 2,
    "stroke-width": outer - core,
    pathLength: 1,
    transform: "rotate(-90)",
  };
  if (!element.firstChild) element.append(svg("circle", { class: "pg-grip" }), svg("g", {}));
  set(element.children[0], { r: Math.max(outer + 3, 2 * core) });
  element.children[1].replaceChildren(
    svg("circle", { class: "pg-local", ...ring }),
    svg("circle", { class: "pg-offload", ...ring, "stroke-dasharray": `${user.offloaded / bits} 1` }),
    svg("circle", { class: "pg-core", r: core }),
    svg("text", { y: 0.38 * core, "text-anchor": "middle", "font-size": 1.1 * core }, String(index + 1)),
  );
}

/** @type {(setting: Setting, users: User[], chosen: number) => void} */
export function drawScene(setting, users, chosen) {
  const size = picture.clientWidth;
  const distances = distancesOf(setting);
  const most = Math.max(...users.map((user) => user.local + user.offloaded));
  const core = Math.min(10, Math.max(5.5, (15 * scale()) / users.length));
  set(picture, { viewBox: `${-size / 2} ${-size / 2} ${size} ${size}` });

  const rays = users.map((user, index) =>
    ray(user, distances[index] * scale(), bearing(index, users.length), users.length),
  );
  backdrop.replaceChildren(...rings(users.length), ...rays, accessPoint(setting.antennas));

  while (people.children.length > users.length) people.lastChild?.remove();
  while (people.children.length < users.length) people.append(svg("g", { role: "slider", tabindex: 0 }));
  users.forEach((user, index) => {
    const [r, angle] = [distances[index] * scale(), bearing(index, users.length)];
    const element = set(people.children[index], {
      class: index === chosen ? "pg-user pg-chosen" : "pg-user",
      transform: `translate(${r * Math.cos(angle)} ${r * Math.sin(angle)})`,
      "aria-label": `Distance of user ${index + 1}`,
      "aria-valuemin": DISTANCE.min,
      "aria-valuemax": DISTANCE.max,
      "aria-valuenow": distances[index],
      "aria-valuetext": describeUser(distances[index], user),
    });
    dress(element, index, user, most, core);
  });
}
