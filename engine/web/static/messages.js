// What the page tells the user: errors, warnings, confirmations and progress.

import { byId, element, setText } from "./dom.js";
import { capitalized } from "./words.js";

const homes = new WeakMap(); // where each error's paragraph stands when it is at no field
const marked = new WeakMap(); // the control that each is about

/** Shows an error, or with null hides it. With a `control`, the message moves there and marks it. */
export function showProblem(node, error, control = null) {
  if (error?.name === "AbortError") return;
  if (!homes.has(node)) {
    homes.set(node, document.createComment(""));
    node.before(homes.get(node));
  }
  for (const name of ["aria-invalid", "aria-errormessage"]) marked.get(node)?.removeAttribute(name);
  marked.set(node, control);
  setText(node, capitalized(error?.message ?? ""));
  node.hidden = !error;
  if (!error || !control) return homes.get(node).after(node);
  control.setAttribute("aria-invalid", true);
  control.setAttribute("aria-errormessage", node.id);
  control.closest(".field, fieldset").append(node);
}

/** As `showProblem`, and takes the user there. */
export function pointAtProblem(node, error, control = null) {
  if (error.name === "AbortError") return;
  showProblem(node, error, control);
  const section = control?.closest("details");
  if (section) section.open = true;
  control?.focus({ preventScroll: true });
  node.scrollIntoView({ block: "center" });
}

export const fail = (error) => pointAtProblem(byId("problem"), error);

export function showWarnings(node, warnings) {
  const texts = warnings.map(capitalized);
  if (node.textContent !== texts.join(""))
    node.replaceChildren(...texts.map((text) => element("p", {}, text)));
  node.hidden = !texts.length;
}

/** For the warnings of an action that leaves nothing on the screen. They stay until they are dismissed. */
export function notify(warnings) {
  if (!warnings.length) return;
  showWarnings(byId("notice-text"), warnings);
  byId("notice").hidden = false;
}

byId("dismiss").addEventListener("click", () => (byId("notice").hidden = true));

let toastTimer;

export function toast(text) {
  byId("toast").textContent = text;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => byId("toast").replaceChildren(), 5000);
}

/** A line that says what the server is doing, with a bar while it does. */
export class Activity {
  #bar = element("progress", { hidden: "", "aria-label": "Progress" });
  #text = element("span");

  constructor(node) {
    node.classList.add("activity");
    node.append(this.#bar, this.#text);
  }

  begin(stage) {
    this.advance({ stage, share: null });
  }

  advance({ stage, share }) {
    this.#bar.hidden = false;
    if (share === null) this.#bar.removeAttribute("value");
    else this.#bar.value = share;
    setText(this.#text, capitalized(stage) + (share === null ? "…" : `: ${Math.floor(100 * share)}%`));
  }

  end(text = "") {
    this.#bar.hidden = true;
    setText(this.#text, text);
  }
}
