// The tabs, and the choice of graph.

import { Latest, post, zone } from "./api.js";
import { byId, element, showProblem } from "./dom.js";
import { openPlanner, rememberedGraph, stopPlanner } from "./planner.js";
import { listQueries, openQueries } from "./queries.js";
import { count } from "./words.js";

const opening = new Latest();
const tabs = [...document.querySelectorAll("[role=tab]")];

function selectTab(chosen) {
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab === chosen);
    tab.tabIndex = tab === chosen ? 0 : -1;
    byId(tab.getAttribute("aria-controls")).hidden = tab !== chosen;
  }
  chosen.focus();
}

function show(id) {
  for (const each of ["loading", "welcome", "views"]) byId(each).hidden = each !== id;
}

function fail(error) {
  if (error.name === "AbortError") return;
  byId("loading").hidden = true;
  showProblem(byId("problem"), error);
}

async function openGraph(name) {
  const signal = opening.next();
  stopPlanner();
  show("loading");
  showProblem(byId("problem"), null);
  byId("graph-size").textContent = "";
  const graph = { name, ...(await post("graph", { graph: name, zone }, signal)) };
  byId("graph-size").textContent = `${count(graph.n_nodes, "node")} · ${count(graph.n_edges, "edge")}`;
  show("views");
  openQueries(graph);
  await openPlanner(graph, signal);
}

async function start() {
  const { graphs, queries } = await post("start");
  listQueries(queries);
  byId("graph").replaceChildren(...graphs.map((name) => element("option", { value: name }, name)));
  byId("graph-picker").hidden = !graphs.length;
  if (!graphs.length) return show("welcome");
  if (graphs.includes(rememberedGraph())) byId("graph").value = rememberedGraph();
  await openGraph(byId("graph").value);
}

tabs.forEach((tab, place) => {
  tab.addEventListener("click", () => selectTab(tab));
  tab.addEventListener("keydown", (event) => {
    const next = { ArrowRight: place + 1, ArrowLeft: place - 1, Home: 0, End: -1 }[event.key];
    if (next !== undefined) selectTab(tabs.at(next % tabs.length));
  });
});
byId("graph").addEventListener("change", (event) => openGraph(event.target.value).catch(fail));
byId("look-again").addEventListener("click", () => start().catch(fail));
start().catch(fail);
