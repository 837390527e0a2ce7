"""What is worked out once about a skin's model, whatever grows on it. Lengths are in mm."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from tcaart.geometry import barycentric, cloud_fields, surface_sampling
from tcaart.geometry.functional_faces import FunctionalFaces
from tcaart.geometry.geodesics import Geodesics
from tcaart.geometry.mesh_files import MeshFile
from tcaart.geometry.point_cloud import FAR, PointCloud
from tcaart.geometry.smooth_faces import Sites, SmoothFaces
from tcaart.geometry.triangle_mesh import TriangleMesh, transformed, unit
from tcaart.geometry.triangle_tree import TriangleTree
from tcaart.numerics.arrays import Array
from tcaart.recipe.skin import Skin
from tcaart.runtime.errors import InputError
from tcaart.spaces import paint, skin_meshes

LACKS = {
    "edge": "has no open edge",
    "pin": "has no skin.pins",
    "thickness": "has no inside",
    "age": "is on no grown piece, such as ruffle or coral",
}
"""Why a skin may not have each feature."""

_OF_THE_PATTERN = (
    *("only", "keep", "margin", "wavelength", "flow", "stretch", "pins", "symmetry", "maps"),
)
_SURVEY = 16_000  # points
_NORMALS_FROM = 12  # points of the survey


def geometry_of(skin: Skin) -> "SkinGeometry":
    """The last one is kept, until its keys or its file change."""
    keys = tuple((name, value) for name, value in skin if name not in _OF_THE_PATTERN)
    return _geometry(keys, skin_meshes.version_of(skin))


@lru_cache(maxsize=1)
def _geometry(keys: tuple[tuple[str, Any], ...], _: object) -> "SkinGeometry":
    return SkinGeometry(Skin.model_construct(**dict(keys)))


class SkinGeometry:
    def __init__(self, skin: Skin) -> None:
        self.skin, self.mesh = skin, skin_meshes.mesh_of(skin)
        self.tests: dict[object, Any] = {}
        """Those that `selecting` has made for regions on it."""

    @cached_property
    def faces(self) -> SmoothFaces:
        return SmoothFaces(self.mesh.mesh)

    @cached_property
    def functional(self) -> FunctionalFaces | None:
        """A built-in shape, an outline or a grown form has none."""
        return FunctionalFaces(self.faces) if self.skin.is_mesh and not self.skin.has_age else None

    @cached_property
    def inside(self) -> surface_sampling.Inside:
        return surface_sampling.Inside(self.mesh, skin_meshes.has_inside(self.skin, self.mesh))

    @cached_property
    def survey(self) -> PointCloud:
        """Points over the whole model, as far apart for any wavelength."""
        spacing = float(self.mesh.areas.sum() / _SURVEY) ** 0.5
        return surface_sampling.cover(
            self.mesh, self.inside, lambda places, _: np.full(len(places), spacing), spacing
        )

    @cached_property
    def geodesics(self) -> Geodesics:
        return Geodesics(self.faces, self.survey)

    @cached_property
    def file(self) -> tuple[MeshFile, Array]:
        return skin_meshes.file_of(self.skin)

    def on_file(self, places: Array) -> barycentric.OnFaces:
        """Where places are among the faces of `file`."""
        mesh, tree = self._file_tree
        found, faces = tree.closest(places)
        return barycentric.OnFaces(
            faces, barycentric.weights(found, mesh.vertices[mesh.faces[faces]])
        )

    @cached_property
    def _file_tree(self) -> tuple[TriangleMesh, TriangleTree]:
        whole, matrix = self.file
        mesh = TriangleMesh(transformed(whole.vertices, matrix), whole.faces)
        return mesh, TriangleTree(mesh)

    def smooth_normals(self, sites: Sites) -> Array:
        """Without a scan's noise. They are not blurred across a sharp edge."""
        survey = self.survey
        near = survey.nearest(sites.places, sites.normals, _NORMALS_FROM)
        is_same = self._survey_patches[near.numbers] == self.faces.patches[sites.faces, None]
        weights = survey.bell(near, survey.spacing[near.numbers[:, 0]]) * is_same
        sums = np.einsum("nk,nki->ni", weights, survey.normals[near.numbers])
        return unit(sums + 1e-3 * sites.normals)

    @cached_property
    def _survey_patches(self) -> Array:
        return self.faces.patches[self.faces.closest(self.survey.points).faces]

    def variables(self, names: set[str], sites: Sites) -> dict[str, Array]:
        """Those of a comparison."""
        size = self.mesh.size
        shares = np.divide(sites.places, size, out=np.full(sites.places.shape, 0.5), where=size > 0)
        found = dict(zip("xyz", shares.round(6).T, strict=True))
        found["r"] = 2 * np.linalg.norm(shares - 0.5, axis=1)
        if names & {"nx", "ny", "nz"}:
            normals = self.smooth_normals(sites).round(5)
            found |= dict(zip(("nx", "ny", "nz"), normals.T, strict=True))
        if "age" in names and self.skin.has_age:
            found["age"] = skin_meshes.ages_at(self.skin, sites.places)
        if "paint" in names:
            found["paint"] = paint.of_colours(self.file[0], "A region")(self.on_file(sites.places))
        for name in names - found.keys():
            if (values := self._features[name]).min() >= FAR:
                raise InputError(
                    f"A region asks for {name}, and this skin {LACKS[name]}. Use another region."
                )
            found[name] = self.survey.reading_at(sites.places, sites.normals) @ values
        return found

    @cached_property
    def _features(self) -> dict[str, Array]:
        survey = self.survey
        return {
            "curvature": cloud_fields.curvature(survey),
            "thickness": cloud_fields.thickness(survey, self.mesh.size.max()),
            "edge": survey.edge,
            "age": np.array(FAR),
        }
