"""A body made ready to draw. The scene is built once, and then lit and drawn from any side."""

import dataclasses
import math
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image

from tcaart.bodies.body import Body, MeshBody, Solid, in_samples, nothing_left
from tcaart.bodies.shaping import domain_in
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.model_looks import keeps_own_colours
from tcaart.meshes.verdict import OVERHANG
from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.numerics.smoothing import REACH, beside_surface
from tcaart.pictures import (
    antialiasing,
    bulb_light,
    colours,
    environments,
    lighting,
    metal_and_glass,
    rays,
    shading,
    tints,
    tracing,
)
from tcaart.pictures.camera import Camera, aimed_at, direction, vector
from tcaart.recipe.styles import style_of
from tcaart.runtime import progress, warm_up
from tcaart.simulation.volume import Volume

if TYPE_CHECKING:
    from tcaart.pictures.drawn_meshes import DrawnMesh

_INTO_WAX, _INTO_GLASS = 0.05, 0.4  # of the object's size: how far light goes
_PIXELS_A_SAMPLE = 20  # of the frame: beyond this, the outline would show its corners
_MOST_SAMPLES = 3e7
_RAMP = 1024


class Scene:
    def __init__(self, body: Body, volume: Volume, is_refined: bool = True) -> None:
        """With `is_refined`, a solid is sampled more finely where the picture is large."""
        self._body, self._recipe = body, volume.recipe
        self.picture = picture = volume.recipe.picture
        self.room = picture.light or "studio"
        style, faceted = style_of(volume.recipe), volume.recipe.is_faceted
        progress.report("lighting")
        solid, is_sampled = body.solid, isinstance(body, Solid)
        if picture.style == "paper" and is_sampled:
            solid = dataclasses.replace(solid, open=True, two_tone=False)
        domain = None if solid.envelope is None else domain_in(solid, volume)
        pixels = max(picture.pixels()) * picture.zoom if is_refined else 0
        if is_sampled and not faceted:
            solid = _fine_enough(solid, pixels)
        self.distance = _blocking_light(solid)
        if self.distance.max() <= 0:
            raise nothing_left(volume.recipe.form)
        self.outline = _outline(self.distance > 0)
        if isinstance(body, MeshBody):
            self.outline = in_samples(body, body.outside.mesh.vertices).astype(float)
        self.floor = float(self.outline[:, 2].min())
        box = np.array(solid.pattern.shape) - 1
        notch = self._cut_away(box)
        self.box, self.notch = vector(box), vector(notch)
        self.mesh = None
        if isinstance(body, MeshBody):
            from tcaart.pictures import drawn_meshes

            self.mesh = drawn_meshes.of_body(body, notch, volume.recipe)
        nothing = np.empty((0, 0, 0), np.float32)
        self.distances = tracing.Distances(
            _bordered(solid.pattern),
            nothing if solid.envelope is None else _bordered(solid.envelope),
            nothing if domain is None else np.array(domain, order="C"),
            self.box,
            self.notch,
            solid.open,
            solid.two_tone,
            faceted,
        )
        coloured = tints.species_in(solid, volume) if len(style.surface) > 1 else None
        light = (
            tints.colours_of(coloured, pixels) if coloured else np.empty((3, 0, 0, 0), np.float32)
        )
        is_dyed = bool(coloured), bool(coloured) and style.cut == style.surface
        if (
            isinstance(body, MeshBody)
            and body.file
            and keeps_own_colours(body.file[0], volume.recipe)
        ):
            light = tints.colours_of_model(
                body, style.cut[0] if solid.two_tone else style.surface[0]
            )
            is_dyed = not solid.two_tone, solid.two_tone
        self.shader = shading.Shader(
            np.stack([colours.ramp(style.surface, _RAMP), colours.ramp(style.cut, _RAMP)]),
            tints.tint(style.colour_by, body, solid, volume, self.outline),
            light,
            is_dyed,
            -float(OVERHANG) if picture.style == "check" else -2.0,
            vector(colours.linear(style.background)),
            style.transparent,
            self.floor,
            style.material,
            self.box,
        )

    def draw(
        self, turn: float = 0, subject: Array | None = None, light: lighting.Light | None = None
    ) -> Image.Image:
        """From `turn` degrees further round, framing other points than the solid's own if given."""
        picture, azimuth = self.picture, self.picture.azimuth + turn
        material = self.shader.material
        reach = (material.wax * _INTO_WAX + material.glass * _INTO_GLASS) * max(self.box)
        key = environments.ENVIRONMENTS[self.room].lamps[0]
        lamp = direction(azimuth + key.azimuth, key.elevation)
        mirrors = bool(material.metal or material.glass)
        has_sky = not material.glass or self.room == "inside"
        light = light or lighting.illuminate(
            self.distance, lamp, self.floor, reach, has_key=not mirrors, has_sky=has_sky
        )
        camera = aimed_at(self.subject if subject is None else subject, azimuth, picture)
        warm_up.wait("lighting")
        painters = self._painters(light, camera, direction(azimuth + 90, 0))
        cast, size = self._caster(camera), picture.pixels()
        pixels = antialiasing.expose(cast, camera, painters, size, is_sparing=mirrors)
        image = Image.fromarray(pixels)
        return image if self.shader.transparent else image.convert("RGB")

    def stand_on(self, floor: float) -> None:
        """Lower the ground to this height, in samples."""
        self.floor = min(self.floor, floor)
        self.shader = self.shader._replace(floor=self.floor)

    @cached_property
    def bulb(self) -> tuple[Array, float, float]:
        """Its place, the room there, and the object's radius round it, in samples."""
        place, room = bulb_light.bulb_in(self.distance)
        return place, room, max(float(np.linalg.norm(self.outline - place, axis=1).max()), 1.0)

    @property
    def subject(self) -> Array:
        """Points that enclose all that is drawn."""
        return self._supported.mesh.vertices.astype(float) if self._supported else self.outline

    @cached_property
    def _supported(self) -> "DrawnMesh | None":
        """The object with its supports, if they are shown."""
        if not self._recipe.form.supports:
            return None
        from tcaart.pictures import drawn_meshes

        body, notch = self._body, np.array(self.notch)
        if not (supports := drawn_meshes.of_supports(body, notch, self._recipe)):
            return None
        whole = drawn_meshes.with_supports(body, supports, notch, self._recipe)
        fineness = np.float32(self.box[0] / (body.solid.pattern.shape[0] - 1))
        return whole._replace(mesh=TriangleMesh(fineness * whole.mesh.vertices, whole.mesh.faces))

    @cached_property
    def _skips(self) -> Floats:
        return tracing.skips_round(self.distance)

    def _caster(self, camera: Camera) -> rays.Caster:
        size, distances = self.picture.pixels(), self.distances
        if mesh := self._supported or self.mesh:
            from tcaart.pictures import mesh_tracing

            return mesh_tracing.caster(mesh, camera, size)
        # A ray learns which side of an open surface it is on as it goes, so it may not skip.
        distances = distances if distances.open else distances._replace(skips=self._skips)
        return partial(rays.cast, distances, camera, size[0])

    def _painters(
        self, light: lighting.Light, camera: Camera, right: Array
    ) -> list[antialiasing.Painter]:
        shader, material = self.shader, self.shader.material
        if self._supported:
            ramps = np.stack([shader.ramps[0], colours.ramp((colours.SUPPORTS,), _RAMP)])
            shader = shader._replace(ramps=ramps, by_species=(False, False))
        room = environments.baked(self.room, material.roughness)._replace(right=vector(right))
        distance, inner_light = np.ascontiguousarray(self.distance), []
        if self.room == "inside":
            shader = shader._replace(background=bulb_light.unlit(shader.background))
            bulb = bulb_light.with_shadow_map(
                distance, self._skips, *self.bulb, right, max(self.picture.pixels())
            )
            inner_light.append(partial(bulb_light.paint, bulb, light, shader, camera.eye))
        if material.metal:
            surface = partial(
                metal_and_glass.paint_metal, distance, self._skips, light, room, shader
            )
        elif material.glass:
            surface = partial(metal_and_glass.paint_glass, distance, self._skips, room, shader)
        else:
            surface = partial(shading.paint, light, room, shader)
        return [partial(shading.paint_background, light, shader, camera.eye), surface, *inner_light]

    def _cut_away(self, box: Array) -> Array:
        """Take the cutaway out of the light's way. Returns the side cut along each axis, or 0."""
        towards = direction(self.picture.azimuth, self.picture.elevation)
        main = np.eye(3)[np.abs(towards[:2]).argmax()]
        axes = {"none": 0, "half": main, "quarter": [1, 1, 0], "corner": 1}[self.picture.cutaway]
        notch = np.where(towards < 0, -1, 1) * np.asarray(axes)
        if notch.any():
            halves = {1: lambda n: slice(n // 2 + 1, None), -1: lambda n: slice((n + 1) // 2)}
            index = [halves[s](n) if s else slice(None) for s, n in zip(notch, box, strict=True)]
            self.distance = self.distance.copy()
            self.distance[*index] = -REACH
        return notch


def _fine_enough(solid: Solid, pixels: float) -> Solid:
    shape = solid.pattern.shape
    wanted = math.ceil(pixels / max(shape) / _PIXELS_A_SAMPLE)
    factor = min(wanted, 4, int((_MOST_SAMPLES / solid.pattern.size) ** (1 / 3)))
    if factor < 2:
        return solid
    at = [np.arange((side - 1) * factor + 1) / factor + tracing.BORDER for side in shape]

    def finer(distance: Floats) -> Floats:
        return filters.resampled(_bordered(distance), at, periodic=False) * np.float32(factor)

    envelope = None if solid.envelope is None else finer(solid.envelope)
    pattern, none = finer(solid.pattern), np.empty(0, np.intp)
    return dataclasses.replace(solid, pattern=pattern, envelope=envelope, specks=none)


def _blocking_light(solid: Solid) -> Floats:
    if not solid.open:
        return solid.signed_distance()
    sheet = np.where(beside_surface(solid.pattern > 0), 1 - np.abs(solid.pattern), -REACH)
    return dataclasses.replace(solid, pattern=sheet).signed_distance()


def _bordered(distance: Floats) -> Floats:
    return np.pad(distance, tracing.BORDER, "reflect", reflect_type="odd")


def _outline(solid: Mask) -> Array:
    """Points that enclose the solid: the foot and the top of each column of samples."""
    x, y = np.nonzero(solid.any(axis=2))
    top = solid.shape[2] - 1
    low, high = solid.argmax(axis=2)[x, y] - 0.5, top + 0.5 - solid[..., ::-1].argmax(axis=2)[x, y]
    return np.concatenate([np.column_stack([x, y, z.clip(0, top)]) for z in (low, high)])
