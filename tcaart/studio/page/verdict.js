// Whether it will print: the answer, one button to mend it all, and each fault with its pins and remedies.

import { on, send } from "./connection.js";
import { button, find, make } from "./dom.js";
import { check, frame, viewer } from "./viewport.js";

const section = find("#verdict");
const checking = make("input", { type: "checkbox", onchange: () => check(checking.checked) });
/** @type {{pin: HTMLElement, place: number[]}[]} */
let pins = [];
/** @type {Messages["verdict"]} */
let last = { verdict: null, notes: [] };
/** @type {string[]} */
let recipeNotes = [];

/** @type {(fault: Fault, index: number) => HTMLElement} */
function itemFor({ words, remedies }, index) {
  const buttons = remedies.flatMap(({ label, changes }) =>
    changes ? button(() => send({ do: "set", changes }), { className: "outlined" }, label) : [],
  );
  const others = remedies.filter(({ changes }) => !changes).map(({ label }) => label);
  const rest = others.length ? ` Try ${others.join(" or ")}.` : "";
  return make("li", {}, make("b", { className: "pin" }, `${index + 1}`), make("p", {}, words + rest), ...buttons);
}

/** @param {Verdict} verdict */
function partsFor({ answer, canRepair, size, weight, material, processes, cuts, faults }) {
  const sides = `${size.map((mm) => +mm.toFixed(mm < 10 ? 1 : 0)).join(" × ")} mm`;
  if (!faults) return [make("h2", {}, "An open surface, not for printing"), make("p", { className: "note" }, sides)];
  const repair = button(() => send({ do: "make_printable" }), { className: "filled" }, "Make it printable");
  const choices = processes.map((process) =>
    button(() => send({ do: "set", changes: { "form.process": process } }), { className: "link" }, process),
  );
  return [
    make("h2", { className: canRepair || faults.length ? "" : "good" }, answer),
    ...(canRepair ? [repair] : []),
    make("p", { className: "note" }, `${sides}, ${+Number(weight).toPrecision(3)} g in ${material}`),
    make("ol", {}, ...faults.map(itemFor)),
    make("p", { className: "note" }, ...(choices.length ? ["Check it for", ...choices] : [])),
    cuts
      ? make("p", { className: "note" }, cuts)
      : make("label", { className: "note" }, checking, "Mark overhangs and thin walls"),
  ];
}

function show() {
  const notes = [...new Set([...recipeNotes, ...last.notes])].map((note) => make("p", { className: "remark" }, note));
  const hadFocus = section.contains(document.activeElement);
  section.replaceChildren(...(last.verdict ? partsFor(last.verdict) : []), ...notes);
  section.hidden = !section.children.length;
  if (hadFocus) checking.focus();
  if (last.verdict && checking.checked && !checking.isConnected) {
    checking.checked = false; // Nothing else could turn the marks off.
    check(false);
  }
}

function placePins() {
  for (const { pin, place } of pins) {
    const [x, y] = viewer?.placeOf(place) ?? [];
    pin.style.translate = `${x}px ${y}px`;
  }
}

on("verdict", (news) => {
  last = news;
  pins = (news.verdict?.faults ?? []).flatMap(({ places }, index) =>
    places.map((place, rank) => ({ pin: make("b", { className: rank ? "pin small" : "pin" }, `${index + 1}`), place })),
  );
  find("#pins").replaceChildren(...pins.map(({ pin }) => pin).reverse());
  placePins();
  show();
});
on("state", ({ recipe }) => {
  if (`${recipe?.notes ?? []}` === `${recipeNotes}`) return;
  recipeNotes = recipe?.notes ?? [];
  show();
});
frame.addEventListener("drawn", placePins);
