// All rows of a result, a page at a time. The server searches and sorts them.

import { Latest, download, post } from "./api.js";
import { byId, element, tableOf } from "./dom.js";
import { spaced } from "./form.js";
import { showProblem, showWarnings } from "./messages.js";
import { amend, state } from "./state.js";
import { count } from "./words.js";

const PAGE = 50;
const TYPING_MS = 150;

const fetching = new Latest();
let result, view, nFound, typingTimer;

const selection = () => ({ result, search: view.search, sort: view.sort, descending: view.descending });

export function closeTable() {
  fetching.next();
  clearTimeout(typingTimer);
}

export function openTable(key) {
  result = key;
  view = { search: "", sort: null, descending: false, offset: 0, ...state.table };
  byId("search").value = view.search;
  byId("table").replaceChildren();
  showWarnings(byId("table-warnings"), []);
  showPage();
}

function change(changes) {
  view = { ...view, offset: 0, ...changes };
  amend({ table: view });
  showPage();
}

function heading(name) {
  const onclick = () => change({ sort: name, descending: view.sort === name && !view.descending });
  return element("button", { onclick, title: `Sort by ${spaced(name)}` }, spaced(name));
}

async function showPage() {
  try {
    const page = await post(
      "query/rows",
      { ...selection(), offset: view.offset, limit: PAGE },
      fetching.next(),
    );
    const hadFocus = byId("table").querySelector("th :focus");
    byId("table").replaceChildren(tableOf(page, heading));
    byId("table").scrollTop = 0;
    const sorted = byId("table").querySelectorAll("th")[page.columns.indexOf(view.sort)];
    sorted?.setAttribute("aria-sort", view.descending ? "descending" : "ascending");
    if (hadFocus) sorted?.firstChild.focus();
    showPosition(page);
    showProblem(byId("table-problem"), null);
  } catch (error) {
    showProblem(byId("table-problem"), error);
  }
}

function showPosition({ rows, n_found: found, n_rows: nRows }) {
  nFound = found;
  const [first, last] = [view.offset + 1, view.offset + rows.length].map((n) => n.toLocaleString("en"));
  const range = nFound > PAGE ? `${first} to ${last} of ` : "";
  byId("n-rows").textContent =
    range + count(nFound, "row") + (nFound < nRows ? `, found among ${nRows.toLocaleString("en")}` : "");
  byId("first-page").disabled = byId("previous-page").disabled = !view.offset;
  byId("last-page").disabled = byId("next-page").disabled = view.offset + PAGE >= nFound;
  byId("pager").hidden = nFound <= PAGE;
  byId("download").textContent = nFound < nRows ? `Download ${count(nFound, "row")}` : "Download";
}

function turnTo(offset) {
  change({ offset: Math.max(0, Math.min(offset, PAGE * Math.floor((nFound - 1) / PAGE))) });
}

byId("first-page").addEventListener("click", () => turnTo(0));
byId("previous-page").addEventListener("click", () => turnTo(view.offset - PAGE));
byId("next-page").addEventListener("click", () => turnTo(view.offset + PAGE));
byId("last-page").addEventListener("click", () => turnTo(nFound));
byId("search").addEventListener("input", ({ target }) => {
  view = { ...view, search: target.value };
  clearTimeout(typingTimer);
  typingTimer = setTimeout(() => change({}), TYPING_MS);
});
byId("download").addEventListener("click", () => {
  const format = byId("format").value;
  download("query/download", { ...selection(), format }, `${state.query}.${format}`).then(
    (warnings) => showWarnings(byId("table-warnings"), warnings),
    (error) => showProblem(byId("table-problem"), error),
  );
});
