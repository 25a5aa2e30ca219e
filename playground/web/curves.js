// The schemes' curves against power: which points are known, and which to ask for next.
import { input, toHash } from "./setting.js";

export const TOP_POWER = Number(input("power_dbm").max);
const WORK = 160; // users times powers in one question, which a newer setting has to wait for

/** @param {number} step */
const grid = (step) => Array.from({ length: TOP_POWER / step + 1 }, (_, index) => index * step);

/**
 * The curves that a setting shows. The joint design marks the regimes, so it has every step of the slider.
 * @type {(setting: Setting) => {name: string, scheme: string, setting: Setting, powers: number[]}[]}
 */
function wanted(setting) {
  const powers = [...new Set([setting.power_dbm, ...grid(2)])];
  const curves = [
    { name: "joint", scheme: "joint", setting, powers: grid(1) },
    ...["local", "offload", "isotropic"].map((scheme) => ({ name: scheme, scheme, setting, powers })),
  ];
  const twoBands = {
    name: "two-bands",
    scheme: "joint",
    setting: { ...setting, duplex: "frequency" },
    powers,
  };
  return setting.duplex === "time" ? [...curves, twoBands] : curves;
}

export class Curves {
  #key = "";
  /** @type {Record<string, Point[]>} the points of the newest setting */
  #known = {};
  /** @type {Record<string, Point[]>} each curve as it was when last complete */
  #complete = {};

  /** @type {(setting: Setting, name: string) => Point[]} */
  #points(setting, name) {
    const key = toHash({ ...setting, power_dbm: 0 });
    if (key !== this.#key) [this.#key, this.#known] = [key, {}];
    this.#known[name] ??= [];
    return this.#known[name];
  }

  /**
   * The next question, and what to do with its reply. Nothing, if all is known.
   * @param {Setting} setting
   */
  next(setting) {
    for (const { name, powers, ...question } of wanted(setting)) {
      const points = this.#points(setting, name);
      const missing = powers.filter((power) => !points.some((point) => point.power === power));
      if (!missing.length) continue;
      const some = missing.slice(0, Math.ceil(WORK / setting.users));
      const keep = (/** @type {Point[]} */ reply) => {
        points.push(...reply);
        points.sort((a, b) => a.power - b.power);
        if (some.length === missing.length) this.#complete[name] = points;
      };
      return { question: { ...question, powers: some }, keep };
    }
    return null;
  }

  /** @type {(setting: Setting) => Record<string, Curve>} */
  shown(setting) {
    const entries = wanted(setting).map(({ name }) => {
      const points = this.#complete[name] ?? [];
      return [name, { points, stale: points !== this.#points(setting, name) }];
    });
    return Object.fromEntries(entries);
  }
}
