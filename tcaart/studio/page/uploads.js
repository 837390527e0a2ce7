// Files that are dropped anywhere on the page, or chosen.

import { find } from "./dom.js";
import { say } from "./notices.js";

/** @type {{groups: Record<string, {name: string, title: string, about: string}[]>, suffixes: string[], models: string[], sides: string[], mostBytes: number, mostFiles: number}} */
export const about = await (await fetch("about")).json();

const chooser = find("#files", HTMLInputElement);
const LIMIT = `${about.mostBytes / 1e6} MB`;

/** @param {string} [key] The key that is to take the file. Without one, it begins a piece. */
export function choose(key) {
  chooser.value = "";
  chooser.onchange = () => upload([...(chooser.files ?? [])], key);
  chooser.click();
}

/** @param {File} file */
function suffixOf(file) {
  const name = file.name.toLowerCase().replace(/\.toml\.txt$/, ".toml");
  return name.match(/\.[^.]*$/)?.[0] ?? "";
}

/** A PNG that tcaart made has its recipe first, and any other beside a model is a texture.
 * @param {File} file */
async function hasRecipe(file) {
  if (suffixOf(file) !== ".png") return [".toml", ".npz"].includes(suffixOf(file));
  const start = await new Response(file.slice(0, 4096)).text().catch(() => "");
  return start.includes("tcaart:recipe");
}

/** Those that are opened themselves, and those that a model among them may read.
 * @param {File[]} files */
async function partitioned(files) {
  if (!files.some((file) => about.models.includes(suffixOf(file)))) return { opened: files, sides: [] };
  const sides = files.filter((file) => about.sides.includes(suffixOf(file)));
  const known = files.filter((file) => about.suffixes.includes(suffixOf(file))); // A licence may come too.
  const withRecipe = (await Promise.all(known.map(hasRecipe))).includes(true);
  return { opened: withRecipe ? known : known.filter((file) => !sides.includes(file)), sides };
}

/** A recipe goes first, and what comes with it are its inputs. A model's side files go just before it.
 * @type {(files: File[], key?: string) => Promise<void>} */
async function upload(files, key) {
  const rank = (/** @type {File} */ file) =>
    [/\.toml(\.txt)?$/i, /\.npz$/i, /\.png$/i, /./].findIndex((kind) => kind.test(file.name));
  const { opened, sides } = await partitioned(files);
  if (key && opened.length > 1) return say("Choose one file, or a model with its materials and textures.", true);
  const twin = sides.find((file, index) => sides.findIndex((other) => other.name === file.name) < index);
  if (twin) return say(`Two files are named ${twin.name}. Zip the model's folder, and drop that.`, true);
  for (const [index, file] of opened.toSorted((a, b) => rank(a) - rank(b)).entries()) {
    if (!about.suffixes.includes(suffixOf(file))) {
      const fix = about.sides.includes(suffixOf(file))
        ? "Drop it together with its model."
        : `Give it one of ${about.suffixes.join(" ")}`;
      return say(`The studio cannot open ${file.name}. ${fix}`, true);
    }
    const query = { name: file.name, batch: crypto.randomUUID() };
    for (const side of about.models.includes(suffixOf(file)) ? sides : [])
      if (!(await put(side, { ...query, side: side.name }))) return;
    if (!(await put(file, { ...query, ...(key && { key }), ...(index && { extra: "1" }) }))) return;
  }
}

/** Says why, if the file was not taken.
 * @type {(file: File, query: Record<string, string>) => Promise<boolean>} */
async function put(file, query) {
  if (file.size > about.mostBytes) {
    say(`${file.name} is over ${LIMIT}, the limit. Give a smaller file.`, true);
    return false;
  }
  const answer = await fetch(`drop?${new URLSearchParams(query)}`, { method: "PUT", body: file }).catch(() => null);
  if (!answer?.ok) say((await answer?.text()) || `${file.name} could not be read. Try again.`, true);
  return Boolean(answer?.ok);
}

/** A file, or those in a folder and below it, less hidden ones.
 * @type {(entry: FileSystemEntry) => Promise<File[]>} */
async function filesIn(entry) {
  if (entry.isFile) return [await new Promise((...ends) => /** @type {FileSystemFileEntry} */ (entry).file(...ends))];
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const found = [];
  while (found.length <= about.mostFiles) {
    /** @type {FileSystemEntry[]} */
    const some = await new Promise((...ends) => reader.readEntries(...ends));
    if (!some.length) return found;
    for (const inner of some) if (!inner.name.startsWith(".")) found.push(...(await filesIn(inner)));
  }
  throw new RangeError();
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
  const entries = [...event.dataTransfer.items].flatMap((item) => item.webkitGetAsEntry() ?? []);
  if (entries.every((entry) => entry.isFile)) return upload([...event.dataTransfer.files]);
  Promise.all(entries.map(filesIn)).then(
    (found) =>
      found.flat().length
        ? upload(found.flat())
        : say("The folder is empty. Drop a model, an image or a recipe.", true),
    () =>
      say(`The folder has over ${about.mostFiles} files, or cannot be read. Drop the model and its textures.`, true),
  );
});
