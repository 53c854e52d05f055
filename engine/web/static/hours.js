// The planner's limit to certain hours and days.

import { zone } from "./api.js";
import { byId } from "./dom.js";
import { showProblem } from "./messages.js";

const INPUTS = ["opens", "closes", "first-day", "last-day"].map(byId);
const MOST_DAYS = 3660; // as the server allows
const DAY_MS = 86_400_000;

function fault() {
  const [, , first, last] = INPUTS;
  for (const input of INPUTS) {
    if (!input.value) return [input, `Give a ${input.type === "date" ? "date" : "time"}.`];
    if (!input.validity.valid) return [input, "Write the year with four digits, from 1900 to 2199."];
  }
  if (last.value < first.value) return [last, "The last day is before the first."];
  if (last.valueAsNumber - first.valueAsNumber >= MOST_DAYS * DAY_MS)
    return [last, "Choose at most ten years."];
  return null;
}

/** Marks the field at fault, and returns whether there is none. */
export function checkHours(isInForce) {
  const [input, message] = (isInForce && byId("has-hours").checked && fault()) || [];
  showProblem(byId("hours-problem"), message ? { message } : null, input);
  return !message;
}

export function showHours(isOn) {
  byId("has-hours").checked = isOn;
  byId("hours").hidden = !isOn;
}

export function fitHours(days, within) {
  byId("hours-field").hidden = !days;
  const values = within?.split(/\.\.| /) ?? ["18:00", "23:00", ...(days ?? ["", ""])];
  INPUTS.forEach((input, place) => (input.value = values[place]));
  showHours(within !== null);
}

export function watchHours(change) {
  byId("hours-field").addEventListener("change", () => {
    const [opens, closes, first, last] = INPUTS.map((input) => input.value);
    showHours(byId("has-hours").checked);
    if (!byId("has-hours").checked) change({ within: null });
    else change(fault() ? {} : { within: `${opens}..${closes} ${first}..${last} ${zone}` });
  });
}
