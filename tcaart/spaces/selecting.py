"""Which places on a skin's model a recipe's regions hold.

A region is a test that any place can be put to, so its border does not depend on the triangles.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np

from tcaart.geometry import mesh_files
from tcaart.geometry.geodesics import Neighbourhood
from tcaart.geometry.smooth_faces import Sites
from tcaart.geometry.triangle_mesh import TriangleMesh, normals, transformed
from tcaart.geometry.triangle_tree import TriangleTree
from tcaart.numerics.arrays import Array, Mask
from tcaart.numerics.expressions import tree
from tcaart.numerics.expressions.parsing import parse
from tcaart.recipe import writing
from tcaart.recipe.selections import DIRECTIONS, VARIABLES, Selection
from tcaart.runtime.errors import InputError, nearest
from tcaart.spaces import inner_pieces
from tcaart.spaces.skin_geometry import SkinGeometry

Test = Callable[[Sites], Mask]

_TOWARDS = 0.55  # the cosine within which a rounded face looks one way: 57°
_UPRIGHT = 0.72  # the most of nz on a side: just over 45°
_SLOPING = 0.45  # the mean cosine of a whole face that is seen from there
_FURTHEST = 0.2  # of the longest side, from a point to the model
_MOST_MARKS = 200_000
_CLOSE_LOOK = 200_000  # sites, before a region is called empty
_LIKE = 0.2  # the distance between two colours, where black to white is √3
_COMMON = 0.002  # of the probes: a colour that has more is one of the model's own
_LISTED = 20
_ASKEW = np.array([(0.48, 0.6, 0.64), (-0.8, 0.36, 0.48), (0.36, -0.8, -0.48)])


def predicate_of(geometry: SkinGeometry, selection: Selection, path: str) -> Test:
    """It is refused if it holds nothing. `path` is the key that it stands under."""
    key = selection, selection.mesh and inner_pieces.version_of(selection.mesh)
    if key not in geometry.tests:
        geometry.tests[key] = _new_test(geometry, selection, path)
    return geometry.tests[key]


def _new_test(geometry: SkinGeometry, selection: Selection, path: str) -> Test:
    shown = writing.inline(writing.tables(selection, lambda file: file.name))
    label = f"In {path}, {shown if len(shown) < 80 else shown[:60] + ' ...'}"
    if selection.face:
        faces = geometry.faces
        patch = faces.patches[_on_model(geometry, [selection.face], label).faces[0]]
        return lambda sites: faces.patches[sites.faces] == patch
    if points := [selection.near] if selection.near else selection.along:
        return _within(geometry, _on_model(geometry, points, label), selection.within or 0)
    if selection.group:
        return _grouped(geometry, selection.group, label)
    if selection.colour:
        test, fix = _coloured(geometry, selection.colour, label)
    elif selection.mesh:
        test, fix = _inside_mesh(geometry, inner_pieces.source_of(selection.mesh))
    elif selection.name:
        test, fix = _named(geometry, selection.name), ""
    else:
        test = _compared(geometry, str(selection.region))
        fix = "In a comparison x, y, z and paint run from 0 to 1, and nx, ny and nz from -1 to 1."
    if test(geometry.faces.probes).any() or test(geometry.faces.scattered(_CLOSE_LOOK)).any():
        return test
    if not fix:
        names = (name for name in (*DIRECTIONS, "sides", "inside", "outside") if name != "bottom")
        others = [name for name in names if _named(geometry, name)(geometry.faces.probes).any()]
        fix = f"This model has {', '.join(others)}."
    raise InputError(f"{label} selects nothing. {fix}")


# Names and comparisons


def _named(geometry: SkinGeometry, name: str) -> Test:
    if name == "all":
        return lambda sites: np.ones(len(sites.faces), bool)
    functional = geometry.functional
    if name == "inside":
        inside = functional.inside if functional else np.zeros(len(geometry.faces.areas), bool)
        return lambda sites: inside[sites.faces]
    if name == "outside":
        test = _named(geometry, "all")
    else:
        test = (
            _upright(geometry) if name == "sides" else _seen(geometry, np.array(DIRECTIONS[name]))
        )
    return (lambda sites: test(sites) & ~functional.holds(sites)) if functional else test


def _upright(geometry: SkinGeometry) -> Test:
    faces = geometry.faces
    shares = faces.patch_means(np.abs(faces.probes.normals[:, 2]) < _UPRIGHT)

    def test(sites: Sites) -> Mask:
        found = shares[faces.patches[sites.faces]] > 0.95
        found[~found] = np.abs(geometry.smooth_normals(sites.only(~found))[:, 2]) < _UPRIGHT
        return found

    return test


def _seen(geometry: SkinGeometry, way: Array) -> Test:
    """Whole faces that look this way, and of a face that bends away, the part that does."""
    faces, probes = geometry.faces, geometry.faces.probes
    facing = probes.normals @ way
    looks = (faces.patch_means(facing > 0.02) > 0.95) & (faces.patch_means(facing) > _SLOPING)
    is_in_view = faces.patch_means(faces.cast(probes, way)[1] < 0) > 0.5

    def test(sites: Sites) -> Mask:
        own = faces.patches[sites.faces]
        found = looks[own]
        if (rounded := ~found & (sites.normals @ way > 0.05)).any():
            found[rounded] = geometry.smooth_normals(sites.only(rounded)) @ way > _TOWARDS
        unsure = found & ~(looks & is_in_view)[own]
        found[unsure] = faces.cast(sites.only(unsure), way)[1] < 0
        return found

    return test


def _compared(geometry: SkinGeometry, text: str) -> Test:
    parsed = parse(text, VARIABLES)

    def test(sites: Sites) -> Mask:
        values = tree.evaluate(parsed, geometry.variables(tree.names(parsed), sites))
        return np.broadcast_to(values, len(sites.faces)) > 0

    return test


# Points


def _on_model(geometry: SkinGeometry, points: object, label: str) -> Sites:
    """The closest places to points in the file's coordinates."""
    whole, matrix = geometry.file
    places = transformed(np.array(points, float), matrix)
    sites = geometry.faces.closest(places)
    gaps = np.linalg.norm(sites.places - places, axis=1)
    if gaps.max() > _FURTHEST * geometry.faces.longest:
        closest = np.linalg.solve(matrix, [*sites.places[gaps.argmax()], 1])[:3]
        frame = "in its file's coordinates" if geometry.skin.is_mesh else "in shares of its box"
        raise InputError(
            f"{label} is far from the model's surface. The model lies {_span(whole.vertices)}, "
            f"{frame}, and its closest place is {_shown(closest)}."
        )
    return sites


def _span(vertices: Array) -> str:
    return f"from {_shown(vertices.min(axis=0))} to {_shown(vertices.max(axis=0))}"


def _shown(point: Array) -> str:
    return f"[{', '.join(f'{round(value, 6) + 0:.5g}' for value in point.tolist())}]"


def _within(geometry: SkinGeometry, line: Sites, radius: float) -> Test:
    lengths = np.r_[0, np.cumsum(np.linalg.norm(np.diff(line.places, axis=0), axis=1))]
    if lengths[-1]:
        count = min(int(lengths[-1] / min(radius / 6, geometry.geodesics.spacing)), _MOST_MARKS)
        steps = np.r_[lengths, np.linspace(0, lengths[-1], count + 2)]
        places = np.column_stack([np.interp(steps, lengths, each) for each in line.places.T])
        line = geometry.faces.closest(places)
    around = Neighbourhood(geometry.geodesics, line.places, line.normals, radius)
    return lambda sites: around.holds(sites.places, sites.normals)


# What the file says


def _grouped(geometry: SkinGeometry, name: str, label: str) -> Test:
    whole = geometry.file[0]
    named = [(n, f) for each in (whole.groups, whole.materials) for n, f in each.items() if len(f)]
    if not (names := list(dict(named))):
        raise InputError(
            f"{label} cannot be found, since the model has no named groups or materials. "
            "Name them in an OBJ, GLB or 3MF, or use face or near."
        )
    if name not in names:
        more = f" and {len(names) - _LISTED} more" * (len(names) > _LISTED)
        close = f" Did you mean {like}?" if (like := nearest(name, names)) else ""
        raise InputError(
            f"{label} is no group of the model. It has {', '.join(names[:_LISTED])}{more}.{close}"
        )
    members = np.zeros(len(whole.faces), bool)
    members[np.concatenate([faces for own, faces in named if own == name])] = True
    return lambda sites: members[geometry.on_file(sites.places).faces]


def _coloured(geometry: SkinGeometry, colour: str, label: str) -> tuple[Test, str]:
    whole = geometry.file[0]
    if not whole.has_colours:
        raise InputError(
            f"{label} cannot be found, since the model has no colours. Use a file that has them, "
            "with its textures beside it, or another kind of region."
        )

    def colours_at(sites: Sites) -> Array:
        return whole.colours_at(*geometry.on_file(sites.places))

    wanted, seen = (
        np.array(list(bytes.fromhex(colour[1:]))) / 255,
        colours_at(geometry.faces.probes),
    )
    seen = np.rint(255 * seen[np.isfinite(seen).all(axis=1)].clip(0, 1)).astype(np.uint8)
    counts = Counter(map(bytes, seen)).most_common()
    # Two flat paints are told apart, however alike they are.
    flat = np.array([list(each) for each, count in counts if count > _COMMON * len(seen)]) / 255
    gaps = np.sort(np.linalg.norm(flat.reshape(-1, 3) - wanted, axis=1))
    is_painted = len(gaps) > 1 and sum(count for _, count in counts[:_LISTED]) > 0.95 * len(seen)
    like = min(_LIKE, gaps[:2].mean()) if is_painted else _LIKE
    distinct: list[bytes] = []
    for each, _ in counts[:2000]:
        if all(np.linalg.norm(np.subtract([*each], [*other])) > 128 * _LIKE for other in distinct):
            distinct = [*distinct, each][:8]
    listed = ", ".join(f"#{each.hex()}" for each in distinct)
    return (
        lambda sites: np.linalg.norm(colours_at(sites) - wanted, axis=1) <= like,
        f"The model's main colours are {listed}.",
    )


def _inside_mesh(geometry: SkinGeometry, path: mesh_files.Source) -> tuple[Test, str]:
    (model, matrix), mask = geometry.file, mesh_files.read_whole(path)
    if geometry.skin.is_mesh:
        in_file, own = mask.vertices_beside(model), model.vertices
        placed = transformed(in_file, matrix)
    else:  # Millimetres, from the middle of its foot.
        in_file = mask.vertices @ mask.placement()[:3, :3].T
        middle = geometry.mesh.size * (0.5, 0.5, 0)
        placed, own = in_file + middle, geometry.mesh.mesh.vertices - middle
    triangles, ways = TriangleTree(TriangleMesh(placed, mask.faces)), normals(placed[mask.faces])
    hair, low, high = geometry.faces.hair, placed.min(axis=0), placed.max(axis=0)

    def winds_round(places: Array, way: Array) -> Mask:
        places, left, turns = places.copy(), np.arange(len(places)), np.zeros(len(places))
        while len(left):
            lengths, hit = triangles.cast(places[left], way)
            left, lengths, hit = left[hit >= 0], lengths[hit >= 0], hit[hit >= 0]
            turns[left] += np.sign(ways[hit] @ way)
            places[left] += (lengths[:, None] * (1 + 1e-6) + 0.01 * hair) * way
        return turns != 0

    def test(sites: Sites) -> Mask:
        found = np.zeros(len(sites.faces), bool)
        for side in (hair, -hair):  # A face that the mask lies flush with is inside.
            places = sites.places + side * sites.normals
            some = ~found & ((places > low) & (places < high)).all(axis=1)
            found[some] = np.sum([winds_round(places[some], way) for way in _ASKEW], axis=0) > 1
        return found

    return test, (
        f"It lies {_span(in_file)} and the model {_span(own)}. Export both from one scene, with "
        "the mask passing through the model's surface."
    )
