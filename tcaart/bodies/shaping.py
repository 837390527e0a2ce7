"""From a volume to its body, as the recipe's `[form]` asks."""

import dataclasses
from typing import TYPE_CHECKING, cast

import numpy as np

from tcaart.bodies import (
    boxes,
    crumbs_and_cavities,
    fittings,
    model_parts,
    postprocessing,
    sampling,
)
from tcaart.bodies.body import Solid, nothing_left
from tcaart.bodies.layout import Layout, layout_of
from tcaart.measures.pattern import Pattern
from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Floats
from tcaart.recipe.colouring import ColourBy
from tcaart.recipe.form import Form
from tcaart.recipe.grid import DOMAINS, HOLLOW_DOMAINS
from tcaart.recipe.recipe import Recipe
from tcaart.runtime import preview_quality, progress
from tcaart.runtime.errors import InputError, PatternError, warn
from tcaart.simulation.volume import Volume
from tcaart.spaces import inner_pieces

if TYPE_CHECKING:
    from tcaart.geometry.point_cloud import PointCloud
    from tcaart.spaces.sheet import Sheet


def layout_for(volume: Volume) -> Layout:
    recipe = volume.recipe
    return layout_of(recipe, Pattern.of(volume).wavelength() if recipe.form.wavelength else None)


def as_drawn(volume: Volume, framed: bool = True) -> Volume:
    """A flat skin with no finish as a planar pattern, and any other volume as it is."""
    return shaping_of(volume).as_drawn(framed)


def solid_of(volume: Volume, layout: Layout | None = None) -> Solid:
    """The object as samples. A skin's mesh is cut from its model: see `meshes.bodies.body_of`."""
    return shaping_of(as_drawn(volume, framed=False)).solid(layout).without_stock()


def check_layout(recipe: Recipe) -> None:
    """Refuse, before anything is grown, a solid that cannot be made."""
    _shaping_for(recipe).check(recipe)


def shaping_of(volume: Volume) -> "GridShaping | SkinShaping":
    return _shaping_for(volume.recipe)(volume)


def _shaping_for(recipe: Recipe) -> "type[GridShaping | SkinShaping]":
    if recipe.model.grows_sheet:
        return SheetShaping
    return SkinShaping if recipe.skin else GridShaping


@dataclasses.dataclass
class GridShaping:
    """A grid is resampled through the object's box."""

    volume: Volume

    @staticmethod
    def check(recipe: Recipe) -> None:
        layout_of(recipe)

    def as_drawn(self, framed: bool) -> Volume:
        return self.volume

    def solid(self, layout: Layout | None) -> Solid:
        volume = self.volume
        form, planar = volume.recipe.form, volume.field.ndim == 2
        layout = layout or layout_for(volume)
        progress.report("shaping")
        distances, domain = sampling.sampled(volume, layout)
        outline = _under_domain(volume, layout) if fittings.base_of(form, layout, planar) else None
        distances, envelope, kept = fittings.fitted(
            distances, form, layout, planar, domain, outline
        )
        solid = Solid(
            distances, layout.size, envelope, form.part == "surface", form.part == "both", kept=kept
        )
        if not (solid.signed_distance() > 0).any():
            raise PatternError("None of the pattern lies within the shape. Try more form.tiles.")
        if solid.open:
            return solid
        solid = dataclasses.replace(solid, pierced=planar and _has_straight_walls(form))
        if _keeps_parts(solid, form) and (model := self._model_in(solid, layout)) is not None:
            solid = model_parts.with_every_part(solid, model)
        has_own_shape = volume.space.has_walls or volume.recipe.model.grows_form
        if has_own_shape and not planar and (form.height or form.overhang):
            solid = _of_domain(solid, volume, layout)
        bounds = solid.bounds() if has_own_shape else np.array([(0, 0, 0), solid.size])
        stacks = not (planar or form.base)
        wraps = [form.tileable, form.tileable, form.tileable and stacks]
        solid = postprocessing.postprocess(solid, form, bounds, wraps)
        return _placed(self._with_own_model(solid), layout, form)

    def _with_own_model(self, solid: Solid) -> Solid:
        """The verdict compares the object with the user's mesh that it fills."""
        recipe = self.volume.recipe
        if recipe.axes < 3 or recipe.model.grows_form or preview_quality.is_preview():
            return solid
        model = solid.envelope if recipe.form.mesh else None
        if recipe.grid.domain not in (None, *DOMAINS) and not recipe.form.mesh:
            model = domain_in(solid, self.volume)
            if model is not None and solid.envelope is not None:
                model = np.minimum(model, solid.envelope)
        return dataclasses.replace(solid, unpatterned=model)

    def _model_in(self, solid: Solid, layout: Layout) -> Array | None:
        """The signed distance from the user's own mesh or outline, if the pattern fills one."""
        from tcaart.bodies.finishes.flat_skin import OUTLINE

        recipe, outline = self.volume.recipe, self.volume.model_arrays.get(OUTLINE)
        if outline is not None and solid.pierced and recipe.form.pieces != "all":
            plan = filters.resampled(outline, sampling.positions(recipe, layout), periodic=False)
            return np.broadcast_to(plan[..., None] / np.float32(solid.pitch), solid.pattern.shape)
        if recipe.form.mesh:
            return solid.envelope
        if recipe.axes < 3 or recipe.grid.domain in (None, *DOMAINS):
            return None
        domain = sampling.domain_of(self.volume, layout)
        if domain is None or solid.envelope is None:
            return domain
        return np.minimum(domain, solid.envelope)

    def at_samples(self, solid: Solid, values: Array) -> Array:
        """A value for each cell, on a grid that spans the solid's box."""
        at = sampling.positions(self.volume.recipe, layout_for(self.volume))
        values = filters.resampled(values, at, self.volume.space.periodic)
        return boxes.in_window(values if values.ndim == 3 else np.dstack([values, values]), solid)

    def concentration_in(self, solid: Solid, colour_by: ColourBy) -> Array:
        """From 0 to 1 over the values near the solid's surface, which are those that are seen."""
        values = self.at_samples(solid, sampling.concentration(self.volume, colour_by))
        if colour_by == "age":
            return values
        pairs = zip(solid.pattern.shape, values.shape, strict=True)
        nearest = np.ix_(*(np.linspace(0, n - 1, m).round().astype(int) for n, m in pairs))
        return sampling.normalised(values, values[solid.signed_distance()[nearest] > -1])


@dataclasses.dataclass
class SkinShaping:
    """A skin's values are carried to the samples near it."""

    volume: Volume

    @staticmethod
    def check(recipe: Recipe) -> None:
        """Its samples are known only once it has grown."""

    def as_drawn(self, framed: bool) -> Volume:
        if self.volume.recipe.finish:
            return self.volume
        from tcaart.bodies.finishes.flat_skin import as_planar

        return as_planar(self.volume, framed and not self.volume.recipe.is_object)

    def solid(self, layout: Layout | None) -> Solid:
        """Its finish chooses its samples, so it takes no layout."""
        from tcaart.bodies.finishes import skin_solid

        volume = self.volume
        progress.report("shaping")
        solid, form, wraps = skin_solid.finished_skin(volume), volume.recipe.form, [False] * 3
        if not (solid.signed_distance() > 0).any():
            raise nothing_left(form)
        # Where no hole leads into the hollow, the model stays solid.
        if volume.recipe.finish == "lace" and not preview_quality.is_preview():
            solid = crumbs_and_cavities.without_cavities(solid, wraps)
        solid = skin_solid.fitted(model_parts.with_plain_parts(solid, form), volume)
        # The foot is already cut, and an inlay's smallest spots are no crumbs.
        rest = {"foot": None, "pieces": "all" if solid.two_tone else form.pieces}
        if volume.recipe.finish == "plain" and solid.stock and solid.stock.wall:
            rest["min_wall"] = None  # Its wall was made thick enough.
        bounds = skin_solid.bounds_of(solid)
        solid = postprocessing.postprocess(solid, form.model_copy(update=rest), bounds, wraps)
        if form.pieces == "auto" and solid.repairs.get("struts"):
            warn(
                "Struts were added, to make one body of it. form.pieces = all leaves it in pieces."
            )
        return solid

    def at_samples(
        self,
        solid: Solid,
        values: Array,
        elsewhere: float | None = None,
        cloud: "PointCloud | None" = None,
    ) -> Array:
        """A value for each point, at the samples. Those far away have the mean, or `elsewhere`."""
        from tcaart.bodies.finishes.on_points import lengths
        from tcaart.bodies.finishes.samples import band_of

        grid = solid.sample_grid
        assert grid
        reach = (
            max(lengths(self.volume, name, 2).max() for name in ("depth", "thickness"))
            + 2 * grid.pitch
        )
        band = band_of(grid, cloud or self.volume.surface.cloud, [values], reach)
        sampled = np.full(grid.shape, values.mean() if elsewhere is None else elsewhere, np.float32)
        sampled.flat[band.samples] = band.values[0]
        return boxes.in_window(sampled, solid)

    def concentration_in(self, solid: Solid, colour_by: ColourBy) -> Array:
        """From 0 to 1 over the whole skin."""
        volume = self.volume
        if colour_by == "age":
            cloud, ages = self._aged_points()
            return self.at_samples(solid, ages, 0.5, cloud)
        name = "scale" if colour_by == "scale" else volume.last_recipe().model.concentration
        values = volume.model_arrays.get(name or "", volume.field).astype(np.float32)
        values = volume.surface.cloud.smoothed(values)
        return self.at_samples(solid, sampling.normalised(values, values), elsewhere=0.5)

    def _aged_points(self) -> "tuple[PointCloud, Array]":
        """With their ages. A pattern on part of a piece has no points on the rest."""
        from tcaart.spaces import skin_geometry, skin_meshes

        surface = self.volume.surface
        if not (surface.skin.has_age and (surface.skin.only or surface.skin.keep)):
            return surface.cloud, self.volume.age()
        survey = skin_geometry.geometry_of(surface.skin).survey
        return survey, skin_meshes.ages_at(surface.skin, survey.points)


class SheetShaping(SkinShaping):
    """A grown sheet has a size of its own, unless the form gives it another."""

    def as_drawn(self, framed: bool) -> Volume:
        sheet, form = cast("Sheet", self.volume.space), self.volume.recipe.form
        if preview_quality.is_preview() and sheet.keeps_scale and sheet.is_smoothed:
            rough = dataclasses.replace(self.volume, space=sheet.unsmoothed())
            return SheetShaping(rough).as_drawn(framed)
        if not (sheet.keeps_scale and (form.size or form.height)):
            return self.volume
        if (form.height or isinstance(form.size, tuple)) and sheet.size[2] < sheet.edge_length:
            raise InputError("The sheet is flat, and has no height. Give form.size one number.")
        longest = sheet.size[2] if form.height else sheet.size.max()
        wanted = np.divide(
            form.size or form.height or 0, sheet.size if isinstance(form.size, tuple) else longest
        )
        fitted = sheet.skin.model_copy(update={"size": form.size, "height": form.height})
        return dataclasses.replace(self.volume, space=sheet.scaled(wanted * np.ones(3), fitted))


def _keeps_parts(solid: Solid, form: Form) -> bool:
    """Two materials fill the whole model anyway."""
    return form.pieces != "largest" and not solid.two_tone


def _placed(solid: Solid, layout: Layout, form: Form) -> Solid:
    """Where its file has the model that it fills, unless that was resized or stood up."""
    if not form.mesh or form.origin == "bed":
        return solid
    from tcaart.geometry import mesh_files

    whole = mesh_files.read_whole(inner_pieces.source_of(form.mesh))
    placement = whole.placement(form.up)
    factors = layout.size / np.ptp(whole.vertices @ placement[:3, :3].T, axis=0)
    is_moved = form.size or form.height or form.up not in (None, "z") or not np.allclose(factors, 1)
    if is_moved and not form.origin:
        return solid
    cut = solid.window[0] * layout.size if solid.window else 0
    return dataclasses.replace(solid, corner=cut - factors * placement[:3, 3])


def _has_straight_walls(form: Form) -> bool:
    is_prism = form.shape in ("box", "cylinder") and not (form.mesh or form.profile)
    return form.panel == "pierced" and is_prism and not (form.base or form.frame or form.add)


def _under_domain(volume: Volume, layout: Layout) -> Array | None:
    """The signed distance from the outline of a domain's foot."""
    grid, form = volume.recipe.grid, volume.recipe.form
    base = ((form.base or 0) + (form.foot or 0)) / layout.pitch
    if not volume.space.has_walls or (domain := sampling.domain_of(volume, layout)) is None:
        return None
    height = max(base, 0 if grid.domain in DOMAINS else fittings.PLINTH * layout.shape[2])
    is_hollow = domain.ndim == 3 and bool(grid.wall or grid.domain in HOLLOW_DOMAINS)
    is_filled = is_hollow and grid.domain != "torus"
    return fittings.footprint(np.atleast_3d(domain), height, is_filled)


def _of_domain(solid: Solid, volume: Volume, layout: Layout) -> Solid:
    """The domain is the shape, and it is the domain that has the height."""
    form, domain = volume.recipe.form, sampling.domain_of(volume, layout)
    if form.overhang and domain is not None:
        shape = domain if solid.envelope is None else np.minimum(domain, solid.envelope)
        shape = shape if solid.kept is None else np.maximum(shape, solid.kept)
        solid = dataclasses.replace(solid, shape=shape)
    if form.height and not form.mesh:
        solid = boxes.scaled(solid, (form.height + (form.foot or 0)) / np.ptp(solid.bounds()[:, 2]))
    return solid


def domain_in(solid: Solid, volume: Volume) -> Floats | None:
    """The signed distance from the volume's domain at the solid's samples, in cells."""
    if not volume.space.has_walls:
        return None
    layout = layout_for(volume)
    if (domain := sampling.domain_of(volume, layout)) is None:
        return None
    domain *= np.float32(layout.cells[0] / layout.intervals[0])
    return boxes.in_window(np.broadcast_to(np.atleast_3d(domain), layout.shape), solid)
