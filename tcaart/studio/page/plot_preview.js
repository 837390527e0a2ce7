// An SVG for a pen or a laser is shown before it is saved, since it is not the picture in the viewport.

import { find } from "./dom.js";

const KINDS = {
  pen: {
    title: "For a pen plotter",
    words: "These are the pen's own lines. To change them, set picture.plot and picture.pen under Every key.",
    style: "",
  },
  laser: {
    title: "For a laser cutter",
    words: "The laser cuts along these lines. The file holds only hairlines.",
    style: `path { stroke-width: 0.8px; vector-effect: non-scaling-stroke }
      g:not([id]) path { fill: #d9b98a; stroke: #c4162f }`,
  },
};

const dialog = find("#plot", HTMLDialogElement);
const image = find("#plot img", HTMLImageElement);

/** @type {(kind: keyof typeof KINDS, address: string, save: () => void) => Promise<void>} */
export async function preview(kind, address, save) {
  const { title, words, style } = KINDS[kind];
  const svg = await (await fetch(address)).text();
  const sides = svg.match(/width="([\d.]+)mm" height="([\d.]+)mm"/)?.slice(1) ?? [];
  const shown = new Blob([svg.replace("</svg>", `<style>${style}</style></svg>`)], { type: "image/svg+xml" });
  URL.revokeObjectURL(image.src);
  image.src = URL.createObjectURL(shown);
  find("#plot h2").textContent = `${title}, ${sides.map((mm) => +Number(mm).toFixed(1)).join(" × ")} mm`;
  find("#plot .note").textContent = words;
  find("#plot .filled").onclick = save;
  dialog.showModal();
}

for (const each of dialog.querySelectorAll("button")) each.addEventListener("click", () => dialog.close());
