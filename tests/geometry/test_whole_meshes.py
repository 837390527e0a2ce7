"""Polygons, glTF scenes, and what a mesh's file holds besides its triangles."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
import trimesh

from tcaart.geometry import mesh_files

U = np.array([(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)], float)
CORNER = np.eye(4, 3, -1, "<f4")
FACES = np.array([(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)], "<u4")


def whole(name, data):
    Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
    return mesh_files.read_whole(Path(name).absolute())


def as_trimesh(mesh):
    return trimesh.Trimesh(mesh.vertices, mesh.faces, process=False)


def rows(table, start=""):
    return "".join(f"{start}{' '.join(map(str, row))}\n" for row in table)


def polygon_file(kind, points, polygons):
    counted = [[len(polygon), *polygon] for polygon in polygons]
    if kind == "obj":
        return rows(points, "v ") + rows([np.add(p, 1) for p in polygons], "f ")
    if kind == "off":
        return f"OFF\n{len(points)} {len(polygons)} 0\n" + rows(points) + rows(counted)
    head = f"ply\nformat {kind.partition('.')[0]} 1.0\nelement vertex {len(points)}\n"
    head += "".join(f"property double {axis}\n" for axis in "xyz")
    head += f"element face {len(polygons)}\nproperty list int int vertex_indices\nend_header\n"
    if kind == "ascii.ply":
        return head + rows(points) + rows(counted)
    body = np.array(points, "<f8").tobytes() + np.concatenate(counted).astype("<i4").tobytes()
    return head.encode() + body


KINDS = ["obj", "off", "ascii.ply", "binary_little_endian.ply"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("angle", range(6))
def test_concave_polygons_do_not_cover_their_gaps(kind, angle):
    turn = trimesh.transformations.rotation_matrix(angle, [1, 2, 0.5])[:3, :3]
    points = np.array([(*point, z) for z in (0, 1) for point in U]) @ turn.T
    sides = [(n, (n + 1) % 8, (n + 1) % 8 + 8, n + 8) for n in range(8)]
    mesh = whole(f"a.{kind}", polygon_file(kind, points, [*sides, range(7, -1, -1), range(8, 16)]))
    assert mesh.faces[:2].tolist() == [[0, 1, 9], [0, 9, 8]]
    assert as_trimesh(mesh).is_volume
    assert as_trimesh(mesh).area == pytest.approx(2 * 7 + 16)


def test_mixed_binary_polygons_that_are_as_long_as_the_first_on_average():
    points = [(np.cos(n), np.sin(n), 0) for n in range(5)]
    data = polygon_file(KINDS[-1], points, [range(4), range(3), range(5)])
    assert whole("a.ply", data).faces[:, 2].tolist() == [2, 3, 2, 2, 3, 4]


@pytest.mark.parametrize("kind", KINDS[:3])
@pytest.mark.parametrize("newline", ["\r", "\r\n", "\n\n"])
def test_any_line_ends(kind, newline):
    mesh = whole(f"a.{kind}", polygon_file(kind, CORNER, FACES).replace("\n", newline))
    assert (mesh.vertices == CORNER).all() and (mesh.faces == FACES).all()


@pytest.mark.parametrize("kind", KINDS[:3])
@pytest.mark.parametrize("padding", ["", " "])
@pytest.mark.parametrize(
    ("words", "encoding"),
    [("立方体、マテリアル", "sjis"), ("立方体 材质", "gbk"), ("Куб", "cp1251"), ("é", "cp1252")],
)
def test_a_comment_may_be_in_any_encoding(kind, padding, words, encoding):
    comment = f"\n{'comment' if 'ply' in kind else '#'} {words}{padding}\n"
    text = polygon_file(kind, CORNER, FACES).replace("\n", comment, 1)
    assert (whole(f"a.{kind}", text.encode(encoding)).faces == FACES).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("up", [None, "y", "-x"])
def test_the_placement_leads_from_the_files_coordinates_to_millimetres(kind, up):
    points = CORNER * [1.0, 2.0, 3.0] + 123456.789012
    mesh = whole(f"a.{kind}", polygon_file(kind, points, FACES))
    assert (mesh.vertices == points).all()
    assert mesh.uvs is None and mesh.colours is None and not mesh.groups
    placed = mesh_files.read(Path(f"a.{kind}").absolute(), up)
    assert np.allclose(trimesh.transform_points(points, mesh.placement(up)), placed.vertices)


def test_obj_groups_materials_uvs_and_colours():
    text = rows(np.hstack([CORNER, CORNER]), "v ") + "vt 0 0\nvt 1 0\nvt 0.5 1\n"
    text += "o Whole Thing\ng Base both\nusemtl Red\nf 1/1 3/2 2/3\ng both\nf 1//1 2//1 4//1 3//1\n"
    text += "g unused\ng\nusemtl Blue\nf -3/-1/1 -2/-2/1 -1/-3/1\n"
    mesh = whole("a.obj", text)
    named = {name: faces.tolist() for name, faces in {**mesh.groups, **mesh.materials}.items()}
    assert named == {
        "Whole Thing": [0, 1, 2, 3],
        "Base": [0],
        "both": [0, 1, 2],
        "Red": [0, 1, 2],
        "Blue": [3],
    }
    assert mesh.uvs[[0, 3]].tolist() == [[[0, 0], [1, 0], [0.5, 1]], [[0.5, 1], [1, 0], [0, 0]]]
    assert np.isnan(mesh.uvs[1:3]).all()
    assert (mesh.colours == CORNER[mesh.faces]).all()


@pytest.mark.parametrize("encoding", ["ascii", "binary"])
def test_ply_colours_and_uvs(encoding):
    def read(name, **parts):
        mesh = trimesh.Trimesh(CORNER, FACES, process=False, **parts)
        return whole(name, mesh.export(file_type="ply", encoding=encoding))

    colours = (CORNER * 255).astype(np.uint8)
    assert (read("a.ply", vertex_colors=colours).colours == CORNER[FACES]).all()
    visual = trimesh.visual.TextureVisuals(uv=CORNER[:, :2])
    assert (read("b.ply", visual=visual).uvs == CORNER[FACES, :2]).all()


def test_off_colours_of_vertices_and_of_faces():
    faces = np.hstack([np.full((4, 1), 3), FACES])
    text = "COFF\n4 4 0\n" + rows(np.hstack([CORNER, 255 * CORNER])) + rows(faces)
    assert (whole("a.off", text).colours == CORNER[FACES]).all()
    text = "OFF\n4 4 0\n" + rows(CORNER) + rows(np.hstack([faces, 255 * CORNER.astype(int)]))
    assert (whole("b.off", text).colours == CORNER[:, None]).all()


def test_an_off_triangle_with_a_colour_index_is_no_quadrilateral():
    mesh = whole("a.off", "OFF\n4 2 0\n" + rows(CORNER) + "3 0 2 1 7\n4 0 1 3 2\n")
    assert mesh.faces.tolist() == [[0, 2, 1], [0, 1, 3], [0, 3, 2]]


def test_an_unreadable_uv_does_not_spoil_an_obj():
    mesh = whole("a.obj", rows(CORNER, "v ") + "vt -nan(ind) 0\nf 1/1 2/1 3/1\n")
    assert len(mesh.faces) == 1 and np.isnan(mesh.uvs[..., 0]).all()


def test_3mf_objects_are_groups():
    scene = trimesh.Scene({"lid": trimesh.creation.box(), "ball": trimesh.creation.icosphere(0)})
    mesh = whole("a.3mf", scene.export(file_type="3mf"))
    assert {name: len(faces) for name, faces in mesh.groups.items()} == {"lid": 12, "ball": 20}


def scene(arrays=(), nodes=({"mesh": 0},), attributes=(), primitive=(), mesh=(), **document):
    """A GLB of the corner of a cube. Its further arrays are the accessors from 2 on."""
    arrays = [CORNER, FACES.reshape(-1, 1), *arrays]
    codes = {"float32": 5126, "uint32": 5125, "uint16": 5123}
    kinds = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
    starts = np.cumsum([0] + [array.nbytes for array in arrays]).tolist()
    triangles = {"attributes": {"POSITION": 0} | dict(attributes), "indices": 1} | dict(primitive)
    document |= {
        "nodes": nodes,
        "meshes": [{"primitives": [triangles]} | dict(mesh)],
        "accessors": [
            {
                "bufferView": n,
                "componentType": codes[a.dtype.name],
                "type": kinds[a.shape[1]],
                "count": len(a),
            }
            for n, a in enumerate(arrays)
        ]
        + document.get("accessors", []),
        "bufferViews": [
            {"buffer": 0, "byteOffset": start, "byteLength": array.nbytes}
            for start, array in zip(starts, arrays, strict=False)
        ],
        "buffers": [{"byteLength": starts[-1]}],
    }
    text, binary = json.dumps(document).encode(), b"".join(array.tobytes() for array in arrays)
    body = struct.pack("<I4s", len(text), b"JSON") + text
    body += struct.pack("<I4s", len(binary), b"BIN") + binary
    return whole("a.glb", struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body)


def test_glb_instances_are_placed_within_their_node():
    half = 0.5**0.5
    arrays = [[(0, 0, 0), (5, 0, 0)], [(0, 0, 0, 1), (0, 0, half, half)], [(1, 1, 1), (2, 1, -1)]]
    named = {"attributes": {"TRANSLATION": 2, "ROTATION": 3, "SCALE": 4}}
    node = {"mesh": 0, "scale": [10] * 3, "extensions": {"EXT_mesh_gpu_instancing": named}}
    required = ["EXT_mesh_gpu_instancing"]
    mesh = scene(map(np.float32, arrays), [node], extensionsRequired=required)
    second = [(50, 0, 0), (50, 20, 0), (40, 0, 0), (50, 0, -10)]
    assert mesh.vertices == pytest.approx(np.vstack([10 * CORNER, second]), abs=1e-5)
    assert as_trimesh(mesh).volume == pytest.approx(3000 / 6)


@pytest.mark.parametrize(("node", "height"), [({}, 3), ({"weights": [0, 1]}, 1 + 6)])
def test_glb_morph_targets_have_their_default_weights(node, height):
    sparse = {"indices": {"bufferView": 3, "componentType": 5125}, "values": {"bufferView": 4}}
    mesh = scene(
        [CORNER, np.uint32([[3]]), np.float32([[0, 0, 6]])],
        [{"mesh": 0} | node],
        primitive={"targets": [{"POSITION": 2}, {"POSITION": 5}]},
        mesh={"weights": [0.5, 0.25]},
        accessors=[
            {"componentType": 5126, "type": "VEC3", "count": 4, "sparse": {"count": 1} | sparse}
        ],
    )
    assert mesh.vertices[3].tolist() == [0, 0, height]


def test_glb_skins_follow_their_joints_and_not_their_node():
    binds = np.float32([np.eye(4), np.eye(4)])
    binds[1, 3, 2] = -1  # Stored by columns: the second joint was bound at z = 1.
    weights = np.float32([(1, 0, 0, 0), (1, 0, 0, 0), (0.5, 0.5, 0, 0), (0, 1, 0, 0)])
    mesh = scene(
        [np.uint16([(0, 1, 0, 0)] * 4), weights, binds.reshape(2, 16)],
        [
            {"mesh": 0, "skin": 0, "scale": [0.01] * 3},
            {"scale": [2] * 3, "children": [2]},
            {"translation": [0, 0, 3]},
        ],
        attributes={"JOINTS_0": 2, "WEIGHTS_0": 3},
        skins=[{"joints": [1, 2], "inverseBindMatrices": 4}],
    )
    assert mesh.vertices.tolist() == [[0, 0, 0], [2, 0, 0], [0, 2, 2], [0, 0, 6]]


def test_glb_fans():
    mesh = scene([np.uint32([[0], [2], [1], [3], [2]])], primitive={"mode": 6, "indices": 2})
    assert mesh.faces.tolist() == FACES[:3].tolist()


def test_glb_names_colours_uvs_and_unit():
    mesh = scene(
        [CORNER, CORNER[:, :2].copy()],
        [{"mesh": 0, "name": "left"}, {"mesh": 0}],
        attributes={"COLOR_0": 2, "TEXCOORD_0": 3},
        primitive={"material": 0},
        mesh={"name": "corner"},
        materials=[{"name": "grey", "pbrMetallicRoughness": {"baseColorFactor": [0.214] * 4}}],
    )
    assert sorted(map(list, mesh.groups.values())) == [[0, 1, 2, 3], [4, 5, 6, 7]]
    assert set(mesh.groups) == {"left", "corner"} and len(mesh.materials["grey"]) == 8
    assert mesh.colours[:4] == pytest.approx(0.5 * CORNER[FACES], abs=1e-3)
    assert mesh.uvs[0].tolist() == [[0, 1], [0, 0], [1, 1]]
    assert (mesh.placement() @ [0, 1, 0, 0]).tolist() == [0, 0, 1000, 0]
