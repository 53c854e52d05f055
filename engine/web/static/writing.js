// A dialog whose form writes to Neo4j. It asks before it overwrites, and cannot be closed in mid-write.

import { post } from "./api.js";
import { Activity, notify, pointAtProblem, showProblem } from "./messages.js";

export class WritingDialog {
  #dialog;
  #problem;
  #overwrite;
  #controlOf;
  #isWriting = false;

  /** `submit(mayOverwrite)` is to call `write`, and `controlOf(error)` finds the field that an error is about. */
  constructor(dialog, submit, controlOf) {
    [this.#dialog, this.#controlOf] = [dialog, controlOf];
    [this.#problem, this.#overwrite] = [".problem", ".danger"].map((kind) => dialog.querySelector(kind));
    this.activity = new Activity(dialog.querySelector(".status"));
    dialog.addEventListener("submit", (event) => (event.preventDefault(), submit(false)));
    this.#overwrite.addEventListener("click", () => submit(true));
    dialog.addEventListener("input", () => this.refuse(null)); // consent to overwrite is for one name
    dialog.querySelector(".cancel").addEventListener("click", () => dialog.close());
    // Escape would close it, and browsers let a page refuse that only once by the event `cancel`.
    document.addEventListener("keydown", (event) => {
      if (this.#isWriting && event.key === "Escape") event.preventDefault();
    });
  }

  open() {
    this.refuse(null);
    if (!this.#dialog.open) this.#dialog.showModal();
  }

  get isWriting() {
    return this.#isWriting;
  }

  refuse(error) {
    this.#overwrite.hidden = !error?.canOverwrite;
    if (error) pointAtProblem(this.#problem, error, this.#controlOf(error));
    else showProblem(this.#problem, null);
  }

  /** Returns the server's reply, or null if it refused. */
  async write(route, body) {
    this.refuse(null);
    this.#setWriting(true);
    try {
      const reply = await post(route, body, undefined, this.activity).finally(() => this.#setWriting(false));
      this.#dialog.close();
      notify(reply.warnings);
      return reply;
    } catch (error) {
      this.refuse(error);
      return null;
    }
  }

  #setWriting(isWriting) {
    this.#isWriting = this.#dialog.querySelector("fieldset").disabled = isWriting;
    if (isWriting) this.activity.begin("saving");
    else this.activity.end();
  }
}
