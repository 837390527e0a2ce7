import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tcaart.jobs.gallery import build_gallery, site

FLAGS = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on PATH")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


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


def pixels(page):
    page.wait_for_timeout(250)  # The viewer sharpens once it rests.
    shot = page.screenshot(clip=page.locator("canvas").bounding_box())
    return np.asarray(Image.open(io.BytesIO(shot)).convert("L"), float)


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
    page.get_by_role("link", name=tag).click()
    page.wait_for_selector("#filters")
    assert cards.count() == 1


def test_without_webgl_the_picture_remains(page, recipe):
    build_gallery(recipe("cube.toml", (24, 24, 24)))
    page.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
    page.goto(address("pieces/cube/index.html"))
    assert page.is_visible(".stage img") and page.is_hidden("#controls")
    assert page.evaluate("document.images[0].naturalWidth") > 0


def test_500_pieces_load_lazily(page, recipe):
    import tcaart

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
