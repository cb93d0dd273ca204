// Which frequencies the spectrum shows. A narrow fit, as of a cantilever's peak, is magnified.

const NARROW = 3; // ratio of the ends of the fit range

const width = ([low, high]) => Math.log(high / low);

export class View {
  #zoomed = null;
  #aroundFit = null;
  #wantsAll = false;

  /** What `toggle` would do, in words; empty if there is only one view. */
  get alternative() {
    if (this.#zoomed) return "undo zoom";
    if (!this.#aroundFit) return "";
    return this.#wantsAll ? "zoom to fit" : "zoom out";
  }

  toggle() {
    if (this.#zoomed) this.#zoomed = null;
    else this.#wantsAll = !this.#wantsAll;
  }

  zoom(band) {
    this.#zoomed = band;
  }

  /** [low, high] in Hz, or null before there is a spectrum. */
  span({ frequency_hz, fit_range_hz }) {
    const positive = frequency_hz.filter((hz) => hz > 0);
    const all = positive.length > 1 ? [positive[0], positive.at(-1)] : null;
    if (all && fit_range_hz) this.#follow(fit_range_hz, all);
    return this.#zoomed ?? (this.#wantsAll ? all : (this.#aroundFit ?? all));
  }

  #follow(fit, all) {
    const [low, high] = fit;
    const old = this.#aroundFit;
    if (high > NARROW * low || high <= low) this.#aroundFit = null;
    // An automatic range wanders a little, and the axis should not wander with it.
    else if (!old || low < old[0] || high > old[1] || width(fit) < width(old) / 6) {
      this.#aroundFit = [
        Math.max(all[0], low * (low / high)),
        Math.min(all[1], high * (high / low)),
      ];
    }
  }
}
