// Requests to the server.

const token = new URLSearchParams(location.search).get("token");
const PROGRESS_MS = 300;

export const zone = Intl.DateTimeFormat().resolvedOptions().timeZone?.replace("Etc/Unknown", "UTC") ?? "UTC";

async function send(route, body, headers, signal) {
  let response;
  try {
    response = await fetch(`/api/${route}`, {
      method: "POST",
      headers: { Authorization: `Bearer ${token}`, ...headers },
      body,
      signal,
    });
  } catch (error) {
    signal?.throwIfAborted();
    throw new Error("The server does not answer. Is `coterie web` still running?", { cause: error });
  }
  const isJson = response.headers.get("Content-Type") === "application/json";
  const isFile = response.headers.has("Content-Disposition");
  const content = await (isJson && !isFile ? response.json() : response.blob());
  signal?.throwIfAborted();
  if (response.ok) {
    content.warnings ??= JSON.parse(response.headers.get("Coterie-Warnings") ?? "[]");
    return content;
  }
  const reason = content.error ?? `The server failed with status ${response.status}; see its terminal.`;
  throw Object.assign(new Error(reason), {
    field: content.field,
    canOverwrite: content.can_overwrite === true,
  });
}

/** The reply has the request's `warnings`. An `activity` is told how far the work has come. */
export async function post(route, body = {}, signal = undefined, activity = null) {
  const job = crypto.randomUUID();
  let isOver = false;
  async function watch() {
    if (isOver) return;
    const progress = await post("progress", { job }).catch(() => ({}));
    if (!isOver && progress.stage) activity.advance(progress);
    setTimeout(watch, PROGRESS_MS);
  }
  if (activity) setTimeout(watch, PROGRESS_MS);
  try {
    const headers = { "Content-Type": "application/json", "Coterie-Job": job };
    return await send(route, JSON.stringify(body), headers, signal);
  } finally {
    isOver = true;
  }
}

export function upload(file, signal) {
  const headers = { "Content-Type": "application/octet-stream" };
  return send(`upload?${new URLSearchParams({ name: file.name })}`, file, headers, signal);
}

/** Has the browser save the reply as a file, and returns the warnings. */
export async function download(route, body, name) {
  const file = await post(route, body);
  const href = URL.createObjectURL(file);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  return file.warnings;
}

/** Requests of which only the newest matters. The server stops the work of one that is aborted. */
export class Latest {
  #controller = new AbortController();

  next() {
    this.#controller.abort();
    this.#controller = new AbortController();
    return this.#controller.signal;
  }
}
