// The queries tab: the form of any declared query, and its run.

import { Latest, post } from "./api.js";
import { byId, element } from "./dom.js";
import { controlNamed, fieldOf, fill, spaced, textsOf, withCode } from "./form.js";
import { Activity, pointAtProblem, showProblem } from "./messages.js";
import { hideResult, showPlot, showResult } from "./result.js";
import { amend, queryAsLeft, record, state } from "./state.js";

const running = new Latest();
const activity = new Activity(byId("run-status"));
let queries;
let formShown, resultShown; // the query's name, and the result's key

export function listQueries(declared) {
  queries = new Map(declared.map((query) => [query.name, query]));
  byId("query").replaceChildren(
    ...declared.map(({ name }) => element("option", { value: name }, spaced(name))),
  );
}

/** For when another graph is chosen, to which no result that is still on its way belongs. */
export function closeQueries() {
  clear();
  formShown = null;
}

/** For when the graph has changed. The result is then asked for again, and comes with a warning. */
export function doubtResult() {
  resultShown = undefined;
}

/** Shows the form and the result that the address holds. */
export function restoreQuery() {
  if (!queries.has(state.query)) amend({ query: "cores" });
  if (formShown !== state.query) showForm();
  fill(byId("query-fields"), state.options);
  fill(byId("where"), state.where);
  if (state.where) byId("where").open = true;
  markFilter();
  if (resultShown === state.result) return;
  clear();
  if (state.result) present("query/result", { result: state.result });
}

function showForm() {
  clear();
  const { summary, details, fields } = queries.get((formShown = byId("query").value = state.query));
  const paragraphs = details.map((text) => element("p", {}, ...withCode(text)));
  byId("about").replaceChildren(element("h2", {}, ...withCode(summary)), ...paragraphs);
  byId("query-fields").replaceChildren(...fields.map((field) => fieldOf(field)));
}

/** So that no filter applies unseen while its panel is closed. */
function markFilter() {
  byId("where-mark").hidden = !state.where;
}

function stop(status) {
  running.next();
  if (document.activeElement === byId("cancel")) byId("run").focus();
  byId("cancel").hidden = true;
  activity.end(status);
}

function clear() {
  stop("");
  showProblem(byId("query-problem"), null);
  hideResult();
  resultShown = undefined;
}

/** Asks for a result, and then for its plot. Cancel stops either. */
async function present(route, body) {
  const signal = running.next();
  byId("cancel").hidden = false;
  activity.begin("running");
  try {
    const result = await post(route, body, signal, activity);
    resultShown = result.result;
    if (state.result !== resultShown) record({ result: resultShown, table: undefined });
    showResult(result);
    activity.begin("drawing the plot");
    await showPlot(signal);
    if (!signal.aborted) stop(`Done in ${Math.max(result.seconds, 0.01).toFixed(2)} s`);
  } catch (error) {
    if (signal.aborted) return;
    stop("");
    amend({ result: undefined });
    pointAtProblem(byId("query-problem"), error, controlOf(error));
  }
}

/** Both a query and the filter can have a `between`, and then the one that is filled in is at fault. */
function controlOf({ field }) {
  const own = controlNamed(byId("query-fields"), field);
  const ofFilter = controlNamed(byId("where"), field?.replace("where.", ""));
  return [own, ofFilter].find((control) => control?.value) ?? own ?? ofFilter;
}

function run() {
  clear();
  amend({ result: undefined }); // or restoring the state would end this run, to show the earlier result
  const where = { ...textsOf(byId("where")), isolated: byId("where-isolated").checked };
  present("query", { graph: state.graph, query: state.query, options: textsOf(byId("query-fields")), where });
}

function typed(parent) {
  const texts = textsOf(parent);
  return Object.keys(texts).length ? texts : undefined;
}

byId("query").addEventListener("change", ({ target }) => {
  record(queryAsLeft(target.value));
  restoreQuery();
});
byId("query-form").addEventListener("input", ({ target }) => {
  if (!target.name) return;
  record({ options: typed(byId("query-fields")), where: typed(byId("where")) }, target);
  markFilter();
  if (target.hasAttribute("aria-invalid")) showProblem(byId("query-problem"), null);
});
byId("query-form").addEventListener("submit", (event) => (event.preventDefault(), run()));
byId("cancel").addEventListener("click", () => stop("Cancelled"));
