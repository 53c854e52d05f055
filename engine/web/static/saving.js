// The dialog that writes a result to Neo4j.

import { byId } from "./dom.js";
import { toast } from "./messages.js";
import { WritingDialog } from "./writing.js";

const dialog = new WritingDialog(byId("save-dialog"), save, () => byId("property"));
let target;

async function save(overwrite) {
  const property = byId("property").value;
  const dates = target.hasDates ? { dates: byId("dates").checked } : {};
  const saved = await dialog.write(target.route, {
    ...target.body,
    property,
    overwrite,
    replace: false,
    ...dates,
  });
  if (saved) toast(`Saved “${property}” on ${saved.written.toLocaleString("en")} ${saved.to}.`);
}

export function offerToSave(route, body, property, hasDates = false) {
  target = { route, body, hasDates };
  byId("dates-field").hidden = !hasDates;
  byId("property").value = property;
  dialog.open();
  byId("property").select();
}
