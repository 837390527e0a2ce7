"""Making a skin's pattern symmetric about the middle of its box: the mean of its images."""

import numpy as np

from tcaart.geometry.point_cloud import opposite_faces
from tcaart.numerics.arrays import Array
from tcaart.numerics.sparse_product import Rows
from tcaart.runtime.errors import InputError
from tcaart.simulation.ground.places import Places

_ALIKE = 0.7  # the least share of the surface whose images must lie on it


def symmetriser(places: Places, waves: Array) -> list[Rows]:
    """The means to take in turn. The two faces of a wall are always alike, so holes go through."""
    from scipy import sparse

    means = [_of_images(places)] if places.skin.symmetry else []
    if twins := opposite_faces(places.cloud, waves):
        means.append(Rows((twins.opposite + sparse.eye_array(len(waves))) / 2))
    return means


def images_of(places: Places, points: Array) -> Array:
    """Of shape (moves, points, 3), beginning with the points themselves."""
    middle = places.size / 2
    moves = _group(places.skin.symmetry or (), bool(middle[2]))
    return (points - middle) @ np.transpose(moves, (0, 2, 1)) + middle


def _of_images(places: Places) -> Rows:
    from scipy import sparse

    cloud, middle, names = places.cloud, places.size / 2, places.skin.symmetry or ()
    moves = _group(names, bool(middle[2]))
    total = sparse.eye_array(len(cloud), dtype=np.float32, format="csr")
    for move in moves[1:]:
        images = (cloud.points - middle) @ move.T + middle
        near = cloud.tree.query(images)[0] < 2 * cloud.spacing
        if near.mean() < _ALIKE:
            raise InputError(
                f"The surface itself lacks the symmetry {', '.join(names)} about the middle of its "
                "box. Remove skin.symmetry, or choose one that it has."
            )
        total += sparse.diags_array(near.astype(np.float32)) @ cloud.reading_at(
            images, cloud.normals @ move.T, 4
        )
    return Rows(sparse.diags_array(1 / total.sum(axis=1)) @ total)


def _group(names: tuple[str, ...], has_height: bool) -> list[Array]:
    """All that these mirrors and turns give together, beginning with no move at all."""
    from scipy.spatial.transform import Rotation

    one, axes, makers = np.eye(3), 3 if has_height else 2, []
    for name in names:
        if name.startswith("rotate"):
            makers.append(Rotation.from_euler("z", 2 * np.pi / int(name[7:])).as_matrix())
            continue
        mirrored = [axis for axis in range(axes) if name == "cube" or "xyz"[axis] in name[7:]]
        makers += [one - 2 * np.outer(one[axis], one[axis]) for axis in mirrored]
        if name == "cube":
            makers += [one[order] for order in ([1, 0, 2], [2, 1, 0])[: axes - 1]]
    found = [one]
    for move in found:
        for new in (maker @ move for maker in makers):
            if np.abs(np.array(found) - new).max(axis=(1, 2)).min() > 1e-6:
                found.append(new)
        if len(found) > 256:
            raise InputError("Those symmetries give over 256 copies together. Use fewer.")
    return found
