// The queries tab: runs any declared query, and shows its summary, plot and table.

import { Latest, post } from "./api.js";
import { byId, element, showProblem } from "./dom.js";
import { fieldOf, spaced, textsOf, withCode } from "./form.js";
import { offerToSave } from "./saving.js";
import { count } from "./words.js";

const running = new Latest();
let graph, queries, shown;

export function listQueries(declared) {
  queries = new Map(declared.map((query) => [query.name, query]));
  byId("query").replaceChildren(
    ...declared.map(({ name }) => element("option", { value: name }, spaced(name))),
  );
  byId("query").value = "cores";
  showForm();
}

export function openQueries(opened) {
  graph = opened;
  clear();
}

function setRunning(isRunning, status) {
  if (document.activeElement === byId("cancel")) byId("run").focus();
  byId("cancel").hidden = !isRunning;
  byId("run-status").textContent = status;
}

function clear() {
  running.next();
  setRunning(false, "");
  showProblem(byId("query-problem"), null);
  byId("result").hidden = true;
}

function showForm() {
  const { summary, details, fields } = queries.get(byId("query").value);
  const paragraphs = details.map((text) => element("p", {}, ...withCode(text)));
  byId("about").replaceChildren(element("h2", {}, ...withCode(summary)), ...paragraphs);
  byId("query-fields").replaceChildren(...fields.map(fieldOf));
  clear();
}

function table({ columns, rows }) {
  const kinds = columns.map((_, i) => (rows.every((row) => !Number.isNaN(Number(row[i]))) ? "number" : null));
  const line = (tag, cells) =>
    element("tr", {}, ...cells.map((text, i) => element(tag, { class: kinds[i] }, text)));
  const body = element("tbody", {}, ...rows.map((row) => line("td", row)));
  return element("table", {}, element("thead", {}, line("th", columns)), body);
}

function showResult(result) {
  const fact = ([name, text]) => element("div", {}, element("dt", {}, spaced(name)), element("dd", {}, text));
  const all = count(result.n_rows, "row");
  byId("result-title").textContent = result.title;
  byId("warnings").textContent = result.warnings.join("\n");
  byId("warnings").hidden = !result.warnings.length;
  byId("advice").textContent = result.advice;
  byId("summary").replaceChildren(...Object.entries(result.summary).map(fact));
  byId("table").replaceChildren(table(result));
  byId("n-rows").textContent = result.rows.length < result.n_rows ? `${result.rows.length} of ${all}` : all;
  byId("save-result").hidden = !result.is_writable;
  byId("result").hidden = false;
}

async function showPlot({ result, title }, signal) {
  byId("plot").textContent = "Drawing…";
  try {
    const { image } = await post("query/plot", { result }, signal);
    byId("plot").replaceChildren(element("img", { src: image, alt: `Plot: ${title}` }));
  } catch (error) {
    if (!signal.aborted) byId("plot").textContent = `No plot: ${error.message}`;
  }
}

/** Closing the panel of filters sets them aside, so that none applies unseen. */
function chosenPart() {
  if (!byId("where").open) return {};
  const texts = ["nodes", "edges", "between"].map((name) => [name, byId(`where-${name}`).value]);
  return { ...Object.fromEntries(texts), isolated: byId("where-isolated").checked };
}

async function run() {
  clear();
  const signal = running.next();
  const options = textsOf(byId("query-fields"));
  const body = { graph: graph.name, query: byId("query").value, options, where: chosenPart() };
  setRunning(true, "Running…");
  try {
    shown = await post("query", body, signal);
    setRunning(false, `Done in ${shown.seconds.toPrecision(2)} s`);
    showResult(shown);
    byId("result").scrollIntoView({ block: "nearest" });
    await showPlot(shown, signal);
  } catch (error) {
    if (signal.aborted) return;
    setRunning(false, "");
    showProblem(byId("query-problem"), error);
    byId("query-problem").scrollIntoView({ block: "nearest" });
  }
}

byId("query").addEventListener("change", showForm);
byId("query-form").addEventListener("submit", (event) => {
  event.preventDefault();
  run();
});
byId("cancel").addEventListener("click", () => {
  running.next();
  setRunning(false, "Cancelled");
});
byId("save-result").addEventListener("click", () => {
  offerToSave("query/save", { result: shown.result }, byId("query").value, shown.has_dates);
});
