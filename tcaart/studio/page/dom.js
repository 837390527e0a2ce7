// Finding and making elements. Text is only ever set as text.

/** @type {<Kind extends Element = HTMLElement>(selector: string, kind?: new () => Kind) => Kind} */
export function find(selector, kind) {
  const found = document.querySelector(selector);
  if (!(found instanceof (kind ?? HTMLElement))) throw new Error(`The page lacks ${selector}.`);
  return /** @type {never} */ (found);
}

/** @type {<Tag extends keyof HTMLElementTagNameMap>(tag: Tag, properties?: Partial<HTMLElementTagNameMap[Tag]>, ...children: (Node | string)[]) => HTMLElementTagNameMap[Tag]} */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @type {(onclick: () => void, properties: Partial<HTMLButtonElement>, ...children: (Node | string)[]) => HTMLButtonElement} */
export const button = (onclick, properties, ...children) =>
  make("button", { type: "button", onclick, ...properties }, ...children);

/** Resolves once it, or a newer one in its place, is shown.
 * @type {(image: HTMLImageElement, bytes: Bytes) => Promise<void>} */
export async function load(image, bytes) {
  const address = URL.createObjectURL(new Blob([bytes]));
  image.src = address;
  // In Firefox, `decode` alone may end while the image still has its old size.
  await new Promise((done) => {
    for (const kind of ["load", "error"]) image.addEventListener(kind, done, { once: true });
  });
  await image.decode().catch(() => {});
  URL.revokeObjectURL(address);
}

/** @param {Bytes} bytes */
export function imageOf(bytes) {
  const image = make("img", { alt: "" });
  load(image, bytes);
  return image;
}

/** @type {(buttons: Iterable<Element>, chosen: Element | null) => void} */
export function press(buttons, chosen) {
  for (const each of buttons) each.ariaPressed = `${each === chosen}`;
}

/** @type {(call: () => void, ms: number) => () => void} */
export function whenQuiet(call, ms) {
  let timer = 0;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(call, ms);
  };
}
