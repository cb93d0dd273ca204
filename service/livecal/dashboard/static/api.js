// Talks to the dashboard's server.

import { toast } from "./dom.js";

const NEWS_TIMEOUT_MS = 4000;
const CONTROL_TIMEOUT_MS = 15000;

export async function get(path) {
  const response = await fetch(`api/${path}`, { signal: AbortSignal.timeout(NEWS_TIMEOUT_MS) });
  if (!response.ok) throw new Error(`the server answered ${response.status}`);
  return response.json();
}

/** Resolves to the daemon's reply; a failure of any kind is a reply with ok = false. */
export async function request(cmd, fields = {}) {
  try {
    const response = await fetch("api/control", {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify({ cmd, ...fields }),
      signal: AbortSignal.timeout(CONTROL_TIMEOUT_MS),
    });
    return await response.json();
  } catch {
    return { ok: false, error: "livecal did not answer. Check that it is running." };
  }
}

/** Like request, and tells the user of a refusal. */
export async function command(cmd, fields) {
  const reply = await request(cmd, fields);
  if (!reply.ok) toast(reply.error);
  return reply;
}
