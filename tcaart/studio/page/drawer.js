// The drawer beside the controls, which shows one section at a time. A section hears of it by "open".

import { find } from "./dom.js";

const tabs = [...document.querySelectorAll("#tabs button")];

/** @param {string | null} name */
export function openDrawer(name) {
  find("#drawer").hidden = !name;
  for (const tab of tabs) {
    const section = find(`#${tab.getAttribute("aria-controls")}`);
    const wasHidden = section.hidden;
    section.hidden = section.id !== name;
    tab.ariaExpanded = `${!section.hidden}`;
    if (wasHidden && !section.hidden) section.dispatchEvent(new Event("open"));
  }
}

for (const tab of tabs) {
  tab.addEventListener("click", () =>
    openDrawer(tab.ariaExpanded === "true" ? null : tab.getAttribute("aria-controls")),
  );
}
