"""One piece's share of a build."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tcaart.jobs.gallery.manifest import GalleryFolder
from tcaart.jobs.gallery.pieces import Piece

Record = dict[str, Any]
"""What the pages need to know of a made piece."""


@dataclass(frozen=True)
class PieceTask:
    piece: Piece
    root: Path
    markdown: bool
    volume: Path
    record: Path

    @classmethod
    def of(cls, piece: Piece, folder: GalleryFolder) -> "PieceTask":
        volume = folder.volumes / f"{piece.growth}.npz"
        return cls(
            piece, folder.root, folder.markdown, volume, folder.records / f"{piece.name}.json"
        )

    @property
    def home(self) -> str:
        return f"pieces/{self.piece.name}"

    @property
    def meshes(self) -> list[str]:
        """3MF is a fraction of STL's size, and keeps units and colours, but must be closed."""
        recipe = self.piece.recipe
        if self.markdown or not recipe.is_object:
            return []
        by_part = {"surface": ["model.obj"], "both": ["model.3mf", "model.prusa.3mf"]}
        return by_part.get("both" if recipe.form.two_materials else recipe.form.part, ["model.3mf"])

    @property
    def copies(self) -> dict[Path, str]:
        return {path: name for path, name in self.piece.copies.items() if path.is_file()}

    @property
    def files(self) -> list[str]:
        """What it writes, from the gallery's folder."""
        if self.markdown:
            return [f"{self.piece.name}.webp"]
        names = ["recipe.toml", "picture.png", "picture.webp", "thumb.webp", *self.copies.values()]
        names += [*self.meshes, "solid.js"] if self.meshes else []
        names += ["loop.webp"] if self.piece.recipe.picture.loop else []
        return [f"{self.home}/{name}" for name in names]
