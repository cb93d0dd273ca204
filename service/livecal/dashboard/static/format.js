// Numbers and names as they are shown.

const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const THIN_SPACE = "\u202f";
const LABELS = new Map([
  ["stiffness", "Stiffness"],
  ["stiffness_vertical", "Vertical stiffness"],
  ["fc", "Corner frequency"],
  ["f0", "Resonance"],
  ["Q", "Quality factor"],
  ["sensitivity", "Sensitivity"],
  ["D", "Diffusion"],
  ["force_per_volt", "Force per volt"],
  ["stiffness_sader", "Stiffness by Sader"],
  ["sensitivity_dynamic", "Dynamic sensitivity"],
  ["drag", "Drag"],
  ["crosstalk", "Cross-talk into this axis"],
  ["crosstalk_reverse", "Cross-talk out of it"],
  ["diode_hz", "Diode corner"],
  ["diode_alpha", "Diode α"],
  ["noise_floor", "Noise floor"],
]);

const VERDICTS = {
  ok: "✓ OK",
  warming_up: "Warming up",
  unreliable: "! Unreliable",
  failed: "✕ Failed",
};

export const verdict = (status) => VERDICTS[status] ?? status;

/** What follows a value: nothing if it is ok, and otherwise its status in brackets. */
export const caveat = (status) => (status === "ok" ? "" : ` (${status.replace("_", " ")})`);

export const label = (name) => LABELS.get(name) ?? name;

/** The most wanted first. */
export function inOrder(names) {
  const known = [...LABELS.keys()].filter((name) => names.includes(name));
  return [...known, ...names.filter((name) => !LABELS.has(name))];
}

const raised = (power) =>
  String(power)
    .replace("-", "⁻")
    .replace(/\d/g, (d) => SUPERSCRIPTS[d]);
const exponentOf = (x, digits) => Number(x.toExponential(digits - 1).split("e")[1]);

export function unit(text) {
  return text.replace(/\^(-?\d)/g, (_, power) => raised(power)).replace(/\bum\b/, "µm");
}

export function grouped(text) {
  const digits = String(text).replace(/^-?\d{5,}/, (whole) =>
    whole.replace(/\B(?=(\d{3})+$)/g, THIN_SPACE),
  );
  return digits.replace("-", "−");
}

/**
 * The error to two digits, the value to the same place, and any power of ten in the unit.
 * The error is `total`; an older daemon sends only `sigma`.
 */
export function measurement({ value, sigma, total = sigma, systematic, unit: unitText }) {
  const size = exponentOf(Math.max(Math.abs(value), total), 6);
  const power = size < -3 || size > 6 ? size : 0;
  const placeFor = (error) => Math.max(error > 0 ? exponentOf(error, 2) - 1 : size - 3, size - 12);
  const round = (x, place = placeFor(total)) =>
    grouped(
      (Math.round(x / 10 ** place) * 10 ** (place - power)).toFixed(Math.max(0, power - place)),
    );
  const share = (name, error) => `${name} ${round(error, placeFor(error))}`;
  const shares = [share("sigma", sigma), ...(systematic ? [share("systematic", systematic)] : [])];
  return {
    number: round(value),
    error: `± ${round(total)}`,
    unit: `${power ? `×10${raised(power)} ` : ""}${unit(unitText)}`.trim(),
    shares: shares.join(" · "),
  };
}

export function quantity(parameter) {
  const parts = measurement(parameter);
  return `${parts.number} ${parts.error} ${parts.unit}`.trim();
}

export const rounded = (value, digits = 4) => grouped(Number(value.toPrecision(digits)));

/** Stands for a removed setting in a status's `unsaved`, and removes it in a `set`. */
export const REMOVED = "default";

function settingValue(value) {
  if (Array.isArray(value)) return `[${value.map(settingValue).join(", ")}]`;
  return typeof value === "object" ? "a measured diode" : JSON.stringify(value);
}

/** Settings by name, as the configuration file would have them. */
export const assignments = (settings) =>
  Object.entries(settings).map(([name, value]) =>
    value === REMOVED ? `${name} at its default` : `${name} = ${settingValue(value)}`,
  );

export function hertz(hz, digits = 4) {
  const [scale, prefix] = hz >= 1e6 ? [1e6, "M"] : hz >= 1e3 ? [1e3, "k"] : [1, ""];
  return `${Number((hz / scale).toPrecision(digits))} ${prefix}Hz`;
}

/** Enough digits to tell the ends of a band apart. */
const bandDigits = ([low, high]) =>
  Math.min(10, 3 + Math.max(0, Math.floor(Math.log10(high / (high - low)))));

/** Down, since an upper end that was rounded up could pass the Nyquist frequency and be refused. */
export function roundedDown(ends) {
  const step = (hz) => 10 ** (Math.floor(Math.log10(hz)) + 1 - bandDigits(ends));
  return ends.map((hz) => hz && Number((Math.floor(hz / step(hz)) * step(hz)).toPrecision(12)));
}

export const band = (ends) => ends.map((hz) => hertz(hz, bandDigits(ends))).join(" – ");

export function duration(seconds) {
  if (seconds < 120) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export const clock = (unixSeconds) => new Date(unixSeconds * 1000).toLocaleTimeString("en-GB");
