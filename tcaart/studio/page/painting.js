// Painting on the piece. The page says where the user pointed, and the server finds the pattern there.

import { hold, MOST_PLACES } from "./brush.js";
import { on, send } from "./connection.js";
import { find, press } from "./dom.js";
import { say } from "./notices.js";
import { frame, hint, isSolid, viewer, zoom } from "./viewport.js";

const size = find("#radius", HTMLInputElement);
const modes = [...find("#painting").querySelectorAll("button")];

let state = "";
let piece = -1;

/** @type {import("./brush.js").Tool} */
const tool = {
  // It is a share of the pattern's box.
  radius() {
    const [width, height] = [frame.clientWidth, frame.clientHeight];
    return size.valueAsNumber * zoom() * (isSolid() ? 0.65 * Math.min(width, height) : Math.max(width, height));
  },
  spacing: () => Math.max(0.6 * tool.radius(), 4),
  end(pixels) {
    const places = pixels
      .map(([x, y]) => (isSolid() ? viewer?.rayAt(x, y) : [x / frame.clientWidth, 1 - y / frame.clientHeight]))
      .filter((place) => place?.every((share) => Math.abs(share - 0.5) < 0.501))
      .slice(0, MOST_PLACES);
    if (places.length) send({ do: "paint", places, radius: size.valueAsNumber, state });
    else if (pixels.length) say("The stroke missed the piece. Draw on the piece itself.");
  },
};

/** @param {HTMLButtonElement} mode */
function choose(mode) {
  state = mode.dataset.state ?? "";
  press(modes, mode);
  size.disabled = !state;
  hold(state ? tool : null, state);
  hint(state && "Draw on it, and the pattern answers. Keys: arrows, and Enter to begin and end.");
}

export function stopPainting() {
  if (state) choose(modes[0]);
}

for (const mode of modes) mode.onclick = () => choose(mode);
size.oninput = () => hold(tool, state);
on("state", ({ recipe, ...news }) => {
  const canPaint = recipe?.takesPaint && (viewer || !recipe.isObject); // Only the viewer can aim at a solid.
  find("#painting").hidden = !canPaint;
  if (!canPaint || news.piece !== piece) stopPainting();
  piece = news.piece;
});
