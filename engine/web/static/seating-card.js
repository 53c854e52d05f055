// The planner's seating card: everyone at tables that each meet the plan.

import { Latest, download, post, zone } from "./api.js";
import { byId, element } from "./dom.js";
import { Activity, fail, notify, showProblem, showWarnings } from "./messages.js";
import { offerToSave } from "./saving.js";
import { isSame } from "./state.js";
import { count } from "./words.js";

const seating = new Latest();
const activity = new Activity(byId("seating-status"));
let plan, seated;

function setRunning(isRunning) {
  byId("seating-cancel").hidden = !isRunning;
  if (isRunning) activity.begin("seating");
  else activity.end();
}

function clear() {
  seating.next();
  setRunning(false);
  showProblem(byId("seating-problem"), null);
  byId("seating").hidden = true;
}

/** Takes down the tables of another plan. With null, there is no plan to seat people by. */
export function offerTables(asked) {
  if (!isSame(asked, plan)) clear();
  plan = asked;
  byId("seat").disabled = !plan;
  byId("seat-whom").hidden = plan?.initiator === null;
  if (plan) byId("seat").textContent = `Seat at tables of ${plan.size}`;
}

function table({ names, when }, number) {
  return element(
    "li",
    {},
    element("strong", {}, `Table ${number}`),
    when ? element("small", {}, when) : null,
    ...names.map((name) => element("div", { class: "name", title: name }, name)),
  );
}

async function seat() {
  clear();
  const signal = seating.next();
  setRunning(true);
  try {
    const everyone = byId("seat-whom").value === "everyone";
    seated = await post("group/seating", { plan, everyone, zone }, signal, activity);
    const nMore = seated.n_tables - seated.tables.length;
    byId("seating-title").textContent = `${seated.title}. ${seated.advice}`;
    byId("seating-more").textContent = nMore ? `The download has ${count(nMore, "more table")}.` : "";
    byId("seating-tables").replaceChildren(...seated.tables.map(table));
    byId("save-seating").hidden = !seated.is_writable;
    showWarnings(byId("seating-warnings"), seated.warnings);
    byId("seating").hidden = false;
    byId("seating-title").scrollIntoView({ block: "nearest" });
  } catch (error) {
    showProblem(byId("seating-problem"), error);
  }
  if (!signal.aborted) setRunning(false);
}

byId("seat").addEventListener("click", seat);
byId("seat-whom").addEventListener("change", clear);
byId("seating-cancel").addEventListener("click", () => (clear(), byId("seat").focus()));
byId("save-seating").addEventListener("click", () =>
  offerToSave("query/save", { result: seated.result }, "table"),
);
byId("download-seating").addEventListener("click", () =>
  download("query/download", { result: seated.result }, "seating.csv").then(notify, fail),
);
