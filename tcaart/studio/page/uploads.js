// Files that are dropped anywhere on the page, or chosen.

import { find } from "./dom.js";
import { say } from "./notices.js";

/** @type {{groups: Record<string, {name: string, title: string, about: string}[]>, suffixes: string[], mostBytes: number}} */
export const about = await (await fetch("about")).json();

const chooser = find("#files", HTMLInputElement);
const LIMIT = `${about.mostBytes / 1e6} MB`;

/** @param {string} [key] The key that is to take the file. Without one, it begins a piece. */
export function choose(key) {
  chooser.value = "";
  chooser.multiple = !key;
  chooser.onchange = () => upload([...(chooser.files ?? [])], key);
  chooser.click();
}

/** A recipe goes first, and what comes with it are its inputs.
 * @type {(files: File[], key?: string) => Promise<void>} */
async function upload(files, key) {
  const rank = (/** @type {File} */ file) =>
    [/\.toml(\.txt)?$/i, /\.npz$/i, /\.png$/i, /./].findIndex((kind) => kind.test(file.name));
  for (const [index, file] of files.toSorted((a, b) => rank(a) - rank(b)).entries()) {
    const suffix =
      file.name
        .toLowerCase()
        .replace(/\.toml\.txt$/, ".toml")
        .match(/\.[^.]*$/)?.[0] ?? "";
    if (file.size > about.mostBytes) return say(`${file.name} is over ${LIMIT}, the limit. Give a smaller file.`, true);
    if (!about.suffixes.includes(suffix))
      return say(`The studio cannot open ${file.name}. Give it one of ${about.suffixes.join(" ")}`, true);
    const query = new URLSearchParams({ name: file.name, ...(key && { key }), ...(index && { extra: "1" }) });
    const answer = await fetch(`drop?${query}`, { method: "PUT", body: file }).catch(() => null);
    if (!answer?.ok) return say((await answer?.text()) || `${file.name} could not be read. Try again.`, true);
  }
}

find("#limit").textContent = `Up to ${LIMIT}.`;
addEventListener("dragover", (event) => {
  if (!event.dataTransfer?.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
});
addEventListener("dragleave", (event) => {
  if (!event.relatedTarget) document.body.classList.remove("dropping");
});
addEventListener("drop", (event) => {
  document.body.classList.remove("dropping");
  if (!event.dataTransfer?.files.length) return;
  event.preventDefault();
  upload([...event.dataTransfer.files]);
});
