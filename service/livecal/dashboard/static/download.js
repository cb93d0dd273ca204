// Saves what a card shows.

import { request } from "./api.js";

function save(message, ending, type, text) {
  const stamp = new Date(message.acquired_at * 1000).toISOString().replace(/[-:]|\.\d+/g, "");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = `livecal-${message.channel.replace(/[^\p{L}\p{N}_-]+/gu, "_")}-${stamp}-${ending}`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

/** The result as it was published, with the channel's settings if the daemon can be asked. */
export async function downloadResult(result, live) {
  const { settings } = live ? await request("get", { channel: result.channel }) : {};
  const saved = { ...result, stale: result.stale || !live, settings };
  save(result, "result.json", "application/json", JSON.stringify(saved, null, 2));
}

export function downloadSpectrum(spectrum) {
  const rows = new Map(spectrum.frequency_hz.map((hz, i) => [hz, [spectrum.psd[i], "", ""]]));
  spectrum.fit_frequency_hz.forEach((hz, i) => {
    rows.set(hz, [rows.get(hz)?.[0] ?? "", spectrum.fit_psd[i], spectrum.residual_sigma[i]]);
  });
  const lines = [...rows].sort(([a], [b]) => a - b).map(([hz, cells]) => [hz, ...cells].join(","));
  const header = `frequency (Hz),psd (${spectrum.unit}),fit (${spectrum.unit}),residual (sigma)`;
  save(spectrum, "spectrum.csv", "text/csv", [header, ...lines, ""].join("\r\n"));
}
