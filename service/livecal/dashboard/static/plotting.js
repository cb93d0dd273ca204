// What all plots share: colours, axes, and drawing only when there is something new to see.

import { hertz } from "./format.js";

const CONFIG = { staticPlot: true };
const MOST_DECADES = 12;

const style = () => getComputedStyle(document.documentElement);
export const colour = (name, opacity = 1) => {
  const channels = style().getPropertyValue(`--${name}`).match(/\w\w/g);
  return `rgba(${channels.map((hex) => parseInt(hex, 16))},${opacity})`;
};
export const rem = () => parseFloat(style().fontSize);
export const pen = (name, width) => ({ color: colour(name), width: (width * rem()) / 14 });

export const margins = () => ({ l: 4 * rem(), r: 1.2 * rem(), t: 0.3 * rem(), b: 1.6 * rem() });

export const axis = (options) => ({
  gridcolor: colour("line", 0.8),
  zeroline: false,
  ticklabelstandoff: 4,
  ...options,
});

export function draw(node, traces, layout) {
  const look = {
    width: node.clientWidth,
    height: node.clientHeight,
    margin: margins(),
    showlegend: false,
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: colour("page", 0.6),
    font: { family: style().fontFamily, size: 0.85 * rem(), color: colour("muted") },
  };
  return Plotly.react(node, traces, { ...look, ...layout }, CONFIG);
}

const drawn = new WeakMap();

/** Calls `paint` if the plot is in view, and its `content` or size has changed. */
export async function redraw(plot, content, paint) {
  const { width, height, top, bottom } = plot.getBoundingClientRect();
  const key = JSON.stringify([content, width, height]);
  if (height < 30 || bottom < 0 || top > innerHeight || drawn.get(plot) === key) return;
  drawn.set(plot, key);
  await paint(plot);
}

/** Holds these powers. It moves in steps, so that it stands still while the noise moves. */
export function powerAxis(powers, pixels) {
  const decades = powers.filter((power) => power > 0).map(Math.log10);
  const top = Math.ceil(2 * Math.max(...decades) + 0.2) / 2;
  const bottom = Math.max(Math.floor(2 * Math.min(...decades) - 0.2) / 2, top - MOST_DECADES);
  const range = decades.length ? [bottom, top] : [-1, 1];
  return axis({
    type: "log",
    range,
    showticklabels: decades.length > 0,
    exponentformat: "power",
    minexponent: 0,
    dtick: Math.ceil(((range[1] - range[0]) * 1.9 * rem()) / pixels),
  });
}

/** The finest round frequencies whose labels do not touch. */
function frequencyTicks([low, high], pixels) {
  const fits = (ticks) =>
    ticks.every(
      (hz, i) => !i || Math.log(hz / ticks[i - 1]) * pixels > 4.2 * rem() * Math.log(high / low),
    );
  const inside = (ticks) => ticks.filter((hz) => hz >= low && hz <= high);
  const powers = Array.from({ length: 16 }, (_, i) => 10 ** (i - 5));
  const round = powers.flatMap((power) => [power, 2 * power, 5 * power]);
  const evenly = (step) => Array.from({ length: 12 }, (_, i) => (Math.ceil(low / step) + i) * step);
  const linear = high < 5 * low ? round.filter((step) => step > (high - low) / 12).map(evenly) : [];
  const tickvals =
    [...linear, round, powers, powers.filter((_, i) => i % 2)].map(inside).find(fits) ?? [];
  return { tickvals, ticktext: tickvals.map((hz) => hertz(hz, 9)) };
}

export const frequencyAxis = (span, pixels) =>
  axis({ type: "log", range: span.map(Math.log10), ...frequencyTicks(span, pixels) });
