// Why someone is not in the group, and what would bring them in.

import { Latest, post } from "./api.js";
import { byId, element } from "./dom.js";
import { labelled } from "./verdict.js";
import { capitalized, count, rounded } from "./words.js";

const explaining = new Latest();

function sentence(name, { reason, extra, members }, asked) {
  const others = members.map((member) => member.name).join(", ");
  const cost = extra ? `${rounded(extra)} further in total` : "just as close";
  return {
    member: `${name} is in the best group.`,
    excluded: `You excluded ${name}.`,
    "too far": `${name} is more than ${count(asked.radius, "step")} from the host.`,
    "no availability": `${name} gave no free time.`,
    "no group": `No group that meets the plan has ${name} in it.`,
    timeout: `Time ran out before the groups with and without ${name} could be compared.`,
    "costs more": `The best group with ${name} is ${cost}: ${others}.`,
  }[reason];
}

function say(text, actions = []) {
  const buttons = actions.map(([label, onclick]) => element("button", { onclick }, label));
  byId("why-not").replaceChildren(element("p", {}, text), element("div", { class: "buttons" }, ...buttons));
  byId("why-not").hidden = false;
  byId("why-not").scrollIntoView({ block: "nearest" });
}

export function hideExplanation() {
  explaining.next();
  if (byId("why-not").contains(document.activeElement)) byId("network").focus({ preventScroll: true });
  byId("why-not").hidden = true;
}

/** `pin(changes)` pins the person, with those changes of the plan. */
export async function explainAbsence(asked, person, pin) {
  const signal = explaining.next();
  say(`Looking for a group with ${person.name}…`);
  try {
    const answer = await post("group/why-not", { plan: asked, person: person.id }, signal);
    const pinOnly = (changes) => pin("include" in changes ? { include: [person.id] } : changes);
    const offers = labelled(answer.offers, asked, pinOnly).map(([label, act]) => [`${label}, and pin`, act]);
    if (["costs more", "excluded", "timeout"].includes(answer.reason))
      offers.push([`Pin ${person.name}`, () => pin({})]);
    say(sentence(person.name, answer, asked), [...offers, ["Close", hideExplanation]]);
  } catch (error) {
    if (!signal.aborted) say(capitalized(error.message), [["Close", hideExplanation]]);
  }
}
