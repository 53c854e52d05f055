// A form's fields, from the server's description of them.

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
  if (field.control === "json") {
    const rows = field.example ? 4 : 2;
    return element("textarea", {
      ...attributes,
      rows,
      wrap: "off",
      placeholder: field.example ?? field.default,
    });
  }
  return element("input", { ...attributes, placeholder: field.default || field.syntax, autocomplete: "off" });
}

function noteOn({ control: kind, example }) {
  if (example) return " Paste it as CSV or from a spreadsheet, with a header line, or write it as JSON.";
  return kind === "json" ? " Here, give no file: write a list or a map as JSON." : "";
}

export function fieldOf(field, prefix = "option") {
  const id = `${prefix}-${field.name}`;
  const required = field.is_required ? "" : null;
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
    element("small", { id: `${id}-help` }, ...withCode(field.help + noteOn(field))),
  );
}

const controlsOf = (parent) => [...parent.querySelectorAll("[name]")];
const textOf = (input) => (input.type === "checkbox" ? String(input.checked) : input.value);

function defaultOf(input) {
  if (input.type === "checkbox") return String(input.defaultChecked);
  return input.querySelector("option[selected]")?.value ?? "";
}

/** The text of each field that is not at its default. The server reads it, as it does a command line. */
export function textsOf(parent) {
  const changed = controlsOf(parent).filter((input) => textOf(input) !== defaultOf(input));
  return Object.fromEntries(changed.map((input) => [input.name, textOf(input)]));
}

export function fill(parent, texts = {}) {
  for (const input of controlsOf(parent)) {
    const text = texts[input.name] ?? defaultOf(input);
    if (input.type === "checkbox") input.checked = text === "true";
    else if (input.value !== text) input.value = text;
  }
}

export const controlNamed = (parent, name) => controlsOf(parent).find((input) => input.name === name) ?? null;
