"""What is shared holds the artwork, and nothing of where or by whom its inputs were made."""

import base64
import io
import re
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import tomli_w
import trimesh
from PIL import ExifTags, Image, PngImagePlugin

import tcaart
from tcaart.geometry import images, mesh_files
from tcaart.jobs.gallery import stripped_inputs
from tcaart.recipe import writing

SECRET = "Rosewood-Lane"
HALFTONE = "halftone --grid 48 --steps 5 --set picture.size=48"
LACE = "lace --steps 20 --set skin.wavelength=9 --set picture.size=16"


def photograph(path, **options):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation], exif[ExifTags.Base.Artist] = 6, SECRET
    exif.get_ifd(ExifTags.IFD.GPSInfo)[ExifTags.GPS.GPSMapDatum] = SECRET
    (text := PngImagePlugin.PngInfo()).add_text("Comment", SECRET)
    image = Image.linear_gradient("L").resize((60, 40)).convert("RGB")
    image.save(path, exif=exif, comment=SECRET, xmp=SECRET.encode(), pnginfo=text, **options)
    if path.suffix == ".jpg":  # Phones append a depth map or a video, with its own position.
        path.write_bytes(path.read_bytes() + b"\xff\xd8" + SECRET.encode() + b"\xff\xd9")
    return path


@pytest.fixture
def private():
    Path(SECRET).mkdir()
    model = trimesh.creation.icosphere(2, radius=15).export(file_type="obj")
    Path(SECRET, "model.obj").write_text(
        f"# {SECRET}\nmtllib C:/{SECRET}/a.mtl\no {SECRET}\n{model}"
    )
    return photograph(Path(SECRET, "face.jpg")), Path(SECRET, "model.obj")


def unpacked(data):
    """The bytes, with whatever is zipped, deflated or in base64 within them."""
    yield data
    if zipfile.is_zipfile(file := io.BytesIO(data)):
        with zipfile.ZipFile(file) as archive:
            yield from map(archive.read, archive.namelist())
    for found in re.findall(rb"base64,([\w+/=]+)", data):
        yield base64.b64decode(found)
    for start in re.finditer(rb"\0\x78", data if data.startswith(b"\x89PNG") else b""):
        with suppress(zlib.error):
            yield zlib.decompressobj().decompress(data[start.start() + 1 :])


def leaks(folder):
    words = [SECRET.encode(code) for code in ("utf-8", "utf-32-le")]
    words.append(str(Path.cwd()).encode())
    return [
        path
        for path in Path(folder).rglob("*")
        if path.is_file() and any(w in data for data in unpacked(path.read_bytes()) for w in words)
    ]


def test_a_gallery_holds_only_the_artwork_unless_it_is_asked_for_more(run, private):
    for line, path in zip((HALFTONE, LACE), private, strict=True):
        run(f"gallery {line} --on {path} -o site --with-inputs")
        (piece,) = Path("site/pieces").iterdir()
        assert len(list(piece.glob("inputs/*"))) == 1 and not leaks("site")
        again = tcaart.make(piece / "recipe.toml", "again")["folder"]
        pictures = (np.asarray(Image.open(Path(f, "picture.png"))) for f in (piece, again))
        assert np.array_equal(*pictures)

        run(f"gallery {line} --on {path} -o site")
        assert not (piece / "inputs").exists() and not leaks("site")
        page = (piece / "index.html").read_text()
        assert "not published" in page and f"{path.stem}-" not in page
        run(f"make {piece}/recipe.toml --on {path} -o again")


def test_a_readme_names_no_private_folder(run, refused, private):
    run(f"gallery {HALFTONE} --on {private[0].absolute()} -o site --markdown")
    assert "face.jpg" in Path("site/README.md").read_text() and not leaks("site")
    assert "--with-inputs" in refused("gallery labyrinth --markdown --with-inputs")


def test_a_lone_file_names_no_private_folder_and_still_makes_its_piece(run, refused, private):
    face, model = private
    run(f"render {HALFTONE} --on {face} -o shared/a.png")
    run(f"grow {LACE} --on {model} -o shared/a.npz")
    for name in ("a.3mf", "a.glb", "a.obj", "a.ply", "a.stl", "b.png"):
        run(f"{'render' if name == 'b.png' else 'export'} shared/a.npz -o shared/{name}")
    assert not leaks("shared")
    run("render shared/a.png -o again.png")
    assert Image.open("again.png").tobytes() == Image.open("shared/a.png").tobytes()

    Image.radial_gradient("L").save(face)
    assert "--on" in refused("render shared/a.png -o again.png")
    run(f"render shared/a.png --on {face} -o again.png")


def test_a_sweeps_table_and_page_name_no_private_folder(run, private):
    other = photograph(Path(SECRET, "other.png"))
    run(f"sweep {HALFTONE} --vary model.fill.image={private[0]},{other} -o sweep --threads 1")
    assert "other.png" in Path("sweep/results.csv").read_text()
    assert {path.parts[1] for path in leaks("sweep")} == {"inputs", "sweep.json"}


def stripped(path):
    copy = Path(stripped_inputs.name_for(f"copy{path.suffix}"))
    with copy.open("wb") as file:
        stripped_inputs.write(path, file)
    assert not any(SECRET.encode() in data for data in unpacked(copy.read_bytes()))
    return copy


@pytest.mark.parametrize("name", ["a.jpg", "progressive.jpg", "a.png", "a.tif", "a.webp", "a.gif"])
def test_a_stripped_image_reads_as_the_original(name):
    path = photograph(Path(name), progressive="progressive" in name)
    assert SECRET.encode() in path.read_bytes()
    assert np.array_equal(*(images.brightness(each) for each in (path, stripped(path))))


def test_so_does_a_drawing():
    photo = base64.b64encode(photograph(Path("a.jpg")).read_bytes()).decode()
    Path("a.svg").write_text(
        f'<!-- {SECRET} --><svg xmlns="http://www.w3.org/2000/svg" xmlns:ink="urn:ink" '
        f'xmlns:xlink="http://www.w3.org/1999/xlink" viewBox="0 0 9 9" ink:docname="{SECRET}">'
        f'<title>{SECRET}</title><ink:view>{SECRET}</ink:view><circle r="4"/>'
        f'<g id="{SECRET}" style="display: none"><rect width="9" height="9"/></g>'
        f'<image x="5" width="4" height="4" xlink:href="data:image/jpeg;base64,{photo}"/></svg>'
    )
    assert np.array_equal(*(images.brightness(p) for p in (Path("a.svg"), stripped(Path("a.svg")))))


def test_and_a_model():
    trimesh.Scene({SECRET: trimesh.creation.box((0.01, 0.02, 0.03))}).export("a.glb")
    original, copy = (mesh_files.read(path) for path in (Path("a.glb"), stripped(Path("a.glb"))))
    assert np.array_equal(original.vertices[original.faces], copy.vertices[copy.faces])


def test_a_hidden_layer_of_a_drawing_gives_nothing_away():
    Path("a.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 9"><circle id="c" r="4"/>'
        f'<use href="#c" x="6"/><g display="none"><text>{SECRET}</text>'
        f'<image href="/{SECRET}/face.jpg" width="4" height="4"/></g></svg>'
    )
    assert np.array_equal(*(images.brightness(p) for p in (Path("a.svg"), stripped(Path("a.svg")))))


def test_a_sweeps_page_holds_no_metadata_and_no_private_folder(run, private):
    face, model = (path.absolute() for path in private)
    run(f"sweep {HALFTONE} --on {face} --seeds 1 -o one --no-pictures --threads 1")
    run(f"sweep {LACE} --vary skin.shape={model} -o two --no-pictures --threads 1")
    assert "model.obj" in Path("two/index.html").read_text()
    assert not [path for path in leaks("one") + leaks("two") if path.suffix == ".html"]


def test_a_volume_finds_its_model_after_their_folder_has_moved(run, monkeypatch):
    Path("project").mkdir()
    trimesh.creation.icosphere(2, radius=15).export("project/My ball.stl")
    tcaart.load_volume("lace", {"skin.shape": "project/My ball.stl", "run.steps": 1}).save(
        "project/out/a.npz"
    )
    monkeypatch.chdir(Path("project").rename("moved"))
    assert Path(tcaart.load("out/a.npz").skin.shape).samefile("My ball.stl")
    trimesh.creation.icosphere(2, radius=16).export("My ball.stl")
    assert not Path(tcaart.load("out/a.npz").skin.shape).exists()


def test_a_rebuild_leaves_no_textured_model_or_cuts_that_it_would_not_write(run, private):
    Path("recipes").mkdir()
    small = {"picture.size": 16, "run.steps": 5}
    pieces = {
        "baked": (
            "lace",
            {"skin.shape": private[1].absolute(), "skin.wavelength": 9, "picture.texture": 64},
        ),
        "maps": ("young-spots", {"grid.shape": [32, 32], "picture.texture": 64}),
        "cut": ("laser-panel", {"form.size": [80, 60]}),
    }
    for name, (preset, changes) in pieces.items():
        tables = writing.tables(tcaart.load(preset, small | changes), str)
        Path(f"recipes/{name}.toml").write_text(tomli_w.dumps(tables))
    downloads = {"model.glb", "textures.zip", "cuts.svg", "cuts.dxf"}
    run("gallery recipes -o site --with-inputs")
    assert downloads <= {path.name for path in Path("site/pieces").rglob("*")}
    run("gallery recipes/baked.toml -o site")
    assert downloads.isdisjoint(path.name for path in Path("site/pieces").rglob("*"))
    assert [path.name for path in Path("site/pieces").iterdir()] == ["baked"]
