// The three shared budgets as meters: the power's beams, the block's slots, and the server's bits.
import { find, html } from "./dom.js";
import { fromDbm, rough, sum, watts, whole } from "./format.js";

/** @type {(kind: string, share: number, words: string) => HTMLElement} */
function piece(kind, share, words) {
  const fits = share * find(".pg-meters").clientWidth > 6.5 * words.length + 3;
  return html("span", { class: kind, style: `width: ${100 * share}%` }, fits ? words : "");
}

/** @type {(name: string, binds: boolean, use: string, ...lanes: HTMLElement[][]) => HTMLElement} */
function meter(name, binds, use, ...lanes) {
  const verdict = html("span", { class: "pg-verdict" }, binds ? "binds" : "free");
  return html(
    "div",
    { class: "pg-meter", "data-budget": name.toLowerCase(), "data-binds": String(binds) },
    html("div", {}, html("b", {}, name), html("span", {}, use), verdict),
    ...lanes.map((pieces) => html("div", { class: "pg-lane", "aria-hidden": "true" }, ...pieces)),
  );
}

/** @type {(setting: Setting, answer: Answer) => void} */
export function drawBudgets(setting, { users, beams, block, transfer, binds }) {
  const power = fromDbm(setting.power_dbm);
  const inBeams = `${watts(sum(beams))} in ${beams.length} ${beams.length === 1 ? "beam" : "beams"}`;

  const airtime = sum(users.map((user) => user.slot));
  const energy = piece("pg-energy", transfer / block, "energy");
  const slots = users.flatMap((user, index) =>
    user.slot ? [piece("pg-offload", user.slot / block, String(index + 1))] : [],
  );
  const bands = setting.duplex === "time" ? [[energy, ...slots]] : [[energy], slots];

  const sent = sum(users.map((user) => user.offloaded));
  const capacity = setting.server_capacity;
  const load = piece("pg-offload", sent / capacity, "");

  const pieces = beams.map((beam) => piece("pg-energy", beam / power, watts(beam)));
  find(".pg-meters").replaceChildren(
    meter("Power", binds.power, inBeams, pieces),
    meter("Airtime", binds.airtime, `slots: ${rough(airtime)} of ${whole(block)} ms`, ...bands),
    meter("Server", binds.server, `${whole(sent)} of ${whole(capacity)}`, [load]),
  );
}
