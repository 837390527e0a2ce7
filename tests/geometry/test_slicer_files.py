"""Meshes as slicers and other programs write them, and small files that would cost much."""

import base64
import json
import struct
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
import trimesh

from tcaart.geometry import mesh_files
from tcaart.geometry.readers.threemf import CORE, MODEL_RELATION
from tcaart.runtime.errors import InputError

SCHEMAS = "http://schemas.microsoft.com/3dmanufacturing"
PRUSA, BAMBU = "Metadata/Slic3r_PE_model.config", "Metadata/model_settings.config"


def box(low, high):
    return trimesh.creation.box(bounds=[low, high])


CUBE, LID = box([0] * 3, [20] * 3), box([-5, -5, 10], [25, 25, 40])
OPEN = trimesh.Trimesh(CUBE.vertices, CUBE.faces[1:], process=False)


def mesh_object(number, *meshes, kind="model"):
    mesh = trimesh.util.concatenate(meshes)
    points = "".join('<vertex x="{}" y="{}" z="{}"/>'.format(*p) for p in mesh.vertices)
    faces = "".join('<triangle v1="{}" v2="{}" v3="{}"/>'.format(*f) for f in mesh.faces)
    body = f"<mesh><vertices>{points}</vertices><triangles>{faces}</triangles></mesh>"
    return f'<object id="{number}" type="{kind}">{body}</object>'


def group(number, *links):
    inner = "".join(f"<component {link}/>" for link in links)
    return f'<object id="{number}"><components>{inner}</components></object>'


def link(number, x=0, z=0, mirror=1):
    return f'objectid="{number}" transform="{mirror} 0 0 0 1 0 0 0 1 {x} 0 {z}"'


def model(objects, *items, head=""):
    build = "".join(f"<item {item}/>" for item in items)
    return (
        f'<model xmlns="{CORE}" xmlns:p="{SCHEMAS}/production/2015/06" {head}>'
        f"<resources>{objects}</resources><build>{build}</build></model>"
    )


def package(main, others=(), method=zipfile.ZIP_DEFLATED):
    relation = f'<Relationship Target="/3D/a.model" Type="{MODEL_RELATION}"/>'
    parts = {"_rels/.rels": f"<Relationships>{relation}</Relationships>", "3D/a.model": main}
    with zipfile.ZipFile("a.3mf", "w", method) as archive:
        for name, text in (parts | dict(others)).items():
            archive.writestr(name, text)
    return "a.3mf"


def prusa(*parts, items=('objectid="1"',), key="volume_type"):
    volumes, first = "", 0
    for mesh, kind in parts:
        volumes += f'<volume firstid="{first}" lastid="{first + len(mesh.faces) - 1}">'
        volumes += f'<metadata type="volume" key="{key}" value="{kind}"/></volume>'
        first += len(mesh.faces)
    main = model(mesh_object(1, *(mesh for mesh, _ in parts)), *items)
    return package(main, {PRUSA: f'<config><object id="1">{volumes}</object></config>'})


def bambu_config(*parts):
    listed = "".join(f'<part id="{number}" subtype="{kind}"/>' for number, kind in parts)
    return {BAMBU: f'<config><object id="3">{listed}</object></config>'}


def measured(name, data=None):
    """The size and the volume."""
    if data is not None:
        Path(name).write_bytes(data)
    surface = mesh_files.read(Path(name).absolute())
    volume = np.linalg.det(surface.vertices[surface.faces].astype(float)).sum() / 6
    return np.round([*surface.vertices.max(axis=0), volume], 3).tolist()


@pytest.mark.parametrize(
    ("kind", "height"),
    [
        ("NegativeVolume", 10),
        ("ParameterModifier", 20),
        ("SupportBlocker", 20),
        ("SupportEnforcer", 20),
    ],
)
def test_prusaslicers_parts(kind, height):
    assert measured(prusa((CUBE, "ModelPart"), (LID, kind))) == [20, 20, height, 400 * height]


def test_an_old_modifier():
    assert measured(prusa((CUBE, 0), (LID, 1), key="modifier")) == [20, 20, 20, 8000]


@pytest.mark.parametrize("written_as", ["other", "model"])
@pytest.mark.parametrize(
    ("kind", "height"),
    [
        ("negative_part", 10),
        ("modifier_part", 20),
        ("support_blocker", 20),
        ("support_enforcer", 20),
    ],
)
def test_bambu_studios_parts(kind, height, written_as):
    links = (f'p:path="/3D/b.model" objectid="{number}"' for number in (1, 2))
    main = model(group(3, *links), link(3), head='requiredextensions="p"')
    others = {"3D/b.model": model(mesh_object(1, CUBE) + mesh_object(2, LID, kind=written_as))}
    others |= bambu_config((2, kind), (1, "normal_part"))
    assert measured(package(main, others)) == [20, 20, height, 400 * height]


def test_components_that_share_a_mesh_have_their_own_roles():
    main = model(mesh_object(1, CUBE) + group(3, link(1), link(1, z=15)), link(3))
    config = bambu_config((1, "normal_part"), (1, "negative_part"))
    assert measured(package(main, config)) == [20, 20, 15, 6000]


def test_materials_as_components_are_taken_together():
    objects = mesh_object(1, CUBE) + mesh_object(2, CUBE) + group(3, link(1), link(2, x=21))
    volumes = '<volume firstid="0" lastid="11"/><volume firstid="12" lastid="23"/>'
    configs = bambu_config((1, "normal_part"), (2, "normal_part"))
    configs[PRUSA] = f'<config><object id="3">{volumes}</object></config>'
    assert measured(package(model(objects, link(3)), configs)) == [41, 20, 20, 16000]


def test_a_negative_part_cuts_only_its_own_item():
    items = link(1), link(1, x=20, z=15, mirror=-1)
    name = prusa((CUBE, "ModelPart"), (LID, "NegativeVolume"), items=items)
    assert measured(name) == [20, 20, 25, 8000]


@pytest.mark.parametrize(
    ("negative", "removed"),
    [
        (box([5] * 3, [15] * 3), 1000),
        (trimesh.Trimesh(LID.vertices, LID.faces[:, ::-1]), 4000),
        (trimesh.Trimesh(**trimesh.triangles.to_kwargs(LID.triangles), process=False), 4000),
        (box([2, 2, -1], [8, 8, 21]) + box([5, 5, -2], [11, 11, 22]), 63 * 20),
    ],
    ids=["cavity", "inside-out", "unwelded", "overlapping"],
)
def test_negative_parts_of_any_make(negative, removed):
    name = prusa((CUBE, "ModelPart"), (negative, "NegativeVolume"))
    assert measured(name)[3] == 8000 - removed


def test_only_a_part_that_is_cut_must_be_closed():
    far = box([30] * 3, [40] * 3)
    assert measured(prusa((OPEN, "ModelPart"), (far, "NegativeVolume")))[:3] == [20] * 3
    with pytest.raises(InputError, match=r"negative part .* not closed"):
        measured(prusa((OPEN, "ModelPart"), (LID, "NegativeVolume"), items=[link(1, x=100)]))


@pytest.mark.parametrize("kind", ["support", "solidsupport", "other"])
def test_supports_and_unprintable_items_are_left_out(kind):
    objects = mesh_object(1, CUBE) + mesh_object(2, LID, kind=kind) + group(3, link(1), link(2))
    items = f'{link(3)} printable="1"', link(2), f'{link(1, x=60)} printable="0"'
    assert measured(package(model(objects, *items))) == [20, 20, 20, 8000]


PLAIN = model(mesh_object(1, CUBE), link(1))


def needing(extension):
    head = f'xmlns:e="{SCHEMAS}/{extension}" requiredextensions="p e"'
    return package(model(mesh_object(1, CUBE), link(1), head=head))


def padded(text, method=zipfile.ZIP_DEFLATED):
    return package(PLAIN.replace("<build>", f"{text}<build>"), method=method)


@pytest.mark.parametrize(
    "make", [lambda: needing("material/2015/02"), lambda: padded(f"<!--{'x' * 7_000_000}-->")]
)
def test_what_leaves_the_shape_alone_is_accepted(make):
    assert measured(make()) == [20, 20, 20, 8000]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: needing("booleanoperations/2023/07"), "extension .*booleanoperations"),
        (lambda: needing("beamlattice/2017/02"), "extension .*beamlattice"),
        (lambda: prusa((LID, "SupportBlocker")), "nothing to print"),
        (lambda: prusa((CUBE, "ModelPart"), (CUBE, "NegativeVolume")), "nothing to print"),
        (lambda: package(model("")), "no triangles"),
        (lambda: package(model(group(1, link(1)), link(1))), "contains itself"),
        (
            lambda: prusa((CUBE, "ModelPart"), (LID, "NegativeVolume"), items=[link(1)] * 1001),
            "over 2,000 parts",
        ),
        (lambda: padded(f"<!--{'x' * 17_000_000}-->"), "100 times its size"),
        (lambda: padded(f"<!--{'x' * 9_000_000}-->"), "limit of 8 MB"),
        (lambda: padded(f"<a b='{'x' * 9_000_000}'/>"), "limit of 8 MB"),
        (lambda: padded(f"<a>{'x' * 9_000_000}</a>"), "limit of 8 MB"),
        (lambda: package(PLAIN, {BAMBU: f"<!--{'x' * 9_000_000}--><a/>"}), "limit of 8 MB"),
        (lambda: padded("<a>" * 200_000), "1,000 levels"),
        (lambda: padded("", zipfile.ZIP_BZIP2), "other than Deflate"),
        (lambda: package("<!DOCTYPE model>" + PLAIN), "document type"),
    ],
)
def test_3mf_files_that_are_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        measured(make())


TEXT_STL = CUBE.export(file_type="stl_ascii").encode()
FACETS = TEXT_STL[: TEXT_STL.rindex(b"endfacet") + 8]


@pytest.mark.parametrize("end", [b"", b"\r\n\r\n", b"\nend", b"\n\x1a"])
def test_a_whole_stl_needs_no_endsolid(end):
    assert measured("a.stl", FACETS + end) == [20, 20, 20, 8000]


def test_an_stl_cut_within_or_between_facets_is_refused():
    for size in range(FACETS.rindex(b"endfacet", 0, -8), len(FACETS)):
        with pytest.raises(InputError, match="cut short"):
            measured(f"{size}.stl", FACETS[:size])


@pytest.mark.parametrize("start", ["# C:\\models\\", "mtllib C:\\models\\", "o a\\", "g a \\\n b"])
def test_only_vertices_and_faces_go_on_after_a_backslash(start):
    lines = [start, *("v {} {} \\ \n{} # \\".format(*point) for point in CUBE.vertices)]
    lines += ["f\\\n{} {} {}".format(*face) for face in CUBE.faces + 1]
    assert measured("a.obj", "\r\n".join(lines).encode()) == [20, 20, 20, 8000]


def test_obj_lines_are_counted_as_in_the_file():
    with pytest.raises(InputError, match="line 3"):
        measured("a.obj", b"v 1 \\\n0 0\nv 1,5 0 0")


@pytest.mark.parametrize(
    "rows",
    [
        [[0, 2, 1, 3, 0, 2]],
        [[0, 2, 1, -1, 0, 1, 3, 2, -1, 0, 3, 2, -1]],
        [[0, 2, 1], [0, 1, 3, 2], [0, 3, 2]],
        [[0, 2, 1, 3, 3, 1, 1, 3, 0, 2]],
    ],
    ids=["one strip", "restarts", "rows", "repeated corners"],
)
@pytest.mark.parametrize("kind", ["int", "uint"])
def test_ply_triangle_strips(rows, kind):
    head = "ply\nformat binary_little_endian 1.0\nelement vertex 4\n"
    head += "".join(f"property float {axis}\n" for axis in "xyz")
    head += f"element tristrips {len(rows)}\nproperty list int {kind} vertex_indices\nend_header\n"
    data = head.encode() + (6 * np.eye(4, 3, -1, "<f4")).tobytes()
    data += b"".join(np.array([len(row), *row], "<i4").tobytes() for row in rows)
    assert measured("a.ply", data) == [6, 6, 6, 36]
    surface = mesh_files.read(Path("a.ply").absolute())
    assert len(surface.faces) == 4
    assert trimesh.Trimesh(surface.vertices, surface.faces).is_volume


def many_views_of_one_buffer():
    data = CUBE.triangles.astype("<f4").tobytes().ljust(500_000, b"\0")
    document = {
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": n}} for n in range(200)]}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "type": "VEC3", "count": 36}] * 200,
        "bufferViews": [{"buffer": 0, "byteLength": len(data) - 4}],
        "buffers": [{"uri": f"data:;base64,{base64.b64encode(data).decode()}"}],
    }
    text = json.dumps(document).encode()
    return struct.pack("<4sIII4s", b"glTF", 2, 20 + len(text), len(text), b"JSON") + text


CORNER = b"OFF\n4 1 0\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n"


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("a.stl", lambda: TEXT_STL.replace(b"solid", b"solid " + b"x" * 1_000_000, 1)),
        ("a.off", lambda: CORNER + b"3001 " + b"0" * 4000 + b" 1 2 3" * 1000),
        ("a.glb", many_views_of_one_buffer),
    ],
)
def test_a_long_word_is_not_multiplied(name, make):
    data = make()
    tracemalloc.start()
    try:
        assert measured(name, data)[0] > 0
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_3mf_colours_come_from_the_triangle_or_else_its_object():
    palettes = '<basematerials id="8"><base/><base displaycolor="#FF0000"/></basematerials>'
    palettes += f'<colorgroup xmlns="{SCHEMAS}/material/2015/02" id="9">'
    palettes += '<color color="#00ff00ff"/><color color="#0000FF"/></colorgroup>'
    red = mesh_object(1, CUBE).replace("<object", '<object pid="8" pindex="1"')
    red = red.replace("<triangle ", '<triangle pid="9" p1="0" p2="1" p3="1" ', 1)
    name = package(model(palettes + red + mesh_object(2, LID), link(1, mirror=-1), link(2)))
    colours = mesh_files.read_whole(Path(name).absolute()).colours
    assert colours[0].tolist() == [[0, 0, 1], [0, 0, 1], [0, 1, 0]]
    assert (colours[1:12] == [1, 0, 0]).all() and np.isnan(colours[12:]).all()


@pytest.mark.parametrize("kind", ["anti_overhang", "infill", "cutting", "support"])
@pytest.mark.parametrize(("value", "height"), [("True", 20), ("False", 40)])
def test_curas_helper_meshes_are_left_out(kind, value, height):
    note = f'<metadatagroup><metadata name="cura:{kind}_mesh">{value}</metadata></metadatagroup>'
    objects = mesh_object(1, CUBE) + mesh_object(2, LID).replace("<mesh>", f"{note}<mesh>")
    path = package(model(objects + group(3, link(1), link(2)), link(3)))
    assert mesh_files.read(Path(path)).vertices[:, 2].max() == height
