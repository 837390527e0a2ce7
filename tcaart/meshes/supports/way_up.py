"""Another way up for a user's model, in which it would stand and need no supports."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from manifold3d import Manifold, OpType
from scipy.spatial import ConvexHull, QhullError

from tcaart.bodies.body import Body, MeshBody
from tcaart.geometry import manifolds, mesh_files
from tcaart.geometry.readers.mesh_file import UPRIGHT
from tcaart.meshes.exact.model_solids import solids_of
from tcaart.meshes.faults import LEAST_CONTACT, MOST_NECK
from tcaart.meshes.layers import Layers, layers_of
from tcaart.numerics.arrays import Array
from tcaart.recipe.grid import DOMAINS, GridSection
from tcaart.recipe.recipe import Recipe
from tcaart.spaces import inner_pieces

_SOLE = 0.05  # mm: what lies this near the bed is on it


def way_up(body: Body, recipe: Recipe) -> str | None:
    """A value for the model's key `up`, if its shape needs supports as it stands.

    The model is judged without its pattern, at the size and with the foot that it would be given.
    """
    if not (model := _model_of(body, recipe)):
        return None
    others = [up for up in UPRIGHT if up != model.up and model.may_stand(up)]
    if not others or (now := model.on_bed(model.up)) is None or not _needs_supports(_layers(now)):
        return None
    best, widest = None, 0.0
    for up in others:
        contact = _contact(solid := model.on_bed(up))
        if contact > widest:
            layers = _layers(solid)
            if not _needs_supports(layers) and layers.neck < MOST_NECK:
                best, widest = up, contact
    return best


class _Model:
    """Its vertices are in millimetres, as it stands now."""

    def __init__(
        self,
        vertices: Array,
        solid: Callable[[], Any],
        up: str | None,
        keeps_height: bool,
        foot: float,
    ) -> None:
        self._vertices, self._solid, self.up = vertices, cache(solid), up or "z"
        self._keeps_height, self._foot = keeps_height, foot
        self._sides = np.array([np.ptp(at) for at in vertices.T])

    def may_stand(self, up: str) -> bool:
        """Whether the outline of its lowest vertices is large enough. This is quick."""
        x, y, z = self._turn(up) @ self._vertices.T
        is_low = z < z.min() + self._foot + _SOLE
        try:
            outline = ConvexHull(np.c_[x[is_low], y[is_low]]).volume
        except QhullError:
            outline = 0
        return bool(outline >= LEAST_CONTACT * np.ptp(x) * np.ptp(y))

    def on_bed(self, up: str) -> Any:
        """As manifold3d's solid, on z = 0; or None, if it cannot be made one."""
        if (solid := self._solid()).is_empty():
            return None
        solid = solid.transform(np.c_[self._turn(up), np.zeros(3)])
        solid = solid.translate((0, 0, -solid.bounding_box()[2] - self._foot))
        return solid.trim_by_plane((0, 0, 1), 0) if self._foot else solid

    def _turn(self, up: str) -> Array:
        turn = np.dot(UPRIGHT[up], np.transpose(UPRIGHT[self.up]))
        height = np.abs(turn[2]) @ self._sides
        return turn * (self._sides[2] / height if self._keeps_height else 1.0)


def _model_of(body: Body, recipe: Recipe) -> _Model | None:
    form, skin, space, foot = recipe.form, recipe.skin, recipe.space, recipe.form.foot or 0
    if isinstance(body, MeshBody):
        if not (skin and skin.is_mesh and body.model) or skin.is_sheet or recipe.model.grows_sheet:
            return None
        solid = partial(manifolds.to_manifold, body.model)
        return _Model(body.model.vertices, solid, skin.up, bool(skin.height), foot)
    name, up = form.mesh, form.up
    if not name and isinstance(space, GridSection) and space.domain not in (None, *DOMAINS):
        name, up = space.domain, space.up
    if not name:
        return None
    file = mesh_files.read_whole(inner_pieces.source_of(name))
    turn = file.placement(up)[:3, :3]
    turn = turn * max(body.size) / np.ptp(file.vertices @ turn.T, axis=0).max()

    def united() -> Any:
        return Manifold.batch_boolean([part.solid for part in solids_of(file, turn)], OpType.Add)

    return _Model(file.vertices @ turn.T, united, up, bool(form.height), foot)


def _layers(solid: Any) -> Layers:
    return layers_of(manifolds.to_mesh(solid), solid.surface_area())


def _needs_supports(layers: Layers) -> bool:
    return bool(len(layers.islands) or len(layers.sags))


def _contact(solid: Any) -> float:
    """The mm² that it stands on, or 0 if that is too little or it would topple."""
    if solid.is_empty():
        return 0
    width, depth, _ = np.ptp(np.reshape(solid.bounding_box(), (2, 3)), axis=0)
    if (sole := solid.slice(_SOLE)).area() < LEAST_CONTACT * width * depth:
        return 0
    mesh = manifolds.to_mesh(solid, float)
    corners = mesh.vertices[mesh.faces]
    centre = np.average(corners.sum(axis=1) / 4, axis=0, weights=np.linalg.det(corners))
    sides = ConvexHull(np.vstack(sole.to_polygons())).equations
    return float(sole.area()) * bool((sides @ [*centre[:2], 1] < 0).all())
