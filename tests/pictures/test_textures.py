"""Textured models and seamless sets, read and rendered by programs that are not ours."""

import json
import shutil
import subprocess
import zipfile
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image
from plain import on_skin
from scipy import ndimage

import tcaart
from tcaart.bodies.finishes import on_points
from tcaart.jobs import textures
from tcaart.meshes.bodies import body_of
from tcaart.pictures.camera import aimed_at
from tcaart.runtime.errors import collected_warnings
from tcaart.studio import downloads

VALIDATOR = Path(__file__).parents[2] / ".ci/node_modules/gltf-validator"
CENTRE, RADIUS = np.array([50.0, -7.0, 3.0]), 12
BLACK_ON_WHITE = {"palette": ["black", "white"], "background": "red"}
PLANE = "young-stripes --grid 60x40 --set picture.texture=300"


def globe(path, repeats=1, offset=0.3, material=""):
    """A ball with a chart for each half. One is mirrored, and their seam crosses u = 1."""
    ball = trimesh.creation.uv_sphere(RADIUS, count=(14, 16))
    x, y, z = np.moveaxis(ball.vertices[ball.faces] / RADIUS, 2, 0)
    is_front = y.mean(axis=1, keepdims=True) < 0
    u, v = np.array([x, z]) / (1 + np.abs(y)) * 0.23
    uvs = repeats * np.dstack([u + 0.25 + 0.5 * is_front + offset, 2 * v + 0.5]).reshape(-1, 2)
    lines = [material, *("v {} {} {}".format(*place) for place in ball.vertices + CENTRE)]
    lines += ["vt {} {}".format(*uv) for uv in uvs]
    for number, face in enumerate(ball.faces):
        lines.append("f " + " ".join(f"{c + 1}/{3 * number + n + 1}" for n, c in enumerate(face)))
    Path(path).write_text("\n".join(lines))
    return ball.vertices[ball.faces] + CENTRE, uvs.reshape(-1, 3, 2)


def grown(shape, finish="inlay", picture=BLACK_ON_WHITE, pixels=256, **skin):
    skin = {"shape": str(shape), "wavelength": 7, "up": "z"} | skin
    sections = {"form": {"finish": finish}, "picture": picture | {"texture": pixels}}
    with collected_warnings():
        return tcaart.grow(on_skin(skin, run={"steps": 12}, **sections))


@pytest.fixture(scope="module")
def ball(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "globe.obj"
    corners, uvs = globe(path)
    return grown(path), corners, uvs


def exported(volume, name="a.glb", overrides=None):
    """Its only mesh, or its scene; and the warnings."""
    with collected_warnings() as said:
        tcaart.export(volume, name, overrides)
    if name.endswith(".glb") and shutil.which("node") and VALIDATOR.is_dir():
        script = (
            f"require(process.argv[1]).validateBytes(new Uint8Array(fs.readFileSync('{name}')))"
            ".then((report) => console.log(JSON.stringify(report.issues)))"
        )
        assert (
            json.loads(subprocess.check_output(["node", "-e", script, VALIDATOR]))["messages"] == []
        )
    scene = trimesh.load_scene(name, process=False)
    return (next(iter(scene.geometry.values())) if len(scene.geometry) == 1 else scene), said


def read(image, uvs):
    """Bilinear, as a graphics card reads it."""
    pixels = np.atleast_3d(np.asarray(image, float))
    at = [(1 - uvs[:, 1]) * image.height - 0.5, uvs[:, 0] * image.width - 0.5]
    channels = np.moveaxis(pixels, 2, 0)
    return np.transpose(
        [ndimage.map_coordinates(c, at, order=1, mode="grid-wrap") for c in channels]
    )


def colours(mesh):
    """At the middles of its faces."""
    return read(mesh.visual.material.baseColorTexture, mesh.visual.uv[mesh.faces].mean(axis=1))


def bent_normals(name, faces, weights):
    """By glTF's own rule, from the file's tangents."""
    data = Path(name).read_bytes()
    length = int.from_bytes(data[12:16], "little")
    document = json.loads(data[20 : 20 + length])
    accessor = document["accessors"][
        document["meshes"][0]["primitives"][0]["attributes"]["TANGENT"]
    ]
    start = 28 + length + document["bufferViews"][accessor["bufferView"]]["byteOffset"]
    tangents = np.frombuffer(data, "<f4", 4 * accessor["count"], start).reshape(-1, 4)
    (mesh,) = trimesh.load_scene(name, process=False).geometry.values()
    normal, tangent, uvs = (
        np.einsum("nc,nck->nk", weights, values[mesh.faces[faces]])
        for values in (mesh.vertex_normals, tangents, mesh.visual.uv)
    )
    x, y, z = (read(mesh.visual.material.normalTexture, uvs) / 127.5 - 1).T[..., None]
    across = np.cross(normal, tangent[:, :3]) * tangent[:, 3:]
    return trimesh.unitize(x * tangent[:, :3] + y * across + z * normal), trimesh.unitize(normal)


def seams(mesh):
    """For places on the edges at which charts meet: the face and the weights on either side."""
    welded = trimesh.Trimesh(mesh.vertices, mesh.faces)
    welded.merge_vertices(merge_tex=True, merge_norm=True)
    sides = []
    for faces in welded.face_adjacency.T:
        ends = welded.faces[faces][:, None] == welded.face_adjacency_edges[..., None]
        sides.append((faces, 0.35 * ends[:, 0] + 0.65 * ends[:, 1]))
    uvs = [np.einsum("nc,nck->nk", w, mesh.visual.uv[mesh.faces[f]]) for f, w in sides]
    is_seam = np.abs(uvs[0] - uvs[1]).max(axis=1) > 0.01
    assert is_seam.sum() > 20
    return [(f[is_seam], w[is_seam], uv[is_seam]) for (f, w), uv in zip(sides, uvs, strict=True)]


def test_the_model_keeps_its_triangles_coordinates_and_uvs(ball):
    volume, corners, uvs = ball
    for name in ("a.glb", "a.obj"):
        mesh, said = exported(volume, name)
        assert not said and np.allclose(
            trimesh.load_scene(name).bounds, [CENTRE - 12, CENTRE + 12], atol=0.1
        )
        assert np.allclose(mesh.vertices[mesh.faces], corners, atol=1e-4)
        assert np.allclose(mesh.visual.uv[mesh.faces], uvs, atol=1e-5)
        assert ((mesh.vertices - CENTRE) * mesh.vertex_normals).sum(axis=1).min() > 0.99 * RADIUS
    (library,) = Path().glob("*.mtl")
    images = dict(line.split(maxsplit=1) for line in library.read_text().splitlines() if line)
    assert {Image.open(images[name]).size for name in ("map_Kd", "norm", "map_Pr")} == {(256, 256)}
    assert mesh.visual.material.image.tobytes() == Image.open(images["map_Kd"]).tobytes()


@pytest.mark.parametrize("has_uvs", [True, False])
def test_mitsuba_draws_the_pattern_of_our_picture_and_no_seam(ball, has_uvs):
    mi = pytest.importorskip("mitsuba")
    mi.set_variant("scalar_rgb")
    volume, corners, _ = ball
    if not has_uvs:
        trimesh.Trimesh(**trimesh.triangles.to_kwargs(corners)).export("plain.stl")
        volume = grown("plain.stl")
    view = {"size": 160, "azimuth": 80, "projection": "orthographic", "style": "paper"}
    volume = volume.restyled({"picture": view})
    mesh, _ = exported(volume)
    trimesh.exchange.export.export_mesh(mesh, "theirs.obj")
    ours = np.asarray(tcaart.render(volume), float)
    camera = aimed_at(body_of(volume).outside.mesh.vertices, 80, volume.recipe.picture)
    across, down = np.array(camera.across), np.array(camera.down)
    middle, half = camera.corner + 80 * (across + down), 80 * np.linalg.norm(across)
    eye = middle + 99 * trimesh.unitize(np.cross(down, across))
    place = mi.ScalarTransform4f().look_at(eye.tolist(), middle.tolist(), [0, 0, 1])
    bitmap = mi.Bitmap(np.array(mesh.visual.material.baseColorTexture))
    paint = {"type": "diffuse", "reflectance": {"type": "bitmap", "bitmap": bitmap}}
    scene = {
        "type": "scene",
        "integrator": {"type": "aov", "aovs": "colour:albedo"},
        "model": {"type": "obj", "filename": str(Path("theirs.obj").absolute()), "bsdf": paint},
        "sensor": {
            "type": "orthographic",
            "to_world": place.scale([half, half, 1]),
            "film": {"type": "hdrfilm", "width": 160, "height": 160, "rfilter": {"type": "box"}},
        },
    }
    theirs = np.array(mi.render(mi.load_dict(scene), spp=4))[..., -1]
    on_model = ndimage.binary_erosion(ours[..., 0] - ours[..., 2] < 25, iterations=4)
    is_white = ours[..., 2] > 125
    assert 0.3 < is_white[on_model].mean() < 0.7
    assert (is_white == (theirs > 0.4))[on_model].mean() > 0.95
    for side, colour in (is_white, 1), (~is_white, 0):  # A seam would be a line in a plain area.
        plain = ndimage.binary_erosion(side, iterations=3) & on_model
        assert plain.sum() > 1500 and np.abs(theirs[plain] - colour).max() < 0.1


@pytest.mark.parametrize(("finish", "sign"), [("emboss", 1), ("engrave", -1)])
def test_a_reliefs_normals_lean_from_its_ridges_and_agree_across_seams(ball, finish, sign):
    volume = ball[0].restyled({"form.finish": finish, "picture.texture": 512})
    mesh, _ = exported(volume)
    one, other = (bent_normals("a.glb", faces, weights)[0] for faces, weights, _ in seams(mesh))
    assert np.degrees(np.arccos((one * other).sum(axis=1).clip(-1, 1))).max() < 4

    every = np.arange(len(mesh.faces))
    bent, normal = bent_normals("a.glb", every, np.full((len(every), 3), 1 / 3))
    tilt = bent - normal * (bent * normal).sum(axis=1, keepdims=True)
    steep, cloud = np.linalg.norm(tilt, axis=1) > 0.3, volume.surface.cloud
    places, step = (
        (mesh.triangles_center - mesh.bounds[0])[steep],
        0.5 * trimesh.unitize(tilt[steep]),
    )
    distance = on_points.distance_of(volume, cloud)
    falls = (cloud.reading_at(places - step) - cloud.reading_at(places + step)) @ distance
    assert steep.mean() > 0.15 and np.mean(sign * falls > 0.5) > 0.95


def test_lace_has_its_holes_where_the_printed_one_has(ball):
    volume = ball[0].restyled({"form.finish": "lace"})
    mesh, _ = exported(volume)
    assert mesh.visual.material.alphaMode == "MASK" and mesh.visual.material.doubleSided
    with collected_warnings():
        body = body_of(volume)
    below = mesh.triangles_center - mesh.face_normals
    solid = ndimage.map_coordinates(
        body.solid.signed_distance(), ((below - body.origin) / body.solid.spacing).T, order=1
    )
    is_opaque = colours(mesh)[:, 3] > 127
    assert 0.3 < is_opaque.mean() < 0.8 and np.mean(is_opaque == (solid > 0)) > 0.9
    exported(volume, "a.obj")
    (opacity,) = Path().glob("opacity-*.png")
    assert Image.open(opacity).getchannel("A") == mesh.visual.material.baseColorTexture.getchannel(
        "A"
    )


@pytest.mark.parametrize(("repeats", "note"), [(3, "UVs that overlap"), (0, "almost no room")])
def test_unusable_uvs_are_made_afresh_with_a_note(repeats, note):
    globe("a.obj", repeats)
    mesh, said = exported(grown("a.obj"))
    assert len(said) == 1 and note in said[0] and "unwrapped afresh" in said[0]
    assert mesh.visual.uv.min() >= 0 and mesh.visual.uv.max() <= 1
    one, other = (read(mesh.visual.material.baseColorTexture, uvs) for *_, uvs in seams(mesh))
    assert np.abs(one - other).mean() < 4


def test_parts_keep_their_names_and_what_is_not_chosen_stays_plain():
    head = trimesh.creation.icosphere(2, 0.012).apply_translation([0, 0.03, 0])
    head.invert()
    trimesh.Scene({"head": head, "plinth": trimesh.creation.box([0.02] * 3)}).export("two.glb")
    scene, said = exported(grown("two.glb", only=[{"group": "head"}]))
    assert said == ["two.glb has no UVs, so it was unwrapped afresh."]
    assert np.allclose(scene.bounds, trimesh.load_scene("two.glb").bounds)
    head, plinth = scene.geometry["head"], scene.geometry["plinth"]
    assert head.volume > 0 and 0.3 < np.mean(colours(head) < 128) < 0.7
    assert len(plinth.faces) == 12 and colours(plinth).min() > 254
    assert np.allclose(np.abs(plinth.vertex_normals).max(axis=1), 1)


def painted_globe():
    """Green above and blue below, with a normal map that leans along u."""
    globe("globe.obj")
    mesh, paint = trimesh.load("globe.obj", process=False), np.zeros((64, 64, 3), np.uint8)
    paint[:32, :, 1] = paint[32:, :, 2] = 255
    mesh.visual.material = trimesh.visual.material.PBRMaterial(
        baseColorTexture=Image.fromarray(paint),
        normalTexture=Image.new("RGB", (4, 4), (191, 128, 238)),
        roughnessFactor=0.9,
        metallicFactor=0.0,
    )
    mesh.apply_scale(0.001).export("painted.glb")
    return "painted.glb"


def test_the_models_own_material_shows_between_the_stripes():
    mesh, _ = exported(grown(painted_globe(), picture={"palette": ["red"]}))
    seen, uvs = colours(mesh), mesh.visual.uv[mesh.faces].mean(axis=1)
    is_own, height = seen[:, 0] < 5, mesh.triangles_center[:, 2] * 1000 - CENTRE[2]
    assert 0.3 < is_own.mean() < 0.6 and 0.3 < np.mean(seen[:, 0] > 250) < 0.6
    assert (
        seen[is_own & (height > 2), 1].min() > 250 and seen[is_own & (height < -2), 2].min() > 250
    )
    material = mesh.visual.material
    assert np.allclose(read(material.metallicRoughnessTexture, uvs[is_own])[:, 1], 230, atol=3)
    assert np.allclose(read(material.normalTexture, uvs), (191, 128, 238), atol=3)


@pytest.mark.parametrize(
    "line",
    [
        "zebra --steps 9 --set skin.shape=disc --set skin.size=30",
        "emboss --steps 9 --set skin.shape=box --set skin.size=24 --set picture.style=bronze",
        "ruffle --steps 30",
        "zebra --steps 9 --on ruffle --set skin.shape.run.steps=30 --set form.finish=plain "
        "--set picture.colour_by=age",
    ],
)
def test_shapes_and_pieces_are_baked_in_metres_with_no_note(run, line):
    said = run(f"export {line} --set picture.texture=128 -o a.glb").err
    scene = trimesh.load_scene("a.glb")
    (mesh,) = scene.geometry.values()
    assert "unwrapped" not in said and 0.02 < scene.extents.max() < 0.2
    assert np.asarray(mesh.visual.material.baseColorTexture).std(axis=(0, 1)).max() > 10


def test_the_bytes_do_not_depend_on_the_threads(ball):
    from tcaart.runtime import threads

    for count in (1, 3):
        with threads.using(count):
            tcaart.export(
                ball[0], f"{count}.glb", {"form.finish": "emboss", "picture.texture": 400}
            )
    assert Path("1.glb").read_bytes() == Path("3.glb").read_bytes()


def test_a_sets_maps_tile_and_its_normals_follow_its_height(run):
    report = json.loads(run(f"render {PLANE} -o maps/ --set form.depth=2 --json").out)
    assert report["texture"] == {"pixels": [300, 200], "size": [60, 40], "depth": 2}
    maps = {name[:-4]: np.asarray(Image.open(f"maps/{name}"), float) for name in report["files"]}
    assert len(maps) == 5 and len(np.unique(maps["height"])) > 10_000
    for pixels in maps.values():
        tiled = np.tile(np.atleast_3d(pixels), (2, 2, 1))
        for axis in (0, 1):
            bends = np.abs(np.diff(tiled, 2, axis)).mean(axis=(1 - axis, 2))
            join = [pixels.shape[axis] - 2, pixels.shape[axis] - 1]
            assert np.ptp(pixels) > 20 and bends[join].max() <= np.quantile(bends, 0.99) * 1.1
    down, right = np.gradient(np.tile(maps["height"], (3, 3)) / 65535 * 2, 60 / 300)
    x, y, z = np.moveaxis(maps["normal"] / 127.5 - 1, 2, 0)
    assert np.allclose([-x / z, y / z], np.array([right, down])[:, 200:400, 300:600], atol=0.03)
    assert np.corrcoef(maps["height"].ravel(), maps["occlusion"].ravel())[0, 1] > 0.6
    assert np.corrcoef(maps["height"].ravel(), maps["colour"][..., 0].ravel())[0, 1] < -0.8


def test_a_last_slash_names_a_folder_whatever_its_suffix(run, refused):
    run(f"render {PLANE} -o maps.v2/")
    run(f"make {PLANE} -o run.png/")
    assert Path("maps.v2/colour.png").is_file() and Path("run.png/picture.png").is_file()
    files = {"render": "png", "export": "stl", "grow": "npz", "measure": "png", "stability": "png"}
    for command, suffix in files.items():
        assert "is a folder" in refused(f"{command} gray-scott-bcc -o new.{suffix}/")
    assert "is a folder" in refused("schema -o new.json/")


def test_a_set_replaces_only_its_own_files(run, refused):
    run(f"render {PLANE} -o maps")
    first = Path("maps/colour.png").read_bytes()
    run(f"render {PLANE} -o maps --seed 2")
    assert (second := Path("maps/colour.png").read_bytes()) != first
    Path("maps/normal.png").write_text("mine")
    assert "normal.png" in refused(f"render {PLANE} -o maps --seed 3")
    assert Path("maps/colour.png").read_bytes() == second
    assert Path("maps/normal.png").read_text() == "mine"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("render young-stripes -o maps", "picture.texture = 2048"),
        ("render zebra -o maps --set picture.texture=64", ".glb"),
        (f"render {PLANE} -o maps --animate growth", "--animate"),
        (
            f"render {PLANE} -o maps --set picture.colour_by=height --set picture.palette=reef",
            "join",
        ),
        ("export zebra -o a.glb --set picture.texture=64 --printable", "--printable"),
        ("export zebra -o a.glb --set picture.texture=64 --strict", "--strict"),
        ("export zebra -o a.obj --set picture.texture=64 --animate growth", "--animate"),
        ("export zebra -o a.glb --set picture.texture=64 --set picture.style=check", "check"),
    ],
)
def test_what_cannot_be_textured_is_refused(refused, line, words):
    assert words in refused(line) and not list(Path().iterdir())


def test_a_key_that_cannot_show_is_named(ball, run):
    assert "does not show form.base" in exported(ball[0], "a.glb", {"form.base": 2})[1][0]
    assert "no effect on a .png" in run(f"render {PLANE} -o a.png --set picture.size=32").err
    closed = run(f"render {PLANE} -o maps --set grid.boundary=zero-flux", 2).err
    assert "grid.boundary = periodic" in closed


def test_the_studio_offers_each_where_it_applies(ball):
    def offered(recipe):
        return [choice for choice in downloads.download_choices(recipe) if choice.is_textured]

    def fetched(recipe, choice):
        return next(downloads.make_download(recipe, choice, Path("work").absolute(), None))

    assert not offered(tcaart.load("labyrinth")) and not offered(tcaart.load("halftone"))
    plane = tcaart.load("young-stripes", {"grid.shape": [40, 40], "picture.texture": 64})
    with zipfile.ZipFile(fetched(plane, *offered(plane))) as archive:
        assert [Image.open(archive.open(n)).size for n in textures.MAPS] == [(64, 64)] * 5
    recipe = ball[0].recipe
    (mesh,) = trimesh.load_scene(fetched(recipe, *offered(recipe))).geometry.values()
    assert len(mesh.faces) == len(ball[1]) and mesh.visual.material.normalTexture


def test_a_gallery_publishes_a_textured_model_only_with_its_inputs_and_never_their_images(run):
    line = f"gallery zebra --on {painted_globe()} --steps 9 --set picture.texture=128 -o site"
    line += ' --set picture.size=32 --set picture.palette=["red"]'
    assert "--with-inputs" in run(line).err and not list(Path("site").rglob("*.glb"))
    shown = json.loads(Path("site/pieces/zebra/solid.js").read_text().partition(" = ")[2][:-2])
    assert shown["inlaid"] and len(shown["mesh"]["faces"]) < 20_000
    run(f"{line} --with-inputs")
    assert 'download="zebra.glb"' in Path("site/pieces/zebra/index.html").read_text()
    ((name, mesh),) = trimesh.load_scene("site/pieces/zebra/model.glb").geometry.items()
    assert name == "part 1" and mesh.visual.material.normalTexture.getcolors()[0][1] == (
        128,
        128,
        255,
    )
    assert np.ptp(colours(mesh), axis=0).min() > 200
