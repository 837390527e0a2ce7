// A sheet of thumbnails that fill in one by one, for the map and for variations.

import { on } from "./connection.js";
import { button, find, imageOf, make, press } from "./dom.js";

/** Returns the sheet's buttons, empty ones if it is a new sheet.
 * @type {(name: Cell["of"], choose: (cell: Cell) => void) => (sheet: Sheet) => HTMLButtonElement[]} */
export function sheetOf(name, choose) {
  /** @type {HTMLButtonElement[]} */
  let buttons = [];
  /** @type {Map<number, Cell>} */
  const cells = new Map();
  let number = -1;

  /** @param {Cell} cell */
  function fill(cell) {
    const place = buttons[cell.index];
    if (cell.sheet !== number || !place) return;
    const changes = Object.entries(cell.changes).map(([path, value]) => `${path} = ${JSON.stringify(value)}`);
    place.title = [cell.verdict?.words, cell.problem ?? changes.join("\n")].filter(Boolean).join("\n");
    place.ariaLabel = place.title;
    place.disabled = !cell.image;
    place.replaceChildren(cell.image ? imageOf(cell.image) : make("span", {}, "no pattern"));
    if (cell.verdict)
      place.append(make("span", { className: cell.verdict.passes ? "mark" : "mark fails" }, cell.verdict.mark));
    place.onclick = () => {
      press(buttons, place);
      choose(cell);
    };
  }

  on("cell", (cell) => {
    if (cell.of !== name) return;
    cells.set(cell.index, cell);
    fill(cell);
  });

  return ({ sheet, size, isDone, problem }) => {
    find(`#${name}`).ariaBusy = `${!isDone}`;
    find(`#${name} .problem`).textContent = problem;
    if (sheet !== number) {
      number = sheet;
      buttons = Array.from({ length: size }, () =>
        button(() => {}, { className: "cell", disabled: true, ariaLabel: "Still to come" }),
      );
      cells.forEach(fill);
    }
    return buttons;
  };
}

/** Whether its job ended before every thumbnail was made.
 * @type {(sheet: Sheet, buttons: HTMLButtonElement[]) => boolean} */
export const wasCutShort = ({ isDone, problem }, buttons) =>
  isDone && !problem && buttons.some((each) => !each.children.length);
