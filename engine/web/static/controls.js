// The planner's sliders, hours and chips.

import { zone } from "./api.js";
import { byId, element, refill } from "./dom.js";
import { count, people, span } from "./words.js";

const WORDS = {
  size: people,
  radius: (n) => count(n, "step"),
  strangers: (n) => (n ? `up to ${n}` : "none"),
};
const HOURS = ["opens", "closes", "first-day", "last-day"].map(byId);
const SECONDS = { d: 86400, h: 3600, min: 60, s: 1, ms: 1e-3, us: 1e-6, ns: 1e-9, "": 1 };

let durations = []; // the stops of that slider

const lengthOf = (text) => (text === null ? 0 : parseInt(text, 10) * SECONDS[text.replace(/^\d+/, "")]);

function hoursText() {
  const [opens, closes, first, last] = HOURS.map((input) => input.value);
  const isSet = byId("has-hours").checked && HOURS.every((input) => input.value);
  return isSet ? `${opens}..${closes} ${first}..${last} ${zone}` : null;
}

/** `change` gets the part of the plan that a control has changed. */
export function watchControls(change) {
  for (const name of Object.keys(WORDS)) {
    byId(name).addEventListener("input", (event) => change({ [name]: event.target.valueAsNumber }));
  }
  byId("duration").addEventListener("input", (event) => change({ duration: durations[event.target.value] }));
  byId("hours-field").addEventListener("change", () => {
    byId("hours").hidden = !byId("has-hours").checked;
    change({ within: hoursText() });
  });
}

export function fitControls({ free_time: freeTime }, plan) {
  durations = [null, ...(freeTime?.durations ?? [])];
  byId("duration-field").hidden = !freeTime;
  byId("hours-field").hidden = !freeTime?.days;
  const values = plan.within?.split(/\.\.| /) ?? ["18:00", "23:00", ...(freeTime?.days ?? ["", ""])];
  HOURS.forEach((input, place) => (input.value = values[place]));
  showHours(plan.within !== null);
}

export function showHours(isOn) {
  byId("has-hours").checked = isOn;
  byId("hours").hidden = !isOn;
}

function setSlider(name, value, text) {
  const input = byId(name);
  input.max = Math.max(input.max, value); // what relaxing offers may lie beyond the end
  input.value = value;
  input.setAttribute("aria-valuetext", text);
  input.previousElementSibling.textContent = text;
}

function chip(list, person, release) {
  const label = `${list === "include" ? "Unpin" : "Stop excluding"} ${person.name}`;
  const button = element(
    "button",
    { class: list, title: label, "aria-label": label, "data-key": person.id, onclick: () => release(person) },
    element("span", { class: "name" }, person.name),
    "×",
  );
  return element("li", {}, button);
}

export function showControls(plan, release) {
  for (const [name, words] of Object.entries(WORDS)) setSlider(name, plan[name], words(plan[name]));
  if (!durations.includes(plan.duration)) {
    durations = [...durations, plan.duration].sort((a, b) => lengthOf(a) - lengthOf(b));
  }
  byId("duration").max = durations.length - 1;
  setSlider("duration", durations.indexOf(plan.duration), plan.duration ? span(plan.duration) : "off");
  byId("hours-field").disabled = plan.duration === null;
  const chips = ["include", "exclude"].flatMap((list) =>
    plan[list].map((person) => chip(list, person, release)),
  );
  refill(byId("chips"), chips, byId("guest"));
}
