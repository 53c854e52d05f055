// The small menu that opens on a person in the picture.

import { byId, element } from "./dom.js";
import { about } from "./words.js";

const menu = byId("person-menu");

export function closeMenu() {
  if (menu.contains(document.activeElement)) byId("network").focus({ preventScroll: true });
  menu.hidden = true;
}

export function openMenu(person, { x, y }, choices) {
  const button = (label, act) => element("button", { onclick: () => (closeMenu(), act(person)) }, label);
  menu.replaceChildren(
    element("strong", { class: "name" }, person.name),
    element("small", { class: "name" }, about(person)),
    choices.isPinned(person) ? button("Unpin", choices.release) : button("Pin", choices.pin),
    choices.isExcluded(person) ? button("Allow", choices.release) : button("Exclude", choices.exclude),
    ...(choices.isMember(person) ? [] : [button("Why not?", choices.explain)]),
  );
  menu.hidden = false;
  const { clientWidth: width, clientHeight: height } = menu.parentElement;
  const isLow = y + 20 + menu.offsetHeight > height;
  menu.style.left = `${Math.max(0, Math.min(x - menu.offsetWidth / 2, width - menu.offsetWidth))}px`;
  menu.style.top = `${isLow ? y - 20 - menu.offsetHeight : y + 20}px`;
  menu.querySelector("button").focus({ preventScroll: true });
}

menu.addEventListener("keydown", (event) => event.key === "Escape" && closeMenu());
document.addEventListener("pointerdown", (event) => menu.contains(event.target) || closeMenu());
document.addEventListener("focusin", (event) => menu.parentElement.contains(event.target) || closeMenu());
