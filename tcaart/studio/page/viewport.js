// The viewport shows the piece in the 3D viewer while it moves, and lays its picture over that at rest.

import { gestureOf, on, send } from "./connection.js";
import { find, load, whenQuiet } from "./dom.js";
import { say } from "./notices.js";

const MOST_PIXELS = 1600;
const MARGIN = 24; // pixels round a flat picture
const FROM_ABOVE = { azimuth: 0, elevation: 90 };

const viewport = find("#viewport");
const canvas = find("canvas", HTMLCanvasElement);
const picture = find("#picture", HTMLImageElement);
const slider = find("#cut", HTMLInputElement);
const side = find("#side", HTMLSelectElement);
export const frame = find("#frame");

const gl = canvas.getContext("webgl2", { antialias: false });
/** Without WebGL, the pictures alone are shown. */
export const viewer = gl && tcaartViewer(gl, { finest: 1, drawn: () => frame.dispatchEvent(new Event("drawn")) });

/** @type {Camera} */
let camera = { azimuth: 0, elevation: 0, zoom: 1, projection: "perspective" };
/** @type {Omit<Messages["picture"], "image"> | undefined} */
let still;
let shown = { number: 0, isSolid: false };
/** @type {{piece?: Solid, instead: Solid | null}} */
const solids = { instead: null };
let toolHint = "";
let aspect = 1;
let piece = -1;
let isFlat = false; // Its model is then seen as its picture is.
let isChecking = false;
let isMoving = false;
let ownCamera = ""; // The gesture that has moved it, until the recipe has caught up.

const turns = () => (solids.instead ? !isFlat : shown.isSolid);
export const zoom = () => camera.zoom;
export const isSolid = () => shown.isSolid;

/** Shows another solid in the piece's place, until it is given null.
 * @param {Solid | null} solid */
export async function showInstead(solid) {
  solids.instead = solid;
  const wanted = solid ?? solids.piece;
  if (wanted) await viewer?.show(wanted);
  aim({});
}

/** @param {string} words A tool's own. Without them, it says how to look at the piece. */
export function hint(words) {
  toolHint = words;
  const turning = shown.isSolid ? "Drag or use the arrows to turn it. " : "";
  find("#hint").textContent = words || `${turning}Scroll or pinch to zoom.`;
}

/** @param {boolean} wanted */
export function check(wanted) {
  isChecking = wanted;
  sendViewport();
}

function sendViewport() {
  const sides = [viewport.clientWidth, viewport.clientHeight];
  const density = Math.min(devicePixelRatio, MOST_PIXELS / Math.max(...sides));
  if (Math.min(...sides) < 40) return;
  send({
    do: "viewport",
    pixels: sides.map((length) => Math.max(Math.round(length * density), 8)),
    checking: isChecking,
  });
}

function arrange() {
  const fills = !!solids.instead || (shown.isSolid && aspect === 1);
  const ratio = shown.isSolid ? aspect : picture.naturalWidth / picture.naturalHeight || 1;
  const width = Math.min(viewport.clientWidth - 2 * MARGIN, (viewport.clientHeight - 2 * MARGIN) * ratio);
  frame.style.width = fills ? "100%" : `${width}px`;
  frame.style.height = fills ? "100%" : `${width / ratio}px`;
  const isCurrent = still?.frame === shown.number && JSON.stringify(still.camera) === JSON.stringify(camera);
  const fits =
    Math.abs(picture.naturalWidth / picture.naturalHeight / (frame.clientWidth / frame.clientHeight) - 1) < 0.01;
  const isCovering = isCurrent && fits && !slider.valueAsNumber && !solids.instead;
  canvas.hidden = !((shown.isSolid || solids.instead) && viewer);
  picture.hidden = !picture.naturalWidth || !(canvas.hidden || isCovering);
  find("#cutting").hidden = canvas.hidden;
  frame.classList.toggle("solid", shown.isSolid);
}

/** @param {Partial<Camera>} changes */
function aim(changes) {
  camera = { ...camera, ...changes };
  viewer?.aim(isFlat ? { ...camera, ...FROM_ABOVE } : camera);
  arrange();
}

const commit = whenQuiet(() => {
  isMoving = false;
  const round = (/** @type {number} */ value, digits = 0) => +value.toFixed(digits);
  const azimuth = round((((camera.azimuth % 360) + 540) % 360) - 180);
  aim({ azimuth, elevation: round(camera.elevation), zoom: round(camera.zoom, 2) });
  const turned = turns() && { "picture.azimuth": camera.azimuth, "picture.elevation": camera.elevation };
  if (find("#error").textContent) return; // The text is being mended, and must stay.
  ownCamera = gestureOf("camera");
  send({ do: "set", changes: { "picture.zoom": camera.zoom, ...turned }, gesture: ownCamera });
}, 200);

/** @param {Partial<Camera>} changes */
function move(changes) {
  [ownCamera, isMoving] = ["unsent", true];
  aim(changes);
  commit();
}

function cut(depth = slider.valueAsNumber) {
  slider.value = `${depth}`;
  viewer?.cut(/** @type {Side} */ (side.value), slider.valueAsNumber / 100);
  arrange();
}

const onKey = tcaartGestures(frame, {
  turn(round, over) {
    if (turns())
      move({ azimuth: camera.azimuth + round, elevation: Math.min(Math.max(camera.elevation + over, -90), 90) });
  },
  zoom: (factor) => move({ zoom: Math.min(Math.max(camera.zoom * factor, 0.4), 8) }),
  deepenCut: (by) => cut(slider.valueAsNumber + by),
});

on("frame", async ({ number, isFinal, background, solid, image }) => {
  solids.piece = solid;
  if (solid && !solids.instead) await viewer?.show(solid);
  if (image) {
    still = undefined;
    await load(picture, image);
  }
  shown = { number, isSolid: !!solid };
  frame.style.background = background;
  frame.dataset.frame = isFinal ? "final" : "preview";
  arrange();
  hint(toolHint);
  // A hidden tab draws nothing, and so asks for nothing.
  requestAnimationFrame(() => requestAnimationFrame(() => send({ do: "drawn" })));
});
on("picture", async ({ image, ...about }) => {
  still = undefined;
  await load(picture, image);
  still = about;
  arrange();
});
on("state", ({ recipe, gesture, ...state }) => {
  if (!recipe) return;
  if (state.piece !== piece) cut(0);
  if (gesture === ownCamera || (!isMoving && !state.error && !gesture.includes(" camera "))) ownCamera = "";
  [aspect, piece, isFlat] = [recipe.aspect, state.piece, !recipe.isObject];
  const wanted = ownCamera ? camera : recipe.camera;
  if (JSON.stringify(wanted) !== JSON.stringify(viewer?.camera())) aim(wanted);
  arrange();
});
on("connection", ({ isOpen }) => isOpen && sendViewport());

const sendViewportSoon = whenQuiet(sendViewport, 150);
new ResizeObserver(() => {
  arrange();
  sendViewportSoon();
}).observe(viewport);
frame.addEventListener("keydown", onKey);
slider.oninput = () => cut();
side.onchange = () => cut(slider.valueAsNumber || 50);
canvas.addEventListener("webglcontextlost", () => say("The browser has stopped drawing in 3D. Reload the page.", true));
