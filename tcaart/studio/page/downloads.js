// The menu of files to download.

import { on, send } from "./connection.js";
import { button, find, make } from "./dom.js";
import { say } from "./notices.js";
import { preview } from "./plot_preview.js";

const menu = find("#downloads");
let listed = "";

on("state", ({ recipe }) => {
  const offers = recipe?.downloads ?? [];
  find("#download", HTMLButtonElement).disabled = !recipe;
  if (JSON.stringify(offers) === listed) return;
  listed = JSON.stringify(offers);
  menu.replaceChildren(
    ...offers.flatMap(({ name, label, use }, index) => {
      function fetchIt() {
        menu.hidePopover();
        send({ do: "download", name });
      }
      const heading = label === offers[index - 1]?.label ? [] : [make("h2", { className: "label" }, label)];
      return [...heading, button(fetchIt, { value: name }, make("span", {}, name), make("span", {}, use))];
    }),
  );
});
on("file", ({ ticket, name, folder, machine }) => {
  const href = `download/${ticket}`;
  function save() {
    make("a", { href, download: name }).click();
    say(`${name} is among your downloads, and in ${folder}.`);
  }
  if (machine) preview(machine, href, save);
  else save();
});
