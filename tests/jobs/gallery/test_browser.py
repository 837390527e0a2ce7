import io
import shlex
import shutil
import threading
from contextlib import chdir
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest
from manifold3d import Manifold
from mesh_bodies import mesh_body
from PIL import Image

import tcaart
from tcaart.jobs import pipeline
from tcaart.jobs.gallery import build_gallery, site


@pytest.fixture
def page(browser):
    """A phone's page, which must log no error and ask for nothing outside the site."""
    page = browser.new_page(viewport={"width": 320, "height": 640}, has_touch=True)
    errors, page.asked = [], []
    page.on("console", lambda note: note.type == "error" and errors.append(note.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: page.asked.append(request.url))
    yield page
    page.close()
    assert not errors
    assert all(url.startswith(address("")) for url in page.asked)


def address(name):
    return Path("site", name).absolute().as_uri()


def shot(page):
    page.wait_for_timeout(250)  # The viewer sharpens once it rests.
    return Image.open(io.BytesIO(page.screenshot(clip=page.locator("canvas").bounding_box())))


def pixels(page):
    return np.asarray(shot(page).convert("L"), float)


def test_filter_open_a_piece_and_turn_it(page, recipe):
    tag = '<b>"deep" & 迷'
    np.save("cells.npy", np.eye(8))
    sources = [recipe("flat.toml"), recipe("cube.toml", (24, 24, 24), tags=[tag]), "cells.npy"]
    assert not build_gallery(sources, "site", {"picture.size": 48})["failed"]
    page.goto(address("index.html"))
    cards = page.locator(".grid li:visible")
    assert cards.count() == 3
    page.get_by_role("button", name="young", exact=True).click()
    assert cards.count() == 2
    page.get_by_role("button", name=tag).press("Enter")
    assert cards.count() == 1 and page.inner_text("#count") == "1 of 3 pieces"
    cards.click()
    page.click("#show-solid")
    page.wait_for_selector("canvas")
    assert page.evaluate("document.documentElement.scrollWidth") <= 320

    def drag():
        page.mouse.move(120, 200)
        page.mouse.down()
        page.mouse.move(170, 220)
        page.mouse.up()

    def pinch():
        session = page.context.new_cdp_session(page)
        for kind, xs in (("Start", (140, 180)), ("Move", (120, 200)), ("End", ())):
            points = [{"x": x, "y": 200, "id": i} for i, x in enumerate(xs)]
            session.send(
                "Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points}
            )

    before = pixels(page)
    for act in (drag, lambda: page.press("canvas", "-"), lambda: page.fill("#cut", "50"), pinch):
        act()
        after = pixels(page)
        assert (abs(after - before) > 20).mean() > 0.03
        before = after
    page.get_by_role("link", name=tag, exact=True).click()
    page.wait_for_selector("#filters")
    assert cards.count() == 1


def test_without_webgl_the_picture_remains(page, recipe):
    build_gallery(recipe("cube.toml", (24, 24, 24)))
    page.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
    page.goto(address("pieces/cube/index.html"))
    assert page.is_visible(".stage img") and page.is_hidden("#controls")
    assert page.evaluate("document.images[0].naturalWidth") > 0


def test_500_pieces_load_lazily(page, recipe):
    build_gallery(source := recipe("a.toml"))
    loaded = tcaart.load(source)
    pieces = [{"name": f"p{n}", "title": n, "recipe": loaded} for n in range(500)]
    for piece in pieces:
        Path("site/pieces", piece["name"]).mkdir()
        shutil.copy("site/pieces/a/thumb.webp", f"site/pieces/{piece['name']}")
    records = {piece["name"]: {"width": 48, "height": 48} for piece in pieces}
    template = site.environment().get_template("index.html")
    text = template.render(root="", title="", pieces=pieces, records=records, models=[], tags=[])
    Path("site/index.html").write_text(text, "utf-8")
    page.goto(address("index.html"))
    page.wait_for_function("document.images[0].naturalWidth > 0")
    assert 0 < sum(url.endswith(".webp") for url in page.asked) < 100
    page.locator(".grid li").last.scroll_into_view_if_needed()
    page.wait_for_function("document.images[499].naturalWidth > 0")


@pytest.fixture
def server():
    """The address of the site on a server of the test's own."""
    handler = partial(SimpleHTTPRequestHandler, directory=Path("site").absolute())
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def small(name, text="", model=""):
    Path(name).write_text(
        f'{text}\n[model]\nname = "young"\nri = 3\nro = 3.8\n{model}\n[grid]\nshape = 16\n'
        "[run]\nsteps = 3\n[form]\nrefine = 1\n[picture]\nsize = 32\n"
    )
    return name


def mapped(name):
    Image.linear_gradient("L").resize((8, 8)).save("ramp.png")
    return small(name, model='inhibition = { image = "ramp.png", range = [0.9, 1.1] }')


def download(page, link):
    with page.expect_download() as started:
        link.click()
    started.value.save_as(path := Path("saved", started.value.suggested_filename))
    return path


def test_pieces_are_made_from_their_downloads_in_one_folder(page, run):
    build_gallery([small("a.toml"), mapped("b.toml")], with_inputs=True)
    commands = {}
    for name in "ab":
        page.goto(address(f"pieces/{name}/index.html"))
        page.wait_for_selector(f"[href$='/{name}.png']")
        for link in page.locator("#downloads a").all()[1:]:  # From disk, the picture is shown.
            download(page, link)
        commands[name] = page.text_content("#command").splitlines()
        assert "Download the recipe" in page.inner_text(".note")
    [copy] = Path("site/pieces/b/inputs").iterdir()
    saved = {path.name for path in Path("saved").iterdir()}
    assert saved == {"a.3mf", "a.toml", "b.3mf", "b.toml", copy.name}
    shown = {name: tcaart.load_volume(f"{name}.toml").field for name in "ab"}
    assert not np.array_equal(*shown.values())
    with chdir("saved"):
        for name, lines in commands.items():
            for line in lines:
                run(shlex.split(line)[1:])
            assert Path(f"out/{name}/model.3mf").read_bytes() == Path(f"{name}.3mf").read_bytes()
            assert np.array_equal(tcaart.load_volume(f"out/{name}").field, shown[name])


def test_from_disk_both_meshes_of_two_materials_are_named_for_their_piece(page):
    build_gallery(small("a.toml"), "site", {"form.part": "both"})
    page.goto(address("pieces/a/index.html"))
    page.wait_for_selector("[href$='/a.png']")
    links = page.locator("#downloads a", has_text="Mesh").all()
    assert [download(page, link).name for link in links] == ["a.3mf", "a.prusa.3mf"]


def test_the_picture_fills_a_small_window_and_a_phone_has_room_for_fingers(page):
    build_gallery(small("a.toml", 'tags = ["one"]'))
    page.goto(address("pieces/a/index.html"))
    for link in page.locator("a[href]:not(.skip), button:visible, summary").all():
        assert link.bounding_box()["height"] >= 44
    page.set_viewport_size({"width": 1100, "height": 750})
    controls = page.locator("#controls").bounding_box()
    assert page.locator(".stage img").bounding_box()["width"] > 580
    assert controls["y"] + controls["height"] <= 750


def test_a_sweep_has_commands_to_copy_only_for_its_patterns(page):
    tcaart.sweep(small("a.toml"), {"threshold": [0, 9999]}, "site", pictures=False)
    page.goto(address("index.html"))
    for run in (1, 2):
        page.click(f"#run-{run} summary")
    assert page.inner_text("#run-2 h2") == "died" and page.locator("code").count() == 1
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("button", name="Copy").click()
    page.wait_for_selector("text=Copied")
    assert page.evaluate("navigator.clipboard.readText()") == page.text_content("code")
    for link in page.locator("a:not(.skip), button, summary").all():
        assert link.bounding_box()["height"] >= 44


def test_a_run_of_a_sweep_is_made_from_its_downloads(page):
    tcaart.sweep(mapped("a.toml"), folder="site", seeds=[4, 5], pictures=False)
    page.goto(address("index.html"))
    page.click("#run-2 summary")
    download(page, page.locator("#inputs a"))
    recipe = download(page, page.locator("#run-2 a[download]"))
    assert page.text_content("#run-2 code") == f"tcaart make {recipe.name}"
    grown = (tcaart.load_volume(source).field for source in (recipe, "site/runs/2.toml"))
    assert np.array_equal(*grown)


def test_on_a_server_downloads_are_named_and_a_failed_request_is_tried_again(browser, server):
    build_gallery(small("a.toml"))
    shutil.rmtree("site/.tcaart")
    with browser.new_page(viewport={"width": 320, "height": 640}) as page:
        page.goto(f"{server}/pieces/a/index.html")
        saved = [download(page, link).name for link in page.locator("#downloads a").all()]
        assert saved == ["a.png", "a.3mf", "a.toml"]
        held = []
        page.route("**/solid.js", lambda route: held.append(route), times=1)
        with page.expect_request("**/solid.js"):
            page.click("#show-solid")
        assert page.inner_text("#notice") == "Loading the 3D view…"
        while not held:
            page.wait_for_timeout(10)
        held[0].abort()
        page.wait_for_selector("#unfetched")
        assert "browser" not in page.inner_text("figure")
        page.click("#retry")
        page.wait_for_selector("canvas")
        assert page.inner_text("#notice") == ""


def test_links_keep_the_filter_and_their_places(page, recipe):
    tag = "one\r\ntwo\tand a tag that is long"
    tags = {"a": [tag], "b": ["another long tag", "yet another"], "c": [tag], "d": []}
    build_gallery([recipe(f"{name}.toml", title=name, tags=own) for name, own in tags.items()])
    page.goto(address("index.html"))
    for button in page.locator("#filters button").all():
        box = button.bounding_box()
        assert box["x"] + box["width"] <= 320
    page.get_by_role("button", name="one two").click()
    page.locator(".grid li:visible").first.click()
    page.wait_for_selector("#after[href*='#']")
    places = [page.locator(link).bounding_box()["x"] for link in ("#before", "#after")]
    page.click("#after")
    page.wait_for_selector("#before[href*='/a/']")
    assert page.inner_text("h1") == "c" and page.get_attribute("#after", "href") is None
    assert [page.locator(link).bounding_box()["x"] for link in ("#before", "#after")] == places
    page.click(".home")
    page.wait_for_selector("#filters")
    assert page.inner_text("#count") == "2 of 4 pieces"


def test_sideways_the_viewer_fits_and_keeps_its_keys_after_the_slider(page):
    build_gallery(small("a.toml"))
    page.set_viewport_size({"width": 568, "height": 260})
    page.goto(address("pieces/a/index.html"))
    page.click("#show-solid")
    page.wait_for_selector("canvas")
    for part in ("canvas", "#cut", "#reset"):
        box = page.locator(part).bounding_box()
        assert box["x"] + box["width"] <= 568 and box["y"] + box["height"] <= 260
    first = pixels(page)
    page.click("#cut")
    depth, cut = page.input_value("#cut"), pixels(page)
    for _ in range(3):
        page.keyboard.press("ArrowLeft")
    assert page.input_value("#cut") == depth != "0"
    assert (abs(pixels(page) - cut) > 20).mean() > 0.02
    page.click("#reset")
    assert page.input_value("#cut") == "0" and (abs(pixels(page) - first) > 20).mean() < 0.02


@pytest.mark.parametrize("is_mesh", [False, True])
def test_the_viewer_has_the_colours_and_the_cutaway_of_the_picture(page, monkeypatch, is_mesh):
    if is_mesh:
        body = mesh_body(Manifold.cube((30, 20, 25)), pitch=1.0)
        monkeypatch.setattr(pipeline, "body_of", lambda _: body)
    np.save("block.npy", np.pad(np.ones((14, 14, 14)), 1, constant_values=-1))
    look = {"palette": ["red", "blue"], "colour_by": "height", "cutaway": "corner"}
    look |= {"cut_colour": "lime", "background": "black", "size": 64}
    build_gallery("block.npy", "site", {"picture": look, "form.refine": 1})
    page.goto(address("pieces/block/index.html"))
    page.click("#show-solid")
    page.wait_for_selector("canvas")

    def shares_and_heights(image):
        """Of what is mainly red, green and blue, within the object's outline."""
        rgb = np.asarray(image.convert("RGB"), int)
        rows, columns = np.nonzero(np.ptp(rgb, axis=2) > 40)
        main, heights = rgb[rows, columns].argmax(axis=1), (rows - rows.min()) / np.ptp(rows)
        return [((main == c).mean(), heights[main == c].mean()) for c in range(3)]

    viewed, pictured = shares_and_heights(shot(page)), Image.open("site/pieces/block/picture.png")
    np.testing.assert_allclose(viewed, shares_and_heights(pictured), atol=0.06)


@pytest.mark.parametrize("camera", [{}, {"zoom": 0.6, "projection": "orthographic"}])
def test_the_viewer_has_the_camera_of_the_picture(page, camera):
    np.save("bar.npy", np.pad(np.ones((20, 6, 8)), 3, constant_values=-1))
    look = {"palette": ["red"], "cut_colour": "red", "background": "black", "size": 288}
    build_gallery("bar.npy", "site", {"picture": look | camera, "form.refine": 1})
    page.goto(address("pieces/bar/index.html"))
    page.click("#show-solid")
    page.wait_for_selector("canvas")
    viewed, pictured = (
        np.ptp(np.asarray(image.convert("RGB")), axis=2) > 30
        for image in (shot(page), Image.open("site/pieces/bar/picture.png"))
    )
    assert (viewed & pictured).sum() / (viewed | pictured).sum() > 0.95


def test_the_viewers_shader_compiles_for_metal_glass_and_a_bulb(page):
    build_gallery(small("a.toml"))
    page.goto(address("pieces/a/index.html"))
    page.add_script_tag(url="solid.js")
    error = page.evaluate(
        """async () => {
        const gl = document.createElement("canvas").getContext("webgl2");
        const viewer = tcaartViewer(gl), bulb = { place: [0.5, 0.5, 0.5], colour: [1, 1, 1] };
        await viewer.show({ ...tcaartSolid, material: { metal: 1 }, bulb });
        await viewer.show({ ...tcaartSolid, material: { glass: 1 } });
        return gl.getError(); }"""
    )
    assert error == 0
