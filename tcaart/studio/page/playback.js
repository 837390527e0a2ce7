// Playing the growth, and saying what the live worker is busy with.

import { on, send } from "./connection.js";
import { find } from "./dom.js";

/** @type {Record<string, string>} */
const WORDS = {
  compiling: "Compiling for this machine, the first time only…",
  reading: "Reading the model…",
  linking: "Growing…",
  growing: "Growing…",
  judging: "Checking the print…",
};
/** @type {Record<string, string>} */
const ENDS = {
  died: "It has died",
  filled: "It has filled the box",
  finished: "It is fully grown",
  jammed: "It has jammed",
};

/** @type {Messages["status"]} */
let status = { revision: 0, stage: null };
/** @type {Messages["state"] | undefined} */
let state;

function show() {
  if (!state) return;
  const { stage, step, isPlaying, stopped } = status;
  const isBusy = !!state.recipe && (!!stage || status.revision < state.revision);
  let words = isBusy ? (WORDS[stage ?? "growing"] ?? "Sharpening…") : "";
  if (isPlaying)
    words = stopped
      ? `${ENDS[stopped] ?? "It has settled"}. Paint on it, or move a control.`
      : "Growing. Move a control to steer it.";
  if (state.problem?.isLasting || state.error)
    words = state.recipe ? "This is the last piece that worked." : "Mend the recipe to see its piece.";
  find("#status").textContent = words;
  find("#status").hidden = !words;
  find("#viewport").ariaBusy = `${isBusy}`;
  find("#verdict").classList.toggle("stale", isBusy);
  find("#steps").textContent =
    step === undefined || state.problem?.isLasting ? "" : `step ${step.toLocaleString("en")}`;
  find("#playback").hidden = !state.recipe?.grows;
  find("#play").ariaLabel = isPlaying ? "Pause" : "Play";
  find("#play use", SVGUseElement).setAttribute("href", isPlaying ? "#i-pause" : "#i-play");
}

on("status", (news) => {
  status = news;
  show();
});
on("state", (news) => {
  state = news;
  show();
});
for (const action of ["replay", "step"]) find(`#${action}`).onclick = () => send({ do: "play", action });
find("#play").onclick = () => send({ do: "play", action: status.isPlaying ? "pause" : "play" });
find("#frame").addEventListener("keydown", (event) => {
  if (event.key !== " " || !find("#play").checkVisibility()) return;
  event.preventDefault();
  find("#play").click();
});
