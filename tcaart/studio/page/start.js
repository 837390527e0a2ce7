// The first screen: the presets as pictures.

import { on, send } from "./connection.js";
import { button, find, make } from "./dom.js";
import { about, choose } from "./uploads.js";

const onOwnFile = find("#own input", HTMLInputElement);
const onPiece = find("#on-piece input", HTMLInputElement);
let piece = -1;

/** @param {boolean} isShown */
function show(isShown) {
  find("#start").hidden = !isShown;
  find("#work").hidden = isShown;
  find(isShown ? "#start" : "main").prepend(find("#notices"));
}

for (const [group, presets] of Object.entries(about.groups)) {
  const cards = presets.map(({ name, title, about: text }) =>
    button(
      () => send({ do: "open", kind: "preset", name, on_own_file: onOwnFile.checked, on_piece: onPiece.checked }),
      { className: "card", title: text.replaceAll("\n", " "), value: name },
      make("img", { src: `thumbnails/${name}.webp`, alt: "", loading: "lazy" }),
      title,
    ),
  );
  find("#presets").append(make("h2", {}, group), make("div", { className: "cards" }, ...cards));
}

on("state", (state) => {
  find("#back").hidden = state.text === null;
  find("#own").hidden = !state.recipe?.ownFile;
  find("#own span").textContent = `Apply the preset to ${state.recipe?.ownFile}`;
  find("#on-piece").hidden = !state.recipe?.isObject;
  find("#on-piece span").textContent = `Take ${state.recipe?.title || "your piece"} itself as the preset's shape`;
  const wasChosen = piece >= 0 && state.piece !== piece;
  if (piece < 0 || wasChosen) show(state.text === null);
  if (wasChosen) find("#frame").focus();
  piece = state.piece;
});
onPiece.onchange = () => {
  onOwnFile.checked = !onPiece.checked;
};
onOwnFile.onchange = () => {
  onPiece.checked = false;
};
find("#choose").onclick = () => choose();
find("#home").onclick = () => {
  onOwnFile.checked = true;
  onPiece.checked = false;
  show(true);
  find("#back").focus();
};
find("#back").onclick = () => {
  show(false);
  find("#home").focus();
};
addEventListener("keydown", ({ key }) => {
  if (key === "Escape" && find("#back").checkVisibility()) find("#back").click();
});
