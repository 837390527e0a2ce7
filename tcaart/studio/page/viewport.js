// The viewport shows the piece in the 3D viewer while it moves, and lays its picture over that at rest.

import { gestureOf, on, send } from "./connection.js";
import { find, load, whenQuiet } from "./dom.js";
import { say } from "./notices.js";

const MOST_PIXELS = 1600;
const MARGIN = 24; // pixels round a flat picture
const CUT = 4;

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
let aspect = 1;
let piece = -1;
let isChecking = false;
let isMoving = false;
let ownCamera = ""; // The gesture that has moved it, until the recipe has caught up.

export const zoom = () => camera.zoom;
export const isSolid = () => shown.isSolid;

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
  const fills = shown.isSolid && aspect === 1;
  const ratio = shown.isSolid ? aspect : picture.naturalWidth / picture.naturalHeight || 1;
  const width = Math.min(viewport.clientWidth - 2 * MARGIN, (viewport.clientHeight - 2 * MARGIN) * ratio);
  frame.style.width = fills ? "100%" : `${width}px`;
  frame.style.height = fills ? "100%" : `${width / ratio}px`;
  const isCurrent = still?.frame === shown.number && JSON.stringify(still.camera) === JSON.stringify(camera);
  const fits =
    Math.abs(picture.naturalWidth / picture.naturalHeight / (frame.clientWidth / frame.clientHeight) - 1) < 0.01;
  canvas.hidden = !(shown.isSolid && viewer);
  picture.hidden = !picture.naturalWidth || (!canvas.hidden && !(isCurrent && fits && !slider.valueAsNumber));
  find("#cutting").hidden = canvas.hidden;
  frame.classList.toggle("solid", shown.isSolid);
}

/** @param {Partial<Camera>} changes */
function aim(changes) {
  camera = { ...camera, ...changes };
  viewer?.aim(camera);
  arrange();
}

const commit = whenQuiet(() => {
  isMoving = false;
  const round = (/** @type {number} */ value, digits = 0) => +value.toFixed(digits);
  const azimuth = round((((camera.azimuth % 360) + 540) % 360) - 180);
  aim({ azimuth, elevation: round(camera.elevation), zoom: round(camera.zoom, 2) });
  const turned = shown.isSolid && { "picture.azimuth": camera.azimuth, "picture.elevation": camera.elevation };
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

/** @type {Record<string, () => void>} */
const keys = {
  ...tcaartGestures(frame, {
    turn(round, over) {
      if (shown.isSolid)
        move({ azimuth: camera.azimuth + round, elevation: Math.min(Math.max(camera.elevation + over, -90), 90) });
    },
    zoom: (factor) => move({ zoom: Math.min(Math.max(camera.zoom * factor, 0.4), 8) }),
  }),
  "]": () => cut(slider.valueAsNumber + CUT),
  "[": () => cut(slider.valueAsNumber - CUT),
};

on("frame", async ({ number, isFinal, background, solid, image }) => {
  if (solid) await viewer?.show(solid);
  if (image) {
    still = undefined;
    await load(picture, image);
  }
  shown = { number, isSolid: !!solid };
  frame.style.background = background;
  frame.dataset.frame = isFinal ? "final" : "preview";
  arrange();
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
  [aspect, piece] = [recipe.aspect, state.piece];
  if (!ownCamera && JSON.stringify(recipe.camera) !== JSON.stringify(viewer?.camera())) aim(recipe.camera);
  arrange();
});
on("connection", ({ isOpen }) => isOpen && sendViewport());

const sendViewportSoon = whenQuiet(sendViewport, 150);
new ResizeObserver(() => {
  arrange();
  sendViewportSoon();
}).observe(viewport);
frame.addEventListener("keydown", (event) => {
  const isShortcut = event.metaKey || event.ctrlKey !== event.altKey; // Both together are AltGr.
  if (isShortcut || !Object.hasOwn(keys, event.key)) return;
  event.preventDefault();
  keys[event.key]();
});
slider.oninput = () => cut();
side.onchange = () => cut(slider.valueAsNumber || 50);
canvas.addEventListener("webglcontextlost", () => say("The browser has stopped drawing in 3D. Reload the page.", true));
