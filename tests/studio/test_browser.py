"""The page in Chromium, against the real server."""

import io
import re
import tomllib
from pathlib import Path

import gltf_models
import numpy as np
import pytest
import trimesh
from PIL import Image

import tcaart
from tcaart.recipe import presets

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)


@pytest.fixture
def page(browser, request):
    """It must log no error, and ask for nothing from any other server."""
    usual = {"viewport": {"width": 960, "height": 420}, "reduced_motion": "reduce"}
    context = browser.new_context(**usual | getattr(request, "param", {}))
    page, asked = context.new_page(), []
    page.errors = []
    page.set_default_timeout(60_000)
    page.on("console", lambda note: note.type == "error" and page.errors.append(note.text))
    page.on("pageerror", lambda error: page.errors.append(error))
    page.on("request", lambda request: asked.append(request.url))
    yield page
    context.close()
    assert not page.errors
    assert all(url.removeprefix("blob:").startswith("http://127.0.0.1:") for url in asked)


@pytest.fixture
def opened(page, server, texts):
    def opened(name, more=""):
        server.drop("a.toml", (texts[name] + more).encode())
        page.goto(server.address)
        expect(page.locator("#text")).to_have_value(texts[name] + more)
        tab(page, "Recipe")
        rest(page)

    return opened


def tab(page, name):
    page.locator("#tabs").get_by_text(name).click()


def rest(page):
    page.wait_for_timeout(100)
    expect(page.locator("#viewport")).to_have_attribute("aria-busy", "false")
    expect(page.locator("#frame")).to_have_attribute("data-frame", "final")
    page.wait_for_timeout(300)


def recipe(page):
    return tomllib.loads(page.input_value("#text"))


def holds(page, words):
    page.wait_for_function(
        "words => document.querySelector('#text').value.includes(words)", arg=words
    )


def seen(page):
    page.mouse.move(0, 0)
    page.evaluate("document.activeElement.blur()")
    shot = page.screenshot(clip=page.locator("#frame").bounding_box())
    return np.asarray(Image.open(io.BytesIO(shot)).convert("RGB"), float)


def drag(page, *shares):
    box = page.locator("#frame").bounding_box()
    for index, (x, y) in enumerate(shares):
        page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"])
        if not index:
            page.mouse.down()
    page.mouse.up()


def drop(page, *paths):
    files = page.evaluate_handle(
        """(files) => { const data = new DataTransfer();
        for (const [name, bytes] of files) data.items.add(new File([new Uint8Array(bytes)], name));
        return data; }""",
        [[Path(path).name, list(Path(path).read_bytes())] for path in paths],
    )
    page.dispatch_event("body", "drop", {"dataTransfer": files})


def drop_folder(page, folder):
    data = {"items": [], "files": [str(folder)], "dragOperationsMask": 1}
    session = page.context.new_cdp_session(page)
    for kind in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": kind, "x": 200, "y": 200, "data": data})


def test_a_newcomer_begins_from_a_picture_and_keeps_the_work(page, studio):
    page.goto((server := studio()).address)
    expect(page.locator("#presets h2")).to_have_text(list(presets.GROUPS))
    expect(page.locator(".card")).to_have_count(len(presets.names()))
    page.locator(".card[value=young-stripes]").press("Enter")
    rest(page)
    before = seen(page)
    page.get_by_role("slider", name="Size of the pattern").press("End")
    expect(page.locator("#undo")).to_be_enabled()
    rest(page)
    assert recipe(page)["model"]["ro"] > 7 and np.abs(seen(page) - before).mean() > 20
    text = page.input_value("#text")
    page.keyboard.press("Control+z")
    holds(page, "ri = 2.3\n")
    page.get_by_label("Redo").click()
    expect(page.locator("#text")).to_have_value(text)
    page.reload()
    expect(page.locator("#text")).to_have_value(text)
    server.process.kill()
    expect(page.locator("#offline")).to_be_visible()
    page.goto(studio().address)
    expect(page.locator("#text")).to_have_value(text)
    page.errors[:] = [error for error in page.errors if "net::ERR" not in error]


def test_a_dropped_connection_opens_again_and_loses_nothing(page, opened):
    page.add_init_script(
        "window.WebSocket = class extends WebSocket {"
        "constructor(url) { super(url); window.link = this; } }"
    )
    opened("plane")
    page.evaluate("link.close(); document.querySelector('.seed button').click()")
    holds(page, "seed =")


def test_files_that_are_dropped_become_pieces(page, server):
    trimesh.creation.box((40, 12, 3)).export("<b>bar.stl")
    Image.linear_gradient("L").resize((60, 12)).save("photo.jpg")
    Path("star.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 9 2"><path d="M0 0h9v2z"/></svg>'
    )
    tcaart.render_to(tcaart.load_volume("young-spots", {"picture.size": 32}), "ours.png")
    Path("broken.stl").write_text("solid nothing")
    page.goto(server.address)
    page.wait_for_selector("#start:visible, #work:visible")
    for name, title, words in [
        ("<b>bar.stl", "<b>bar", 'finish = "lace"'),
        ("photo.jpg", "photo", "shape = [720, 144]"),
        ("star.svg", "star", ".svg"),
        ("ours.png", "Young's spots", "inhibition"),
    ]:
        drop(page, name)
        expect(page.locator("#title")).to_have_value(title)
        rest(page)
        assert words in page.input_value("#text") and not page.locator(".problem:visible").count()
    drop(page, "broken.stl")
    expect(page.locator("#notice")).to_contain_text("broken.stl")
    expect(page.locator("#title")).to_have_value("Young's spots")


def test_a_photograph_goes_to_a_pen_a_laser_and_another_preset(page, server):
    Image.linear_gradient("L").rotate(90).resize((120, 12)).save("ramp.jpg")
    page.goto(server.address)
    page.wait_for_selector("#start:visible, #work:visible")
    drop(page, "ramp.jpg")
    expect(page.locator("#title")).to_have_value("ramp")
    for machine, width in (("pen", "0.3"), ("laser", "0.025")):
        page.click("#download")
        page.locator("#downloads").get_by_text(f"for a {machine}").click()
        page.locator("#plot img:visible").evaluate("image => image.decode()")
        shot = Image.open(io.BytesIO(page.locator("#plot img").screenshot())).convert("L")
        shadows, _, highlights = np.array_split(np.asarray(shot)[shot.height // 2], 3)
        assert shadows.mean() < highlights.mean() - (100 if machine == "pen" else 15)
        with page.expect_download() as download:
            page.get_by_text("Download it").click()
        assert download.value.suggested_filename == f"ramp-{machine}.svg"
        assert f'stroke-width="{width}"' in download.value.path().read_text()
    for title in ("Young's spots on ramp", "Young's spots"):
        page.click("#home")
        page.get_by_label("Apply the preset to ramp.jpg").set_checked("ramp" in title)
        page.click(".card[value=young-spots]")
        expect(page.locator("#title")).to_have_value(title)
        assert ("ramp-" in page.input_value("#text")) == ("ramp" in title)


def test_a_fault_is_shown_where_it_was_made_and_the_piece_stays(page, opened, texts):
    opened("cube")
    expect(page.locator("#picture")).to_be_visible()
    good = seen(page)
    page.locator("summary", has_text="model").click()
    for typed, words in (("fast", "model.threshold"), ("9999", "died")):
        page.fill("#key-model\\.threshold", typed)
        page.keyboard.press("Enter")
        expect(page.locator("[data-path='model.threshold'] .problem")).to_contain_text(words)
    rest(page)
    assert np.abs(seen(page) - good)[60:].mean() < 1
    page.locator(".problem button").click()
    expect(page.locator(".problem:visible")).to_have_count(0)
    page.get_by_label("Size of the pattern, as a number").fill("500")
    page.keyboard.press("Enter")
    expect(page.locator(".problem:visible")).to_contain_text("“Size of the pattern” cannot be 500")
    page.locator("#lead-form\\.size-number").fill("-1")
    page.keyboard.press("Enter")
    expect(page.locator(".problem:visible")).to_contain_text("“Longest side” cannot be -1")
    page.fill("#text", texts["cube"].replace("ri = 4", "ri = -4"))
    expect(page.locator("#lines .wrong")).to_have_text("5")
    expect(page.locator("#error")).to_contain_text("model.ri")
    page.fill("#text", texts["cube"].replace("ri = 4", "ri = 3.9"))
    expect(page.get_by_label("Size of the pattern, as a number")).to_have_value("3.9")


def test_the_view_is_the_picture_and_its_camera_the_recipes(page, opened):
    opened("cube", 'style = "clay"\n')
    drag(page, (0.5, 0.5), (0.3, 0.55))
    holds(page, "azimuth")
    page.locator("#frame").press("-")
    holds(page, "zoom = 0.87")
    rest(page)
    assert recipe(page)["picture"]["azimuth"] > 50
    expect(page.locator("#picture")).to_be_visible()
    picture = seen(page)
    page.evaluate("document.querySelector('#picture').hidden = true")
    assert np.abs((view := seen(page)) - picture).mean() < 14  # It has no ground shadow.
    page.fill("#cut", "50")
    page.evaluate("new Promise(done => frame.addEventListener('drawn', done) || cut.oninput())")
    assert np.abs(seen(page) - view).mean() > 8


def test_the_growth_is_played_steered_and_painted(page, opened):
    opened("plane")
    page.click("#step")
    holds(page, "steps = 11")
    page.click("#replay")
    expect(page.locator("#steps")).to_have_text(re.compile("step [1-5]$"))
    expect(page.locator("#steps")).to_have_text("step 11")
    page.get_by_label("Play").click()
    expect(page.get_by_label("Pause")).to_be_visible()
    page.locator("#lead-model\\.fill").press("End")
    holds(page, '"model.fill"')
    page.get_by_label("Pause").click()
    page.get_by_role("button", name="Dead").click()
    drag(page, (0.2, 0.25), (0.8, 0.25))
    holds(page, '"dead"')
    page.get_by_role("button", name="Live").click()
    for key in ("Enter", "ArrowUp", "Enter"):
        page.locator("#frame").press(key)
    holds(page, '"live"')
    dead, live = (s["through"] for c in recipe(page)["run"]["changes"] for s in c.get("paint", ()))
    assert np.allclose(
        [dead[0], dead[-1], live[0]], [[0.2, 0.75], [0.8, 0.75], [0.5, 0.5]], atol=0.01
    )


@pytest.mark.parametrize(("name", "depth", "y"), [("cube", "50", 0.52), ("ball", "0", 0)])
def test_a_cut_and_a_skin_take_paint(page, opened, name, depth, y):
    opened(name)
    page.fill(
        "#text",
        page.input_value("#text").replace(
            "size = 64",
            "azimuth = 0\nelevation = 0" if name == "cube" else "azimuth = 0, elevation = 0",
        ),
    )
    expect(page.locator("#key-picture\\.azimuth")).to_have_value("0")
    rest(page)
    page.fill("#cut", depth)
    page.get_by_role("button", name="Live").click()
    drag(page, (0.5, 0.5))
    holds(page, "paint")
    assert recipe(page)["run"]["changes"][0]["paint"][0]["through"][0] == pytest.approx(
        [0.5, y, 0.5], abs=0.05
    )


def tint_at(page, x, y):
    """The channel that is strongest there: green for the pattern, and red for what is kept."""
    box = page.locator("#frame").bounding_box()
    pixel = {"x": box["x"] + x * box["width"], "y": box["y"] + y * box["height"]}
    shot = page.screenshot(clip=pixel | {"width": 1, "height": 1})
    colour = Image.open(io.BytesIO(shot)).convert("RGB").getpixel((0, 0))
    return "grey" if np.ptp(colour) < 30 else ("kept", "pattern", "default")[np.argmax(colour)]


@pytest.mark.parametrize("page", [{"has_touch": True}], indirect=True)
def test_regions_are_clicked_brushed_erased_and_undone(page, server, texts):
    ring = trimesh.creation.annulus(3, 20, 8, sections=48).apply_translation([100, 0, 0])
    text = texts["ball"].replace('"ball", size = 30', '"ring.stl"')
    server.drop("a.toml", text.replace("size = 64", "azimuth = 0, elevation = 90").encode())
    server.drop("ring.stl", ring.export(file_type="stl"))
    page.goto(server.address)
    page.click("#mark")
    expect(page.locator("#legend")).to_contain_text("Kept by default: a bore")
    page.touchscreen.tap(page.locator("#frame").bounding_box()["width"] / 2, 120)
    holds(page, "only")
    assert recipe(page)["skin"]["only"][0]["face"][::2] == pytest.approx([100, 4], abs=0.3)
    for name in ("Brush", "Keep plain"):
        page.get_by_role("button", name=name).tap()
    drag(page, (0.43, 0.75), (0.57, 0.75))
    holds(page, "along")
    assert (tint_at(page, 0.5, 0.75), tint_at(page, 0.5, 0.25)) == ("kept", "pattern")
    brushed = page.input_value("#text")
    page.get_by_role("button", name="Erase").tap()
    drag(page, (0.5, 0.75))
    holds(page, "without")
    assert (tint_at(page, 0.5, 0.75), tint_at(page, 0.44, 0.75)) == ("pattern", "kept")
    page.click("#undo")
    expect(page.locator("#text")).to_have_value(brushed)
    page.get_by_label("Pattern everything").check()
    holds(page, 'only = "all"')
    page.get_by_role("button", name="Done").click()
    expect(page.locator("#picture")).to_be_visible()


def test_the_map_variations_and_favourites(page, opened, server):
    opened("plane")
    tab(page, "Map")
    expect(page.locator("#map img")).to_have_count(25)
    page.select_option("#upwards", "run.seed")
    expect(page.locator("#map .cell").first).to_have_attribute("title", re.compile("run.seed"))
    page.locator("#map .cell").first.click()
    holds(page, "seed =")
    page.fill("#title", "<i>One</i>")
    page.keyboard.press("Enter")
    page.click("#keep")
    tab(page, "More like this")
    for distance in ("#near", "#far"):
        page.evaluate("document.querySelector('#variations .cells').replaceChildren()")
        page.click(distance)
        expect(page.locator("#variations")).to_have_attribute("aria-busy", "true")
        expect(page.locator("#variations img")).to_have_count(12)
        before = page.input_value("#text")
        page.locator("#variations .cell").last.click()
        expect(page.locator("#text")).not_to_have_value(before)
    page.click("#keep")
    tab(page, "Favourites")
    expect(page.locator("#favourites img")).to_have_count(2)
    page.get_by_label("Remove <i>One</i>").first.click()
    expect(page.locator("#favourites img")).to_have_count(1)
    page.locator("#notice").get_by_text("Undo").click()
    expect(page.locator("#favourites img")).to_have_count(2)
    page.get_by_label("Remove <i>One</i> (2)").click()
    page.click("#publish")
    expect(page.locator("#published")).to_be_visible()
    page.reload()
    tab(page, "Favourites")
    with page.expect_popup() as popup:
        page.click("#published")
    expect(popup.value.locator(".grid h2")).to_have_text("<i>One</i>")
    before = page.input_value("#text")
    page.get_by_label("Open <i>One</i>").click()
    expect(page.locator("#text")).not_to_have_value(before)


def test_the_verdict_its_remedy_and_the_files(page, opened):
    opened("cube")
    page.locator("#verdict").get_by_role("button", name="filament").click()
    expect(page.locator("#pins .pin:visible").first).to_be_visible()
    page.get_by_role("button", name="Make it self-supporting").first.click()
    expect(page.locator("#verdict")).not_to_contain_text("mid-air")
    rest(page)
    before = seen(page)
    shown = page.get_attribute("#picture", "src")
    page.get_by_label("Mark overhangs").check()
    expect(page.locator("#picture")).not_to_have_attribute("src", shown)
    rest(page)
    assert np.abs(seen(page) - before).mean() > 10 and "check" not in page.input_value("#text")
    for name in ("small-cube.stl", "small-cube.png", "small-cube-turning.gif", "small-cube.toml"):
        page.click("#download")
        with page.expect_download() as download:
            page.get_by_text(name, exact=True).click()
        download.value.save_as(download.value.suggested_filename)
    tcaart.make("small-cube.toml", "made")
    assert Path("small-cube.stl").read_bytes() == Path("made/model.stl").read_bytes()
    assert Path("small-cube.png").read_bytes() == Path("made/picture.png").read_bytes()
    with Image.open("small-cube-turning.gif") as animation:
        assert animation.n_frames == 3


def test_one_press_makes_it_printable_and_one_undo_takes_that_back(page, opened):
    opened("cube")
    expect(page.locator("#verdict h2")).to_contain_text("It will not print in filament")
    page.get_by_role("button", name="Make it printable").click()
    expect(page.locator("#verdict h2")).to_have_text("It prints as it is in filament.")
    expect(page.locator("#notice")).to_contain_text("form.overhang = 55")
    assert recipe(page)["form"]["process"] == "filament"
    page.click("#undo")
    expect(page.get_by_role("button", name="Make it printable")).to_be_visible()
    assert "process" not in recipe(page)["form"]


def test_the_users_recipe_changes_only_on_save_and_is_watched(page, studio, texts):
    (own := Path("mine.toml")).write_bytes(
        saved := texts["plane"].replace("\n", "\r\n").encode("utf-16")
    )
    page.goto(studio("mine.toml").address)
    expect(page.locator("#save")).to_have_text("Saved")
    page.get_by_role("button", name="Shuffle").click()
    expect(page.locator("#save")).to_have_text("Save to mine.toml")
    assert own.read_bytes() == saved
    page.get_by_label("Seed", exact=True).fill("123")
    page.keyboard.press("Control+s")
    expect(page.locator("#save")).to_have_text("Saved")
    assert "seed = 123" in own.read_text() and "# a comment of the user's" in own.read_text()
    own.write_text(texts["plane"].replace("Small plane", "Edited outside"))
    expect(page.locator("#title")).to_have_value("Edited outside")
    page.click("#undo")
    holds(page, "seed")


TABLET = {"viewport": {"width": 600, "height": 800}, "has_touch": True, "color_scheme": "dark"}


@pytest.mark.parametrize("page", [TABLET], indirect=True)
def test_a_tablet_in_the_dark(page, opened):
    opened("plane")
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(20, 20, 20)"
    assert page.evaluate("document.documentElement.scrollWidth") == 600
    viewport, panel = (page.locator(part).bounding_box() for part in ("#viewport", "#panel"))
    assert viewport["width"] == 600 and viewport["y"] + viewport["height"] < panel["y"]
    page.get_by_role("button", name="Live").tap()
    page.tap("#frame")
    holds(page, "paint")


PHONES = [
    {"viewport": {"width": width, "height": height}, "has_touch": True, "is_mobile": True}
    for width, height in ((390, 664), (750, 342))
]


@pytest.mark.parametrize("page", PHONES, indirect=True, ids=["upright", "sideways"])
def test_a_phone_keeps_the_piece_the_map_and_the_buttons_in_sight(page, opened, server):
    opened("plane", "[run]\nseed = 12345678\n")
    tab(page, "Recipe")
    seed = page.get_by_label("Seed", exact=True)
    assert seed.evaluate("box => box.scrollWidth <= box.clientWidth")
    page.get_by_label("Background", exact=True).scroll_into_view_if_needed()
    expect(page.locator("#viewport")).to_be_in_viewport(ratio=0.99)
    tab(page, "Map")
    expect(page.locator("#map .cell").first).to_be_in_viewport(ratio=0.99)
    server.drop("broken.npy", b"junk")
    expect(page.locator("#notice")).to_be_visible()
    piece, notice = (page.locator(part).bounding_box() for part in ("#viewport", "#notice"))
    assert piece["height"] > 200
    for start, length in (("x", "width"), ("y", "height")):
        assert 0 <= notice[start] - piece[start] <= piece[length] - notice[length]


def test_a_model_is_dropped_with_its_side_files_or_as_a_folder(page, server):
    def kept_with(name):
        expect(page.locator("#text")).to_have_value(re.compile(f"inputs/{name}-"))
        copy = server.root / recipe(page)["skin"]["shape"]
        return sorted(path.name for path in Path(f"{copy}.files").iterdir())

    page.goto(server.address)
    expect(page.locator("#limit")).to_contain_text("MB")
    model = gltf_models.saved("one/loose.gltf", "draco")
    drop(page, "one/textures/the paint.png", model, "one/shape.bin")
    assert kept_with("loose") == ["shape.bin", "the paint.png"]

    folder = gltf_models.saved("two/whole.gltf", "meshopt").parent.absolute()
    (folder / "license.txt").write_text("CC0")
    drop_folder(page, folder)
    assert kept_with("whole") == ["shape.bin", "the paint.png"]


@pytest.mark.parametrize(("count", "words"), [(0, "is empty"), (201, "over 200 files")])
def test_a_folder_with_no_files_or_too_many_is_refused(page, opened, count, words):
    (folder := Path("files").absolute()).mkdir()
    for number in range(count):
        (folder / f"{number}.png").touch()
    opened("cube")  # A change of the piece would close the notice.
    expect(page.locator("#verdict h2")).to_contain_text("print")
    drop_folder(page, folder)
    expect(page.locator("#notice")).to_contain_text(words)


def test_the_space_bar_plays_only_while_play_is_offered(page, opened):
    opened("ball")
    page.evaluate("document.querySelector('#play').onclick = () => { window.plays += 1; }")
    page.evaluate("window.plays = 0")
    for _ in range(2):
        page.locator("#frame").press(" ")
        page.click("#mark")
    assert page.evaluate("plays") == 1


def test_marks_go_with_their_checkbox(page, opened, texts):
    opened("cube")
    page.get_by_label("Mark overhangs").check()
    page.fill("#text", texts["cube"].replace("refine = 2", 'part = "surface"'))
    expect(page.locator("#verdict h2")).to_contain_text("An open surface")
    page.fill("#text", texts["cube"])
    expect(page.get_by_label("Mark overhangs")).not_to_be_checked(timeout=20_000)


def test_without_webgl_only_a_flat_picture_takes_paint(page, opened):
    page.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
    for name, is_offered in (("plane", True), ("cube", False)):
        opened(name)
        assert page.locator("#painting").is_visible() == is_offered
