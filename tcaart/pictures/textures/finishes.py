"""A skin's finish and colours as values at its points, and from those at an image's pixels."""

from typing import NamedTuple

import numpy as np

from tcaart.bodies import sampling
from tcaart.bodies.finishes import lace, on_points, relief, stock
from tcaart.geometry import cloud_fields
from tcaart.numerics import filters
from tcaart.numerics.arrays import Array
from tcaart.pictures import colours, flat, species_colours, tints
from tcaart.pictures.textures.atlas import Texels
from tcaart.pictures.textures.interpolating import Interpolator
from tcaart.pictures.textures.models import Model
from tcaart.recipe import colouring
from tcaart.recipe.form import USUAL_DEPTHS, USUAL_THICKNESS
from tcaart.recipe.styles import style_of
from tcaart.simulation.volume import Volume
from tcaart.spaces import skin_meshes
from tcaart.spaces.sheet import Sheet

_STEPS = 1024  # of a ramp, and of a ridge's profile
_SHARES = np.linspace(-1, 1.5, _STEPS)  # of a ridge's half width
_HEIGHTS = relief.ridge_profile(_SHARES).astype(np.float32)
_SLOPES = np.gradient(_HEIGHTS, _SHARES).astype(np.float32)
_BEVEL = 1.6  # the slope at the edge of a strut
_GUARD_PITCH = 0.4  # mm


class Finished(NamedTuple):
    """What some pixels show. A number holds for all of them."""

    light: Array
    """Linear, of shape (3, n)."""

    of_model: Array | float
    """The share in which the model's own material shows, if it has one."""

    top: Array | float = 1
    """1 on the crests and in an inlay, and 0 in the hollows and on the ground."""

    slope: Array | None = None
    """The gradient of the height above the model, of shape (3, n)."""

    solid: Array | None = None
    """The share of each pixel that is no hole."""


class Finish:
    def __init__(self, volume: Volume, model: Model) -> None:
        recipe, cloud = volume.recipe, volume.surface.cloud
        by_panel = {"relief": "emboss", "pierced": "lace", None: "inlay"}
        self.name = recipe.finish or by_panel[recipe.form.panel]
        self._volume, self._style = volume, style_of(recipe)
        self._is_two = recipe.form.two_materials or not (
            recipe.is_object or colouring.fills(self._style.colour_by)
        )
        ground = self._style.cut[0] if recipe.is_object else flat.background_of(volume)
        self._ground = colours.linear(ground).astype(np.float32)[:, None]
        self._ramp = colours.ramp(self._style.surface, _STEPS).T.astype(np.float32, order="C")
        self._colour_by = self._style.colour_by if len(self._style.surface) > 1 else None
        self._species = species_colours.species_colours_of(volume) if self._colour_by else None
        self._prepare_tint(model)
        # For each quantity: its values at the points, and its value far from any.
        known = self._outline() | self._for_colours()
        slopes = np.zeros_like(cloud.points)
        if "distance" in known:
            slopes = cloud_fields.gradient(cloud, known["distance"][0])
            if self.name != "inlay":
                known |= {f"slope {n}": (slopes[:, n], 0.0) for n in range(3)}
        self._names, self._interpolator = list(known), None
        if known:
            values, elsewhere = zip(*known.values(), strict=True)
            self._interpolator = Interpolator(
                cloud, np.column_stack(values), np.array(elsewhere), slopes
            )

    def _outline(self) -> dict[str, tuple[Array, float]]:
        """The signed distance within the pattern, and the lengths of its relief."""
        if self.name == "plain":
            return {}
        volume, surface = self._volume, self._volume.surface
        distance, far = on_points.distance_of(volume, surface.cloud), surface.wavelengths.max()
        if self.name == "lace":
            least = volume.recipe.form.min_wall or 0
            thickness = on_points.lengths(volume, "thickness", USUAL_THICKNESS, least)
            is_pierced = np.full(surface.shape, stock.is_wall(volume))
            is_pierced |= surface.wall_faces.paired if surface.wall_faces else False
            radii = lace.radii_of(volume, distance, thickness / 2)
            holes = lace.holes_of(volume, _GUARD_PITCH, 0, distance, is_pierced, thickness, radii)
            return {"distance": (-holes[0], far), "width": (radii, radii.mean())}
        depths = on_points.lengths(volume, "depth", USUAL_DEPTHS[self.name])
        distance, widths, depths = relief.ridges_of(volume, distance, depths, 0)
        if self.name == "inlay":
            return {"distance": (distance, -far)}
        return {
            "distance": (distance, -far),
            "width": (widths, widths.mean()),
            "depth": (depths, 0),
        }

    def _for_colours(self) -> dict[str, tuple[Array, float]]:
        volume, surface = self._volume, self._volume.surface
        if self._species:
            return {f"species {n}": (v, v.mean()) for n, v in self._species.species.items()}
        if self._colour_by in ("concentration", "scale"):
            model = volume.last_recipe().model
            name = "scale" if self._colour_by == "scale" else model.concentration
            values = surface.cloud.smoothed(volume.model_arrays.get(name or "", volume.field))
        elif self._colour_by == "curvature" and self.name in ("plain", "inlay"):
            values = surface.curvature
        else:
            return {}
        return {"tint": (sampling.normalised(values, values), 0.5)}

    def _prepare_tint(self, model: Model) -> None:
        """What colours the whole model, even where the skin has no points."""
        surface, self._size = self._volume.surface, self._volume.surface.size
        if self._colour_by == "age":
            if isinstance(surface, Sheet):
                ages = surface.reading_on_fine @ surface.age
            else:
                ages = skin_meshes.ages_at(surface.skin, model.places)
            self._ages = ages[model.file.faces][..., None].astype(np.float32)
        elif self._colour_by == "depth" and not surface.is_flat:
            self._depths = tints.below_hull(model.places, tuple(self._size + 1))

    def at(self, texels: Texels, places: Array, normals: Array, pixel: Array) -> Finished:
        """`places` and `normals` are among the skin's points, where each pixel is so wide."""
        known: dict[str, Array] = {}
        if self._interpolator:
            read = self._interpolator.at(places, normals, texels.faces, np.nonzero(texels.used)[1])
            known = dict(zip(self._names, read, strict=True))
        if self.name == "plain":
            return Finished(self._light(known, texels, places, 1), 1)
        distance, slope, solid = known["distance"], None, None
        if self.name == "lace":
            solid = _cover(distance, pixel)
            # Far within a hole nothing is seen, and even pixels make a smaller file.
            rim = (1 - distance / known["width"]).clip(0, 1) * (distance > -8 * pixel)
            top, slope = 1 - rim * rim, _BEVEL * rim
        elif self.name == "inlay":
            top = _cover(distance, pixel)
        else:
            share = (distance / known["width"] - _SHARES[0]) * ((_STEPS - 1) / np.ptp(_SHARES))
            steps = (share + 0.5).clip(0, _STEPS - 1).astype(np.intp)
            top, slope = _HEIGHTS[steps], _SLOPES[steps] * known["depth"] / known["width"]
            top, slope = (1 - top, -slope) if self.name == "engrave" else (top, slope)
            distance = distance + relief.SECOND_MATERIAL * known["width"]
        if slope is not None:
            slope = slope * np.array([known[f"slope {n}"] for n in range(3)])
        light = self._light(known, texels, places, top)
        if not self._is_two:
            return Finished(light, 1, top, slope, solid)
        bare = 1 - _cover(distance, pixel)
        return Finished(light + bare * (self._ground - light), bare, top, slope)

    def _light(
        self, known: dict[str, Array], texels: Texels, places: Array, top: Array | float
    ) -> Array:
        """The palette, as the picture has it."""
        tint: Array | float = 0.5
        if self._species:
            species = {name: known[f"species {name}"] for name in self._species.species}
            return species_colours.SpeciesColours(self._species.colour_map, species).light().T
        if "tint" in known:
            tint = known["tint"]
        elif self._colour_by == "age":
            tint = texels.of(self._ages)[0]
        elif self._colour_by == "height":
            axis = 2 if self._size[2] else 1
            tint = places[axis] / self._size[axis]
        elif self._colour_by == "curvature":
            tint = 0.15 + 0.75 * top
        elif self._colour_by == "depth" and self._size[2]:
            cells = places.T * ((len(self._depths) - 1) / self._size)
            sunk = known.get("depth", 0) * (1 - top) / (tints.DEEPEST * self._size.max())
            tint = filters.at_points(self._depths, cells) + sunk
        steps = (np.clip(tint, 0, 1) * (_STEPS - 1)).astype(np.intp)
        return np.broadcast_to(self._ramp.take(np.atleast_1d(steps), axis=1), places.shape)


def _cover(distance: Array, pixel: Array) -> Array:
    return (0.5 + distance / (1.5 * pixel)).clip(0, 1)
