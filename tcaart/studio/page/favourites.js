// The pieces that the user keeps, and their gallery.

import { on, send } from "./connection.js";
import { button, find, imageOf, make } from "./dom.js";
import { openDrawer } from "./drawer.js";
import { say } from "./notices.js";

const note = find("#favourites .note");

/** @param {string} name */
function remove(name) {
  send({ do: "forget", name });
  say("It is no longer a favourite.", false, () => send({ do: "forget", name, undo: true }));
}

on("favourites", ({ pieces, gallery }) => {
  const cards = pieces.map(({ name, title, image }) =>
    make(
      "div",
      {},
      button(
        () => send({ do: "open", kind: "favourite", name }),
        { className: "cell", ariaLabel: `Open ${title}` },
        image ? imageOf(image) : "",
      ),
      make("p", { dir: "auto" }, title),
      button(() => remove(name), { className: "quiet", ariaLabel: `Remove ${title}` }, "Remove"),
    ),
  );
  find("#favourites .cells").replaceChildren(...cards.reverse());
  find("#publish").hidden = !pieces.length;
  find("#published").hidden = !gallery;
  if (gallery) note.textContent = `The gallery is in ${gallery}. Copy that folder to any web host.`;
  else note.textContent = pieces.length ? "" : "Nothing is here yet. Press Keep when you like a piece.";
});
find("#keep").onclick = () => {
  send({ do: "keep" });
  if (find("#drawer").hidden) openDrawer("favourites");
  find("#keep svg", SVGSVGElement).animate({ fill: ["currentColor", "transparent"] }, 1200);
};
find("#publish").onclick = () => send({ do: "publish" });
