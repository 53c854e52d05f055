// The tabs, and the choice of graph.

import { offerToAdd, prepareAdding } from "./adding.js";
import { Latest, post, zone } from "./api.js";
import { byId, element, setText } from "./dom.js";
import { Activity, fail, showProblem, toast } from "./messages.js";
import { openPlanner, restorePlan, stopPlanner } from "./planner.js";
import { closeQueries, doubtResult, listQueries, restoreQuery } from "./queries.js";
import { amend, graphAsLeft, isSame, onBackOrForward, record, state } from "./state.js";
import { count } from "./words.js";

const POLL_MS = 3000;

const opening = new Latest();
const loading = new Activity(byId("loading"));
const tabs = [...document.querySelectorAll("[role=tab]")];
const nameOf = (tab) => tab.getAttribute("aria-controls");

let versions = new Map(); // for each graph, text that changes when it is loaded again
let opened = null; // the name and version of the graph on the screen

function showTab() {
  const chosen = tabs.find((tab) => nameOf(tab) === state.tab) ?? tabs[0];
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab === chosen);
    tab.tabIndex = tab === chosen ? 0 : -1;
    byId(nameOf(tab)).hidden = tab !== chosen;
  }
}

function selectTab(tab) {
  record({ tab: nameOf(tab) });
  showTab();
  tab.focus();
}

function show(id) {
  for (const each of ["loading", "welcome", "views"]) byId(each).hidden = each !== id;
}

function showSize({ n_nodes: nNodes, n_edges: nEdges }) {
  setText(byId("graph-size"), `${count(nNodes, "node")} · ${count(nEdges, "edge")}`);
}

function failToOpen(error) {
  byId("loading").hidden = true;
  fail(error);
}

async function openGraph(name) {
  const signal = opening.next();
  const isAnother = name !== opened?.name;
  opened = { name, version: versions.get(name) };
  stopPlanner();
  showProblem(byId("problem"), null);
  byId("graph").value = name;
  if (isAnother) {
    closeQueries();
    show("loading");
    loading.begin("reading the graph");
    byId("graph-size").textContent = "";
  } else {
    doubtResult();
  }
  try {
    const graph = { name, ...(await post("graph", { graph: name, zone }, signal, loading)) };
    showSize(graph);
    // The controls appear only once they hold this graph's plan, so that no move is lost.
    await openPlanner(graph, showSize).finally(() => {
      if (signal.aborted) return;
      show("views");
      restoreQuery();
    });
  } catch (error) {
    if (!signal.aborted) failToOpen(error);
  }
}

/** Makes the page show the state, or the first graph if the database lacks the one that the state names. */
async function render(first = versions.keys().next().value) {
  showTab();
  byId("graph-picker").hidden = !versions.size;
  if (!versions.has(state.graph)) {
    if (state.graph !== undefined && state.graph === opened?.name)
      toast(`“${state.graph}” has been dropped.`);
    if (!versions.size) {
      opening.next();
      stopPlanner();
      opened = null;
      return show("welcome");
    }
    amend(graphAsLeft(first));
  }
  if (!isSame(opened, { name: state.graph, version: versions.get(state.graph) }))
    return openGraph(state.graph);
  if (byId("views").hidden) return; // it is still being read
  restoreQuery();
  await restorePlan();
}

/** Returns whether the list of graphs has changed. */
async function listGraphs() {
  const listed = await post("graphs");
  if (isSame(listed, [...versions])) return false;
  versions = new Map(listed);
  byId("graph").replaceChildren(...listed.map(([name]) => element("option", { value: name }, name)));
  byId("graph").value = state.graph;
  return true;
}

async function poll() {
  // An outage is reported by whatever the user asks next.
  if (!document.hidden && (await listGraphs().catch(() => false))) render().catch(fail);
  setTimeout(poll, POLL_MS);
}

async function chooseGraph(name) {
  record(graphAsLeft(name));
  await render();
}

async function showNewGraph(name) {
  await listGraphs();
  await chooseGraph(name);
}

async function start() {
  const [{ graphs, queries, adding }] = await Promise.all([post("start"), listGraphs()]);
  listQueries(queries);
  byId("add-graph").hidden = !adding;
  if (adding) prepareAdding(adding, (name) => showNewGraph(name).catch(fail));
  setTimeout(poll, POLL_MS);
  await render(graphs[0]);
}

tabs.forEach((tab, place) => {
  tab.addEventListener("click", () => selectTab(tab));
  tab.addEventListener("keydown", (event) => {
    const next = { ArrowRight: place + 1, ArrowLeft: place - 1, Home: 0, End: -1 }[event.key];
    if (next !== undefined) selectTab(tabs.at(next % tabs.length));
  });
});
byId("graph").addEventListener("change", (event) => chooseGraph(event.target.value).catch(fail));
byId("add-graph").addEventListener("click", () => offerToAdd("file"));
// The first click of a double click may put another person's button under the second.
byId("planner").addEventListener(
  "click",
  (event) => event.detail > 1 && event.target.closest("button") && event.stopPropagation(),
  { capture: true },
);
onBackOrForward(() => render().catch(fail));
loading.begin("reading the graph");
start().catch(failToOpen);
