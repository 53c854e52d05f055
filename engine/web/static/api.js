// Requests to the server.

const token = new URLSearchParams(location.search).get("token");

export const zone = Intl.DateTimeFormat().resolvedOptions().timeZone?.replace("Etc/Unknown", "UTC") ?? "UTC";

export async function post(route, body = {}, signal = undefined) {
  let response;
  try {
    response = await fetch(`/api/${route}`, {
      method: "POST",
      headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/json" },
      body: JSON.stringify(body),
      signal,
    });
  } catch (error) {
    signal?.throwIfAborted();
    throw new Error("The server does not answer. Is `coterie web` still running?", { cause: error });
  }
  const isJson = response.headers.get("Content-Type") === "application/json";
  const content = await (isJson ? response.json() : response.blob());
  signal?.throwIfAborted();
  if (response.ok) return content;
  const reason = content.error ?? `The server failed with status ${response.status}; see its terminal.`;
  throw Object.assign(new Error(reason), { canOverwrite: content.can_overwrite === true });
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
