// The form that adds a rule on the group's make-up.

import { Latest, post } from "./api.js";
import { byId, suggest } from "./dom.js";
import { pointAtProblem, showProblem } from "./messages.js";

const suggesting = new Latest();
const checking = new Latest();
let graph;

export const ruleText = ({ bound, count, property, value }) =>
  `${bound === "at_least" ? "At least" : "At most"} ${count} ` +
  (value === null ? `of any one ${property}` : `with ${property} ${value}`);

export function fitRules(opened) {
  graph = opened;
  checking.next(); // a rule that is still being checked was for another graph
  showProblem(byId("rule-problem"), null);
}

async function offer(input, property) {
  // Without suggestions the field still works, and a real fault shows when the rule is added.
  suggest(
    input,
    await post("properties", { graph: graph.name, property }, suggesting.next()).catch(() => []),
  );
}

export function watchRules(question, change) {
  const [property, value] = [byId("rule-property"), byId("rule-value")];
  property.addEventListener("focus", () => offer(property, null));
  value.addEventListener("focus", () => property.value && offer(value, property.value));
  byId("rule-form").addEventListener("submit", async (event) => {
    event.preventDefault();
    const rule = {
      bound: byId("rule-bound").value,
      count: byId("rule-count").valueAsNumber,
      property: property.value,
      value: value.value || null,
    };
    const isAnother = (other) => ["bound", "property", "value"].some((name) => other[name] !== rule[name]);
    const rules = [...question().rules.filter(isAnother), rule];
    try {
      // A rule that names an unknown property or value is refused here, before it joins the plan.
      await post("group", { plan: { ...question(), rules }, seconds: 1 }, checking.next());
      showProblem(byId("rule-problem"), null);
      change({ rules });
    } catch (error) {
      pointAtProblem(byId("rule-problem"), error, /has the property/.test(error.message) ? property : value);
    }
  });
}
