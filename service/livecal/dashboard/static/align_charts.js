// The plots of the Align view.

import { axis, colour, draw, frequencyAxis, margins, pen, powerAxis, rem } from "./plotting.js";

const BLANK = { xaxis: { visible: false }, yaxis: { visible: false } };
const valueAxis = (options) =>
  axis({ nticks: 5, exponentformat: "power", minexponent: 5, automargin: true, ...options });

/** Round ends, so that an axis seldom moves. */
function steadyRange(low, high) {
  const step = 2 ** Math.ceil(Math.log2((high - low || Math.abs(high) || 1) / 5));
  return [Math.floor(low / step - 0.2) * step, Math.ceil(high / step + 0.2) * step];
}

/** A band from the least to the greatest sample, so that no peak is lost between pixels. */
export function drawTrace(node, signal, rails, ink) {
  if (!signal) return draw(node, [], BLANK);
  const { time_s, low, high } = signal.envelope;
  const across = (value, line) => ({
    x: [-signal.duration_s, 0],
    y: [value, value],
    mode: "lines",
    line,
  });
  const band = {
    x: time_s.flatMap((time) => [time, time]),
    y: time_s.flatMap((_, i) => (i % 2 ? [high[i], low[i]] : [low[i], high[i]])),
    mode: "lines",
    line: { ...pen(ink, 1.3), color: colour(ink, 0.85), simplify: false },
  };
  const traces = [
    band,
    across(signal.mean, { ...pen("text", 1.5), dash: "dash" }),
    ...(rails ?? []).map((volts) => across(volts, pen("bad", 2))),
  ];
  return draw(node, traces, {
    xaxis: axis({ range: [-signal.duration_s, 0], ticksuffix: " s", nticks: 5 }),
    yaxis: valueAxis({ range: steadyRange(signal.least, signal.greatest) }),
  });
}

/** In standard deviations from the mean, so that the Gaussian stands still. */
export function drawHistogram(node, signal, logarithmic, ink) {
  if (!signal?.histogram) return draw(node, [], BLANK);
  const { edges, counts, gaussian } = signal.histogram;
  const x = counts.map((_, i) => ((edges[i] + edges[i + 1]) / 2 - signal.mean) / signal.rms);
  const step = 3 * Math.ceil(Math.max(-x[0], x.at(-1)) / 5);
  const most = Math.max(...counts, ...gaussian);
  const traces = [
    { x, y: counts, type: "bar", marker: { color: colour(ink, 0.6), line: { width: 0 } } },
    { x, y: gaussian, mode: "lines", line: pen("text", 1.5) },
  ];
  return draw(node, traces, {
    bargap: 0,
    margin: { ...margins(), l: 0.5 * rem(), r: 0.5 * rem() },
    xaxis: axis({
      range: [-1.75 * step, 1.75 * step],
      tickvals: [-step, 0, step],
      ticktext: [`−${step}σ`, "mean", `+${step}σ`],
    }),
    yaxis: axis({
      showticklabels: false,
      ...(logarithmic
        ? { type: "log", range: [-0.5, Math.log10(2 * most)], dtick: 1 }
        : { type: "linear", range: [0, 1.08 * most], showgrid: false }),
    }),
  });
}

function ellipse({ centre, covariance: [[xx, xy], [, yy]] }, sigmas) {
  const along = xx ? xy / Math.sqrt(xx) : 0;
  const apart = Math.sqrt(Math.max(0, yy - along ** 2));
  const angles = Array.from({ length: 49 }, (_, i) => (i * Math.PI) / 24);
  return {
    x: angles.map((a) => centre[0] + sigmas * Math.sqrt(xx) * Math.cos(a)),
    y: angles.map((a) => centre[1] + sigmas * (along * Math.cos(a) + apart * Math.sin(a))),
  };
}

/** Signals of one unit get one scale, so that a round cloud looks round. */
export function drawCloud(node, cloud) {
  if (!cloud) return draw(node, [], BLANK);
  const { x, y, centre, covariance, sameScale } = cloud;
  const range = (i) => {
    const reach = 3.5 * Math.sqrt(covariance[i][i]);
    const values = [centre[i] - reach, centre[i] + reach, ...[x, y][i]];
    return steadyRange(Math.min(...values), Math.max(...values));
  };
  const traces = [
    { x, y, mode: "markers", marker: { color: colour("muted", 0.6), size: 0.22 * rem() } },
    { ...ellipse(cloud, 2), mode: "lines", line: pen("text", 1.5) },
  ];
  const inked = (ink) => ({ tickfont: { color: colour(ink) } });
  return draw(node, traces, {
    xaxis: valueAxis({ range: range(0), ...inked("data") }),
    yaxis: valueAxis({ range: range(1), ...inked("second"), scaleanchor: sameScale && "x" }),
  });
}

export function drawOverlay(node, curves) {
  const spectra = curves.map((curve) => curve.spectrum);
  const frequencies = spectra.flatMap((s) => s.frequency_hz).filter((hz) => hz > 0);
  if (frequencies.length < 2) return draw(node, [], BLANK);
  const span = [Math.min(...frequencies), Math.max(...frequencies)];
  const traces = curves.map(({ spectrum, ink, held }) => ({
    x: spectrum.frequency_hz,
    y: spectrum.psd,
    mode: "lines",
    line: held ? { ...pen(ink, 1.5), color: colour(ink, 0.75), dash: "dot" } : pen(ink, 1.8),
  }));
  const { l, r, t, b } = margins();
  const powers = spectra.flatMap((s) => s.psd.filter((_, i) => s.frequency_hz[i] > 0));
  return draw(node, traces, {
    xaxis: frequencyAxis(span, node.clientWidth - l - r),
    yaxis: powerAxis(powers, node.clientHeight - t - b),
  });
}
