// The map of patterns: the piece over two of its numbers.

import { gestureOf, isOwnGesture, on, send } from "./connection.js";
import { find, make, whenQuiet } from "./dom.js";
import { sheetOf, wasCutShort } from "./sheet.js";

const section = find("#map");
const cells = find("#map .cells");
const selects = ["#across", "#upwards"].map((id) => find(id, HTMLSelectElement));
const buttonsFor = sheetOf("map", ({ changes }) => send({ do: "set", changes, gesture: gestureOf("map") }));
/** @type {string[] | undefined} */
let paths;
let seen = { growth: -1, piece: -1 };
let isStale = true;

function ask() {
  if (section.hidden || !isStale) return;
  isStale = false;
  send({ do: "draw_map", paths });
}

const askSoon = whenQuiet(ask, 900);

on("map", (map) => {
  const buttons = buttonsFor(map);
  isStale ||= wasCutShort(map, buttons);
  if (cells.contains(buttons[0])) return;
  const [across, upwards] = map.axes.map(({ values }) =>
    values.map((value) => make("span", {}, `${+value.toPrecision(4)}`)),
  );
  const rows = upwards
    .reverse()
    .map((tick, row) => [tick, ...buttons.slice(row * across.length, (row + 1) * across.length)]);
  for (const [axis, ticks] of [across, upwards.toReversed()].entries()) {
    const gaps = map.axes[axis].values.map((value) => Math.abs(value - map.axes[axis].now));
    ticks[gaps.indexOf(Math.min(...gaps))].className = "now";
  }
  cells.style.setProperty("--columns", `${across.length}`);
  cells.replaceChildren(...rows.flat(), make("span"), ...across);
  for (const [axis, select] of selects.entries()) {
    select.replaceChildren(
      ...map.choices.map(({ path, label, unit }) => new Option(unit ? `${label} (${unit})` : label, path)),
    );
    select.value = map.axes[axis].path;
    select.dataset.was = select.value;
  }
});
on("state", ({ growth, piece, gesture }) => {
  if (piece !== seen.piece) paths = undefined;
  if ((growth !== seen.growth && !isOwnGesture(gesture, "map")) || piece !== seen.piece) {
    isStale = true;
    askSoon();
  }
  seen = { growth, piece };
});
for (const [axis, select] of selects.entries()) {
  select.onchange = () => {
    if (select.value === selects[1 - axis].value) selects[1 - axis].value = select.dataset.was ?? "";
    paths = selects.map(({ value }) => value);
    isStale = true;
    ask();
  };
}
section.addEventListener("open", ask);
