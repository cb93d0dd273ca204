// What a card says beside its values: the inputs behind them, higher modes, and the convention.

import { element, rebuild, setText } from "./dom.js";
import * as format from "./format.js";

// The inputs that the values hang on most, in few enough words for a card's heading.
const BRIEF = {
  bead_diameter_um: (um) => `${um} µm`,
  sensitivity_nm_per_v: (nm) => `${nm} nm/V`,
  invols_nm_per_v: (nm) => `${nm} nm/V`,
  stiffness_n_per_m: (k) => `${k} N/m`,
  width_um: (um, { length_um }) => `${length_um} × ${um} µm`,
  temperature_c: (celsius) => `${celsius} °C`,
  fluid: (name) => name,
  viscosity_pa_s: (viscosity) => `${viscosity} Pa s`,
  wall_distance_um: (um) => `wall at ${um} µm`,
};

function modeLine({ number, status, params, warnings }) {
  const values = Object.entries(params).map(([name, p]) => `${name} ${format.quantity(p)}`);
  const caveat = format.caveat(status);
  const line = element("li", "", `Mode ${number}${caveat}: ${values.join(", ") || "no values"}`);
  line.dataset.status = status;
  line.title = warnings.map((warning) => warning.message).join("\n");
  return line;
}

export function showDetails(card, { model, inputs = {}, modes = [], calibration }) {
  const brief = Object.entries(BRIEF)
    .filter(([name]) => name in inputs)
    .map(([name, words]) => words(inputs[name], inputs));
  const all = format.assignments(inputs);
  setText(card.querySelector(".model"), [model, ...brief].join(" · "));
  card.querySelector(".model").title = all.join("\n");
  setText(card.querySelector(".inputs"), all.length ? `Inputs: ${all.join("; ")}` : "");
  setText(card.querySelector(".convention"), calibration?.convention ?? "");
  rebuild(card.querySelector(".modes"), modes, () => modes.map(modeLine));
}
