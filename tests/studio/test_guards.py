import re
from pathlib import Path

import psutil
import pytest
from PIL import Image
from websockets.exceptions import InvalidStatus

from tcaart.studio import dropped_files

MAP = '{ image = "%s", range = [0.2, 0.8] }'


def test_the_address_is_on_loopback_with_128_bits_that_are_new_each_time(server, studio):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[0-9a-f]{32}/", server.address)
    links = psutil.Process(server.process.pid).net_connections()
    assert {link.laddr.ip for link in links if link.status == "LISTEN"} == {"127.0.0.1"}
    assert studio().parts.path != server.parts.path


@pytest.mark.parametrize(
    "path", ["", "main.js", "about", "thumbnails/lace.webp", "drop?name=a.stl"]
)
def test_a_wrong_token_host_or_origin_is_refused(server, path):
    method, port = "PUT" if "drop" in path else "GET", server.parts.port
    for wrong in ("/", "/" + "0" * 32 + "/", server.parts.path[:-2] + "/", "/%C3%A9/"):
        assert server.http(wrong + path, method).status == 403
    for host in ("studio.example", f"localhost.example:{port}", f"127.0.0.1.example:{port}"):
        assert server.http(path, method, Host=host).status == 403
    for origin in ("http://studio.example", "null", "http://127.0.0.1:1"):
        assert server.http(path, method, Origin=origin).status == 403
    if method == "GET":
        answer = server.http(path, Host=f"localhost:{port}", Origin=f"http://localhost:{port}")
        assert answer.status == 200
        assert "default-src 'self'" in answer.headers["Content-Security-Policy"]


def test_so_is_the_socket(server):
    with pytest.raises(InvalidStatus, match="403"):
        server.page(origin="http://studio.example")
    with pytest.raises(InvalidStatus, match="403"):
        server.page(server.address[:-2] + "/")
    assert server.page(origin=f"http://{server.parts.netloc}").last["state"]


@pytest.mark.parametrize(
    "path",
    [
        "../controller.py",
        "%2e%2e/controller.py",
        "shared/../site.py",
        "gallery/../../../server.log",
        "download/x",
    ],
)
def test_no_other_file_is_served(server, path):
    assert server.http(path).status == 404


def test_a_recipe_reads_no_file_that_was_not_given(server, texts, tmp_path):
    Image.new("L", (8, 8)).save(other := tmp_path / "private.png")
    (server.root / "inputs").mkdir(exist_ok=True)
    (server.root / "inputs/link.png").symlink_to(other)
    page, plane = server.page(), texts["plane"]
    for name in (other, f"inputs/../{'../' * 20}{other}", "inputs/link.png", "~/private.png"):
        for text in (
            plane.replace("0.4", MAP % name),
            plane.replace("fill = 0.4", f'[Start]\nFILE = "{name}"'),
            plane + f"[run]\nchanges = [{{ step = 1, set = {{ fill = {MAP % name} }} }}]",
            plane + f'[[form.add]]\nmesh = "{name}"',
            texts["ball"].replace('"ball"', f'"{name}"'),
        ):
            assert "Drop it on this page" in page.write(text)["error"]["message"], text
    page.write(plane)
    changes = {"model.fill": {"image": str(other), "range": [0.2, 0.8]}}
    assert "Drop it" in page.set(changes)["problem"]["message"]
    page.send("play", action="play")
    assert "Drop it" in page.set(changes)["problem"]["message"]
    page.send("play", action="pause")
    page.rest()


def test_saving_cannot_widen_what_the_source_names(studio, texts):
    for name in ("mine.png", "private.png"):
        Image.linear_gradient("L").save(name)
    Path("a.toml").write_text(text := texts["plane"].replace("0.4", MAP % "mine.png"))
    page = studio("a.toml").page()
    assert not page.last["state"]["error"]
    page.write(text.replace("mine", "private"))
    page.send("save")
    assert "private.png" in page.until("notice")["message"]
    assert Path("a.toml").read_text() == text


def test_an_upload_has_a_limit_and_a_kind(server):
    answer = server.http(
        "drop?name=a.stl", "PUT", **{"Content-Length": dropped_files.MOST_BYTES + 1}
    )
    assert (answer.status, b"200 MB" in answer.body) == (413, True)
    assert server.drop("page.html", b"<p>").status == 400


def test_names_and_titles_write_nowhere_else(studio, texts):
    page = (server := studio()).page()
    page.write(texts["plane"].replace("Small plane", "../../<b>CON"))
    assert server.drop("../..\\../x y.png", b"no picture").status == 202
    assert page.until("notice")["message"].startswith("x y.png")
    page.send("keep")
    page.send("download", name="../b-con.toml")
    page.until("notice")
    page.send("download", name="b-con.toml")
    assert b"../../<b>CON" in server.http(f"download/{page.until('file')['ticket']}").body
    written = {path for path in Path().rglob("*") if path.is_file()} - {server.log}
    assert all(path.is_relative_to("out/studio") for path in written)
    assert not list(Path("out/studio/.tcaart").glob("drop-*"))


@pytest.mark.parametrize(
    "nonsense",
    ["", "[]", '{"do": "run"}', '{"do": "viewport", "pixels": [0, 8]}', "[" * 10**5, b"0"],
    ids=range(6),
)
def test_nonsense_gets_a_notice(server, nonsense):
    (page := server.page()).socket.send(nonsense)
    assert "did not understand" in page.until("notice")["message"]


def test_what_cannot_start_is_refused_in_a_line(server, refused):
    assert "Did you mean lace?" in refused("studio lacee")
    assert "does not exist" in refused("studio gone.toml")
    assert "model.ri" in refused("studio labyrinth --set ri=-1")
    assert "Name one" in refused("studio --seed 3")
    assert "Choose another --port" in refused(f"studio --port {server.parts.port}")
    assert "Another tcaart" in refused(["studio", "-o", str(server.root)])
    assert not Path("out").exists()
