// The state of both screens. The address holds it, so a reload keeps it and Back undoes a change.
// What was typed for the other graphs and queries is kept for as long as the browser's tab is open.

const TEXTS = ["graph", "tab", "query", "result"];
const STRUCTURES = ["plan", "members", "options", "where", "table"];
const WRITE_MS = 200; // browsers limit how often the address may change

export let state = fromAddress();
let gesture = null;
let timer = null;

function parsed(json) {
  try {
    return JSON.parse(json) ?? undefined;
  } catch {
    return undefined; // an address that was cut short
  }
}

function fromAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  return Object.fromEntries([
    ...TEXTS.map((name) => [name, given.get(name) ?? undefined]),
    ...STRUCTURES.map((name) => [name, parsed(given.get(name))]),
  ]);
}

function write(method) {
  clearTimeout(timer);
  timer = null;
  const pairs = Object.entries(state).filter(([, value]) => value !== undefined);
  const texts = pairs.map(([name, value]) => [name, TEXTS.includes(name) ? value : JSON.stringify(value)]);
  const hash = `#${new URLSearchParams(texts)}`;
  if (hash !== location.hash) history[method](null, "", hash);
  const { graph, plan, members, query, where, options, result, table } = state;
  const forms = { ...draftOf(graph).forms, [query]: { options, result, table } };
  sessionStorage.setItem(`coterie:${graph}`, JSON.stringify({ plan, members, query, where, forms }));
}

const draftOf = (graph) => parsed(sessionStorage.getItem(`coterie:${graph}`)) ?? {};

function endGesture() {
  gesture = null;
  if (timer !== null) write("replaceState");
}

/** A step that Back undoes. Changes by one `control` are one step, until the user lets go of it. */
export function record(changes, control = null) {
  if (control !== null && control === gesture) {
    state = { ...state, ...changes };
    timer ??= setTimeout(() => write("replaceState"), WRITE_MS);
    return;
  }
  endGesture();
  state = { ...state, ...changes };
  gesture = control;
  write("pushState");
}

/** A change that the user did not make, or that is not worth a step of its own. */
export function amend(changes) {
  state = { ...state, ...changes };
  write("replaceState");
}

/** The changes that bring back a query's form and result as they were left. */
export function queryAsLeft(query, graph = state.graph) {
  endGesture();
  const { options, result, table } = draftOf(graph).forms?.[query] ?? {};
  return { query, options, result, table };
}

export function graphAsLeft(graph) {
  endGesture();
  const { plan, members, where, query = state.query } = draftOf(graph);
  return { graph, plan, members, where, ...queryAsLeft(query, graph) };
}

export function onBackOrForward(listener) {
  addEventListener("popstate", () => {
    clearTimeout(timer);
    [state, gesture, timer] = [fromAddress(), null, null];
    listener();
  });
}

export const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

document.addEventListener("change", endGesture);
addEventListener("beforeunload", endGesture);
