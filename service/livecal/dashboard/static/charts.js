// The two plots of a channel. Plotly only draws; pointer handling is in selection.js.

import { hertz } from "./format.js";

const CONFIG = { staticPlot: true };
const LONGEST_TREND_S = 600;
const SHORTEST_TREND_S = 20;
const TREND_BREAK_S = 3;

const style = () => getComputedStyle(document.documentElement);
const colour = (name, opacity = 1) => {
  const channels = style().getPropertyValue(`--${name}`).match(/\w\w/g);
  return `rgba(${channels.map((hex) => parseInt(hex, 16))},${opacity})`;
};
const rem = () => parseFloat(style().fontSize);
const pen = (name, width) => ({ color: colour(name), width: (width * rem()) / 14 });

export const margins = () => ({ l: 4 * rem(), r: 1.2 * rem(), t: 0.3 * rem(), b: 1.6 * rem() });

const axis = (options) => ({
  gridcolor: colour("line", 0.8),
  zeroline: false,
  ticklabelstandoff: 4,
  ...options,
});

function draw(node, traces, layout) {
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

function shade([low, high], [first, last], fill, edge) {
  if (high < first || low > last) return [];
  const line = edge ? { color: edge, width: 1 } : { width: 0 }; // the edge keeps a narrow band visible
  const [x0, x1] = [Math.max(low, first), Math.min(high, last)];
  return [
    { type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1, x0, x1, fillcolor: fill, line },
  ];
}

/** Grey and a label over the frequencies that the fit leaves out, so that none passes for fitted. */
function outsideFit(range, span, pixels) {
  if (!range) return { shapes: [], annotations: [] };
  const width = ([low, high]) => (pixels * Math.log(high / low)) / Math.log(span[1] / span[0]);
  const sides = [
    [span[0], Math.min(range[0], span[1])],
    [Math.max(range[1], span[0]), span[1]],
  ].filter((side) => width(side) > 1);
  const label = ([low, high]) => ({
    text: "not fitted",
    x: Math.log10(low * high) / 2,
    y: 0.3,
    yref: "paper",
    yanchor: "bottom",
    showarrow: false,
  });
  return {
    shapes: sides.flatMap((side) => shade(side, span, colour("muted", 0.16))),
    annotations: sides.filter((side) => width(side) > 4.2 * rem()).map(label),
  };
}

/** Decades of the visible data, in steps, so that the axis stands still while the noise moves. */
function powerRange({ frequency_hz, psd }, [first, last]) {
  const visible = psd.filter(
    (p, i) => p > 0 && frequency_hz[i] >= first && frequency_hz[i] <= last,
  );
  if (!visible.length) return [-1, 1];
  const top = Math.ceil(2 * Math.log10(Math.max(...visible)) + 0.2) / 2;
  return [Math.max(Math.floor(2 * Math.log10(Math.min(...visible)) - 0.2) / 2, top - 12), top];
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

export function drawSpectrum(node, spectrum, span) {
  const withResiduals = node.clientHeight > 9 * rem();
  const [xRange, yRange] = [span.map(Math.log10), powerRange(spectrum, span)];
  const largest = Math.max(0, ...spectrum.residual_sigma.map(Math.abs));
  const reach = largest < 4.9 ? 3 : 10 ** Math.ceil(Math.log10(largest / 1.65));
  const inFit = (hz) =>
    !spectrum.fit_range_hz || (hz >= spectrum.fit_range_hz[0] && hz <= spectrum.fit_range_hz[1]);
  const measured = { x: spectrum.frequency_hz, mode: "lines" };
  const traces = [
    { ...measured, y: spectrum.psd, line: { ...pen("muted", 1.2), color: colour("muted", 0.55) } },
    {
      ...measured,
      y: spectrum.psd.map((p, i) => (inFit(measured.x[i]) ? p : null)),
      line: pen("data", 2),
    },
    { x: spectrum.fit_frequency_hz, y: spectrum.fit_psd, mode: "lines", line: pen("fit", 1.5) },
  ];
  if (withResiduals) {
    const stems = (pick) =>
      spectrum.fit_frequency_hz.flatMap((hz, i) => pick(hz, spectrum.residual_sigma[i]));
    const [x, y] = [stems((hz) => [hz, hz, null]), stems((_, sigma) => [0, sigma, null])];
    traces.push({ x, y, yaxis: "y2", mode: "lines", line: pen("data", 2) });
  }
  const pixels = node.clientWidth - margins().l - margins().r;
  const outside = outsideFit(spectrum.fit_range_hz, span, pixels);
  return draw(node, traces, {
    xaxis: axis({
      type: "log",
      range: xRange,
      anchor: withResiduals ? "y2" : "y",
      ...frequencyTicks(span, pixels),
    }),
    yaxis: axis({
      type: "log",
      range: yRange,
      domain: [withResiduals ? 0.29 : 0, 1],
      showticklabels: spectrum.psd.some((p) => p > 0),
      exponentformat: "power",
      dtick: Math.ceil(((yRange[1] - yRange[0]) * 2.6 * rem()) / node.clientHeight),
    }),
    yaxis2: axis({
      domain: [0, 0.24],
      range: [-1.65 * reach, 1.65 * reach],
      tickvals: [-reach, reach],
      ticktext: [`−${reach}σ`, `+${reach}σ`],
    }),
    annotations: outside.annotations,
    shapes: [
      ...outside.shapes,
      ...spectrum.exclude_hz.flatMap((ends) =>
        shade(ends, span, colour("bad", 0.22), colour("bad", 0.4)),
      ),
      ...spectrum.masked_hz.flatMap((ends) =>
        shade(ends, span, colour("mask", 0.25), colour("mask", 0.4)),
      ),
    ],
  });
}

/** Stretches that may be joined by a line: one epoch, one verdict, and no pause in time. */
function stretches(points) {
  const steps = points.slice(1).map((point, i) => point.time - points[i].time);
  const longest = Math.max(
    TREND_BREAK_S,
    4 * (steps.sort((a, b) => a - b)[steps.length >> 1] ?? 0),
  );
  const all = [];
  points.forEach((point, i) => {
    const before = points[i - 1];
    if (
      before?.epoch === point.epoch &&
      before.ok === point.ok &&
      point.time - before.time < longest
    ) {
      all.at(-1).push(point);
    } else all.push([point]);
  });
  return all;
}

function trendTraces(runs, tone, now) {
  const joined = (coordinates) => runs.flatMap((run) => [...coordinates(run), null]);
  const times = (run) => run.map((p) => p.time - now);
  const edge = (run, sign) => run.map((p) => p.value + sign * p.error);
  const lone = runs.filter((run) => run.length === 1).flat();
  return [
    {
      x: joined((run) => [...times(run), ...times(run).reverse()]),
      y: joined((run) => [...edge(run, 1), ...edge(run, -1).reverse()]),
      mode: "lines",
      fill: "toself",
      fillcolor: colour(tone, 0.22),
      line: { width: 0 },
    },
    { x: joined(times), y: joined((run) => edge(run, 0)), mode: "lines", line: pen(tone, 2) },
    {
      x: times(lone),
      y: edge(lone, 0),
      mode: "markers",
      marker: { color: colour(tone), size: 0.3 * rem() },
    },
  ];
}

/** The wide bars just after a reset would flatten all the rest, so they may leave the plot. */
function trendRange(points) {
  const good = points.filter((p) => p.ok || p === points.at(-1));
  const scaled = points.at(-1).ok ? good : points;
  const typical = scaled.map((p) => p.error).sort((a, b) => a - b)[scaled.length >> 1];
  const values = scaled
    .filter((p) => p.error <= 3 * typical || p === points.at(-1))
    .map((p) => p.value);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const room = 2 * typical + 0.1 * (high - low);
  return [low - room, high + room];
}

export function drawTrend(node, history, name, unit, now) {
  const recent = history.filter((point) => point.time > now - LONGEST_TREND_S);
  const points = recent
    .filter((point) => point.params[name]?.[2] === unit)
    .map(({ time, epoch, ok, params }) => ({
      time,
      epoch,
      ok,
      value: params[name][0],
      error: params[name][1],
    }));
  const runs = stretches(points);
  const seconds = Math.max(SHORTEST_TREND_S, now - (recent[0]?.time ?? now));
  const step =
    [5, 10, 30, 60, 120, 300].find((s) => (seconds / s) * 6 * rem() < node.clientWidth) ?? 300;
  const ticks = Array.from({ length: Math.floor(seconds / step) + 1 }, (_, i) => i * step);
  const resets = recent.filter((point, i) => i && point.epoch !== recent[i - 1].epoch);
  const traces = [
    ...trendTraces(
      runs.filter((run) => !run[0].ok),
      "warn",
      now,
    ),
    ...trendTraces(
      runs.filter((run) => run[0].ok),
      "good",
      now,
    ),
    {
      x: resets.flatMap(({ time }) => [time - now, time - now, null]),
      y: resets.flatMap(() => [0, 1, null]),
      yaxis: "y2",
      mode: "lines",
      name: "resets",
      line: { ...pen("muted", 1.3), dash: "dot" },
    },
  ];
  return draw(node, traces, {
    xaxis: axis({
      range: [-seconds, 0],
      tickvals: ticks.map((s) => -s),
      ticktext: ticks.map((s) => (s === 0 ? "now" : step < 60 ? `−${s} s` : `−${s / 60} min`)),
    }),
    yaxis: axis({
      range: points.length ? trendRange(points) : [0, 1],
      showticklabels: points.length > 0,
      nticks: 4,
      exponentformat: "power",
      minexponent: 6,
      automargin: true,
    }),
    yaxis2: { overlaying: "y", range: [0, 1], visible: false },
  });
}
