// The answer in words, and what to try when there is none.

import { byId, element, refill, setText } from "./dom.js";
import { ruleText } from "./rules.js";
import { capitalized, count, people, rounded, span, standing } from "./words.js";

const LOOKING = "Looking for what would work…"; // until `offerChanges` puts the outcome in its place

const OFFERS = {
  size: (n) => `Make it ${people(n)}`,
  radius: (n) => `Reach ${count(n, "step")} out`,
  strangers: (n) => `Allow ${count(n, "stranger")}`,
  duration: (text) => (text === null ? "Ignore calendars" : `Meet for ${span(text)}`),
  within: () => "Meet at any hour",
  include: () => "Unpin everyone",
  exclude: () => "Exclude nobody",
  rules(rules, asked) {
    const loosened = rules.find((rule) => !asked.rules.map(ruleText).includes(ruleText(rule)));
    if (loosened) return loosened.count ? ruleText(loosened) : `Ask for no ${loosened.value}`;
    const dropped = asked.rules.find(({ bound }) => !rules.some((rule) => rule.bound === bound));
    return `Drop the “${dropped.bound.replace("_", " ")}” rules`;
  },
};

function say(headline, badge, status, subline) {
  setText(byId("headline"), headline);
  setText(byId("proof"), badge);
  setText(byId("subline"), subline);
  byId("proof").className = `badge ${status}`;
}

export function showVerdict({ asked, answer, rank, isSearching }) {
  const { status, bound, no_availability: nNeverFree } = answer;
  const group = answer.groups[rank];
  if (status === "infeasible") {
    const note = nNeverFree ? ` Within the radius, ${people(nNeverFree)} gave no free time.` : "";
    return say(`No group of ${asked.size}`, "Proved impossible", status, LOOKING + note);
  }
  const floor = status === "timeout" && bound > 0 ? `none is below ${rounded(bound)}` : null;
  const unproved = isSearching ? "Searching…" : "Not proved";
  if (!group)
    return say(`No group of ${asked.size} yet`, unproved, status, floor ? `In distance, ${floor}` : "");
  const facts = [
    `Total distance ${rounded(group.distance)}`,
    floor,
    group.meeting && `all free ${group.meeting.text}`,
  ];
  const { place, word, isTied } = standing(answer.groups, rank);
  const proved = place ? `${word} best${isTied ? ", tied" : ""}` : rank ? "Tied for best" : "Proved best";
  const badge = status === "timeout" ? unproved : proved;
  say(`A group of ${asked.size}`, badge, status, facts.filter(Boolean).join(" · "));
}

export function clearVerdict() {
  say("", "", "", "");
}

export function showRefusal(reason) {
  say("No answer", "", "", capitalized(reason));
}

/** A button for each [label, action]. */
export function showOffers(offers) {
  const buttons = offers.map(([label, onclick]) => element("button", { "data-key": label, onclick }, label));
  refill(byId("offers"), buttons, byId("network"));
}

/** A [label, action] for each of `offers`: a change of the plan, in which null leaves an option out. */
export function labelled(offers, asked, apply) {
  return offers.map((changes) => {
    const [name, value] = Object.entries(changes)[0];
    const isList = name === "include" || name === "exclude";
    return [OFFERS[name](value, asked), () => apply(isList ? { [name]: [] } : changes)];
  });
}

export function offerChanges(offers, asked, apply) {
  const outcome = offers.length
    ? "Any one of these would work."
    : "No single change was found to work; try two.";
  setText(byId("subline"), byId("subline").textContent.replace(LOOKING, outcome));
  showOffers(labelled(offers, asked, apply));
}
