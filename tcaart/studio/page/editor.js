// The recipe's text, with its error at its line.

import { gestureOf, isOwnGesture, on, send } from "./connection.js";
import { find, make, whenQuiet } from "./dom.js";
import { openDrawer } from "./drawer.js";

const text = find("#text", HTMLTextAreaElement);
const lines = find("#lines");
let isUnsent = false;
let piece = -1;
/** @type {number | null | undefined} */
let errorLine;

function numberLines() {
  const count = text.value.split("\n").length;
  while (lines.children.length > count) lines.lastChild?.remove();
  while (lines.children.length < count) lines.append(make("div", {}, `${lines.children.length + 1}`));
  lines.querySelector(".wrong")?.classList.remove("wrong");
  if (errorLine) lines.children[errorLine - 1]?.classList.add("wrong");
  text.rows = count + 1;
}

function flush() {
  if (isUnsent) send({ do: "write", text: text.value, gesture: gestureOf("text") });
  isUnsent = false;
}

const flushSoon = whenQuiet(flush, 350);

on("state", ({ error, ...state }) => {
  if (!isUnsent && !(state.isAsTyped && isOwnGesture(state.gesture, "text")) && text.value !== (state.text ?? "")) {
    const { selectionStart } = text;
    text.value = state.text ?? "";
    text.setSelectionRange(selectionStart, selectionStart);
  }
  errorLine = error?.line;
  text.ariaInvalid = `${!!error}`;
  find("#error").textContent = error ? `${errorLine ? `Line ${errorLine}: ` : ""}${error.message}` : "";
  numberLines();
  if (error && state.piece !== piece) openDrawer("recipe");
  piece = state.piece;
});
text.oninput = () => {
  isUnsent = true;
  numberLines();
  flushSoon();
};
text.onblur = flush;
for (const type of ["flush", "pagehide"]) addEventListener(type, flush);
