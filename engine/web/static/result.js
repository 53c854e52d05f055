// A query's result: its summary, its plot and its table.

import { post } from "./api.js";
import { byId, element, tableOf } from "./dom.js";
import { spaced } from "./form.js";
import { showWarnings } from "./messages.js";
import { closeTable, openTable } from "./result-table.js";
import { offerToSave } from "./saving.js";
import { state } from "./state.js";
import { count } from "./words.js";

let shown;

export function hideResult() {
  closeTable();
  byId("result").hidden = true;
}

export function showResult(result) {
  shown = result;
  const fact = ([name, text]) => element("div", {}, element("dt", {}, spaced(name)), element("dd", {}, text));
  byId("result-title").textContent = result.title;
  showWarnings(byId("warnings"), result.warnings);
  byId("advice").textContent = result.advice;
  byId("summary").replaceChildren(...Object.entries(result.summary).map(fact));
  byId("overview").hidden = !result.is_overview;
  byId("overview-table").replaceChildren(tableOf(result, spaced));
  const isCut = result.rows.length < result.n_rows;
  byId("overview-note").textContent = isCut
    ? `The first ${result.rows.length} of ${count(result.n_rows, "row")}`
    : "";
  byId("save-result").hidden = !result.is_writable;
  byId("result").hidden = false;
  byId("result-title").scrollIntoView({ block: "nearest" });
  openTable(result.result);
}

export async function showPlot(signal) {
  const { result, title } = shown;
  byId("plot").textContent = "Drawing…";
  byId("plot-buttons").hidden = true;
  try {
    const { image } = await post("query/plot", { result }, signal);
    byId("plot").replaceChildren(element("img", { src: image, alt: `Plot: ${title}` }));
    Object.assign(byId("download-plot"), { href: image, download: `${state.query}.png` });
    byId("plot-buttons").hidden = false;
  } catch (error) {
    if (shown.result === result)
      byId("plot").textContent = `No plot: ${signal.aborted ? "cancelled" : error.message}`;
  }
}

/** Lends the node to a dialog that fills the window. */
function enlarge(node) {
  const place = document.createComment("");
  node.replaceWith(place);
  byId("large-content").replaceChildren(node);
  byId("large-dialog").addEventListener("close", () => place.replaceWith(node), { once: true });
  byId("large-dialog").showModal();
}

byId("enlarge-plot").addEventListener("click", () => enlarge(byId("plot")));
byId("enlarge-table").addEventListener("click", () => enlarge(byId("rows")));
byId("save-result").addEventListener("click", () => {
  offerToSave("query/save", { result: shown.result }, state.query, shown.has_dates);
});
