"""A photograph of a solid: the set is built, lit and shot."""

import dataclasses

import numpy as np
from PIL import Image

from tcaart import progress
from tcaart.arrays import Array, Field, Mask
from tcaart.errors import PatternError
from tcaart.machine import threads
from tcaart.meshes import verdict
from tcaart.pictures import colours, lighting, rehearsal, shading, tracing
from tcaart.pictures.camera import Camera, aimed_at, direction, vector
from tcaart.pictures.looks import LOOKS
from tcaart.recipe.schema import Recipe
from tcaart.solids.smoothing import beside_surface
from tcaart.solids.solid import REACH, Solid
from tcaart.sources import load

_LAMP = (-52, 50)  # degrees round from the camera, and above the ground
_BAND = 1 << 15  # pixels
_CONTRAST = 14  # of 255: a pixel that differs so much from a neighbour gets more rays
_CENTRE = np.array([[0.5, 0.5]])
_SCATTERED = np.array([[(i + 0.5) / 8, (i * 3 % 8 + 0.5) / 8] for i in range(8)])


def photograph(solid: Solid, recipe: Recipe) -> Image.Image:
    picture = recipe.picture
    progress.report("lighting")
    if picture.style == "paper":
        solid = dataclasses.replace(solid, open=True, two_tone=False)
    depth = solid.depth()
    if solid.open:  # To light, the surface is a thin sheet.
        sheet = np.where(beside_surface(solid.pattern > 0), 1 - np.abs(solid.pattern), -REACH)
        depth = dataclasses.replace(solid, pattern=sheet).depth()
    points = _outline(depth > 0)
    floor = float(points[:, 2].min())
    light = lighting.illuminate(depth, direction(picture.azimuth + _LAMP[0], _LAMP[1]), floor)
    rehearsal.finish()
    return _shoot(solid, recipe, light, points)


def rehearse() -> None:
    """Shoot something trivial, for the sake of compiling the kernel."""
    solid = Solid(np.ones((3, 3, 3), np.float32), (1, 1, 1))
    recipe = load({"model": {"name": "young"}, "picture": {"size": 8}})
    _shoot(solid, recipe, lighting.none(), _outline(solid.pattern > 0))


def _shoot(solid: Solid, recipe: Recipe, light: lighting.Light, points: Array) -> Image.Image:
    picture, look = recipe.picture, LOOKS[recipe.picture.style]
    checking = picture.style == "check"
    body = tracing.Body(
        _bordered(solid.pattern),
        np.empty((0, 0, 0), np.float32) if solid.envelope is None else _bordered(solid.envelope),
        vector(np.array(solid.pattern.shape) - 1),
        solid.open,
        solid.two_tone,
        recipe.form.smooth == "none",
    )
    finish = shading.Finish(
        np.stack([colours.ramp(look.surface), colours.ramp(look.cut)]),
        _thin_places(solid, recipe) if checking else _depth_in_box(solid.pattern.shape),
        -verdict.OVERHANG if checking else -2.0,
        vector(colours.linear(look.background)),
        float(points[:, 2].min()),
        *(look.gloss, look.roughness, look.key, look.sky, look.glow),
        colours.coded(np.linspace(0, 1 + 1 / 1024, 1026) ** 2),
    )
    camera = aimed_at(points, picture.azimuth, picture.elevation, picture.size, picture.size)
    return Image.fromarray(_expose(body, light, finish, camera, picture.size, picture.size))


def _bordered(depth: Field) -> Field:
    return np.pad(depth, tracing.BORDER, "reflect", reflect_type="odd")


def _thin_places(solid: Solid, recipe: Recipe) -> Field:
    from tcaart.solids import balls, walls

    wall = verdict.thin_limit(recipe.form) / solid.pitch
    near = balls.depth(walls.thin_places(solid, wall), wall / 2 + 0.5, solid.pattern.shape)
    return 20 * near


def _outline(solid: Mask) -> Array:
    """Points that enclose the solid: the foot and the top of each column of samples."""
    x, y = np.nonzero(solid.any(axis=2))
    if not len(x):
        raise PatternError('Nothing is left of the pattern. Try form.smooth = "none".')
    top = solid.shape[2] - 1
    low, high = solid.argmax(axis=2)[x, y] - 0.5, top + 0.5 - solid[..., ::-1].argmax(axis=2)[x, y]
    return np.concatenate([np.column_stack([x, y, z.clip(0, top)]) for z in (low, high)])


def _depth_in_box(shape: tuple[int, ...]) -> Field:
    x, y, z = np.ix_(*((1 - np.abs(np.linspace(-1, 1, 33))) * side / max(shape) for side in shape))
    return (3 * np.minimum(np.minimum(x, y), z)).astype(np.float32)


def _expose(
    body: tracing.Body, light: lighting.Light, finish: shading.Finish, camera: Camera,
    width: int, height: int,
) -> Array:  # fmt: skip
    """One ray for every pixel, and then eight for those on an edge."""
    pixels = np.empty((height, width, 3), np.uint8)
    wanted = np.ones((height, width), bool)
    bands = threads.spans(height, _BAND // width)

    def paint(samples: Array, done: int) -> None:
        def band(span: tuple[int, int]) -> None:
            progress.report("drawing", done + span[0], 2 * height)
            rows = slice(*span)
            shading.paint(body, light, finish, camera, samples, span[0], wanted[rows], pixels[rows])

        threads.each(band, bands)

    def find_edges(span: tuple[int, int]) -> None:
        rows = np.clip(np.arange(span[0] - 1, span[1] + 1), 0, height - 1)
        near = np.pad(pixels[rows].astype(np.int16), [(0, 0), (1, 1), (0, 0)], "edge")
        across = np.abs(near[1:-1, 1:] - near[1:-1, :-1]) > _CONTRAST
        down = np.abs(near[1:, 1:-1] - near[:-1, 1:-1]) > _CONTRAST
        edge = across[:, 1:] | across[:, :-1] | down[1:] | down[:-1]
        wanted[slice(*span)] = edge[..., 0] | edge[..., 1] | edge[..., 2]

    paint(_CENTRE, 0)
    threads.each(find_edges, bands)
    paint(_SCATTERED, height)
    return pixels
