// The inputs for each kind of control. Each gives its elements, and a way to show a newer control.

import { gestureOf, send } from "./connection.js";
import { button, make, press } from "./dom.js";

/** @typedef {{beside?: HTMLElement[], below?: HTMLElement, show: (control: Control) => void}} Field */

const MOST_SEED = 100000;

/** @type {(control: Control, value: unknown, by?: string) => void} */
function set({ path }, value, by = "value") {
  send({ do: "set", changes: { [path]: value }, by, gesture: gestureOf(path) });
}

/** A file is known by its own name, without its copy's digest.
 * @param {unknown} value */
const fileName = (value) => `${value}`.replace(/.*\//, "").replace(/-[0-9a-f]{8}\./, ".");

/** @type {(control: Control, id: string, by: string) => {box: HTMLInputElement, show: (value: unknown) => void}} */
function typed(control, id, by) {
  const box = make("input", { id, type: "text", autocomplete: "off", spellcheck: false });
  let isEdited = false;
  const fit = () => box.style.setProperty("--letters", `${box.value.length}`);
  box.oninput = () => {
    isEdited = true;
    fit();
  };
  box.onblur = () => {
    isEdited = false;
  };
  box.onchange = () => {
    if (!isEdited) return;
    const number = Number(box.value.replace(",", "."));
    const isNumber = by === "dial" && box.value.trim() !== "" && Number.isFinite(number);
    set(control, isNumber ? number : box.value, by === "dial" ? by : "typing");
    isEdited = false;
  };
  return {
    box,
    show(value) {
      if (!isEdited) box.value = `${value ?? ""}`;
      fit();
    },
  };
}

/** @type {Record<Control["kind"], (control: Control, id: string) => Field>} */
export const FIELDS = {
  slider(control, id) {
    const by = control.turns ? "dial" : "value";
    const range = make("input", { id, type: "range" });
    const { box, show } = typed(control, `${id}-number`, by);
    box.ariaLabel = `${control.label}, as a number`;
    /** @type {{min: number, max: number, step: number} | undefined} */
    let first;
    range.oninput = () => {
      show(range.value);
      set(control, range.valueAsNumber, by);
    };
    return {
      beside: [box, make("span", { className: "unit" }, control.unit ?? "")],
      below: range,
      // The range stays as it first was, so that the thumb does, while the value is well within it.
      show({ value, low = 0, high = 1, step = 1 }) {
        first ??= { min: low, max: high, step };
        const isWithin = Number(value) > first.min && Number(value) + first.step <= first.max;
        const below = first.step * Math.max(Math.floor((first.min - low) / first.step), 0);
        const wider = { min: +(first.min - below).toPrecision(12), max: Math.max(high, first.max) };
        Object.assign(range, first, isWithin ? {} : wider);
        range.value = `${value}`;
        show(+Number(value).toPrecision(5));
      },
    };
  },

  choice(control, id) {
    const select = make("select", { id });
    const worded = control.isTyped ? String : fileName;
    select.onchange = () => set(control, select.value || null, control.isTyped && select.value ? "typing" : "value");
    return {
      beside: [select],
      show({ value, choices = [], optional, unset = "unset" }) {
        const names = [...new Set([...(optional ? [""] : []), ...choices, `${value ?? ""}`])];
        const labelOf = (/** @type {string} */ name) => (name ? worded(name) : unset);
        const kept = names.filter((name) => !name || labelOf(name) !== unset || !names.includes(""));
        if (`${[...select.options].map((option) => option.value)}` !== `${kept}`) {
          select.replaceChildren(...kept.map((name) => new Option(labelOf(name), name)));
        }
        select.value = kept.includes(`${value}`) ? `${value}` : "";
      },
    };
  },

  flag(control, id) {
    const box = make("input", { id, type: "checkbox" });
    box.onchange = () => set(control, box.checked);
    return {
      beside: [box],
      show({ value }) {
        box.checked = !!value;
      },
    };
  },

  text(control, id) {
    const { box, show } = typed(control, id, "typing");
    box.placeholder = "unset";
    return { beside: [box], show: ({ value }) => show(value) };
  },

  seed(control, id) {
    const { box, show } = typed(control, id, "typing");
    const roll = () => set(control, 2 + Math.floor(Math.random() * MOST_SEED));
    const title = "Another pattern of the same kind";
    return {
      beside: [button(roll, { className: "outlined", title }, "Shuffle"), box],
      show: ({ value }) => show(value),
    };
  },

  palette(control, id) {
    const swatches = Object.entries({ "": [], ...control.palettes }).map(([name, colours]) => {
      const title = name || "the style's own";
      const swatch = button(() => set(control, name || null), { value: name, title, ariaLabel: title });
      if (name) swatch.style.backgroundImage = `linear-gradient(135deg, ${colours})`;
      return swatch;
    });
    return {
      below: make("div", { id, className: "swatches", role: "group", ariaLabel: control.label }, ...swatches),
      show: ({ value }) => press(swatches, swatches.find((swatch) => swatch.value === value) ?? null),
    };
  },

  colour(control, id) {
    const well = make("input", { id, type: "color" });
    well.oninput = () => set(control, well.value);
    return {
      beside: [button(() => set(control, null), { className: "quiet" }, "The style's own"), well],
      show({ value }) {
        well.value = `${value}`;
      },
    };
  },
};
