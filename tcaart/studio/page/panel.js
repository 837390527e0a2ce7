// The controls. Rows are kept from one state to the next, so that a drag and the focus go on.

import { isBeingEdited, on, send } from "./connection.js";
import { button, find, make, whenQuiet } from "./dom.js";
import { openDrawer } from "./drawer.js";
import { choose } from "./uploads.js";
import { FIELDS } from "./fields.js";

/** @typedef {{element: HTMLElement, path: string, label: string, problem: HTMLElement, show: (control: Control) => void}} Row */

/** @type {Map<string, Row>} */
let rows = new Map();
/** @type {Map<string, HTMLElement>} */
const groups = new Map();
/** @type {Messages["state"] | undefined} */
let last;
/** @type {Row | undefined} */
let touched;

/** @type {(control: Control, id: string) => Row} */
function rowFor(control, id) {
  const { beside = [], below, show } = FIELDS[control.kind](control, id);
  const file = button(() => choose(control.path), { className: "quiet", title: "Choose a file of your own" }, "File…");
  const label = make("label", { htmlFor: id, title: control.path }, control.label);
  const problem = make("p", { className: "problem", role: "alert" });
  const element = make(
    "div",
    { className: `control ${control.kind}` },
    make("div", { className: "line" }, label, ...(control.takesFile ? [file] : []), ...beside),
    below ?? "",
    control.help ? make("p", { className: "note" }, control.help) : "",
    problem,
  );
  element.dataset.path = control.path;
  const row = { element, path: control.path, label: control.label, problem, show };
  for (const type of ["input", "click"]) {
    element.addEventListener(type, () => {
      touched = row;
    });
  }
  return row;
}

/** @param {Group} group */
function groupFor({ title, folded }) {
  const heading = folded ? make("summary", {}, title) : make("h2", { className: "label" }, title);
  const made = groups.get(title) ?? make(folded ? "details" : "section", {}, heading);
  groups.set(title, made);
  return made;
}

/** Moving an element would take its focus away, so only what is out of place moves.
 * @type {(parent: HTMLElement, children: Element[]) => void} */
function arrange(parent, children) {
  for (const child of [...parent.children]) if (!children.includes(child)) child.remove();
  for (const [index, child] of children.entries()) {
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
  }
}

/** @param {Row} row */
function reveal({ element }) {
  element.closest("details")?.setAttribute("open", "");
  element.scrollIntoView({ block: "center" });
  element.querySelector("label")?.control?.focus();
}

/** A key that has a leading control is called by its label, and any other leads to its own control.
 * @type {(message: string, blamed: Row | undefined) => (Node | string)[]} */
function inWordsOfControls(message, blamed) {
  const isFolded = (/** @type {Row} */ row) => !!row.element.closest("details");
  if (blamed && isFolded(blamed)) return [message];
  // A model's key may stand alone before its value, as in "Try ro = 3".
  return message.split(/\b([a-z]+\.\w+|\w+(?= = ))/).map((part) => {
    const row = [...rows.values()].find(({ path }) => path === part || path === `model.${part}`);
    if (!row) return part;
    if (!isFolded(row)) return `“${row.label}”`;
    return button(() => reveal(row), { className: "key", title: "Show it under Every key" }, part);
  });
}

/** @param {Messages["state"]} state */
function showProblem({ problem, error }) {
  const own = [...rows.values()].filter((row) => row.path === problem?.path);
  const blamed = touched && own.includes(touched) ? touched : own.find((row) => row.element.checkVisibility());
  const general = find("#general-problem");
  for (const place of [general, ...[...rows.values()].map((row) => row.problem)]) {
    const words = place === (blamed?.problem ?? general) ? problem?.message : undefined;
    const said = words ?? (place === general && error ? `The recipe's text has a fault. ${error.message}` : "");
    if (place.dataset.said === said) continue;
    place.dataset.said = said;
    place.replaceChildren(...(words ? inWordsOfControls(words, blamed) : said ? [said] : []));
    if (words && problem?.isLasting) place.append(button(() => send({ do: "undo" }), {}, "Undo"));
    else if (said && !words) place.append(button(() => openDrawer("recipe"), {}, "Show it"));
    if (words) place.scrollIntoView({ block: "nearest" });
  }
}

function show() {
  if (!last) return;
  const { recipe, piece, problem } = last;
  const before = rows;
  rows = new Map();
  const listed = (recipe?.groups ?? []).map((group) => {
    const elements = group.controls.map((control) => {
      const id = `${group.folded ? "key" : "lead"}-${control.path}`;
      const name = `${piece} ${id} ${control.kind} ${control.label}`;
      const row = before.get(name) ?? rowFor(control, id);
      const isRefused = problem?.path === control.path && !problem.isLasting;
      if (!before.has(name) || row !== touched || !(isRefused || isBeingEdited(control.path))) row.show(control);
      else if (!isRefused) showSoon();
      rows.set(name, row);
      return row.element;
    });
    const made = groupFor(group);
    arrange(made, [made.children[0], ...elements]);
    return made;
  });
  arrange(
    find("#leading"),
    listed.filter((group) => group.localName === "section"),
  );
  arrange(
    find("#folded"),
    listed.filter((group) => group.localName === "details"),
  );
  find("#about").textContent = recipe?.about ?? "";
  showProblem(last);
}

const showSoon = whenQuiet(show, 300);

on("state", (state) => {
  if (state.piece !== last?.piece) for (const part of ["#panel", "#controls"]) find(part).scrollTop = 0;
  last = state;
  show();
});
