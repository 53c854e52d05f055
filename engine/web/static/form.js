// A query's form, from its declaration.

import { element } from "./dom.js";

export const spaced = (name) => name.replaceAll("_", " ");

/** Text in which backticks mark code. */
export const withCode = (text) =>
  text.split("`").map((part, i) => (i % 2 ? element("code", {}, part) : part));

function control(field, attributes) {
  if (field.control === "flag") {
    return element("input", {
      ...attributes,
      type: "checkbox",
      checked: field.default === "True" ? "" : null,
    });
  }
  if (field.control === "choice") {
    const choices = field.default ? field.choices : ["", ...field.choices];
    const option = (word) => element("option", { selected: word === field.default ? "" : null }, word);
    return element("select", attributes, ...choices.map(option));
  }
  if (field.control === "json")
    return element("textarea", { ...attributes, rows: 2, placeholder: field.default });
  return element("input", { ...attributes, placeholder: field.default || field.syntax, autocomplete: "off" });
}

export function fieldOf(field) {
  const id = `option-${field.name}`;
  const required = field.is_required ? "" : null;
  const note = field.control === "json" ? " Here, give no file: write a list or a map as JSON." : "";
  return element(
    "div",
    { class: "field" },
    element(
      "label",
      { for: id },
      spaced(field.name),
      field.is_required ? element("small", {}, " required") : null,
    ),
    control(field, { id, name: field.name, required, spellcheck: false, "aria-describedby": `${id}-help` }),
    element("small", { id: `${id}-help` }, ...withCode(field.help + note)),
  );
}

/** The text of each option. The server reads it, as it does a command line. */
export function textsOf(parent) {
  const text = (input) => (input.type === "checkbox" ? String(input.checked) : input.value);
  return Object.fromEntries([...parent.querySelectorAll("[name]")].map((input) => [input.name, text(input)]));
}
