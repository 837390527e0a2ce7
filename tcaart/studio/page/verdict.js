// Whether it will print: each fault with a pin on the piece, and a button for each remedy.

import { on, send } from "./connection.js";
import { button, find, make } from "./dom.js";
import { check, frame, viewer } from "./stage.js";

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
  const rest = others.length ? ` It would print with ${others.join(" or ")}.` : "";
  return make("li", {}, make("b", { className: "pin" }, `${index + 1}`), make("p", {}, words + rest), ...buttons);
}

/** @param {Verdict} verdict */
function partsFor({ size, weight, material, faults }) {
  const sides = `${size.map((mm) => +mm.toFixed(mm < 10 ? 1 : 0)).join(" × ")} mm`;
  const count = faults?.length ?? 0;
  const heading = count
    ? `${count === 1 ? "One thing" : `${count} things`} to know before you print`
    : "Ready to print";
  return [
    make("h2", { className: faults && !count ? "good" : "" }, faults ? heading : "An open surface, not for printing"),
    make("p", { className: "note" }, weight === null ? sides : `${sides}, ${+weight.toPrecision(3)} g in ${material}`),
    make("ol", {}, ...(faults ?? []).map(itemFor)),
    make("label", { className: "note" }, checking, "Mark overhangs and thin walls"),
  ];
}

function show() {
  const notes = [...new Set([...recipeNotes, ...last.notes])].map((note) => make("p", { className: "remark" }, note));
  const hadFocus = section.contains(document.activeElement);
  section.replaceChildren(...(last.verdict ? partsFor(last.verdict) : []), ...notes);
  section.hidden = !section.children.length;
  if (hadFocus) checking.focus();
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
