// What is said at the foot of the window: news, slow work, and a lost connection.

import { on, send } from "./connection.js";
import { find } from "./dom.js";

const NEWS_MS = 7000;
const OFFLINE_MS = 1500;
const notice = find("#notice");
let fading = 0;
let waiting = 0;

/** Bad news stays until it is closed, or the piece changes.
 * @type {(message: string, isBad?: boolean, undo?: () => void) => void} */
export function say(message, isBad = false, undo) {
  const button = find("#notice button");
  button.textContent = undo ? "Undo" : "Close";
  button.onclick = () => {
    say("");
    undo?.();
  };
  clearTimeout(fading);
  find("#notice span").textContent = message;
  notice.classList.toggle("bad", isBad);
  notice.hidden = !message;
  if (message && !isBad) fading = setTimeout(() => say(""), NEWS_MS);
}

/** @param {boolean} isOffline */
function showOffline(isOffline) {
  find("#offline").hidden = !isOffline;
  find("#work").inert = isOffline;
  find("#start").inert = isOffline;
}

let revision = 0;
on("state", (state) => {
  if (state.revision !== revision && notice.classList.contains("bad")) say("");
  revision = state.revision;
});
on("notice", ({ message, isNews }) => say(message, !isNews));
on("errand", ({ doing, progress }) => {
  find("#errand").hidden = !doing;
  find("#errand span").textContent = progress ? `${doing}: ${progress}` : `${doing}…`;
});
on("link", ({ isOpen }) => {
  if (isOpen) {
    clearTimeout(waiting);
    waiting = 0;
    showOffline(false);
  } else waiting ||= setTimeout(() => showOffline(true), OFFLINE_MS);
});
find("#errand button").onclick = () => send({ do: "cancel" });
