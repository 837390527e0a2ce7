"""Reading a user's mesh, and filling it."""

import zipfile

import numpy as np
import pytest
import trimesh

from tcaart.geometry import mesh_files, voxels
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.machine import threads
from tcaart.machine.errors import InputError

SHAPE = (24, 21, 22)
GRID = np.moveaxis(np.indices(SHAPE), 0, -1)
BRICK = trimesh.creation.box(bounds=[[1, 2, 3], [11, 22, 33]])


def exported(kind, **options):
    data = BRICK.export(file_type=kind, **options)
    return data.encode() if isinstance(data, str) else data


FILES = {
    "binary.STL": exported("stl"),
    "solid.stl": b"solid" + exported("stl")[5:],
    "ascii.stl": exported("stl_ascii"),
    "windows.stl": b"\xef\xbb\xbf" + exported("stl_ascii").upper().replace(b"\n", b"\r\n"),
    "plain.obj": exported("obj"),
    "wide.obj": exported("obj").decode().encode("utf-16"),
    "binary.ply": exported("ply"),
    "ascii.ply": exported("ply", encoding="ascii"),
    "plain.3mf": exported("3mf"),
}
PYRAMID = [(0, 0, 0), (3, 0, 0), (3, 3, 0), (0, 3, 0), (0, 0, 0.25)]
POLYGONS = [(0, 1, 4), (3, 2, 1, 0), (1, 2, 4), (2, 3, 4), (3, 0, 4)]


@pytest.fixture
def read(tmp_path):
    def read(name, data):
        (tmp_path / name).write_bytes(data)
        return mesh_files.read(tmp_path / name)

    return read


def volume(surface):
    return np.linalg.det(surface.vertices[surface.faces].astype(float)).sum() / 6


def surface_of(*meshes):
    mesh = trimesh.util.concatenate(meshes)
    return TriangleMesh(mesh.vertices.astype(np.float32), mesh.faces.astype(np.int32))


def box(low, high):
    return trimesh.creation.box(bounds=[low, high])


def box_depth(low, high, points=GRID):
    out = np.maximum(np.subtract(low, points), np.subtract(points, high))
    return -np.linalg.norm(np.maximum(out, 0), axis=-1) - np.minimum(out.max(axis=-1), 0)


@pytest.mark.parametrize("name", FILES)
def test_each_format_is_read_to_the_origin(read, name):
    surface = read(name, FILES[name])
    assert surface.vertices.min(axis=0).tolist() == [0, 0, 0]
    assert surface.vertices.max(axis=0).tolist() == [10, 20, 30]
    assert volume(surface) == pytest.approx(6000)
    assert mesh_files.scale_warning(surface) is None


@pytest.mark.parametrize("name", [name for name in FILES if not name.endswith("obj")])
def test_truncated_files_are_refused(read, name):
    for size in range(0, len(FILES[name]) - 20, 37):
        with pytest.raises(InputError):
            read(f"{size}{name}", FILES[name][:size])


def test_quads_far_from_the_origin(read):
    lines = ["mtllib missing.mtl", "v 0 0 0"]
    lines += [f"v {x + 1e9} {y} {z - 1e9} # note" for x, y, z in PYRAMID]
    lines += ["f " + " ".join(f"{n - 5}/1/1" for n in face) for face in POLYGONS]
    surface = read("far.obj", "\n".join(lines).encode())
    assert surface.vertices.tolist() == [list(point) for point in PYRAMID]
    assert volume(surface) == pytest.approx(0.75)


def test_big_endian_ply_with_mixed_polygons(read):
    data = b"ply\nformat binary_big_endian 1.0\nelement vertex 5\n"
    data += b"property double x\nproperty double y\nproperty double z\nelement face 5\n"
    data += b"property list uchar int vertex_index\nend_header\n"
    data += np.array(PYRAMID, ">f8").tobytes()
    data += b"".join(bytes([len(face)]) + np.array(face, ">i4").tobytes() for face in POLYGONS)
    assert volume(read("mixed.ply", data)) == pytest.approx(0.75)


def test_3mf_units_and_transforms(read, tmp_path):
    read("plain.3mf", FILES["plain.3mf"])
    with zipfile.ZipFile(tmp_path / "plain.3mf") as old:
        parts = {name: old.read(name) for name in old.namelist()}
    model = parts["3D/3dmodel.model"].replace(b"millimeter", b"inch")
    item = b'<build><item objectid="1" transform="0 2 0 1 0 0 0 0 1 5 5 5"/></build></model>'
    parts["3D/3dmodel.model"] = model[: model.index(b"<build")] + item
    with zipfile.ZipFile(tmp_path / "inches.3mf", "w") as new:
        for name, data in parts.items():
            new.writestr(name, data)
    surface = mesh_files.read(tmp_path / "inches.3mf")
    assert surface.vertices.max(axis=0).tolist() == [508, 508, 762]
    assert volume(surface) == pytest.approx(508 * 508 * 762)


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.stl", b"", "is empty"),
        ("a.stl", b"solid a\nendsolid a\n", "no triangles"),
        ("a.stl", bytes(80) + (20_000_001).to_bytes(4, "little"), "limit is 20,000,000"),
        ("a.ply", b"ply\nformat ascii 1.0\nelement face 20000001\n", "limit is 20,000,000"),
        ("a.obj", b"v 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3", "is flat"),
        ("a.obj", b"v 1 0 0\nv 0 nan 0\nv 0 0 1\nf 1 2 3", "not finite"),
        ("a.obj", b"v 1 0 0\nf 1 2 3", "does not exist"),
        ("a.obj", b"v 1 0 0\nv 1,5 0 0", "line 2"),
        ("a.step", b"x", "suffix"),
    ],
)
def test_bad_files_name_their_cause(read, name, data, cause):
    with pytest.raises(InputError, match=cause):
        read(name, data)


def test_a_file_is_read_again_only_when_it_changes(read, tmp_path):
    first = read("a.stl", FILES["ascii.stl"])
    assert mesh_files.read(tmp_path / "a.stl") is first
    assert volume(read("a.stl", FILES["ascii.stl"] * 2)) == pytest.approx(12000)


@pytest.mark.parametrize(
    ("size", "advice"),
    [(0.08, "metres (x1000), set form.size = 80"), (2, "inches (x25.4), set form.size = 50.8")],
)
def test_a_tiny_mesh_has_its_scale_named(size, advice):
    assert f"If it is in {advice}" in mesh_files.scale_warning(surface_of(box([0] * 3, [size] * 3)))


def test_rays_through_edges_and_corners():
    expected = ((GRID >= 3) & (GRID < 15)).all(axis=-1)
    assert (voxels.inside(surface_of(box([3] * 3, [15] * 3).subdivide()), SHAPE) == expected).all()


@pytest.mark.parametrize(
    ("low", "high"),
    [([3] * 3, [15] * 3), ([0] * 3, [23, 20, 21]), ([-3.2, 4.5, -40], [9.1, 23.5, 12.7])],
)
@pytest.mark.parametrize("inverted", [False, True])
def test_depth_of_a_box(low, high, inverted):
    mesh = box(low, high)
    if inverted:
        mesh.invert()
    depth, expected = voxels.depth(surface_of(mesh), SHAPE, 6), box_depth(low, high).clip(-6, 6)
    assert depth.dtype == np.float32
    assert abs(depth - expected)[abs(expected) < 2].max() < 1e-4
    assert abs(depth - expected).max() < 0.3


def test_depth_of_a_tilted_box_far_out_and_at_any_thread_count():
    turn = trimesh.transformations.rotation_matrix(0.7, [1, 2, 3], [11, 10, 10])
    surface = surface_of(box([5] * 3, [17, 15, 14]).apply_transform(turn))
    points = (np.moveaxis(np.indices((48,) * 3), 0, -1) - turn[:3, 3]) @ turn[:3, :3]
    expected = box_depth([5] * 3, [17, 15, 14], points).clip(-30, 30)
    with threads.using(1):
        depth = voxels.depth(surface, (48,) * 3, 30)
    with threads.using(3):
        assert (voxels.depth(surface, (48,) * 3, 30) == depth).all()
    assert abs(depth - expected)[abs(expected) < 2].max() < 1e-4
    assert abs(depth - expected).max() < 0.3


@pytest.mark.parametrize(("end", "start"), [(14.3, 8.6), (11, 11), (11.4, 11.4)])
def test_buried_faces_leave_no_dip(end, start):
    low, high = [2, 2.3, 2.1], [21, 18.4, 19]
    surface = surface_of(box(low, [end, *high[1:]]), box([start, *low[1:]], high))
    assert abs(voxels.depth(surface, SHAPE, 8) - box_depth(low, high).clip(-8, 8)).max() < 0.1


def test_a_hole_is_closed_and_a_cavity_kept():
    ball, cavity = trimesh.creation.icosphere(3, 9), trimesh.creation.icosphere(3, 3)
    ball.update_faces(ball.triangles_center[:, 2] < 8.6)
    cavity.invert()
    surface = surface_of(ball.apply_translation([10.2] * 3), cavity.apply_translation([10.2] * 3))
    radius = np.linalg.norm(GRID - 10.2, axis=-1)
    error = abs(voxels.depth(surface, SHAPE, 4) - np.minimum(9 - radius, radius - 3).clip(-4, 4))
    assert error[:, :, :14].max() < 0.2
    assert error.max() < 1.2
