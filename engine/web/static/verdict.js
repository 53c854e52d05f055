// The answer in words, and what to try when there is none.

import { byId, element, refill, setText } from "./dom.js";
import { RANKS, count, people, rounded, span } from "./words.js";

const OFFERS = {
  size: (n) => `Make it ${people(n)}`,
  radius: (n) => `Reach ${count(n, "step")} out`,
  strangers: (n) => `Allow ${count(n, "stranger")}`,
  duration: (text) => (text === null ? "Ignore calendars" : `Meet for ${span(text)}`),
  within: () => "Meet at any hour",
  include: () => "Unpin everyone",
  exclude: () => "Exclude nobody",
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
    return say(
      `No group of ${asked.size}`,
      "Proved impossible",
      status,
      `Looking for what would work…${note}`,
    );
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
  const badge = status === "timeout" ? unproved : rank ? `${RANKS[rank]} best` : "Proved best";
  say(`A group of ${asked.size}`, badge, status, facts.filter(Boolean).join(" · "));
}

export function showRefusal(reason) {
  say("No answer", "", "", reason.charAt(0).toUpperCase() + reason.slice(1));
}

/** A button for each [label, action]. */
export function showOffers(offers) {
  const buttons = offers.map(([label, onclick]) => element("button", { "data-key": label, onclick }, label));
  refill(byId("offers"), buttons, byId("network"));
}

/** Each of `offers` is a change of the plan, in which null leaves an option out. */
export function offerChanges(offers, apply) {
  const outcome = offers.length
    ? "Any one of these would work."
    : "No single change was found to work; try two.";
  setText(byId("subline"), byId("subline").textContent.replace("Looking for what would work…", outcome));
  showOffers(
    offers.map((changes) => {
      const [name, value] = Object.entries(changes)[0];
      const isList = name === "include" || name === "exclude";
      return [OFFERS[name](value), () => apply(isList ? { [name]: [] } : changes)];
    }),
  );
}
