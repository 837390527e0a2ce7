"""A region's border on a skin's points, and the plain margin beside it. Lengths are in mm."""

import numpy as np
from scipy.spatial import cKDTree

from tcaart.geometry import geodesics
from tcaart.geometry.point_cloud import FAR, PointCloud
from tcaart.geometry.smooth_faces import SmoothFaces
from tcaart.numerics.arrays import Array, Floats, Mask
from tcaart.runtime.errors import InputError
from tcaart.spaces.chosen_area import ChosenArea
from tcaart.spaces.selecting import Test

USUAL_MARGIN, _HELD = 0.35, 0.15  # wavelengths
_MARGIN_BY_ROOM, _HELD_BY_ROOM = 0.4, 0.3  # at most, so that narrow lettering has a pattern
_ROOM = 0.9  # the quantile of the distances from the border that tells how much room there is
_LEAST_ROOM = 0.25  # wavelengths, from the middle of the widest part to the margin
_REACH = 1.5  # wavelengths past the margin, within which distances go along the surface
_HALVINGS = 7
_CREST = 0.9  # the quantile of the field that it rises to at the border


def signed_distance(faces: SmoothFaces, cloud: PointCloud, test: Test, reach: float) -> Floats:
    """From the border of a region, above 0 inside it."""
    inside, marks, normals = _outline(faces, cloud, test)
    distance = geodesics.from_marks(faces, cloud, marks, normals, reach) if len(marks) else FAR
    return np.where(inside, distance, np.negative(distance)).astype(np.float32)


def border_of(area: ChosenArea, cloud: PointCloud, waves: Array) -> Floats | None:
    """As `Surface.border`, or None if there is none."""
    margin, inside = area.skin.margin, np.ones(len(cloud), bool)
    if margin == 0 and area.is_everything:
        return None
    faces, longest = area.geometry.faces, float(waves.max())
    marks = normals = outline = np.empty((0, 3))
    if not area.is_everything:
        inside, outline, normals = _outline(faces, cloud, area.holds)
        marks = outline
    if not inside.any():
        raise area.nothing_left()
    distance: Array = np.full(len(cloud), FAR)
    if margin != 0:
        on_edges, of_edges = faces.along_sharp_edges(float(cloud.spacing.min()) / 2)
        marks, normals = np.vstack([marks, on_edges]), np.vstack([normals, of_edges])
        distance = cloud.edge
    if len(marks):
        reach = (margin or USUAL_MARGIN * longest) + _REACH * longest
        distance = np.minimum(distance, geodesics.from_marks(faces, cloud, marks, normals, reach))
    if inside.all() and distance.min() >= FAR:
        return None
    distance = np.minimum(distance, 2 * faces.longest).astype(np.float32)
    _check_room(area, distance[inside], waves[inside])
    beyond = cKDTree(outline).query(cloud.points[~inside], distance_upper_bound=longest)[0]
    distance[~inside] = -np.minimum(beyond, longest)
    if margin is not None:
        return distance - np.float32(margin)
    room = float(np.quantile((distance / waves)[inside], _ROOM))
    return (distance - min(USUAL_MARGIN, _MARGIN_BY_ROOM * room) * waves).astype(np.float32)


def held_width(border: Floats, waves: Array) -> Array:
    """How far within the border the pattern is held, so that `form.fill` can widen its holes."""
    room = float(np.quantile((border / waves)[border > 0], _ROOM))
    return min(_HELD, _HELD_BY_ROOM * room) * waves


def ended(field: Floats, border: Floats, held: Array, is_live: Array | bool) -> Floats:
    """The field, eased to a crest or a trough at the border, so that no level cuts it there."""
    low, high = np.quantile(field[border > held], [1 - _CREST, _CREST])
    spread = np.float32(0.5 * field[border > held].std())
    crest = np.where(is_live, max(high, spread), min(low, -spread))
    share = np.clip(1 - border / held, 0, 1) ** 4
    return (field + share * (crest - field)).astype(np.float32)


def _outline(faces: SmoothFaces, cloud: PointCloud, test: Test) -> tuple[Mask, Array, Array]:
    """The points inside; and places on the border, with their normals, found by halving links."""
    sites = faces.closest(cloud.points)
    inside, near = test(sites), cloud.near
    leaves = inside[:, None] & ~inside[near.numbers] & np.isfinite(near.distances)
    tails, ranks = np.nonzero(leaves)
    (places, _, normals), heads = sites.only(tails), sites.only(near.numbers[tails, ranks])
    if not len(tails):
        return inside, places, normals
    hinges = geodesics.hinges(places, normals, heads.places, heads.normals)
    back, ahead, at = places - hinges, heads.places - hinges, np.zeros((len(tails), 1))
    for halving in range(1, _HALVINGS + 1):
        tried = faces.closest(hinges + np.abs(at) * np.where(at < 0, back, ahead))
        holds = test(tried)
        places[holds] = tried.places[holds]
        at += np.where(holds, 1, -1)[:, None] / 2**halving
    return inside, np.vstack([places, places]), np.vstack([normals, heads.normals])


def _check_room(area: ChosenArea, distance: Array, waves: Array) -> None:
    """`distance` is from the plain area, before any margin."""
    margin, widest = area.skin.margin, int((distance / waves).argmax())
    room, wave = float(distance[widest]), float(waves[widest])
    if (area.keep or (area.only and not area.takes_all)) and 2 * room < wave:
        raise InputError(
            f"The chosen area is only about {2 * room:.2g} mm across, too small for a wavelength "
            f"of {wave:.3g} mm. Set skin.wavelength to {1.7 * room:.2g} or less, or choose more."
        )
    if margin and (distance - _LEAST_ROOM * waves).max() < margin:
        most = 0.9 * (room - _LEAST_ROOM * wave)
        raise InputError(
            f"skin.margin = {margin:g} leaves no room for the pattern, where the widest face is "
            f"about {2 * room:.2g} mm across. Set it to {max(most, 0):.2g} or less, or unset it."
        )
