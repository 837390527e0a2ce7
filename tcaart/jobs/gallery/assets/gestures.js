// Turning, zooming and cutting, by dragging, pinching, the wheel and keys.
"use strict";
window.tcaartGestures = (surface, steering, ownKeys = {}) => {
  const TURN = 7; // degrees for a key
  const DRAG = 230; // degrees for the surface's height
  const ZOOM = 1.15;
  const CUT = 4; // per cent for a key
  /** @type {Map<number, PointerEvent>} */
  const fingers = new Map();

  function spread() {
    const [a, b] = fingers.values();
    return Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) || 1;
  }

  surface.addEventListener("pointerdown", (event) => {
    surface.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, event);
  });
  surface.addEventListener("pointermove", (event) => {
    const last = fingers.get(event.pointerId);
    if (!last) return;
    const before = fingers.size > 1 && spread();
    const rate = DRAG / surface.clientHeight;
    fingers.set(event.pointerId, event);
    if (before) steering.zoom(spread() / before);
    else steering.turn((last.clientX - event.clientX) * rate, (event.clientY - last.clientY) * rate);
  });
  surface.addEventListener("lostpointercapture", (event) => fingers.delete(event.pointerId));
  surface.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      steering.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.04 : event.ctrlKey ? 0.01 : 0.0015)));
    },
    { passive: false },
  );

  /** @type {Record<string, () => void>} */
  const keys = {
    ArrowLeft: () => steering.turn(TURN, 0),
    ArrowRight: () => steering.turn(-TURN, 0),
    ArrowUp: () => steering.turn(0, -TURN),
    ArrowDown: () => steering.turn(0, TURN),
    "+": () => steering.zoom(ZOOM),
    "=": () => steering.zoom(ZOOM),
    "-": () => steering.zoom(1 / ZOOM),
    "]": () => steering.deepenCut(CUT),
    "[": () => steering.deepenCut(-CUT),
    ...ownKeys,
  };

  return (event) => {
    const isShortcut = event.metaKey || event.ctrlKey !== event.altKey; // Both together are AltGr.
    if (isShortcut || !Object.hasOwn(keys, event.key)) return;
    event.preventDefault();
    keys[event.key]();
  };
};
