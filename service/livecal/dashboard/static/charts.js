// The two plots of a channel. Plotly only draws; pointer handling is in selection.js.

import { axis, colour, draw, frequencyAxis, margins, pen, powerAxis, rem } from "./plotting.js";

const LONGEST_TREND_S = 600;
const SHORTEST_TREND_S = 20;
const TREND_BREAK_S = 3;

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

/** Linear for a good fit. A gross misfit is compressed, so that its small residuals still show. */
function residualScale(residuals) {
  const largest = Math.max(0, ...residuals.map(Math.abs));
  if (largest < 4.9) return { place: (sigma) => sigma, tick: 3, reach: 4.95 };
  const place = (sigma) => Math.asinh(sigma / 3);
  const power = 10 ** Math.floor(Math.log10(largest));
  const tick = largest < 3 * power ? power : 3 * power;
  return { place, tick, reach: 1.05 * place(3.34 * tick), compressed: true };
}

const expectedBand = (edge) => ({
  type: "rect",
  layer: "below",
  xref: "paper",
  x0: 0,
  x1: 1,
  yref: "y2",
  y0: -edge,
  y1: edge,
  fillcolor: colour("good", 0.2),
  line: { width: 0 },
});

export function drawSpectrum(node, spectrum, span) {
  const withResiduals = node.clientHeight > 7 * rem() && spectrum.residual_sigma.length > 0;
  const height = node.clientHeight - margins().t - margins().b;
  const residualShare = withResiduals ? Math.max(0.24, (2.3 * rem()) / height) : 0;
  const { place, tick, reach, compressed } = residualScale(spectrum.residual_sigma);
  const inView = (frequencies) => (_, i) => frequencies[i] >= span[0] && frequencies[i] <= span[1];
  const powers = [
    ...spectrum.psd.filter(inView(spectrum.frequency_hz)),
    ...spectrum.fit_psd.filter(inView(spectrum.fit_frequency_hz)),
  ];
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
    const [x, y] = [stems((hz) => [hz, hz, null]), stems((_, sigma) => [0, place(sigma), null])];
    traces.push({ x, y, yaxis: "y2", mode: "lines", line: pen("data", 2) });
  }
  const pixels = node.clientWidth - margins().l - margins().r;
  const outside = outsideFit(spectrum.fit_range_hz, span, pixels);
  return draw(node, traces, {
    xaxis: { ...frequencyAxis(span, pixels), anchor: withResiduals ? "y2" : "y" },
    yaxis: {
      ...powerAxis(powers, height * (1 - residualShare)),
      domain: [withResiduals ? residualShare + 0.05 : 0, 1],
    },
    yaxis2: axis({
      domain: [0, residualShare || 0.24],
      range: [-reach, reach],
      tickvals: [place(-tick), place(tick)],
      ticktext: [`−${tick}σ`, `+${tick}σ`],
    }),
    annotations: outside.annotations,
    shapes: [
      ...outside.shapes,
      ...(withResiduals && compressed ? [expectedBand(place(3))] : []),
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
