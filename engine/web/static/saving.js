// The dialog that writes a result to Neo4j.

import { post } from "./api.js";
import { byId, showProblem, toast } from "./dom.js";

let target;

function refuse(error) {
  showProblem(byId("save-problem"), error);
  byId("overwrite").hidden = !error?.canOverwrite;
}

async function save(overwrite) {
  const property = byId("property").value;
  byId("save").disabled = byId("overwrite").disabled = true;
  try {
    const dates = target.hasDates ? { dates: byId("dates").checked } : {};
    const { written, to } = await post(target.route, { ...target.body, property, overwrite, ...dates });
    byId("save-dialog").close();
    toast(`Saved “${property}” on ${written.toLocaleString("en")} ${to}.`);
  } catch (error) {
    refuse(error);
    byId("property").focus();
  } finally {
    byId("save").disabled = byId("overwrite").disabled = false;
  }
}

export function offerToSave(route, body, property, hasDates = false) {
  target = { route, body, hasDates };
  byId("dates-field").hidden = !hasDates;
  refuse(null);
  byId("property").value = property;
  byId("save-dialog").showModal();
  byId("property").select();
}

byId("save-form").addEventListener("submit", (event) => {
  event.preventDefault();
  save(false);
});
byId("overwrite").addEventListener("click", () => save(true));
byId("property").addEventListener("input", () => refuse(null)); // consent to overwrite is for one name
byId("save-cancel").addEventListener("click", () => byId("save-dialog").close());
