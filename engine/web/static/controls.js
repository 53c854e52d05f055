// The planner's sliders and chips.

import { byId, element, refill } from "./dom.js";
import { fitHours, watchHours } from "./hours.js";
import { ruleText } from "./rules.js";
import { count, people, span } from "./words.js";

const WORDS = {
  size: people,
  radius: (n) => count(n, "step"),
  strangers: (n) => (n ? `up to ${n}` : "none"),
};
const SECONDS = { d: 86400, h: 3600, min: 60, s: 1, ms: 1e-3, us: 1e-6, ns: 1e-9, "": 1 };

let durations = []; // the stops of that slider

const lengthOf = (text) => (text === null ? 0 : parseInt(text, 10) * SECONDS[text.replace(/^\d+/, "")]);

/** `change` gets the part of the plan that a control has changed, and the control if it is a slider. */
export function watchControls(change) {
  for (const name of Object.keys(WORDS)) {
    byId(name).addEventListener("input", ({ target }) => change({ [name]: target.valueAsNumber }, target));
  }
  byId("duration").addEventListener("input", ({ target }) =>
    change({ duration: durations[target.value] }, target),
  );
  watchHours(change);
}

export function fitControls({ free_time: freeTime }, plan) {
  durations = [null, ...(freeTime?.durations ?? [])];
  byId("duration-field").hidden = !freeTime;
  fitHours(freeTime?.days, plan.within);
}

function setSlider(name, value, text) {
  const input = byId(name);
  input.max = Math.max(input.max, value); // what relaxing offers may lie beyond the end
  input.value = value;
  input.setAttribute("aria-valuetext", text);
  input.previousElementSibling.textContent = text;
}

function chip(kind, verb, text, key, onclick) {
  const label = `${verb} ${text}`;
  const attributes = { class: kind, title: label, "aria-label": label, "data-key": key, onclick };
  return element("li", {}, element("button", attributes, element("span", { class: "name" }, text), "×"));
}

export function showControls(plan, cards, release, change) {
  for (const [name, words] of Object.entries(WORDS)) setSlider(name, plan[name], words(plan[name]));
  if (!durations.includes(plan.duration)) {
    durations = [...durations, plan.duration].sort((a, b) => lengthOf(a) - lengthOf(b));
  }
  byId("duration").max = durations.length - 1;
  setSlider("duration", durations.indexOf(plan.duration), plan.duration ? span(plan.duration) : "off");
  byId("hours-field").disabled = plan.duration === null;
  byId("any-host").checked = byId("initiator").disabled = plan.initiator === null;
  byId("initiator").placeholder = plan.initiator === null ? "Whoever is best" : "A name or an id";
  const chips = Object.entries({ include: "Unpin", exclude: "Stop excluding" }).flatMap(([list, verb]) =>
    plan[list].map((id) => chip(list, verb, cards.get(id).name, id, () => release(cards.get(id)))),
  );
  refill(byId("chips"), chips, byId("guest"));
  const drop = (rule) => change({ rules: plan.rules.filter((other) => other !== rule) });
  const rules = plan.rules.map((rule) =>
    chip("rule", "Drop:", ruleText(rule), ruleText(rule), () => drop(rule)),
  );
  refill(byId("rule-chips"), rules, byId("rule-property"));
}
