// Strokes on the piece. The page says where the user pointed, and the server finds the pattern there.

import { on, send } from "./connection.js";
import { find, press } from "./dom.js";
import { say } from "./notices.js";
import { frame, isSolid, viewer, zoom } from "./viewport.js";

const MOST_PLACES = 2000;
/** @type {Record<string, number[]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const viewport = find("#viewport");
const brush = find("#brush", SVGSVGElement);
const trail = find("#brush polyline", SVGPolylineElement);
const ring = find("#brush circle", SVGCircleElement);
const size = find("#radius", HTMLInputElement);
const modes = [...find("#painting").querySelectorAll("button")];

let state = "";
let piece = -1;
let at = [0, 0];
/** @type {number[][] | null} The pixels of the stroke that is being drawn. */
let stroke = null;

/** The brush, in pixels: it is a share of the pattern's box. */
function radius() {
  const [width, height] = [frame.clientWidth, frame.clientHeight];
  return size.valueAsNumber * zoom() * (isSolid() ? 0.65 * Math.min(width, height) : Math.max(width, height));
}

/** @param {number[]} pixel */
function moveTo(pixel) {
  at = pixel;
  for (const [name, value] of Object.entries({ cx: at[0], cy: at[1], r: radius() }))
    ring.setAttribute(name, `${value}`);
  if (!stroke) return;
  const [x, y] = stroke.at(-1) ?? at;
  const count = Math.floor(Math.hypot(at[0] - x, at[1] - y) / Math.max(0.6 * radius(), 4));
  for (let i = 1; i <= count; i++) stroke.push([x + ((at[0] - x) * i) / count, y + ((at[1] - y) * i) / count]);
  trail.setAttribute("points", [...stroke, at].join(" "));
}

function begin() {
  stroke = [at];
  trail.style.strokeWidth = `${2 * radius()}px`;
  brush.classList.add("drawing");
  moveTo(at);
}

function end() {
  if (!stroke) return;
  const places = [...stroke, at]
    .map(([x, y]) => (isSolid() ? viewer?.rayAt(x, y) : [x / frame.clientWidth, 1 - y / frame.clientHeight]))
    .filter((place) => place?.every((share) => Math.abs(share - 0.5) < 0.501))
    .slice(0, MOST_PLACES);
  stroke = null;
  brush.classList.remove("drawing");
  if (places.length) send({ do: "paint", places, radius: size.valueAsNumber, state });
  else say("The stroke missed the piece. Draw on the piece itself.");
}

/** @param {HTMLButtonElement} mode */
function choose(mode) {
  state = mode.dataset.state ?? "";
  stroke = null;
  press(modes, mode);
  size.disabled = !state;
  frame.dataset.paint = state;
  moveTo([frame.clientWidth / 2, frame.clientHeight / 2]);
  hint();
}

function hint() {
  const looking = isSolid()
    ? "Drag or use the arrows to turn it. Scroll or pinch to zoom."
    : "Scroll or pinch to zoom.";
  find("#hint").textContent = state
    ? "Draw on it, and the pattern answers. Keys: arrows, and Enter to begin and end."
    : looking;
}

/** @param {PointerEvent} event */
function follow(event) {
  const { left, top } = frame.getBoundingClientRect();
  moveTo([event.clientX - left, event.clientY - top]);
}

// These listen on the way down, so that a stroke does not turn the piece.
viewport.addEventListener(
  "pointerdown",
  (event) => {
    if (!state || !event.isPrimary || event.button) return;
    event.stopPropagation();
    viewport.setPointerCapture(event.pointerId);
    follow(event);
    begin();
  },
  true,
);
viewport.addEventListener("pointermove", (event) => state && event.isPrimary && follow(event));
viewport.addEventListener("lostpointercapture", end);
viewport.addEventListener(
  "keydown",
  (event) => {
    if (!state || !(event.key === "Enter" || Object.hasOwn(ARROWS, event.key))) return;
    event.preventDefault();
    event.stopPropagation();
    if (event.key !== "Enter") moveTo(at.map((pixel, axis) => pixel + ARROWS[event.key][axis] * radius()));
    else if (stroke) end();
    else begin();
  },
  true,
);

for (const mode of modes) mode.onclick = () => choose(mode);
size.oninput = () => moveTo([frame.clientWidth / 2, frame.clientHeight / 2]);
on("frame", () => setTimeout(hint, 200));
on("state", ({ recipe, ...news }) => {
  find("#painting").hidden = !recipe?.takesPaint;
  if (state && (!recipe?.takesPaint || news.piece !== piece)) choose(modes[0]);
  piece = news.piece;
});
