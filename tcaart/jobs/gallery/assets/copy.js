// The button beside each command, which copies it.
"use strict";
for (const block of document.querySelectorAll(".command")) {
  const [code, button] = [block.querySelector("code"), block.querySelector("button")];
  button.hidden = !navigator.clipboard;
  button.addEventListener("click", () => {
    navigator.clipboard.writeText(code.textContent).then(
      () => {
        button.textContent = "Copied";
        setTimeout(() => (button.textContent = "Copy"), 1500);
      },
      () => getSelection().selectAllChildren(code),
    );
  });
}
