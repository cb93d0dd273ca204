// One channel: its values, verdict, plots and buttons.

import { command } from "./api.js";
import { drawSpectrum, drawTrend } from "./charts.js";
import { showDetails } from "./details.js";
import { element, fromTemplate, rebuild, setText } from "./dom.js";
import { offerExports } from "./download.js";
import * as format from "./format.js";
import { hasLostChanges } from "./lost.js";
import { offerToPin } from "./pin.js";
import { redraw } from "./plotting.js";
import { Selection } from "./selection.js";
import { editSettings } from "./settings.js";
import { View } from "./view.js";

const STATES = { paused: "paused", ended: "ended", source_down: "source down", stalled: "stalled" };
const NO_SPECTRUM = {
  frequency_hz: [],
  psd: [],
  fit_frequency_hz: [],
  fit_psd: [],
  residual_sigma: [],
  exclude_hz: [],
  masked_hz: [],
};
const TREND_STEP_S = 1;

export class Card {
  node = fromTemplate("card");
  result = null;
  spectrum = null;
  history = [];
  #live = false;
  #now = 0;
  #chosen = null;
  #trended = null;
  #trendUnit = "";
  #view = new View();

  constructor(channel, allChannels, onEnlarge) {
    this.channel = channel;
    this.#find(".name").textContent = this.#find(".name").title = channel;
    this.node.setAttribute("aria-label", channel);
    this.selection = new Selection(this.#find(".spectrum .frame"), (choice, band) =>
      this.#use(choice, band),
    );
    const actions = {
      reset: () => command("reset", { channel }),
      pause: () => command(this.result?.state === "paused" ? "resume" : "pause", { channel }),
      settings: () => editSettings(channel, allChannels),
      pin: () => offerToPin(this.result),
      export: () => offerExports(this, allChannels),
      enlarge: onEnlarge,
    };
    for (const [name, action] of Object.entries(actions)) this.button(name).onclick = action;
  }

  get live() {
    return this.#live;
  }

  button(action) {
    return this.#find(`[data-action="${action}"]`);
  }

  #find(selector) {
    return this.node.querySelector(selector);
  }

  /** Updates everything but the plots. `live` is whether the daemon is heard; `now` is its time. */
  show(live, now) {
    [this.#live, this.#now] = [live, now];
    const result = this.result;
    const [tone, words] = this.verdict();
    this.node.dataset.tone = tone;
    setText(this.#find(".status"), words);
    for (const button of this.node.querySelectorAll("footer .control")) button.disabled = !live;
    this.button("export").disabled = !result;
    this.button("pin").disabled = !live || result?.status !== "ok";
    this.button("pin").hidden = !result?.found_text;
    if (!result) return;
    setText(this.button("pause"), result.state === "paused" ? "Resume" : "Pause");
    showDetails(this.node, result);
    const basis = [
      `${format.grouped(result.n_spectra)} spectra`,
      format.duration(result.duration_s),
      ...(result.disturbed_segments
        ? [`${format.grouped(result.disturbed_segments)} left out`]
        : []),
    ];
    setText(this.#find(".basis"), basis.join(" · "));
    this.#showValues(result.params);
    this.#showRecent(result.recent);
    this.#showFound(result.found_text);
    rebuild(
      this.#find(".advice"),
      result.warnings.map((warning) => warning.message),
      (messages) =>
        messages.map((message) => Object.assign(element("li", "", message), { title: message })),
    );
    this.#showChips();
  }

  /** The tone and the words. */
  verdict() {
    const result = this.result;
    if (!this.#live) return ["stale", "Stale: no daemon"];
    if (!result) return ["stale", "Waiting"];
    if (hasLostChanges(this.channel) && !result.stale && result.status === "ok")
      return ["unreliable", "! Changes lost"];
    if (!result.stale) return [result.status, format.verdict(result.status)];
    return ["stale", result.state in STATES ? `Stale: ${STATES[result.state]}` : "Stale"];
  }

  #showValues(params) {
    const names = format.inOrder(Object.keys(params));
    const tiles = (group) => group.map((name) => this.#tile(name));
    rebuild(this.#find(".lead"), names.slice(0, 1), (lead) =>
      lead.length ? tiles(lead) : [element("span", "label", "No values")],
    );
    rebuild(this.#find(".rest"), names.slice(1), tiles);
    if (names.length) this.#trended = names.includes(this.#chosen) ? this.#chosen : names[0];
    for (const group of this.node.querySelectorAll(".lead, .rest")) {
      const lengths = [...group.querySelectorAll(".value")].map((tile) =>
        this.#fill(tile, params[tile.dataset.name]),
      );
      group.style.setProperty("--length", Math.max(1, ...lengths));
    }
    this.#trendUnit = params[this.#trended]?.unit ?? this.#trendUnit;
    const unit = format.unit(this.#trendUnit);
    setText(
      this.#find(".trend .caption"),
      this.#trended ? format.label(this.#trended) + (unit && ` (${unit})`) : "",
    );
  }

  /** Of the value that is plotted. The line keeps its place, so that nothing jumps. */
  #showRecent(recent) {
    const line = this.#find(".recent");
    line.hidden = !recent;
    if (!recent) return;
    const parameter = recent.params[this.#trended];
    const value = parameter
      ? `${format.label(this.#trended)} ${format.quantity(parameter)}${format.caveat(recent.status)}`
      : "no value";
    setText(line, `Last ${format.duration(recent.duration_s)}: ${value}`);
    line.dataset.status = recent.status;
  }

  #showFound(words) {
    const line = this.#find(".found");
    line.hidden = !words;
    setText(line, words ? `Found: ${words}` : "");
    line.title = line.textContent; // a small card cuts the line short
  }

  /** Returns the length of what is shown, in digits of the main size. */
  #fill(tile, parameter) {
    const parts = format.measurement(parameter);
    for (const [part, text] of Object.entries(parts)) setText(tile.querySelector(`.${part}`), text);
    tile.title = `${parts.shares} ${parts.unit}\nClick to plot this against time`;
    tile.setAttribute("aria-pressed", tile.dataset.name === this.#trended);
    tile.style.setProperty("--digits", parts.number.length);
    return tile.offsetParent
      ? parts.number.length + 0.6 * (parts.error.length + parts.unit.length) + 1
      : 0;
  }

  #tile(name) {
    const tile = element("button", "value");
    const figure = element("span", "figure");
    figure.append(
      element("span", "number"),
      " ",
      element("span", "error"),
      " ",
      element("span", "unit"),
    );
    tile.append(element("span", "label", format.label(name)), figure, element("span", "shares"));
    tile.dataset.name = name;
    tile.onclick = () => (this.#chosen = name);
    return tile;
  }

  #showChips() {
    const { unit, fit_psd, fit_range_hz, exclude_hz, masked_hz } = this.spectrum ?? NO_SPECTRUM;
    setText(
      this.#find(".spectrum .caption"),
      `Spectrum${unit ? ` (${format.unit(unit)})` : ""}${fit_psd.length ? " and residuals" : ""}`,
    );
    const chip = (className, text, title, onclick) =>
      Object.assign(element("button", className, text), { title, onclick });
    const bands = [this.#view.alternative, fit_range_hz, exclude_hz, masked_hz.length];
    rebuild(this.#find(".chips"), bands, ([alternative, range, excluded, masked]) => [
      ...(alternative ? [chip("zoom", alternative, "", () => this.#view.toggle())] : []),
      ...(range
        ? [
            chip(
              "fit",
              `fit ${format.band(range)}`,
              "Drag on the plot to change; click to restore the default",
              () => this.#set({ fit_range_hz: null }),
            ),
          ]
        : []),
      ...excluded.map((band) =>
        chip("exclude", `${format.band(band)} ×`, "Fit this band again", () =>
          this.#editExcluded((all) => all.filter((other) => `${other}` !== `${band}`)),
        ),
      ),
      ...(masked ? [element("span", "masked", `${masked} masked`)] : []),
    ]);
  }

  #use(choice, band) {
    if (choice === "zoom") this.#view.zoom(band);
    else if (choice === "fit") this.#set({ fit_range_hz: band });
    else this.#editExcluded((all) => [...all, band]);
  }

  #set(settings) {
    return command("set", { channel: this.channel, settings });
  }

  async #editExcluded(edit) {
    const { settings } = await command("get", { channel: this.channel });
    if (settings) await this.#set({ exclude_hz: edit(settings.exclude_hz ?? []) });
  }

  /** Redraws the plots that are in view and out of date. */
  async draw() {
    const spectrum = this.spectrum ?? NO_SPECTRUM;
    const span = this.selection.axisFor(this.#view.span(spectrum));
    const content = [spectrum.run_id, spectrum.seq, span];
    await redraw(this.#find(".spectrum .plot"), content, (plot) =>
      drawSpectrum(plot, spectrum, span ?? [1, 1e4]),
    );
    const step = Math.floor(this.#now / TREND_STEP_S);
    await redraw(this.#find(".trend .plot"), [step, this.#trended], (plot) =>
      drawTrend(plot, this.history, this.#trended, this.#trendUnit, this.#now),
    );
  }

  remove() {
    for (const plot of this.node.querySelectorAll(".plot")) Plotly.purge(plot);
    this.node.remove();
  }
}
