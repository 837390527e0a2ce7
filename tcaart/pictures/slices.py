"""Slices through a solid: as pictures, and as a contact sheet."""

import math
from collections.abc import Iterator

import numpy as np
from PIL import Image

from tcaart.bodies.body import Solid
from tcaart.bodies.shaping import domain_in
from tcaart.numerics.arrays import Floats
from tcaart.pictures import flat, montage, tints
from tcaart.pictures.species_colours import SpeciesColours
from tcaart.recipe.colouring import OF_THE_RUN
from tcaart.recipe.styles import style_of
from tcaart.simulation.volume import Volume


class Slicer:
    def __init__(self, solid: Solid, volume: Volume) -> None:
        self.picture, self.style = volume.recipe.picture, style_of(volume.recipe)
        self.paper = flat.background_of(volume)
        self.axis = "xyz".index(self.picture.axis)
        self.distance = np.minimum(solid.signed_distance(), solid.pattern)
        self.size = np.delete(solid.size, self.axis)
        self.length = solid.size[self.axis]
        self.domain = solid.envelope if solid.two_tone and volume.space.domain else None
        self.tint: Floats | SpeciesColours | None = tints.species_in(solid, volume)
        if self.style.colour_by in OF_THE_RUN:
            self.tint = tints.tint(self.style.colour_by, solid, solid, volume, np.empty(0))
        if self.tint is not None and self.domain is None:
            self.domain = domain_in(solid, volume)

    def across(self, grid: Floats, share: float) -> Floats:
        planes = np.moveaxis(grid, self.axis, 0)
        below = min(int(at := share * (len(planes) - 1)), len(planes) - 2)
        return planes[below] + np.float32(at - below) * (planes[below + 1] - planes[below])

    def tint_at(self, share: float) -> Floats | SpeciesColours | None:
        if isinstance(self.tint, SpeciesColours):
            return self.tint.carried(lambda values: self.across(values, share))
        return None if self.tint is None else self.across(self.tint, share)

    def draw(self, share: float, longest: int | None = None) -> Image.Image:
        distance, tint = self.across(self.distance, share), self.tint_at(share)
        scale = (longest or max(self.picture.pixels())) / self.size.max()
        pixels = np.maximum(np.rint(self.size * scale), 1).astype(int)
        xs, ys = (flat.centres(n, side - 1) for n, side in zip(pixels, distance.shape, strict=True))
        domain = None if self.domain is None else self.across(self.domain, share)
        return flat.painted(distance, tint, xs, ys, False, self.style, self.paper, domain)

    def series(self, count: int, longest: int | None = None) -> Iterator[tuple[Image.Image, str]]:
        """Evenly spaced slices, each with its caption."""
        for share in (np.arange(count) + 0.5) / count:
            yield self.draw(share, longest), f"{self.picture.axis} = {share * self.length:.3g} mm"


def contact_sheet(solid: Solid, volume: Volume) -> Image.Image:
    slicer, picture = Slicer(solid, volume), volume.recipe.picture
    count = picture.slices or 1
    columns = math.ceil(math.sqrt(count))
    side = max(int(0.9 * max(picture.pixels()) / columns), 8)
    return montage.arranged(list(slicer.series(count, side)), columns)
