// A setting, to and from the text of an address. The inputs hold the limits and the paper's values.
import { find } from "./dom.js";
import { whole } from "./format.js";

export const DISTANCE = { min: 4, home: 10, max: 16 };
export const NUMBERS = /** @type {const} */ (["users", "antennas", "power_dbm", "seed", "server_capacity"]);

/** @type {(name: string) => HTMLInputElement} */
export const input = (name) => find(`input[name=${name}]`);

/** @type {Setting} */
export const PAPER = {
  users: Number(input("users").defaultValue),
  antennas: Number(input("antennas").defaultValue),
  power_dbm: Number(input("power_dbm").defaultValue),
  seed: Number(input("seed").defaultValue),
  duplex: "frequency",
  server_capacity: Number(input("server_capacity").defaultValue),
  distances: [],
};

/** @type {(text: string) => string} */
const quoted = (text) => `“${text.length > 40 ? `${text.slice(0, 40)}…` : text}”`;

/** @type {(name: string, text: string, min: number, max: number, fractions: boolean) => number} */
function readNumber(name, text, min, max, fractions) {
  const value = /^\s*\d+\.?\d*(e\d+)?\s*$/i.test(text) ? Number(text) : Number.NaN;
  if (value >= min && value <= max && (fractions || Number.isInteger(value))) return value;
  const kind = fractions ? "a number" : "a whole number";
  throw new RangeError(`${name} must be ${kind} from ${whole(min)} to ${whole(max)}, not ${quoted(text)}.`);
}

/**
 * One field of a setting. A RangeError says what is wrong with it.
 * @type {(name: string, text: string) => Partial<Setting>}
 */
export function readField(name, text) {
  if (NUMBERS.some((known) => known === name)) {
    const { min, max, dataset } = input(name);
    return { [name]: readNumber(name, text, Number(min), Number(max), "fractions" in dataset) };
  }
  if (name === "distances") {
    const read = (/** @type {string} */ part) =>
      readNumber("Each of the distances", part, DISTANCE.min, DISTANCE.max, true);
    return { distances: text.split(",").map(read) };
  }
  if (name !== "duplex") {
    throw new RangeError(`${quoted(name)} is none of ${Object.keys(PAPER).join(", ")}.`);
  }
  if (text === "frequency" || text === "time") return { duplex: text };
  throw new RangeError(`duplex must be frequency or time, not ${quoted(text)}.`);
}

/**
 * The setting in an address's fragment. What is left out, or is at fault, takes the paper's value.
 * @type {(hash: string) => {setting: Setting, faults: string[]}}
 */
export function fromHash(hash) {
  const setting = { ...PAPER };
  const faults = [];
  for (const [name, text] of new URLSearchParams(hash.slice(1))) {
    try {
      Object.assign(setting, readField(name, text));
    } catch (error) {
      faults.push(/** @type {RangeError} */ (error).message);
    }
  }
  const given = setting.distances.length;
  if (given && given !== setting.users) {
    faults.push(`distances has ${given} entries, but there are ${setting.users} users.`);
    setting.distances = [];
  }
  return { setting: changed(setting, {}), faults };
}

/** @type {(setting: Setting) => string} */
export function toHash({ server_capacity, distances, ...always }) {
  const parts = Object.entries(always).map(([name, value]) => `${name}=${value}`);
  if (server_capacity !== PAPER.server_capacity) parts.push(`server_capacity=${server_capacity}`);
  if (distances.length) parts.push(`distances=${distances}`);
  return `#${parts.join("&")}`;
}

/** @type {(setting: Setting) => number[]} */
export function distancesOf({ users, distances }) {
  return Array.from({ length: users }, (_, index) => distances[index] ?? DISTANCE.home);
}

/**
 * A new setting, with a distance for every user or for none.
 * @type {(setting: Setting, changes: Partial<Setting>) => Setting}
 */
export function changed(setting, changes) {
  const next = { ...setting, ...changes };
  const distances = distancesOf(next);
  return { ...next, distances: distances.some((distance) => distance !== DISTANCE.home) ? distances : [] };
}
