// A piece's page: the copy button, and the viewer's controls. The solid loads only when asked for.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);

  byId("copy").hidden = !navigator.clipboard;
  byId("copy").addEventListener("click", () => {
    navigator.clipboard.writeText(byId("command").textContent).then(
      () => {
        byId("copy").textContent = "Copied";
        setTimeout(() => (byId("copy").textContent = "Copy"), 1500);
      },
      () => getSelection().selectAllChildren(byId("command")),
    );
  });

  const canvas = document.querySelector("canvas");
  const gl = window.DecompressionStream && canvas?.getContext("webgl2", { antialias: false, depth: false });
  if (!gl) return;

  const TURN = 0.12, ZOOM = 1.15, CUT = 4;
  const slider = byId("cut"), fingers = new Map();
  let loading, viewer;

  function show(solid) {
    canvas.hidden = byId("cutting").hidden = byId("hint").hidden = !solid;
    canvas.parentNode.classList.toggle("turning", solid);
    byId("show-solid").setAttribute("aria-pressed", solid);
    byId("show-picture").setAttribute("aria-pressed", !solid);
  }

  function giveUp() {
    show(false);
    byId("controls").hidden = true;
    byId("trouble").hidden = false;
  }

  async function load() {
    await new Promise((onload, onerror) => {
      document.head.append(Object.assign(document.createElement("script"), { src: "solid.js", onload, onerror }));
    });
    viewer = await tcaartViewer(gl, window.tcaartSolid);
  }

  function cut(depth = slider.valueAsNumber) {
    slider.value = depth;
    viewer.cut(byId("side").value, slider.valueAsNumber / 100);
  }

  function reset() {
    viewer.reset();
    cut(0);
  }

  const keys = {
    ArrowLeft: () => viewer.turn(TURN, 0),
    ArrowRight: () => viewer.turn(-TURN, 0),
    ArrowUp: () => viewer.turn(0, -TURN),
    ArrowDown: () => viewer.turn(0, TURN),
    "+": () => viewer.zoom(ZOOM),
    "=": () => viewer.zoom(ZOOM),
    "-": () => viewer.zoom(1 / ZOOM),
    "]": () => cut(slider.valueAsNumber + CUT),
    "[": () => cut(slider.valueAsNumber - CUT),
    0: reset,
  };

  function spread() {
    const [a, b] = fingers.values();
    return Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) || 1;
  }

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, event);
  });
  canvas.addEventListener("pointermove", (event) => {
    const last = fingers.get(event.pointerId);
    if (!last) return;
    const before = fingers.size > 1 && spread(), rate = 4 / canvas.clientHeight;
    fingers.set(event.pointerId, event);
    if (before) viewer.zoom(spread() / before);
    else viewer.turn((last.clientX - event.clientX) * rate, (event.clientY - last.clientY) * rate);
  });
  for (const type of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(type, (event) => fingers.delete(event.pointerId));
  }
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    viewer.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.04 : event.ctrlKey ? 0.01 : 0.0015)));
  }, { passive: false });
  canvas.addEventListener("keydown", (event) => {
    const shortcut = event.metaKey || event.ctrlKey !== event.altKey; // Both together are AltGr.
    if (shortcut || !Object.hasOwn(keys, event.key)) return;
    event.preventDefault();
    keys[event.key]();
  });
  canvas.addEventListener("dblclick", reset);
  canvas.addEventListener("webglcontextlost", giveUp);
  slider.addEventListener("input", () => cut());
  byId("side").addEventListener("change", () => cut(slider.valueAsNumber || 50));
  byId("show-picture").addEventListener("click", () => show(false));
  byId("show-solid").addEventListener("click", () => {
    (loading ??= load()).then(() => {
      show(true);
      cut();
      canvas.focus({ preventScroll: true });
    }, giveUp);
  });
  byId("controls").hidden = false;
})();
