"""Reading a user's mesh, and filling it."""

import base64
import contextlib
import io
import json
import logging
import struct
import warnings
import zipfile

import numpy as np
import pytest
import trimesh

from tcaart.formats import MESH_WRITERS
from tcaart.geometry import mesh_files, voxels
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.meshes.assembly import Assembly, MeshPart
from tcaart.runtime import threads
from tcaart.runtime.errors import InputError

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
    "plain.off": exported("off"),
    "plain.glb": trimesh.Trimesh(
        BRICK.vertices[:, [0, 2, 1]] * [1e-3, 1e-3, -1e-3], BRICK.faces
    ).export(file_type="glb"),
}
PYRAMID = [(0, 0, 0), (3, 0, 0), (3, 3, 0), (0, 3, 0), (0, 0, 0.25)]
POLYGONS = [(0, 1, 4), (3, 2, 1, 0), (1, 2, 4), (2, 3, 4), (3, 0, 4)]


@pytest.fixture
def read(tmp_path, caplog, capfd):
    def read(name, data):
        (tmp_path / name).write_bytes(data)
        with warnings.catch_warnings(action="error"), caplog.at_level(logging.INFO):
            return mesh_files.read(tmp_path / name)

    yield read
    assert not caplog.get_records("call") and not any(capfd.readouterr())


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
    # In metres, the brick's corners are not exact in float32.
    assert surface.vertices.max(axis=0) == pytest.approx([10, 20, 30], abs=1e-5 * ("glb" in name))
    assert volume(surface) == pytest.approx(6000)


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


@pytest.mark.parametrize("header", ["OFF\n", "COFF # 1 2\n\n", "OFF", "# Pyramide é\nCNOFF "])
@pytest.mark.parametrize(("start", "newline"), [("", "\n"), ("\ufeff", "\r\n")])
def test_off_with_polygons_comments_and_colours(read, header, start, newline):
    points = [*PYRAMID, (1.5, 0, 0)]
    polygons = [(0, 5, 1, 4), (3, 2, 1, 5, 0), *POLYGONS[2:]]
    lines = [f"{start}{header}6 5 0", *(f"{x} {y} {z} 255 0 0 255 # red" for x, y, z in points), ""]
    lines += [f"{len(face)} {' '.join(map(str, face))} 0.5 0.5 1.0" for face in polygons]
    surface = read("a.off", "\n".join(lines).replace("\n", newline).encode())
    assert surface.vertices.tolist() == [list(point) for point in points]
    assert volume(surface) == pytest.approx(0.75)


CORNER = np.array([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)], "<f4").tobytes()
CORNER += np.array([(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)], "<u4").tobytes()
TRIANGLES = {"attributes": {"POSITION": 0}, "indices": 1}
PLACES = {"bufferView": 0, "componentType": 5126, "type": "VEC3", "count": 4}
INDICES = {"bufferView": 1, "componentType": 5125, "type": "SCALAR", "count": 12}
DOCUMENT = {
    "asset": {"version": "2.0"},
    "scenes": [{"nodes": [0]}],
    "nodes": [{"mesh": 0, "scale": [1, 1, 1], "children": []}],
    "meshes": [{"primitives": [TRIANGLES]}],
    "accessors": [PLACES, INDICES],
    "bufferViews": [{"buffer": 0, "byteOffset": at, "byteLength": 48} for at in (0, 48)],
    "buffers": [{"byteLength": 96}],
}


def glb(binary=CORNER, **changes):
    """The corner of a cube of one metre, unless changed."""
    text = json.dumps(DOCUMENT | changes).encode()
    text += b" " * (-len(text) % 4)
    body = struct.pack("<I4s", len(text), b"JSON") + text
    body += struct.pack("<I4s", len(binary), b"BIN") + binary
    return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body


def test_our_own_glb_comes_back_as_it_was(read):
    surfaces = surface_of(box([0, 0, 0], [10 / 3, 20, 30])), surface_of(box([4, 1, 2], [9, 5, 7]))
    assembly = Assembly(tuple(MeshPart("live", "#ff8000", surface) for surface in surfaces), "", "")
    MESH_WRITERS[".glb"](assembly, file := io.BytesIO())
    found, whole = read("a.glb", file.getvalue()), assembly.joined()
    assert sorted(found.vertices[found.faces].tolist()) == sorted(
        whole.vertices[whole.faces].tolist()
    )


def test_glb_nodes_are_nested_mirrored_and_taken_together(read):
    lines = [{"attributes": {"POSITION": 0}, "mode": mode} for mode in range(4)]
    meshes = [{"primitives": each} for each in ([TRIANGLES, *lines], lines, [TRIANGLES] * 2)]
    nodes = [
        {"camera": 0, "scale": [1, 2, 3], "children": [1, 3]},
        {"mesh": 1, "translation": [-4, 0, 0], "children": [2]},
        {"mesh": 0, "scale": [-1, 1, 1], "name": "world"},
        {"mesh": 2, "rotation": [0.5**0.5, 0, 0, 0.5**0.5]},
        {"mesh": 0, "translation": [99, 0, 0], "name": "in no scene"},
    ]
    surface = read("a.glb", glb(meshes=meshes, nodes=nodes))
    assert surface.vertices.max(axis=0) == pytest.approx([6000, 3000, 4000])
    assert volume(surface) == pytest.approx(3e9)


@pytest.mark.parametrize(
    "data",
    [
        glb(scenes=[]),
        glb(b"", buffers=[{"uri": f"data:;base64,{base64.b64encode(CORNER).decode()}"}]),
        glb(
            CORNER[:48] + np.array([0, 2, 1, 3, 0, 2] * 2, "<u4").tobytes(),
            meshes=[{"primitives": [TRIANGLES | {"mode": 5}]}],
            accessors=[PLACES, INDICES | {"count": 6}],
        ),
        glb(
            (np.frombuffer(CORNER[:48], "<f4") * 65535).astype("<u2").tobytes() * 2 + CORNER[48:],
            accessors=[PLACES | {"componentType": 5123, "normalized": True}, INDICES],
            extensionsRequired=["KHR_mesh_quantization"],
        ),
        glb(
            meshes=[{"primitives": [TRIANGLES | {"material": 0}]}],
            materials=[{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}],
            textures=[{"source": 0}],
            images=[{"uri": "missing.png"}],
            buffers=[{"byteLength": 96}, {"uri": "missing.bin"}],
            extensionsRequired=["KHR_texture_basisu"],
        ),
    ],
    ids=["no scene", "data URI", "strip", "quantised", "missing textures"],
)
def test_glb_variants(read, data):
    assert volume(read("a.glb", data)) == pytest.approx(1e9 / 6)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"extensionsRequired": ["KHR_gaussian_splatting"]}, "KHR_gaussian_splatting"),
        ({"buffers": [{"uri": "absent.bin"}]}, "'absent.bin', which is no .bin file beside"),
        ({"meshes": [{"primitives": [TRIANGLES | {"mode": 1}]}]}, "no triangles"),
        ({"meshes": [], "nodes": [], "scenes": []}, "no triangles"),
        ({"nodes": [{"mesh": 0, "children": [0]}]}, "contains itself"),
        ({"nodes": [{"mesh": 0}] * 100_001, "scenes": []}, "over 100,000 objects"),
        ({"accessors": [PLACES | {"count": 3}, INDICES]}, "does not exist"),
        ({"accessors": [PLACES, INDICES | {"count": 60_000_003}]}, "limit is 20,000,000"),
        (
            {
                "binary": CORNER + bytes(12_000),
                "accessors": [PLACES, INDICES | {"count": 3000}],
                "bufferViews": [
                    {"buffer": 0, "byteLength": 48},
                    {"buffer": 0, "byteOffset": 48, "byteLength": 12_000},
                ],
                "nodes": [{"mesh": 0}] * 20_001,
                "scenes": [],
            },
            "limit is 20,000,000",
        ),
    ],
)
def test_bad_glb_files_name_their_cause(read, changes, cause):
    with pytest.raises(InputError, match=cause):
        read("a.glb", glb(**changes))


def test_any_wrong_value_in_a_glb_is_read_or_refused(read):
    def spoilt(value):
        yield from (None, -1, 7, 0.5, 1e300, 10**30, "x", [], {})
        if isinstance(value, dict):
            for key, inner in value.items():
                yield from (value | {key: other} for other in spoilt(inner))
        elif isinstance(value, list):
            for n, inner in enumerate(value):
                yield from ([*value[:n], other, *value[n + 1 :]] for other in spoilt(inner))

    for key, value in DOCUMENT.items():
        for n, other in enumerate(spoilt(value)):
            with contextlib.suppress(InputError):
                read(f"{key}{n}.glb", glb(**{key: other}))


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.stl", b"", "is empty"),
        ("a.stl", b"solid a\nendsolid a\n", "no triangles"),
        ("a.stl", bytes(80) + (20_000_001).to_bytes(4, "little"), "is no STL file"),
        ("a.stl", np.random.default_rng(0).bytes(5000), "is no STL file"),
        ("a.stl", b"<html>Not found</html>", "is no STL file"),
        ("a.stl", bytes(range(40)), "is no STL file"),
        ("a.ply", b"ply\nformat ascii 1.0\nelement face 20000001\n", "limit is 20,000,000"),
        ("a.obj", b"v 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 2 3", "is flat"),
        ("a.obj", b"v 1 0 0\nv 0 nan 0\nv 0 0 1\nf 1 2 3", "not finite"),
        ("a.obj", b"v 1 0 0\nf 1 2 3", "does not exist"),
        ("a.obj", b"v 1 0 0\nv 1,5 0 0", "line 2"),
        ("a.off", b"solid a", "no OFF file"),
        ("a.off", b"OFF BINARY\n\0\0\0\1", "no OFF file of text"),
        ("a.off", b"OFF\n1 0 0\n0 0 0", "no triangles"),
        ("a.off", b"OFF\n3 20000001 0", "limit is 20,000,000"),
        ("a.off", b"OFF\n1 2 0\n0 0 0\n3 0 0 0", "cut short"),
        ("a.off", b"OFF\n1 1 0\n0 0 0\n4 0 0 0", "too few corners"),
        ("a.off", b"OFF\n1 1 0\n0 0 0\n3 0 0 1", "damaged|does not exist"),
        ("a.off", b"OFF\n1 1 0\n0 0\n3 0 0 0", "damaged"),
        ("a.off", b"OFF\n1 1 0\n0 0 \xff\n3 0 0 0", "damaged"),
        ("a.glb", b"", "is empty"),
        ("a.glb", b"{}", "no GLB file"),
        ("a.glb", b"glTF\2", "damaged"),
        ("a.glb", b"glTF\1" + bytes(20), "version 1"),
        ("a.iges", b"x", "suffix"),
    ],
)
def test_bad_files_name_their_cause(read, name, data, cause):
    with pytest.raises(InputError, match=cause):
        read(name, data)


def test_a_file_is_read_again_only_when_it_changes(read, tmp_path):
    first = read("a.stl", FILES["ascii.stl"])
    assert mesh_files.read(tmp_path / "a.stl") is first
    assert volume(read("a.stl", FILES["ascii.stl"] * 2)) == pytest.approx(12000)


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
    depth, expected = (
        voxels.signed_distance(surface_of(mesh), SHAPE, 6),
        box_depth(low, high).clip(-6, 6),
    )
    assert depth.dtype == np.float32
    assert abs(depth - expected)[abs(expected) < 2].max() < 1e-4
    assert abs(depth - expected).max() < 0.3


def test_depth_of_a_tilted_box_far_out_and_at_any_thread_count():
    turn = trimesh.transformations.rotation_matrix(0.7, [1, 2, 3], [11, 10, 10])
    surface = surface_of(box([5] * 3, [17, 15, 14]).apply_transform(turn))
    points = (np.moveaxis(np.indices((48,) * 3), 0, -1) - turn[:3, 3]) @ turn[:3, :3]
    expected = box_depth([5] * 3, [17, 15, 14], points).clip(-30, 30)
    with threads.using(1):
        depth = voxels.signed_distance(surface, (48,) * 3, 30)
    with threads.using(3):
        assert (voxels.signed_distance(surface, (48,) * 3, 30) == depth).all()
    assert abs(depth - expected)[abs(expected) < 2].max() < 1e-4
    assert abs(depth - expected).max() < 0.3


@pytest.mark.parametrize(("end", "start"), [(14.3, 8.6), (11, 11), (11.4, 11.4)])
def test_buried_faces_leave_no_dip(end, start):
    low, high = [2, 2.3, 2.1], [21, 18.4, 19]
    surface = surface_of(box(low, [end, *high[1:]]), box([start, *low[1:]], high))
    assert (
        abs(voxels.signed_distance(surface, SHAPE, 8) - box_depth(low, high).clip(-8, 8)).max()
        < 0.1
    )


def test_a_hole_is_closed_and_a_cavity_kept():
    ball, cavity = trimesh.creation.icosphere(3, 9), trimesh.creation.icosphere(3, 3)
    ball.update_faces(ball.triangles_center[:, 2] < 8.6)
    cavity.invert()
    surface = surface_of(ball.apply_translation([10.2] * 3), cavity.apply_translation([10.2] * 3))
    radius = np.linalg.norm(GRID - 10.2, axis=-1)
    error = abs(
        voxels.signed_distance(surface, SHAPE, 4) - np.minimum(9 - radius, radius - 3).clip(-4, 4)
    )
    assert error[:, :, :14].max() < 0.2
    assert error.max() < 1.2
