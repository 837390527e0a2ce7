// Strokes over the viewport, by pointer or by keys, for whichever tool holds the brush.

import { find } from "./dom.js";
import { frame } from "./viewport.js";

/** Places are in pixels of the frame.
 * @typedef {object} Tool
 * @property {() => number} radius At 0 it takes clicks, and a drag still turns the piece.
 * @property {() => number} spacing Of a stroke's places.
 * @property {(pixel: number[]) => boolean} [reaches] Whether a stroke may begin here.
 * @property {(pixels: number[][]) => void} [extend] The stroke has gained these places.
 * @property {(pixels: number[][]) => void} end It has none if it was cancelled. */

export const MOST_PLACES = 2000; // of a stroke, as protocol.py allows
const CLICK = 6; // pixels that a click may wander
const KEY_STEP = 12; // pixels, for a tool that takes clicks
/** @type {Record<string, number[]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const viewport = find("#viewport");
const brush = find("#brush", SVGSVGElement);
const trail = find("#brush polyline", SVGPolylineElement);
const ring = find("#brush circle", SVGCircleElement);

/** @type {Tool | null} */
let tool = null;
let at = [0, 0];
/** @type {number[][] | null} The pixels of the stroke that is being drawn. */
let stroke = null;
/** @type {number[] | null} Where a click began. */
let pressed = null;

/** Gives the brush to a tool, or puts it down. Its ring is shown in the middle.
 * @type {(wanted: Tool | null, name?: string) => void} */
export function hold(wanted, name = "") {
  cancel();
  tool = wanted;
  if (wanted) frame.dataset.brush = name;
  else delete frame.dataset.brush;
  moveTo([frame.clientWidth / 2, frame.clientHeight / 2]);
}

/** @param {number[]} pixel */
function moveTo(pixel) {
  at = pixel;
  if (!tool) return;
  for (const [name, value] of Object.entries({ cx: at[0], cy: at[1], r: tool.radius() || 3 }))
    ring.setAttribute(name, `${value}`);
  if (pressed && Math.hypot(at[0] - pressed[0], at[1] - pressed[1]) > CLICK) pressed = null;
  if (!stroke) return;
  const [x, y] = stroke.at(-1) ?? at;
  const count = Math.floor(Math.hypot(at[0] - x, at[1] - y) / tool.spacing());
  for (let i = 1; i <= count; i++) stroke.push([x + ((at[0] - x) * i) / count, y + ((at[1] - y) * i) / count]);
  if (count) tool.extend?.(stroke.slice(-count));
  trail.setAttribute("points", [...stroke, at].join(" "));
}

/** @param {Tool} held */
function begin(held) {
  stroke = [at];
  trail.style.strokeWidth = `${2 * held.radius()}px`;
  brush.classList.add("drawing");
  held.extend?.(stroke);
  moveTo(at);
}

/** @param {number[][]} pixels */
function end(pixels) {
  [stroke, pressed] = [null, null];
  brush.classList.remove("drawing");
  tool?.end(pixels);
}

function cancel() {
  if (stroke || pressed) end([]);
}

/** @param {PointerEvent} event */
function follow(event) {
  const { left, top } = frame.getBoundingClientRect();
  moveTo([event.clientX - left, event.clientY - top]);
}

/** @param {Event} event */
const isOnControl = ({ target }) => target instanceof Element && !!target.closest("label");

// These listen on the way down, so that a stroke does not turn the piece. A second finger does.
viewport.addEventListener(
  "pointerdown",
  (event) => {
    if (!event.isPrimary) return cancel();
    if (!tool || event.button || isOnControl(event)) return;
    follow(event);
    if (tool.reaches?.(at) === false) return;
    if (!tool.radius()) {
      pressed = at;
      return;
    }
    event.stopPropagation();
    viewport.setPointerCapture(event.pointerId);
    begin(tool);
  },
  true,
);
viewport.addEventListener("pointermove", (event) => tool && event.isPrimary && follow(event));
viewport.addEventListener("pointercancel", cancel);
viewport.addEventListener("pointerup", (event) => {
  if (!event.isPrimary) return;
  if (stroke) end([...stroke, at]);
  else if (pressed) end([pressed]);
});
viewport.addEventListener(
  "keydown",
  (event) => {
    if (!tool || isOnControl(event) || !(event.key === "Enter" || Object.hasOwn(ARROWS, event.key))) return;
    event.preventDefault();
    event.stopPropagation();
    const step = tool.radius() || KEY_STEP;
    if (event.key !== "Enter") moveTo(at.map((pixel, axis) => pixel + ARROWS[event.key][axis] * step));
    else if (stroke || !tool.radius()) end([...(stroke ?? []), at]);
    else begin(tool);
  },
  true,
);
