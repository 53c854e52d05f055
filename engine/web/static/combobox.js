// A text box that finds people, after the ARIA pattern for a combobox with a list.

import { Latest } from "./api.js";
import { element } from "./dom.js";
import { fail } from "./messages.js";
import { about } from "./words.js";

/** `find(text, signal)` gives people, `choose(person)` takes one, and `resting()` is the text in between. */
export function combobox(input, { find, choose, resting }) {
  const list = element("ul", { id: `${input.id}-list`, role: "listbox", "aria-label": "People", hidden: "" });
  const finding = new Latest();
  let found = [];
  let active = 0;
  let pending = null;

  function setOpen(isOpen) {
    list.hidden = !isOpen;
    input.setAttribute("aria-expanded", isOpen);
    input.removeAttribute("aria-activedescendant");
  }

  function activate(place) {
    if (!found.length) return;
    active = (place + found.length) % found.length;
    [...list.children].forEach((option, i) => option.setAttribute("aria-selected", i === active));
    input.setAttribute("aria-activedescendant", list.children[active].id);
  }

  function close() {
    finding.next();
    setOpen(false);
    input.value = resting();
  }

  function pick(person) {
    choose(person);
    close();
    input.select();
  }

  function option(person, place) {
    const attributes = { id: `${list.id}-${place}`, role: "option", onclick: () => pick(person) };
    return element("li", attributes, element("bdi", {}, person.name), element("small", {}, about(person)));
  }

  async function search(text) {
    try {
      found = await find(text, finding.next());
      const nobody = element(
        "li",
        { role: "option", "aria-disabled": true, class: "muted" },
        "Nobody matches",
      );
      list.replaceChildren(...(found.length ? found.map(option) : [nobody]));
      setOpen(true);
      activate(0);
    } catch (error) {
      fail(error);
    }
  }

  async function onKey(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.isComposing) return;
    if (step) {
      event.preventDefault();
      if (list.hidden) pending = search("");
      else activate(active + step);
    } else if (event.key === "Enter") {
      await pending; // a quick typist means the matches of all that they typed
      if (!list.hidden && found.length) pick(found[active]);
    } else if (event.key === "Escape") {
      close();
    }
  }

  const attributes = { role: "combobox", "aria-autocomplete": "list", "aria-controls": list.id };
  Object.entries(attributes).forEach(([name, value]) => input.setAttribute(name, value));
  Object.assign(input, { autocomplete: "off", spellcheck: false, maxLength: 1000 });
  input.after(list);
  setOpen(false);
  input.addEventListener("input", () => (pending = search(input.value)));
  input.addEventListener("focus", () => input.select());
  input.addEventListener("click", () => list.hidden && (pending = search("")));
  input.addEventListener("keydown", onKey);
  input.addEventListener("blur", close);
  list.addEventListener("mousedown", (event) => event.preventDefault()); // or the box would lose focus first
}
