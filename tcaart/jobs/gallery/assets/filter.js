// Filters the grid. The choice is kept in the address, so that it can be linked to.
"use strict";
(() => {
  const filters = document.getElementById("filters");
  if (!filters) return;
  const buttons = [...filters.querySelectorAll("button")];
  const cards = [...document.querySelectorAll(".grid > li")];
  const chosen = () => new URLSearchParams(location.hash.slice(1));

  function show() {
    const choice = chosen();
    const model = choice.get("model"), tag = choice.get("tag");
    for (const button of buttons) {
      button.setAttribute("aria-pressed", button.value === (choice.get(button.name) ?? ""));
    }
    for (const card of cards) {
      const fits = (!model || card.dataset.model === model) &&
        (!tag || JSON.parse(card.dataset.tags).includes(tag));
      card.hidden = !fits;
    }
    const shown = cards.filter((card) => !card.hidden).length;
    const all = `${cards.length} piece${cards.length === 1 ? "" : "s"}`;
    document.getElementById("count").textContent = shown < cards.length ? `${shown} of ${all}` : all;
    document.getElementById("nothing").hidden = shown > 0;
  }

  for (const button of buttons) {
    button.addEventListener("click", () => {
      const choice = chosen();
      if (button.value && choice.get(button.name) !== button.value) choice.set(button.name, button.value);
      else choice.delete(button.name);
      history.replaceState(null, "", `#${choice}`);
      show();
    });
  }
  // Skipping the filters must not replace the choice in the address.
  document.querySelector(".skip").addEventListener("click", (event) => {
    event.preventDefault();
    cards.find((card) => !card.hidden)?.querySelector("a").focus();
  });
  addEventListener("hashchange", show);
  filters.hidden = false;
  show();
})();
