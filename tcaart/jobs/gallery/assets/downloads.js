// From disk a download keeps its file's own name, so link to the files that are named for the piece.
// They are missing, with their probe, if the site was copied without its cache.
"use strict";
if (location.protocol === "file:") {
  const src = new URL(document.getElementById("downloads").dataset.probe, location);
  const onload = () => {
    for (const link of document.querySelectorAll("[data-local]")) link.href = new URL(link.download, src);
  };
  document.head.append(Object.assign(document.createElement("script"), { src, onload }));
}
