"""The frames of an animation, made one at a time."""

import itertools
import tempfile
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image

from tcaart import pictures
from tcaart.bodies.body import Body
from tcaart.bodies.shaping import as_drawn, solid_of
from tcaart.jobs.animations import grown_forms, sequences
from tcaart.jobs.animations.sequences import FrameBodies, VolumeSequence
from tcaart.meshes.bodies import body_of
from tcaart.pictures import montage, photo
from tcaart.pictures.scene import Scene
from tcaart.pictures.slices import Slicer
from tcaart.recipe.picture import Picture
from tcaart.recipe.styles import style_of
from tcaart.runtime import progress
from tcaart.runtime.errors import InputError, PatternError
from tcaart.simulation.volume import Volume

if TYPE_CHECKING:
    from tcaart.pictures.photo.scene import PhotoScene

FRAMES: int = Picture.key_named("frames").usual
_STILLS = 4
_REST = 8  # One frame in so many shows a grown form at rest, before the loop begins again.

Frame = tuple[Image.Image, str]
"""A picture and its caption."""


def frames(volume: Volume, kind: str, stills: bool = False) -> tuple[int, Iterator[Frame]]:
    """How many frames there are, and the frames."""
    count = volume.recipe.picture.frames or (_STILLS if stills else FRAMES)
    if kind in sequences.OF_THE_VIEW:
        made = (_turntable if kind == "turntable" else _slices)(as_drawn(volume), count)
        return count, _counted(made, count)
    rest = (
        count // _REST if kind == "growth" and volume.recipe.model.grows_form and not stills else 0
    )
    sequence = sequences.of(volume, kind, count - rest, stills)
    made = _drawn(volume, sequence, kind)
    made = _and_back(made, sequence.count) if sequence.comes_back else _and_rest(made, rest)
    return sequence.count + rest, _counted(made, sequence.count + rest)


def strip(volume: Volume, kind: str) -> Image.Image:
    """Stills in a row, which together are about twice as wide as one picture."""
    count = volume.recipe.picture.frames or _STILLS
    columns = min(count, 6)
    size = [max(min(2 * side // columns, side), 8) for side in volume.recipe.picture.pixels()]
    _, stills = frames(volume.restyled({"picture.size": size}), kind, stills=True)
    cells = list(stills)
    return montage.arranged(cells, min(columns, len(cells)))


def _counted(made: Iterator[Frame], count: int) -> Iterator[Frame]:
    for done in range(count):
        progress.report("animating", done, count)
        with progress.quietly():
            frame = next(made)
        yield frame


def _and_rest(made: Iterator[Frame], count: int) -> Iterator[Frame]:
    for frame in made:
        yield frame
    yield from [frame] * count


def _and_back(made: Iterator[Frame], count: int) -> Iterator[Frame]:
    """The way out waits on disk."""
    with tempfile.TemporaryFile() as file:
        kept = []
        for image, caption in made:
            kept.append((file.tell(), file.write(image.tobytes()), caption))
            yield image, caption
        for start, length, caption in kept[count - len(kept) : 0 : -1]:
            file.seek(start)
            yield Image.frombytes(image.mode, image.size, file.read(length)), caption


def _drawn(final: Volume, sequence: VolumeSequence, kind: str) -> Iterator[Frame]:
    """The camera stands still: on the whole box while a pattern grows, and else on the piece."""
    recipe, style = final.recipe, style_of(final.recipe)
    grows_form = kind == "growth" and recipe.model.grows_form
    # An empty frame is passed over below, but an empty end is refused here, either way.
    if not recipe.is_object or (recipe.picture.is_sliced and kind != "growth"):
        size, shares = pictures.draw(final).size, None
    else:
        scene = Scene(solid := solid_of(final), as_drawn(final))
        size, shares = recipe.picture.pixels(), scene.outline / scene.box
        if grows_form:
            corner, sides = grown_forms.box_of(solid, final)
            outline = corner + shares * sides
        elif kind == "growth":
            shares = np.array(list(itertools.product((0, 1), repeat=3)))
    mode = "RGBA" if style.transparent and recipe.axes > 1 else "RGB"
    bodies = FrameBodies(final, kind)
    for volume, caption in sequence.volumes:
        try:
            if shares is None:
                image = pictures.draw(volume)
            else:
                posed = _scene(body := bodies.of(volume, is_drawn=True), as_drawn(volume))
                if grows_form:
                    corner, sides = grown_forms.box_of(body.solid, volume)
                    shares = (outline - corner) / sides
                    posed.stand_on(shares[:, 2].min() * posed.box[2])
                image = posed.draw(0, shares * posed.box)
        except (PatternError, InputError):
            if kind != "growth":
                raise
            image = Image.new(mode, size, f"{style.background}00")  # Too little has formed yet.
        yield image if image.size == size else image.resize(size), caption


def _scene(body: Body, volume: Volume) -> "Scene | PhotoScene":
    if not photo.is_wanted(volume.recipe):
        return Scene(body, volume)
    from tcaart.pictures.photo.scene import PhotoScene

    return PhotoScene(body, volume)


def _turntable(volume: Volume, count: int) -> Iterator[Frame]:
    """One whole turn, less its last frame, which would be the first again."""
    scene = _scene(body_of(volume), volume)
    x, y, z = scene.outline.T
    middle = (x.min() + x.max() + 1j * (y.min() + y.max())) / 2
    heights, layer = np.unique(z, return_inverse=True)
    radii = np.zeros(len(heights))
    np.maximum.at(radii, layer, np.abs(x + 1j * y - middle))
    # What the body sweeps as it turns looks the same from every side.
    for index in range(count):
        turn = 360 * index / count
        rings = middle + np.outer(np.exp(1j * np.radians(turn + np.arange(0, 360, 10))), radii)
        swept = np.column_stack(
            [rings.real.ravel(), rings.imag.ravel(), np.tile(heights, len(rings))]
        )
        yield scene.draw(turn, swept), f"{turn:.0f}°"


def _slices(volume: Volume, count: int) -> Iterator[Frame]:
    sliced = volume.with_picture(slice=0.5)  # A style has other colours for a slice.
    yield from Slicer(solid_of(volume), sliced).series(count)
