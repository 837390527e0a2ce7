// More like this: twelve variations of the piece, near or far. Each gets its verdict after its picture.

import { gestureOf, isOwnGesture, on, send } from "./connection.js";
import { find, make, press } from "./dom.js";
import { sheetOf } from "./sheet.js";

const section = find("#variations");
const cells = find("#variations .cells");
const [near, far] = [find("#near"), find("#far")];
const buttonsFor = sheetOf("variations", ({ text }) => send({ do: "write", text, gesture: gestureOf("variation") }));
let seen = { growth: -1, piece: -1 };
let isStale = true;
let salt = 0;
/** @type {Map<number, Cell>} */
const judged = new Map();
let shown = { sheet: -1, buttons: /** @type {HTMLButtonElement[]} */ ([]) };

function ask(isFar = far.ariaPressed === "true") {
  isStale = false;
  press([near, far], isFar ? far : near);
  send({ do: "vary", far: isFar, salt: salt++ });
}

/** @param {Cell} cell */
function showVerdict({ sheet, index, verdict }) {
  const place = shown.buttons[index];
  if (sheet !== shown.sheet || !place || !verdict || place.querySelector(".mark")) return;
  const className = verdict.passes ? "mark" : "mark fails";
  place.append(make("span", { className }, verdict.mark));
  place.title = `${verdict.words}\n${place.title}`;
  place.ariaLabel = place.title;
}

on("cell", (cell) => {
  if (cell.of !== "variations") return;
  judged.set(cell.index, cell);
  showVerdict(cell);
});
on("variations", (sheet) => {
  const buttons = buttonsFor(sheet);
  shown = { sheet: sheet.sheet, buttons };
  judged.forEach(showVerdict);
  isStale ||= sheet.isDone && !sheet.problem && buttons.some((each) => !each.children.length);
  if (!cells.contains(buttons[0])) cells.replaceChildren(...buttons);
});
on("state", ({ growth, piece, gesture }) => {
  isStale ||= growth !== seen.growth && !isOwnGesture(gesture, "variation");
  if (piece !== seen.piece && !section.hidden) ask();
  seen = { growth, piece };
});
near.onclick = () => ask(false);
far.onclick = () => ask(true);
find("#more").onclick = () => ask();
section.addEventListener("open", () => isStale && ask());
