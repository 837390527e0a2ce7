// More like this: twelve variations of the piece, near or far. Each gets its verdict after its picture.

import { gestureOf, isOwnGesture, on, send } from "./connection.js";
import { find, press } from "./dom.js";
import { sheetOf, wasCutShort } from "./sheet.js";

const section = find("#variations");
const cells = find("#variations .cells");
const [near, far] = [find("#near"), find("#far")];
const buttonsFor = sheetOf("variations", ({ text }) => send({ do: "write", text, gesture: gestureOf("variation") }));
let seen = { growth: -1, piece: -1 };
let isStale = true;
let salt = 0;

function ask(isFar = far.ariaPressed === "true") {
  isStale = false;
  press([near, far], isFar ? far : near);
  send({ do: "vary", far: isFar, salt: salt++ });
}

on("variations", (sheet) => {
  const buttons = buttonsFor(sheet);
  isStale ||= wasCutShort(sheet, buttons);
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
