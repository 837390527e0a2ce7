// The title, undo and redo, and saving to the user's own recipe.

import { on, send } from "./connection.js";
import { find } from "./dom.js";

const title = find("#title", HTMLInputElement);
const [undo, redo, save] = ["#undo", "#redo", "#save"].map((id) => find(id, HTMLButtonElement));
/** @type {Messages["state"]["source"]} */
let ownRecipe = null;

on("state", ({ recipe, source, canUndo, canRedo, error }) => {
  if (document.activeElement !== title) title.value = recipe?.title ?? "";
  document.title = [recipe?.title, "tcaart studio"].filter(Boolean).join(" · ");
  undo.disabled = !canUndo;
  redo.disabled = !canRedo;
  save.hidden = !source;
  save.disabled = !source || source.isSaved || !!error;
  save.textContent = source?.isSaved ? "Saved" : `Save to ${source?.name}`;
  ownRecipe = source;
});

title.onchange = () => send({ do: "set", changes: { title: title.value } });
title.onkeydown = ({ key }) => {
  if (key === "Enter") title.blur();
};
for (const each of [undo, redo]) each.onclick = () => send({ do: each.id });
save.onclick = saveIt;

function saveIt() {
  if (find("#error").textContent) return;
  if (ownRecipe?.isOther && !confirm(`${ownRecipe.name} holds another piece. Replace it with this one?`)) return;
  send({ do: "save" });
}

addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey) || event.altKey) return;
  const key = event.key.toLowerCase();
  const isTyping = event.target instanceof Element && event.target.matches("#title, input[type=text]");
  const meant = { z: event.shiftKey ? redo : undo, y: redo, s: save }[key];
  if (!meant || meant.hidden || (isTyping && meant !== save)) return;
  event.preventDefault();
  if (isTyping) event.target?.dispatchEvent(new Event("change"));
  dispatchEvent(new Event("flush")); // What has been typed is sent first.
  if (meant === save) saveIt();
  else send({ do: meant.id });
});
