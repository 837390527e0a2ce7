// The viewer's controls on a piece's page.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const loadScript = (src) =>
    new Promise((onload, onerror) => {
      document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror }));
    });

  const canvas = document.querySelector("canvas");
  const gl = window.DecompressionStream && canvas.getContext("webgl2", { antialias: false });
  if (!gl) return;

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

  function showNotice(id) {
    for (const notice of byId("notice").children) notice.hidden = notice.id !== id;
  }

  function giveUp() {
    show(false);
    byId("controls").hidden = true;
    showNotice("trouble");
  }

  const focusView = () => canvas.focus({ preventScroll: true });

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
      showNotice("loading");
      if (loading) return;
      loading = true;
      await loadScript("solid.js").catch(() => {});
      if (window.tcaartSolid) viewer = await viewerOf(window.tcaartSolid).catch(giveUp);
      else if (wanted) showNotice("unfetched");
      loading = false;
    }
    if (!viewer || !wanted) return;
    showNotice(null);
    show(true);
    cut();
    focusView();
  }

  function showPicture() {
    wanted = false;
    showNotice(null);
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

  const steering = {
    turn: (...by) => viewer.turn(...by),
    zoom: (by) => viewer.zoom(by),
    deepenCut: (by) => cut(slider.valueAsNumber + by),
  };
  const onKey = tcaartGestures(canvas, steering, { 0: reset });

  // A control that was reached by Tab keeps the focus and its arrows. After a click, the view has them.
  figure.addEventListener("pointerdown", () => (pointing = true));
  addEventListener("keydown", (event) => (pointing &&= event.key !== "Tab"));
  for (const type of ["click", "change"]) {
    byId("controls").addEventListener(type, ({ target }) => {
      const opening = type === "click" && target === byId("side");
      if (pointing && !opening) focusView();
    });
  }
  figure.addEventListener("keydown", (event) => {
    if (canvas.hidden || (event.target.matches("input, select") && event.key.startsWith("Arrow"))) return;
    onKey(event);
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
