// The dialog that adds a graph: from a file, as a view of the database, or the demo.

import { Latest, post, upload, zone } from "./api.js";
import { byId, element, suggest, tableOf } from "./dom.js";
import { controlNamed, fieldOf, fill, textsOf } from "./form.js";
import { showWarnings } from "./messages.js";
import { count } from "./words.js";
import { WritingDialog } from "./writing.js";

const BUTTONS = { file: "Store it", view: "Define the view", demo: "Load the demo" };

const dialog = new WritingDialog(byId("add-dialog"), add, controlOf);
const reading = new Latest();
let mostBytes, onAdded, patterns;
let kind; // a key of BUTTONS
let uploaded = null; // the server's key for the file
let reported = null; // the request whose report is on the screen

function controlOf({ field, canOverwrite }) {
  if (kind === "demo") return null;
  if (field === "name" || canOverwrite) return byId("new-name");
  return controlNamed(byId(kind === "file" ? "read-fields" : "view-fields"), field);
}

export function prepareAdding({ read, view, most_bytes: most }, added) {
  [mostBytes, onAdded] = [most, added];
  byId("read-fields").replaceChildren(...read.map((field) => fieldOf(field, "read")));
  byId("view-fields").replaceChildren(...view.map((field) => fieldOf(field, "view")));
  byId("most-bytes").textContent = `${mostBytes / 2 ** 20} MB`;
}

export function offerToAdd(chosen) {
  kind = byId("add-kind").value = chosen;
  for (const each of Object.keys(BUTTONS)) byId(`add-${each}`).hidden = each !== kind;
  byId("name-field").hidden = kind === "demo";
  byId("add").textContent = BUTTONS[kind];
  showReadiness();
  dialog.open();
  if (kind === "view") listPatterns().catch((error) => dialog.refuse(error));
}

/** A file is stored only as its report has shown it. */
function showReadiness() {
  byId("add").disabled = kind === "file" && !reported;
  byId("file-report").hidden = !reported;
}

async function add(replace) {
  const name = byId("new-name").value;
  const [route, body] = {
    file: ["add/upload", { ...reported, name }],
    view: ["add/view", { name, options: textsOf(byId("view-fields")) }],
    demo: ["add/demo", { zone }],
  }[kind];
  const added = await dialog.write(route, { ...body, replace });
  if (!added) return;
  uploaded = reported = null;
  byId("new-name").value = byId("file").value = "";
  onAdded(added.graph);
}

/** Sends the file, if one is given, and shows what the loader makes of it. */
async function read(file = null) {
  const signal = reading.next();
  reported = null;
  showReadiness();
  dialog.refuse(null);
  dialog.activity.begin("reading the file");
  try {
    if (file) await send(file, signal);
    const request = { upload: uploaded, options: textsOf(byId("read-fields")) };
    const report = await post("upload/report", request, signal);
    byId("report-size").textContent = `${count(report.n_nodes, "node")} and ${count(report.n_edges, "edge")}`;
    byId("report").textContent = report.report;
    byId("report-rows").replaceChildren(tableOf(report));
    showWarnings(byId("report-warnings"), report.warnings);
    reported = request;
    showReadiness();
  } catch (error) {
    if (signal.aborted) return;
    dialog.refuse(error);
  }
  dialog.activity.end();
}

async function send(file, signal) {
  uploaded = null;
  if (file.size > mostBytes) {
    throw new Error(
      `The page takes files of up to ${mostBytes / 2 ** 20} MB. Use coterie load for this one.`,
    );
  }
  fill(byId("read-fields"));
  byId("new-name").value = file.name.replace(/\..*/, "").replace(/[^\p{L}\p{N}]+/gu, "_");
  uploaded = (await upload(file, signal)).upload;
}

async function listPatterns() {
  patterns = await post("patterns");
  const label = ({ pattern, n_relationships: n }) => `${pattern} · ${count(n, "relationship")}`;
  const first = patterns.length ? "Choose a pattern" : "The database has no relationships of its own";
  const options = patterns.map((each, value) => element("option", { value }, label(each)));
  byId("patterns").replaceChildren(element("option", { value: "" }, first), ...options);
}

function choosePattern({ pattern, keys, numbers, times }) {
  fill(byId("view-fields"), { pattern, key: keys[0] });
  const suggestions = { key: keys, weight: numbers, distance: numbers, start: times, end: times };
  for (const [name, texts] of Object.entries(suggestions)) suggest(byId(`view-${name}`), texts);
}

const holdsFile = (event) => mostBytes && event.dataTransfer.types.includes("Files");

byId("add-kind").addEventListener("change", ({ target }) => offerToAdd(target.value));
// A browser reports no change when the same file is chosen again, as it is after it has been mended.
byId("file").addEventListener("click", ({ target }) => (target.value = ""));
byId("file").addEventListener("change", ({ target }) => target.files.length && read(target.files[0]));
byId("read-fields").addEventListener("change", () => uploaded && read());
byId("patterns").addEventListener(
  "change",
  ({ target }) => target.value && choosePattern(patterns[target.value]),
);
byId("welcome-file").addEventListener("click", () => offerToAdd("file"));
byId("welcome-view").addEventListener("click", () => offerToAdd("view"));
byId("welcome-demo").addEventListener("click", () => (offerToAdd("demo"), add(false)));
document.addEventListener("dragover", (event) => holdsFile(event) && event.preventDefault());
document.addEventListener("drop", (event) => {
  if (!holdsFile(event)) return;
  event.preventDefault(); // or the browser would leave the page to show the file
  if (dialog.isWriting) return;
  offerToAdd("file");
  const { files } = event.dataTransfer;
  if (files.length > 1)
    return dialog.refuse(new Error("Drop one file. Several can go into one zip archive."));
  byId("file").files = files;
  read(files[0]);
});
