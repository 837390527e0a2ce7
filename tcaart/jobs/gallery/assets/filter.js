// Filters the grid, and keeps a piece's Previous and Next within the filter. The choice is kept in
// the address, so that it can be linked to, and each link passes it on.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const chosen = () => new URLSearchParams(location.hash.slice(1));
  const fits = (choice, { model, tags }) =>
    (!choice.get("model") || choice.get("model") === model) && (!choice.get("tag") || tags.includes(choice.get("tag")));

  function passOn(choice, link, address = link.getAttribute("href").split("#")[0]) {
    link.setAttribute("href", `${choice}` ? `${address}#${choice}` : address);
  }

  function showGrid(choice) {
    const cards = [...document.querySelectorAll(".grid > li")];
    for (const button of document.querySelectorAll("#filters button")) {
      button.setAttribute("aria-pressed", button.value === (choice.get(button.name) ?? ""));
    }
    for (const card of cards) {
      card.hidden = !fits(choice, { model: card.dataset.model, tags: JSON.parse(card.dataset.tags) });
      passOn(choice, card.querySelector("a"));
    }
    const shown = cards.filter((card) => !card.hidden).length;
    const all = `${cards.length} piece${cards.length === 1 ? "" : "s"}`;
    byId("count").textContent = shown < cards.length ? `${shown} of ${all}` : all;
    byId("nothing").hidden = shown > 0;
  }

  function showBar(choice) {
    passOn(choice, bar.querySelector(".home"));
    const pieces = window.tcaartPieces ?? [];
    const here = pieces.findIndex(({ name }) => name === bar.dataset.piece);
    if (here < 0) return;
    for (const [id, others] of [
      ["before", pieces.slice(0, here).reverse()],
      ["after", pieces.slice(here + 1)],
    ]) {
      const link = byId(id),
        next = others.find((piece) => fits(choice, piece));
      link.title = next?.title ?? "";
      if (next) passOn(choice, link, `../${next.name}/index.html`);
      else link.removeAttribute("href");
    }
    byId("within").textContent = [choice.get("model"), choice.get("tag")].filter(Boolean).join(", ");
  }

  const bar = document.querySelector(".bar");
  const show = () => (bar ? showBar : showGrid)(chosen());

  for (const button of document.querySelectorAll("#filters button")) {
    button.addEventListener("click", () => {
      const choice = chosen();
      if (button.value && choice.get(button.name) !== button.value) choice.set(button.name, button.value);
      else choice.delete(button.name);
      history.replaceState(null, "", `#${choice}`);
      show();
    });
  }
  // Skipping to the content must not replace the choice in the address.
  document.querySelector(".skip").addEventListener("click", (event) => {
    event.preventDefault();
    [...byId("main").querySelectorAll("a, button")].find((stop) => stop.offsetParent)?.focus();
  });
  addEventListener("hashchange", show);
  byId("filters")?.removeAttribute("hidden");
  show();
})();
