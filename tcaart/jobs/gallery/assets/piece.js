// A piece's page: its downloads, and the viewer's controls.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const loadScript = (src) =>
    new Promise((onload, onerror) => {
      document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror }));
    });

  // From disk a download keeps its file's own name, so use the files that are named for the piece.
  if (location.protocol === "file:") {
    const sign = new URL(byId("downloads").dataset.localSign, location);
    loadScript(sign).then(
      () => {
        for (const link of document.querySelectorAll("[data-local]")) link.href = new URL(link.download, sign);
      },
      () => {},
    ); // The site was copied without its cache.
  }

  const canvas = document.querySelector("canvas");
  const gl = window.DecompressionStream && canvas?.getContext("webgl2", { antialias: false });
  if (!gl) return;

  const CUT = 4;
  const slider = byId("cut");
  const figure = canvas.closest("figure");
  let viewer,
    loading = false,
    wanted = false,
    pointing = false;

  function show(solid) {
    canvas.hidden = byId("cutting").hidden = byId("reset").hidden = byId("hint").hidden = !solid;
    canvas.parentNode.classList.toggle("turning", solid);
    byId("show-solid").setAttribute("aria-pressed", solid);
    byId("show-picture").setAttribute("aria-pressed", !solid);
  }

  function tell(id) {
    for (const notice of byId("notice").children) notice.hidden = notice.id !== id;
  }

  function giveUp() {
    show(false);
    byId("controls").hidden = true;
    tell("trouble");
  }

  const takeKeys = () => canvas.focus({ preventScroll: true });

  async function viewerOf(solid) {
    const [width, height] = ["width", "height"].map((side) => figure.querySelector("img").getAttribute(side));
    const made = tcaartViewer(gl, { aspect: width / height, lampFollows: true });
    await made.show(solid);
    made.aim(solid.camera);
    return made;
  }

  // The solid loads only when asked for. Only what fails after it has arrived is the browser's fault.
  async function showSolid() {
    wanted = true;
    if (!viewer) {
      tell("loading");
      if (loading) return;
      loading = true;
      await loadScript("solid.js").catch(() => {});
      if (window.tcaartSolid) viewer = await viewerOf(window.tcaartSolid).catch(giveUp);
      else if (wanted) tell("unfetched");
      loading = false;
    }
    if (!viewer || !wanted) return;
    tell(null);
    show(true);
    cut();
    takeKeys();
  }

  function showPicture() {
    wanted = false;
    tell(null);
    show(false);
  }

  function cut(depth = slider.valueAsNumber) {
    slider.value = depth;
    viewer.cut(byId("side").value, slider.valueAsNumber / 100);
  }

  function reset() {
    viewer.aim(tcaartSolid.camera);
    cut(0);
  }

  const keys = {
    ...tcaartGestures(canvas, { turn: (...by) => viewer.turn(...by), zoom: (by) => viewer.zoom(by) }),
    "]": () => cut(slider.valueAsNumber + CUT),
    "[": () => cut(slider.valueAsNumber - CUT),
    0: reset,
  };

  // A control that was reached by Tab keeps the focus and its arrows. After a click, the view has them.
  figure.addEventListener("pointerdown", () => (pointing = true));
  addEventListener("keydown", (event) => (pointing &&= event.key !== "Tab"));
  for (const type of ["click", "change"]) {
    byId("controls").addEventListener(type, ({ target }) => {
      const opening = type === "click" && target === byId("side");
      if (pointing && !opening) takeKeys();
    });
  }
  figure.addEventListener("keydown", (event) => {
    if (canvas.hidden || (event.target.matches("input, select") && event.key.startsWith("Arrow"))) return;
    const shortcut = event.metaKey || event.ctrlKey !== event.altKey; // Both together are AltGr.
    if (shortcut || !Object.hasOwn(keys, event.key)) return;
    event.preventDefault();
    keys[event.key]();
  });
  canvas.addEventListener("dblclick", reset);
  canvas.addEventListener("webglcontextlost", giveUp);
  slider.addEventListener("input", () => cut());
  byId("side").addEventListener("change", () => cut(slider.valueAsNumber || 50));
  byId("reset").addEventListener("click", reset);
  byId("show-picture").addEventListener("click", showPicture);
  for (const id of ["show-solid", "retry"]) byId(id).addEventListener("click", showSolid);
  byId("controls").hidden = false;
})();
