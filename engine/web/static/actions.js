// What can be done with the group on the screen: invite it, save it, or copy its query.

import { download, post } from "./api.js";
import { byId } from "./dom.js";
import { fail, notify } from "./messages.js";
import { offerToSave } from "./saving.js";

let chosen, chosenRank;

export function showActions(graph, plan, group, rank) {
  chosen = { plan, members: group?.members.map(({ id }) => id) };
  chosenRank = rank + 1;
  const hasDates = Boolean(graph.free_time?.days);
  byId("invite").disabled = !hasDates || !group?.meeting;
  byId("save-group").disabled = !group || !graph.is_stored;
  byId("show-code").disabled = !group;
  const notes = [
    !hasDates && "An invitation needs free time with dates.",
    hasDates && group && !group.meeting && "An invitation needs a duration.",
    !graph.is_stored && "To save, store the file with coterie load.",
  ];
  byId("actions-note").textContent = notes.filter(Boolean).join(" ");
}

async function showCode() {
  const { python, cypher } = await post("group/code", { plan: chosen.plan, rank: chosenRank });
  byId("python").textContent = python;
  byId("cypher").textContent = cypher ?? "// Cypher needs a stored graph: run coterie load first.";
  byId("copy-cypher").disabled = cypher === null;
  byId("copied").textContent = "";
  byId("code-dialog").showModal();
}

async function copy(language) {
  const code = byId(language.toLowerCase());
  try {
    await navigator.clipboard.writeText(code.textContent);
    byId("copied").textContent = `Copied the ${language}.`;
  } catch {
    getSelection().selectAllChildren(code);
    byId("copied").textContent = "The browser refused. The code is selected, for you to copy.";
  }
}

byId("invite").addEventListener("click", () =>
  download("group/invitation", chosen, "invitation.ics").then(notify, fail),
);
byId("show-code").addEventListener("click", () => showCode().catch(fail));
byId("save-group").addEventListener("click", () => offerToSave("group/save", chosen, "invited"));
byId("copy-python").addEventListener("click", () => copy("Python"));
byId("copy-cypher").addEventListener("click", () => copy("Cypher"));
