"""A body made ready to photograph. It is meshed once, and then lit and shot from any side."""

import numpy as np
from PIL import Image

from tcaart.bodies.body import Body, nothing_left
from tcaart.numerics.arrays import Array
from tcaart.pictures import bulb_light, colours, environments
from tcaart.pictures.camera import Camera, aimed_at
from tcaart.pictures.photo import film, floor_and_wall, renderer, setups, tone_mapping, world
from tcaart.pictures.photo.world import World, shaded_meshes
from tcaart.pictures.scene import Scene
from tcaart.pictures.vertex_colours import VertexColours
from tcaart.recipe.styles import style_of
from tcaart.runtime import progress
from tcaart.simulation.volume import Volume

_SHADOW = 0.7  # the opacity of a full shadow, on a transparent background


class PhotoScene:
    def __init__(self, body: Body, volume: Volume) -> None:
        recipe = volume.recipe
        self.picture, self.style = recipe.picture, style_of(recipe)
        colouring, is_lamp = VertexColours(body, volume), recipe.picture.light == "inside"
        self._bulb = bulb_light.bulb_in(colouring.scene.distance) if is_lamp else None
        is_open = colouring.scene.distances.open
        self.substance = world.substance_of(self.style.material, is_open, is_lamp)
        if not (surfaces := list(shaded_meshes(colouring, recipe))):
            raise nothing_left(recipe.form)
        self.world = World(surfaces, self.substance)
        quick = Scene(body, volume)
        self.outline, self.box = quick.subject, quick.box
        """As the quick picture's, in whose samples a subject is given."""

        self._fineness = self.box[0] / colouring.scene.box[0]

    def draw(self, turn: float = 0, subject: Array | None = None) -> Image.Image:
        """From `turn` degrees further round, framing other points than the solid's own if given."""
        camera, setup = self.arranged(turn, subject)
        size = self.picture.pixels()
        samples = self.picture.samples or self.substance.samples
        view = renderer.sensor_of(camera, *size)
        side = min(setup.detail[0] * max(size), setup.detail[1])
        has_ground = not (self.style.transparent and self._bulb)
        planes = setup.planes if has_ground else []
        patches = floor_and_wall.patches(planes, camera, size, setup.reach, side)
        total, done = sum(map(film.cells_in, [view, *(patch.view() for patch in patches)])), 0.0

        def advance(share: float) -> None:
            nonlocal done
            done += share
            progress.report("photographing", round(done), total)

        ground_samples = setup.effort * samples
        maps = [patch.traced(setup.ground_scene, ground_samples, advance) for patch in patches]
        image = Image.new("RGBA" if self.style.transparent else "RGB", size)
        shot = film.Shot(view, setup.scene, samples, self.substance.bounces, self.world.bare)
        for rows, columns, tile in film.tiles(shot, advance):
            rays = renderer.rays(camera, np.r_[rows] + 0.5, np.r_[columns] + 0.5)
            ground = np.ones(rays.shape)
            seen = floor_and_wall.seen([patch.plane for patch in patches], camera, rays)
            for patch, light, (mask, places) in zip(patches, maps, seen, strict=True):
                ground[mask] = setup.ground(patch.read(light, places), places)
            pixels = self._composed(tile, rays, ground, setup.background, rows, columns)
            image.paste(Image.fromarray(pixels), (columns.start, rows.start))
        return image

    def stand_on(self, floor: float) -> None:
        """Lower the ground to this height, in the quick picture's samples."""
        lowered = self.world.placed(np.full(3, floor / self._fineness))[2]
        self.world.floor = min(self.world.floor, float(lowered))

    def arranged(
        self, turn: float = 0, subject: Array | None = None
    ) -> tuple[Camera, setups.Setup]:
        azimuth = self.picture.azimuth + turn
        camera = aimed_at(self.outline if subject is None else subject, azimuth, self.picture)
        camera = self.world.camera(camera, self._fineness)
        if self._bulb:
            return camera, setups.Dusk(self.world, camera, azimuth, self.style, self._bulb)
        room = environments.ENVIRONMENTS[self.picture.light or "studio"]
        return camera, setups.Daylight(self.world, camera, azimuth, self.style, room)

    def _composed(
        self, tile: Array, rays: Array, ground: Array, colour: Array, rows: slice, columns: slice
    ) -> Array:
        cover = tile[..., film.COVER].clip(0, 1)
        light = cover * tone_mapping.object_in(tile, rays, self.style.material)
        if not self.style.transparent:
            return colours.dithered(light + (1 - cover) * ground * colour, rows, columns)
        cover += (1 - cover) * _SHADOW * (1 - ground.mean(axis=-1, keepdims=True)).clip(0, 1)
        coded = colours.dithered(light / np.maximum(cover, 1e-6), rows, columns)
        return np.dstack([coded, np.rint(255 * cover).astype(np.uint8)])
