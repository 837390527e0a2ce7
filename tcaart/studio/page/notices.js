// The notices, which lie over the piece and never over a control: messages, a background job's progress, and a lost connection.

import { on, send } from "./connection.js";
import { find } from "./dom.js";

const NOTICE_MS = 7000;
const OFFLINE_MS = 1500;
const notice = find("#notice");
let fading = 0;
let waiting = 0;

/** An error stays until it is closed, or the piece changes.
 * @type {(message: string, isError?: boolean, undo?: () => void) => void} */
export function say(message, isError = false, undo) {
  const button = find("#notice button");
  button.textContent = undo ? "Undo" : "Close";
  button.onclick = () => {
    say("");
    undo?.();
  };
  clearTimeout(fading);
  find("#notice span").textContent = message;
  notice.classList.toggle("error", isError);
  notice.hidden = !message;
  if (message && !isError) fading = setTimeout(() => say(""), NOTICE_MS);
}

/** @param {boolean} isOffline */
function showOffline(isOffline) {
  find("#offline").hidden = !isOffline;
  for (const part of document.querySelectorAll(":is(#start, #work, main) > :not(main, #notices)")) {
    part.toggleAttribute("inert", isOffline);
  }
}

let revision = 0;
on("state", (state) => {
  if (state.revision !== revision && notice.classList.contains("error")) say("");
  revision = state.revision;
});
on("notice", ({ message, isError }) => say(message, isError));
on("job", ({ doing, progress }) => {
  find("#job").hidden = !doing;
  find("#job span").textContent = progress ? `${doing}: ${progress}` : `${doing}…`;
});
on("connection", ({ isOpen }) => {
  if (isOpen) {
    clearTimeout(waiting);
    waiting = 0;
    showOffline(false);
  } else waiting ||= setTimeout(() => showOffline(true), OFFLINE_MS);
});
find("#job button").onclick = () => send({ do: "cancel" });
