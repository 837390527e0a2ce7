"""The `[start]` section: one class for each kind."""

from typing import Literal

from tcaart.recipe.section import File, Section, key


class Start(Section):
    kind: str


class RandomStart(Start):
    kind: Literal["random"] = key("random", "how the first state is made")
    density: float | None = key(None, "share of cells that start alive", ge=0, le=1)


class CubeStart(Start):
    kind: Literal["cube"] = key("cube", "a cube in the middle of the grid")
    size: int = key(10, "its side, in cells", ge=1)


class FileStart(Start):
    kind: Literal["file"] = key("file", "the first state is read from a file")
    file: File = key(..., "an array (.npy) or a saved volume (.npz)")


STARTS: dict[str, type[Start]] = {"random": RandomStart, "cube": CubeStart, "file": FileStart}
