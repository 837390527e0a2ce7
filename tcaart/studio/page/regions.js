// Marking where a skin's pattern goes, and what is kept. The model is shown in the piece's place. A
// mark tints it at once, and the server then writes it into the recipe and says what it truly covers.

import { hold, MOST_PLACES } from "./brush.js";
import { newGesture, on, send } from "./connection.js";
import { find, press } from "./dom.js";
import { modelOf } from "./model.js";
import { say } from "./notices.js";
import { stopPainting } from "./painting.js";
import { hint, showInstead, viewer } from "./viewport.js";

const [CHOSEN, KEPT, SPARED] = [1, 2, 4];
const RING = [0, 1, -1].flatMap((x) => [0, 1, -1].map((y) => [0.7 * x, 0.7 * y]));
const TINTS = { pattern: [38, 178, 170], plain: [196, 196, 200], kept: [240, 150, 50], spared: [150, 120, 220] };

const toggle = find("#mark", HTMLButtonElement);
const size = find("#within", HTMLInputElement);
const everything = find("#everything", HTMLInputElement);
const clear = find("#unmark", HTMLButtonElement);
const meanings = [...find("#meanings").querySelectorAll("button")];
const ways = [...find("#ways").querySelectorAll("button")];

/** @type {ReturnType<typeof modelOf> | undefined} */
let model;
/** @type {Messages["regions"] | undefined} As the server last gave them. */
let regions;
/** With the marks that the server has yet to answer. */
let shown = { flags: new Uint8Array(), hasOnly: false };
/** 1 at each vertex under the stroke that is being drawn. */
let covered = new Uint8Array();
/** @type {import("./model.js").Hit[]} */
let hits = [];
let [isOpen, isBrush, meaning, awaited] = [false, false, "pattern", ""];
let piece = { number: -1, firstGrowth: 0 };
/** The model, once it and its regions are known to be this piece's.
 * @type {typeof model} */
let onShow;

/** The brush's radius in millimetres, or 0 where faces are clicked. */
const within = () => (isBrush && onShow ? +(size.valueAsNumber * Math.max(...onShow.solid.size)).toPrecision(2) : 0);

/** @param {number[]} pixel */
function hitAt([x, y]) {
  const ray = viewer?.rayAt(x, y);
  return ray && onShow ? onShow.hit(ray) : null;
}

/** What is shown, as marks.py would change it by the stroke so far. */
function withStroke() {
  if (!hits.length) return shown;
  const takesKept = meaning === "pattern" || shown.flags.some((flags, n) => covered[n] && flags & KEPT);
  const gained = { pattern: CHOSEN, keep: KEPT }[meaning] ?? 0;
  const lost = takesKept ? KEPT : meaning === "erase" ? CHOSEN : 0;
  const flags = shown.flags.map((old, n) => (covered[n] ? (old & ~lost) | gained : old));
  return { flags, hasOnly: shown.hasOnly || meaning === "pattern" };
}

function tint() {
  if (!onShow) return;
  const now = withStroke();
  const packed = Array.from({ length: 8 }, (_, flags) => {
    const isChosen = now.hasOnly ? flags & CHOSEN : !(flags & SPARED);
    const name = flags & KEPT ? "kept" : isChosen ? "pattern" : flags & SPARED ? "spared" : "plain";
    return new Uint32Array(Uint8Array.of(...TINTS[name], 255).buffer)[0];
  });
  const colours = new Uint32Array(now.flags.length);
  for (let n = 0; n < colours.length; n++) colours[n] = packed[now.flags[n]];
  viewer?.colour(new Uint8Array(colours.buffer));
}

/** Shows the server's regions, unless a newer mark would vanish for a moment. */
function showAnswer() {
  if (!regions || awaited || hits.length) return;
  shown = { flags: regions.flags.slice(), hasOnly: regions.hasOnly };
  everything.checked = regions.takesAll;
  clear.disabled = !regions.hasMarks;
  find("#everything-row").hidden = !(regions.spared || regions.takesAll || regions.hasOnly);
  find("#legend-spared").hidden = !regions.spared;
  find("#legend-spared span").textContent = `Kept by default: ${regions.spared}`;
  tint();
}

/** @type {import("./brush.js").Tool} */
const tool = {
  radius() {
    if (!onShow || !viewer) return 0;
    // Seen from any side, the squares of three unit steps at right angles add up to 2.
    const [x, y] = viewer.placeOf([0.5, 0.5, 0.5]);
    const steps = onShow.solid.size.flatMap((mm, along) => {
      const [x1, y1] = viewer?.placeOf([0, 1, 2].map((axis) => 0.5 + (axis === along ? 1e-3 / mm : 0))) ?? [];
      return [x1 - x, y1 - y];
    });
    return (within() * Math.hypot(...steps) * 1e3) / Math.SQRT2 || 0;
  },
  spacing: () => Math.min(Math.max(0.4 * tool.radius(), 3), 8),
  reaches: ([x, y]) => RING.some(([right, down]) => hitAt([x + right * tool.radius(), y + down * tool.radius()])),
  extend(pixels) {
    for (const hit of pixels.map(hitAt)) {
      if (!hit || hits.length >= MOST_PLACES) continue;
      if (hits.push(hit) === 1) covered = new Uint8Array(shown.flags.length);
      onShow?.around(hit, within(), covered);
    }
    tint();
  },
  end(pixels) {
    tool.extend?.(pixels.slice(-1));
    if (pixels.length && hits.length) {
      [awaited, shown] = [newGesture("mark"), withStroke()];
      send({ do: "mark", meaning, places: hits.map((hit) => hit.shares), within: within() || null, gesture: awaited });
    }
    hits = [];
    tint();
    showAnswer();
  },
};

function takeBrush() {
  size.disabled = !isBrush;
  find("#within-mm").textContent = within() ? `${+(2 * within()).toPrecision(3)} mm` : "";
  hold(tool, "region");
  const how = isBrush ? "Brush the model. Drag beside it to turn it." : "Click a face. Drag to turn it.";
  hint(onShow ? how : "Reading the model…");
}

async function showModel() {
  const isKnown = regions && regions.model === model?.number && regions.growth >= piece.firstGrowth;
  const wanted = isOpen && isKnown ? model : undefined;
  if (wanted !== onShow) {
    [onShow, hits, awaited] = [undefined, [], ""];
    await showInstead(wanted?.solid ?? null);
    onShow = isOpen ? wanted : undefined;
    if (isOpen) takeBrush();
  }
  showAnswer();
}

/** @param {boolean} wanted */
function setOpen(wanted) {
  if (wanted) stopPainting();
  [isOpen, awaited] = [wanted, ""];
  toggle.ariaPressed = `${wanted}`;
  toggle.textContent = wanted ? "Done" : "Regions";
  find("main").classList.toggle("marking", wanted);
  find("#marks").hidden = find("#legend").hidden = !wanted;
  if (wanted) {
    send({ do: "show_regions" });
    takeBrush();
  } else {
    hold(null);
    hint("");
  }
  showModel();
}

toggle.onclick = () => setOpen(!isOpen);
for (const each of [...meanings, ...ways])
  each.onclick = () => {
    press(meanings.includes(each) ? meanings : ways, each);
    if (meanings.includes(each)) meaning = each.value;
    else isBrush = each.value === "brush";
    takeBrush();
  };
size.oninput = takeBrush;
everything.onchange = () => send({ do: "set", changes: { "skin.only": everything.checked ? "all" : null } });
clear.onclick = () =>
  send({ do: "set", changes: { "skin.keep": null, "skin.only": everything.checked ? "all" : null } });
for (const [name, colour] of Object.entries(TINTS)) find(`#legend-${name} i`).style.background = `rgb(${colour})`;

on("model", ({ problem, number = 0, size = [], hull = [], mesh }) => {
  model = mesh && modelOf({ number, size, hull, mesh });
  if (!isOpen || !problem) return;
  say(problem, true);
  setOpen(false);
});
on("regions", (news) => {
  regions = news;
  if (news.mark === awaited) awaited = "";
  showModel();
});
on("state", ({ recipe, ...news }) => {
  find("#regions").hidden = !(recipe?.hasRegions && viewer);
  if (isOpen && (!recipe?.hasRegions || news.piece !== piece.number)) setOpen(false);
  if (isOpen) send({ do: "show_regions" });
  if (news.piece !== piece.number) piece = { number: news.piece, firstGrowth: news.growth };
});
on("connection", () => {
  awaited = "";
});
