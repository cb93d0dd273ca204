// One signal in the Align view: its recent value beside the average, its trace and its histogram.

import { drawHistogram, drawTrace } from "./align_charts.js";
import { element, fromTemplate, rebuild, setText } from "./dom.js";
import * as format from "./format.js";
import { hasLostChanges } from "./lost.js";
import { Level } from "./level.js";
import { redraw } from "./plotting.js";

export class SignalPanel {
  node = fromTemplate("signal");
  name = null;
  #level = null;
  #signal = null;
  #logarithmic = false;

  /** `onChoice` gets the name of the signal that the user picks. */
  constructor(role, ink, onChoice) {
    this.ink = ink;
    this.node.style.setProperty("--ink", `var(--${ink})`);
    this.node.setAttribute("aria-label", role);
    this.#find(".source").setAttribute("aria-label", role);
    this.#find(".source").onchange = ({ target }) => onChoice(target.value);
    this.#find(".histogram button").onclick = ({ target }) => {
      this.#logarithmic = !this.#logarithmic;
      target.textContent = this.#logarithmic ? "linear" : "log";
    };
  }

  #find(selector) {
    return this.node.querySelector(selector);
  }

  choose(name, names) {
    this.node.hidden = name === undefined;
    rebuild(this.#find(".source"), [names, name], () =>
      names.map((each) => new Option(each, each, false, each === name)),
    );
    if (name === this.name) return;
    this.name = name;
    this.#level?.node.remove();
    this.#level = new Level(name);
    this.node.append(this.#level.node);
  }

  /** A raw input has no `card`. `held` is the reference's result, if there is one. */
  show(card, held, signal, status) {
    this.#signal = signal;
    this.#level.show(signal, status);
    const caption = signal ? `Samples (${format.unit(signal.unit)})` : "No samples";
    setText(this.#find(".trace .caption"), caption);
    this.#find(".readings").hidden = this.#find(".parameter").hidden = !card;
    const result = card?.result;
    const name = this.#parameter(result);
    const reference = held?.params[name];
    const heldText = reference && `held: ${format.quantity(reference)}${format.caveat(held.status)}`;
    setText(this.#find(".held"), heldText ?? "");
    const why = result?.status === "ok" ? "" : (result?.warnings[0]?.message ?? "");
    setText(this.#find(".why"), why);
    this.#find(".why").title = why;
    if (!card) return;
    const verdict = card.verdict();
    const recent = result?.recent;
    const overruled =
      verdict[0] === "stale" || (hasLostChanges(card.channel) && recent?.status === "ok");
    const own = overruled || !recent ? verdict : [recent.status, format.verdict(recent.status)];
    this.#read(".now", "Last", recent, name, own);
    this.#read(".average", "Average of", result, name, verdict);
  }

  #parameter(result) {
    const select = this.#find(".parameter");
    const names = format.inOrder(Object.keys({ ...result?.params, ...result?.recent?.params }));
    const chosen = select.value;
    // The choice outlasts a reset, after which there are no values for a moment.
    if (names.length)
      rebuild(select, names, () =>
        names.map((name) => new Option(format.label(name), name, false, name === chosen)),
      );
    return select.value;
  }

  #read(selector, label, fit, name, [tone, words]) {
    const node = this.#find(selector);
    node.dataset.tone = tone;
    setText(node.querySelector(".label"), fit ? `${label} ${format.duration(fit.duration_s)}` : "");
    setText(node.querySelector(".verdict"), words);
    const parts = fit?.params[name] ? format.measurement(fit.params[name]) : null;
    node.style.setProperty("--digits", parts?.number.length ?? 1);
    rebuild(node.querySelector(".figure"), parts, () =>
      parts
        ? ["number", "error", "unit"].flatMap((part) => [element("span", part, parts[part]), " "])
        : [element("span", "unit", "no value")],
    );
  }

  async draw() {
    const [signal, rails] = [this.#signal, this.#level?.rails];
    const content = [this.name, signal?.mean, signal?.count, rails, this.#logarithmic];
    await redraw(this.#find(".trace .plot"), content, (plot) =>
      drawTrace(plot, signal, rails, this.ink),
    );
    await redraw(this.#find(".histogram .plot"), content, (plot) =>
      drawHistogram(plot, signal, this.#logarithmic, this.ink),
    );
  }
}
