// The guest list, and the alternatives to it.

import { byId, element, icon, refill } from "./dom.js";
import { count, initials, rounded, standing } from "./words.js";

const PIN = "M5.5 2h5M6.5 2v4L4 9.5h8L9.5 6V2M8 9.5V14";
const CROSS = "M4 4l8 8M12 4l-8 8";

function iconButton(verb, person, outline, onclick, isPressed = null) {
  const label = `${verb} ${person.name}`;
  const attributes = {
    title: verb,
    "aria-label": label,
    "aria-pressed": isPressed,
    "data-key": verb + person.id,
  };
  return element("button", { ...attributes, onclick }, icon(outline));
}

function row(member, person, isHost, choices) {
  const isPinned = choices.isPinned(person);
  const knows = member.strangers ? count(member.strangers, "stranger") : "knows all";
  const buttons = [
    iconButton("Pin", person, PIN, () => (isPinned ? choices.release : choices.pin)(person), isPinned),
    iconButton("Exclude", person, CROSS, () => choices.exclude(person)),
  ];
  return element(
    "li",
    {},
    element("span", { class: "avatar", "aria-hidden": true }, initials(person.name)),
    element(
      "div",
      {},
      element("span", { class: "name", title: person.name }, person.name),
      element("small", {}, `${isHost ? "Host" : `${rounded(member.distance, 3)} away`} · ${knows}`),
    ),
    ...(choices.isGivenHost(person) ? [] : buttons),
  );
}

function difference(group, best, cards) {
  const only = (one, other) =>
    one.members
      .filter(({ id }) => !other.members.some((member) => member.id === id))
      .map(({ id }) => cards.get(id).name);
  const [coming, going] = [only(group, best), only(best, group)];
  if (!coming.length) return "The closest group";
  return coming.length === 1 ? `${coming[0]} for ${going[0]}` : `With ${coming.join(", ")}`;
}

export function showGuests(groups, rank, cards, choices, view) {
  const members = groups[rank]?.members ?? [];
  const rows = members.map((member, place) => row(member, cards.get(member.id), !place, choices));
  refill(byId("members"), rows, byId("network"));
  const buttons = groups.map((group, place) => {
    const change = difference(group, groups[0], cards);
    const { word, isTied } = standing(groups, place);
    return element(
      "button",
      { "aria-pressed": place === rank, "data-key": place, title: change, onclick: () => view(place) },
      element("span", {}, isTied ? `${word}, tied` : word),
      element("span", {}, rounded(group.distance)),
      element("small", { class: "name" }, change),
    );
  });
  refill(byId("alternatives"), buttons);
  byId("alternatives-card").hidden = groups.length < 2;
}
