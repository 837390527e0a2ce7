"""The surface that a skin grows on, as scattered points. Lengths are in millimetres."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from PIL.Image import Image
from scipy import ndimage, sparse
from scipy.spatial import cKDTree

from tcaart.geometry import barycentric, cloud_fields, images, poisson_disk, surface_sampling
from tcaart.geometry.mesh_files import MeshFile
from tcaart.geometry.oriented_mesh import OrientedMesh
from tcaart.geometry.point_cloud import FAR, NAMES, OppositeFaces, PointCloud, opposite_faces
from tcaart.geometry.poisson_disk import Spacing
from tcaart.geometry.triangle_mesh import transformed
from tcaart.numerics.arrays import Array, Floats, Mask, Shape
from tcaart.numerics.sparse_product import Rows
from tcaart.recipe import map_values
from tcaart.recipe.maps import FEATURES, PLACE, Map
from tcaart.recipe.pins_and_symmetry import Pin
from tcaart.recipe.run import Stroke
from tcaart.recipe.skin import Skin
from tcaart.recipe.starts import DrawnStart, ImageStart, PlacedStart, ScatterStart
from tcaart.runtime import memory
from tcaart.runtime.errors import InputError, warn
from tcaart.spaces import (
    borders,
    covers,
    inner_pieces,
    paint,
    pins,
    selecting,
    skin_meshes,
    strokes,
    symmetry,
)
from tcaart.spaces.chosen_area import ChosenArea
from tcaart.spaces.regions import Constraints, Region
from tcaart.spaces.skin_geometry import LACKS, geometry_of
from tcaart.spaces.space import Space

MOST_POINTS = 2_000_000
_BYTES_A_POINT = 9000  # with the widest stretch
_FEWEST_WAVES = 4  # square wavelengths
_SURVEY = 12_000  # points, on which a map of the wavelength is first taken
_WIDEST_RANGE = 12  # the longest wavelength over the shortest
_THINNED = 1.6  # spacings. With more, a lace's holes turn ragged.
_PIXELS = 1024
_PIN_CELLS, _PIN_MESH_CELLS = 400, 128  # along the longest side
_FACES_THE_VIEWER = {"x": (1, 0, 0), "y": (0, -1, 0), "z": (0, 0, 1)}
_LEAST_SHARE = 0.1  # of the area, that a small region counts for: places are tried all over
_STEEPNESS = 0.8  # of the field's deviation for each spacing, where a pin ends it


class Surface(Space):
    variables: tuple[str, ...] = (*PLACE, *FEATURES)

    def __init__(self, skin: Skin, arrays: Mapping[str, Array], derived: Mapping[str, Any]) -> None:
        """From what `arrays` and `derived` give. `Surface.on` scatters new points."""
        box = derived.get("box")
        if not (isinstance(box, list) and [type(side) for side in box] == [float] * 3):
            raise InputError("The volume lacks its box. Grow it again from its recipe.")
        if missing := [name for name in (*NAMES, "wavelength") if name not in arrays]:
            raise InputError(
                f"The volume lacks its array {missing[0]}. Grow it again from its recipe."
            )
        self.skin, self.size, self._area = skin, np.array(box), derived.get("model_area")
        self.cloud, self.wavelengths = PointCloud.from_arrays(arrays), arrays["wavelength"]
        self.shape, self._protected = (len(self.cloud),), dict[object, Array]()
        self._border, self._left_alone = arrays.get("border_distance"), derived.get("left_alone")
        self._age = arrays.get("shape_age")
        self._piece = {name: arrays[name] for name in inner_pieces.STORED if name in arrays}
        if "held_live" in arrays and "held_dead" in arrays:
            self._pinned = Region(arrays["held_live"]), Region(arrays["held_dead"])

    @classmethod
    def opened(
        cls, skin: Skin, arrays: Mapping[str, Array], derived: Mapping[str, Any]
    ) -> "Surface":
        """A saved one. If it grew on a piece, it has that piece's mesh."""
        if skin.piece:
            skin = skin.model_copy(update={"shape": inner_pieces.as_stored(skin.piece, arrays)})
        return cls(skin, arrays, derived)

    @classmethod
    def on(cls, skin: Skin, points_a_wave: float) -> "Surface":
        """With so many points to each wavelength, wherever that is long or short."""
        skin_meshes.warn_of_unit_and_up(skin)
        chosen = ChosenArea(skin)
        mesh, inside = chosen.geometry.mesh, chosen.geometry.inside
        area, is_exact = float(mesh.areas.sum()), skin_meshes.is_exact(skin)

        def covered(spacing: Spacing, finest: float) -> Surface:
            cloud = surface_sampling.cover(mesh, inside, spacing, finest, is_exact)
            arrays = cloud.arrays() | {"wavelength": cloud.spacing * np.float32(points_a_wave)}
            if skin.piece:
                arrays |= inner_pieces.to_store(skin.piece)
            if skin.has_age:
                arrays["shape_age"] = skin_meshes.ages_at(skin, cloud.points)
            surface = cls(skin, arrays, {"box": mesh.size.tolist(), "model_area": round(area, 3)})
            surface.cloud, surface.mesh = cloud, mesh
            return surface

        def where_chosen(spacing: Spacing, finest: float, waves: Array) -> Surface:
            usual = float(np.mean(waves**-2.0) ** -0.5)
            share, is_near = chosen.with_band(float(waves.min()), float(waves.max()))
            _check_wavelength(usual, area, points_a_wave, max(share, _LEAST_SHARE))

            def in_band(places: Array, normals: Array) -> Array:
                assert is_near
                return np.where(is_near(places, normals), spacing(places, normals), np.inf)

            surface = covered(in_band if is_near else spacing, finest)
            if is_near and len(mesh.caps):
                surface.cloud = surface_sampling.with_edges_of(
                    chosen.geometry.survey, surface.cloud
                )
            surface._border = borders.border_of(chosen, surface.cloud, surface.wavelengths)
            if skin.margin and surface._border is None:
                warn("skin.margin has no effect on a skin with no region, sharp edge or open edge.")
            surface._left_alone = chosen.left_alone()
            return surface

        def evenly(spacing: float) -> tuple[Spacing, float]:
            return lambda places, _: np.full(len(places), spacing), spacing

        if not (spec := skin.maps.get("wavelength")):
            return where_chosen(
                *evenly(skin.wavelength / points_a_wave), np.array([skin.wavelength])
            )
        survey = covered(*evenly((area / _SURVEY) ** 0.5))
        waves = survey.map_values("skin.wavelength", spec)
        if not 0 < waves.max() <= _WIDEST_RANGE * waves.min():
            raise InputError(
                f"skin.wavelength runs from {waves.min():.3g} to {waves.max():.3g} mm. It must be "
                f"above 0, and may vary by {_WIDEST_RANGE} to 1 at most."
            )
        spacings = waves / points_a_wave
        return where_chosen(
            lambda places, normals: survey.cloud.reading_at(places, normals, 3) @ spacings,
            float(spacings.min()),
            waves,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process works out for itself what is cached here."""
        return Surface, (self.skin, self.arrays(), self.derived())

    def described_by(self, skin: Skin) -> "Surface":
        if skin == self.skin:
            return self
        is_stored = self.skin.piece and self.skin.piece.stored
        return (Surface.opened if is_stored else Surface)(skin, self.arrays(), self.derived())

    def thinned(self) -> tuple["Surface", Array]:
        """With about a third of its points, and their numbers here."""
        cloud = self.cloud
        kept = poisson_disk.thinned(
            cloud.points, cloud.normals, _THINNED * cloud.spacing, np.arange(len(cloud))
        )
        arrays = {
            name: values[kept] for name, values in self.arrays().items() if name not in self._piece
        }
        ratio = cloud.areas.sum() / arrays["areas"].sum()
        arrays |= {"areas": arrays["areas"] * ratio, "spacing": arrays["spacing"] * ratio**0.5}
        coarse = Surface(self.skin, arrays | self._piece, self.derived())
        coarse.mesh = self.mesh
        return coarse, kept

    def arrays(self) -> dict[str, Array]:
        arrays = self.cloud.arrays() | {"wavelength": self.wavelengths} | self._piece
        if self._border is not None:
            arrays["border_distance"] = self._border
        if self._age is not None:
            arrays["shape_age"] = self._age
        if pinned := self.constraints:
            arrays |= {"held_live": pinned.live.distance, "held_dead": pinned.dead.distance}
        return arrays

    def derived(self) -> dict[str, Any]:
        found = {"points": len(self.cloud), "box": self.size.tolist(), "model_area": self._area}
        return found | ({"left_alone": self._left_alone} if self._left_alone else {})

    @property
    def is_flat(self) -> bool:
        return not self.size[2]

    @cached_property
    def keeps_scale(self) -> bool:
        """Whether a finish may add to its size, and is not fitted to it."""
        return self.skin.is_mesh and not (self.skin.height or self.skin.size)

    @property
    def is_wall(self) -> bool:
        """Whether it is plainly one face of a wall, whatever its finish."""
        return self.is_flat or self.mesh.is_vessel or not self.has_inside

    @property
    def has_inside(self) -> bool:
        return skin_meshes.has_inside(self.skin, self.mesh)

    def shape_of(self, name: str) -> Shape:
        if name in self._piece:
            return self._piece[name].shape
        return (*self.shape, 3) if name in ("points", "normals", "inward") else self.shape

    @cached_property
    def mesh(self) -> OrientedMesh:
        """What the points lie on. A saved volume reads it from its file, which must be the same."""
        then = [*self.size, self._area or 0]
        for read in (skin_meshes.mesh_of, skin_meshes.traced_mesh_of):
            if not (mesh := read(self.skin)):
                continue
            if self.is_flat:  # A volume of 0.2.0 did not grow at its drawing's own millimetres.
                mesh = mesh.scaled(self.size.max() / mesh.size.max())
            if np.allclose([*mesh.size, mesh.areas.sum()], then, rtol=1e-4, atol=0.01):
                return mesh
        raise InputError(
            f"The pattern did not grow on {self.skin.shape} as it is now. "
            "Put the old file back, or grow it again from its recipe."
        )

    @cached_property
    def mesh_file(self) -> tuple[MeshFile, Array]:
        """The user's mesh, whole, and the matrix from its coordinates to those of the points."""
        assert self.mesh  # It checks that the file is the same.
        return skin_meshes.file_of(self.skin)

    @cached_property
    def on_faces(self) -> barycentric.OnFaces:
        """Each point's place on `mesh_file`, by which its UVs, colours and groups are read."""
        whole, matrix = self.mesh_file
        vertices = transformed(whole.vertices, matrix)
        return barycentric.locate(self.cloud.points.astype(float), vertices[whole.faces])

    def lies_on_its_mesh(self) -> bool:
        if not self.skin.is_mesh:
            return False
        whole, matrix = self.mesh_file
        places = transformed(self.on_faces.of(whole.vertices[whole.faces]), matrix)
        return np.allclose(places, self.cloud.points, atol=1e-5 * self.size.max())

    def resampled(self, values: Floats, source: Self) -> Floats:
        if np.array_equal(self.cloud.points, source.cloud.points):
            return values
        places = self.cloud.points * (source.size / np.maximum(self.size, 1e-9))
        return (source.cloud.reading_at(places, self.cloud.normals) @ values).astype(np.float32)

    # Regions

    @cached_property
    def border(self) -> Floats:
        """Signed millimetres from the plain area, above 0 where the pattern may be.

        It covers regions, sharp edges and open edges, less the margin, and is FAR with none
        of them. Points reach most of a wavelength past the chosen area, and may end there.
        """
        return np.full(self.shape, FAR, np.float32) if self._border is None else self._border

    @cached_property
    def patterned(self) -> Mask:
        """The points that a fill is a share of: within the border, and off the pins."""
        within = self.border > 0
        return within & self.constraints.free if self.constraints else within

    @cached_property
    def held_at_border(self) -> Mask:
        """The points beyond the border, or just within it, that the pattern may not change."""
        held = self.border <= self._held_width
        return held & self.constraints.free if self.constraints else held

    @cached_property
    def _held_width(self) -> Array:
        return borders.held_width(self.border, self.wavelengths)

    def ended(self, field: Floats, is_live: Array | bool) -> Floats:
        """The field, eased to its live or its dead side at the border."""
        if self._border is None:
            return field
        return borders.ended(field, self.border, self._held_width, is_live)

    def protected(self, spacing: float, with_keep: bool = True) -> Array:
        """Places about so far apart, on the faces that no cut may come near even from behind.

        They are `skin.keep`, and the bores, threads and mating faces that were not chosen.
        """
        assert self.mesh  # It checks that the file is the same.
        skin = self.skin if with_keep else self.skin.model_copy(update={"keep": None})
        if (key := (spacing, skin.keep)) not in self._protected:
            self._protected[key] = ChosenArea(skin).protected(spacing)
        return self._protected[key]

    # Maps

    def variable(self, name: str) -> Array:
        if name in ("x", "y", "z"):
            return self.shares[:, "xyz".index(name)].clip(0, 1)
        if name == "r":
            return 2 * np.linalg.norm(self.shares - 0.5, axis=1)
        values = getattr(self, name)
        if values.min() >= FAR:
            raise InputError(
                f"A map asks for {name}, and this skin {LACKS[name]}. Use another map."
            )
        return values

    def map_values(self, path: str, spec: Map, steps: int | None = None) -> Array:
        def seen(image: Image) -> Array:
            if spec.axis == "uv":
                return self._mean_of(paint.of_image(self.mesh_file[0], np.asarray(image), path))
            # Detail finer than the points would only be noise on them.
            across = self.size.max() / float(self.cloud.spacing.min())
            reduced = image.reduce(max(int(max(image.size) / across), 1))
            return self.seen(np.asarray(reduced), spec.axis)

        names = self.variables
        values = map_values.values_at(path, spec, self.variable, seen, _PIXELS, steps, names)
        return np.broadcast_to(values, self.shape)

    def _mean_of(self, reading: paint.Reading) -> Array:
        return paint.mean_round(self.cloud, self.on_faces.faces, *self.mesh_file, reading)

    @cached_property
    def shares(self) -> Array:
        """Each point's place in the box, from 0 to 1."""
        points, size = self.cloud.points, self.size
        return np.divide(points, size, out=np.full(points.shape, 0.5), where=size > 0)

    def seen(self, pixels: Array, axis: str) -> Array:
        """An image's value at each point, with it stretched over the box and seen along an axis."""
        across, up = self.axes_seen(axis)
        at = [
            (1 - self.shares[:, up]) * len(pixels) - 0.5,
            self.shares[:, across] * pixels.shape[1] - 0.5,
        ]
        return ndimage.map_coordinates(pixels, at, order=1, mode="nearest")

    def axes_seen(self, axis: str) -> tuple[int, int]:
        return images.seen_along(axis, (1,) * (2 if self.is_flat else 3))

    @property
    def edge(self) -> Floats:
        return self.cloud.edge

    @property
    def age(self) -> Floats:
        """When the piece that it lies on made each place, from 0 to 1."""
        return np.full(self.shape, FAR, np.float32) if self._age is None else self._age

    @cached_property
    def curvature(self) -> Array:
        return cloud_fields.curvature(self.cloud)

    @cached_property
    def thickness(self) -> Array:
        return cloud_fields.thickness(self.cloud, self.size.max())

    @cached_property
    def paint(self) -> Array:
        """The brightness of the model's own colours, from 0 to 1."""
        return self._mean_of(paint.of_colours(self.mesh_file[0], "A map"))

    @cached_property
    def pin(self) -> Array:
        """The distance to the nearest pin."""
        if not self.constraints or self.constraints.free.all():
            return np.full(self.shape, FAR)
        return cKDTree(self.cloud.points[~self.constraints.free]).query(self.cloud.points)[0]

    # Pins, starts and strokes

    @cached_property
    def constraints(self) -> Constraints | None:
        if not self.skin.pins:
            return None
        constraints = Constraints(Region(np.ones(self.shape, bool)), *self._pinned)
        if not (constraints.free & (self.border > self._held_width)).any():
            raise InputError("The pins leave none of the skin free. Make them smaller.")
        return constraints

    @cached_property
    def _pinned(self) -> tuple[Region, Region]:
        distances = {state: np.full(self.shape, -FAR, np.float32) for state in ("live", "dead")}
        for number, pin in enumerate(self.skin.pins or (), 1):
            if not pin.is_fitted:
                region = self._selected(pin)
                if not region.mask[self.border > 0].any():
                    warn(
                        f"Number {number} of skin.pins has no effect, since it lies where the skin "
                        "stays plain, or is too small."
                    )
            elif not (region := self._region_of(pin)).mask.any():
                raise InputError(
                    f"Number {number} of skin.pins does not touch the skin. Enlarge it, or move it."
                )
            np.maximum(distances[pin.state], region.distance, out=distances[pin.state])
        return Region(distances["live"]), Region(distances["dead"])

    @cached_property
    def free(self) -> Mask:
        return self.patterned & ~self.held_at_border

    @cached_property
    def held_live(self) -> Mask:
        return self.constraints.held_live if self.constraints else np.zeros(self.shape, bool)

    def shaped(self, values: Floats) -> Floats:
        if not self.constraints:
            return values
        slope = _STEEPNESS * values[self.free].std() / self.cloud.spacing
        live, dead = (slope * region.distance.clip(-99, 99) for region in self._pinned)
        return np.minimum(np.maximum(values, live), -dead).astype(np.float32)

    def cover(self, start: DrawnStart, seed: int) -> Array:
        cloud = self.cloud
        if isinstance(start, ImageStart):
            # Detail finer than the points would only be noise on them.
            cell = float(cloud.spacing.min())
            cover = self._projected(start.pin, partial(pins.darkness, start), cell)
            cover = cover * self._facing(start.axis)
        elif isinstance(start, PlacedStart):
            name, up = f"start.{start.kind}", getattr(start, "up", None)
            cover = self._region_of(start.pin, name, up).cover(cloud.spacing)
        else:
            assert isinstance(start, ScatterStart)
            free = np.flatnonzero(self.free)
            seeds = free[covers.picks(start.count, len(free), seed)]
            distances, nearest = cKDTree(cloud.points[seeds]).query(cloud.points)
            cover = Region(distances <= start.size / 2 * cloud.spacing[seeds[nearest]]).cover()
        covers.refuse_if_bare(start, cover, "skin")
        if self.means and not isinstance(start, ImageStart):
            return covers.with_images(cover, self.symmetric)
        return cover

    def under(self, stroke: Stroke, least: float = 0) -> Region:
        """It is at least one spacing wide, and covers both faces of a wall."""
        cloud, shares = self.cloud, np.array(stroke.through)
        line = np.pad(shares, [(0, 0), (0, 3 - shares.shape[1])]) * self.size
        lines = self.images_of(line) if self.skin.symmetry else line[None]
        radius = stroke.radius * float(self.size.max())
        reach = np.maximum(cloud.spacing, least * self.wavelengths, dtype=np.float32)
        under = strokes.points_under(lines, radius, cloud.points, reach)
        for both_faces in self.means[bool(self.skin.symmetry) :]:
            under |= both_faces @ under.astype(np.float32) > 0.25
        return Region(under & self.free)

    def _selected(self, pin: Pin) -> Region:
        geometry, reach = geometry_of(self.skin), 2 * float(self.wavelengths.max())
        test = selecting.predicate_of(geometry, pin, "skin.pins")
        return Region(borders.signed_distance(geometry.faces, self.cloud, test, reach))

    def _region_of(self, pin: Pin, name: str = "A pin", up: str | None = None) -> Region:
        if not pin.mesh:
            cell = self.size[list(self.axes_seen(pin.axis))].max() / _PIN_CELLS
            cells = self._projected(
                pin, lambda flat, shape: pins.region_of(flat, shape, name).distance, cell
            )
            return Region(np.where(self._facing(pin.axis), cell * cells, -self.size.max()))
        cell = self.size.max() / _PIN_MESH_CELLS
        shape = np.maximum(np.rint(self.size / cell), 1).astype(int)
        cells = pins.region_of(pin, tuple(shape.tolist()), name, up).distance
        at = (self.shares * shape - 0.5).T
        return Region(cell * ndimage.map_coordinates(cells, at, order=1, mode="nearest"))

    def _projected(self, pin: Pin, draw: Callable[[Pin, Shape], Array], cell: float) -> Array:
        """What `draw` makes of a pin on a plane of such cells, seen along the pin's axis."""
        axes = list(self.axes_seen(pin.axis))
        shape = np.maximum(np.rint(self.size[axes] / cell), 1).astype(int)
        flat = pin.model_copy(update={"at": (pin.centre[axes[0]], pin.centre[axes[1]], 0.5)})
        return self.seen(draw(flat, tuple(shape.tolist())).T[::-1], pin.axis)

    def _facing(self, axis: str) -> Mask:
        """The side that faces the viewer, where a picture reads the right way round."""
        return self.cloud.normals @ _FACES_THE_VIEWER["z" if self.is_flat else axis] > 0.1

    # Symmetry

    def symmetric(self, values: Floats) -> Floats:
        for mean in self.means:
            values = mean @ values
        return values

    @cached_property
    def means(self) -> list[Rows]:
        """Over a point's images, and then over a wall's two faces, so that holes go through."""
        means = []
        if self.skin.symmetry:
            means.append(symmetry.mean_of_images(self.cloud, self.skin.symmetry, self.size))
        if self.wall_faces:
            opposite = self.wall_faces.opposite
            if self._border is not None:  # A plain face does not rub out the pattern behind it.
                both = (opposite @ (self.border > 0).astype(np.float32) > 0.5).astype(np.float32)
                opposite = sparse.diags_array(both) @ opposite + sparse.diags_array(1 - both)
            means.append((opposite + sparse.eye_array(len(self.cloud))) / 2)
        return list(map(Rows, means))

    @cached_property
    def wall_faces(self) -> OppositeFaces | None:
        """None, unless much of the mesh is a wall, as a mug is."""
        return opposite_faces(self.cloud, self.wavelengths)

    def images_of(self, points: Array) -> Array:
        return symmetry.images_of(points, self.skin.symmetry or (), self.size)


def _check_wavelength(usual: float, area: float, points_a_wave: float, share: float) -> None:
    """`share` of the area gets points."""
    most = min(MOST_POINTS, memory.free() / _BYTES_A_POINT) / share
    finest, coarsest = points_a_wave * (area / most) ** 0.5, (area / _FEWEST_WAVES) ** 0.5
    if not finest <= usual <= coarsest:
        problem = "too fine for memory" if usual < finest else "too coarse for this model"
        low, high = (f"{float(f'{mm:.2g}'):g}" for mm in (1.06 * finest, 0.94 * coarsest))
        raise InputError(
            f"skin.wavelength = {usual:.3g} mm is {problem}, on {area / 100:,.0f} cm². "
            f"Choose from {low} to {high} mm, or another skin.height."
        )
