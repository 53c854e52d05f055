// Building the page. Text only ever becomes text nodes, so no name is read as markup.

export const byId = (id) => document.getElementById(id);

/** Attributes that begin with "on" are listeners. Those that are null are left out, as are such children. */
export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== null) node.setAttribute(name, value);
  }
  node.append(...children.filter((child) => child !== null));
  return node;
}

export function icon(outline) {
  const [svg, path] = ["svg", "path"].map((tag) =>
    document.createElementNS("http://www.w3.org/2000/svg", tag),
  );
  svg.setAttribute("class", "icon");
  svg.setAttribute("viewBox", "0 0 16 16");
  path.setAttribute("d", outline);
  svg.append(path);
  return svg;
}

/** Replaces the children. Focus goes to the new control with the same data-key, or else to a neighbour. */
export function refill(parent, children, fallback = null) {
  const controls = () => [...parent.querySelectorAll("button")];
  const focused = document.activeElement;
  const place = controls().indexOf(focused);
  parent.replaceChildren(...children);
  if (place < 0) return;
  const now = controls();
  const same = now.find((control) => control.dataset.key === focused.dataset.key);
  (same ?? now[place] ?? now.at(-1) ?? fallback)?.focus({ preventScroll: true });
}

/** Leaves the same text alone, so that a live region does not repeat it. */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Offers texts under an input, which still takes any other. */
export function suggest(input, texts) {
  const id = `${input.id}-suggestions`;
  byId(id)?.remove();
  input.after(element("datalist", { id }, ...texts.map((value) => element("option", { value }))));
  input.setAttribute("list", id);
}

/** A table of texts. `heading` makes the content of a column's first cell. */
export function tableOf({ columns, rows, numeric }, heading = (name) => name) {
  const isNumber = numeric ?? columns.map((_, i) => rows.every((row) => /^[-\d,.e+]*$/.test(row[i])));
  const line = (tag, cells) =>
    element(
      "tr",
      {},
      ...cells.map((cell, i) => element(tag, { class: isNumber[i] ? "number" : null }, cell)),
    );
  const body = element("tbody", {}, ...rows.map((row) => line("td", row)));
  return element("table", {}, element("thead", {}, line("th", columns.map(heading))), body);
}
