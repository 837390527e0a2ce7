"""The server, through its socket."""

import io
import json
import os
import shutil
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import psutil
import pytest
import trimesh
from PIL import Image

import tcaart
from tcaart.studio.live import client


def fetched(server, page, name):
    page.send("download", name=name)
    return server.http(f"download/{page.until('file')['ticket']}").body


def cells(frame):
    depths = frame["solid"]["depths"]
    levels = np.frombuffer(depths["bytes"], np.uint8).reshape(*depths["shape"][::-1], 2)
    return levels[..., 0].T > 127


def test_a_change_is_shown_as_a_preview_and_then_sharp(server, texts):
    page = server.page()
    page.write(texts["cube"] + "[run]\nseed = 2")
    page.rest()
    page.heard.clear()
    page.set({"run.seed": 3})
    page.rest()
    frames = [message for message in page.heard if message["kind"] == "frame"]
    assert (frames[0]["isFinal"], frames[-1]["isFinal"]) == (False, True)
    assert cells(frames[0]).size < cells(frames[-1]).size
    assert cells(frames[0]).mean() == pytest.approx(cells(frames[-1]).mean(), abs=0.15)
    expected = tcaart.render(tcaart.load_volume(tomllib.loads(page.last["state"]["text"])))
    shown = Image.open(io.BytesIO(page.last["picture"]["image"]))
    assert np.abs(np.asarray(shown, float) - expected).mean() < 6


def test_a_change_of_form_or_look_grows_nothing(server, texts):
    page = server.page()
    page.write(texts["cube"])
    page.rest()
    page.heard.clear()
    for changes in ({"form.shape": "ball"}, {"picture.style": "clay"}, {"picture.azimuth": 70}):
        page.set(changes)
        page.rest()
    assert "growing" not in [message.get("stage") for message in page.heard]
    assert [m["isFinal"] for m in page.heard if m["kind"] == "frame"].count(True) == 2
    assert page.last["picture"]["camera"]["azimuth"] == 70


def test_a_change_cancels_a_slow_start(server, texts):
    page = server.page()
    slow = "run = { time = 750, dt = 0.0001, seed = 9 }\nskin = { wavelength = 2 }\n"
    page.write(slow + 'model = { name = "gray-scott", F = 0.04, K = 0.063 }')
    page.until("status", lambda status: status["stage"] == "linking")
    page.write(texts["plane"])
    page.until("frame", lambda frame: "image" in frame and frame["isFinal"], seconds=20)


def test_newer_work_cancels_older_and_a_drag_is_undone_at_once(server, texts):
    page = server.page()
    page.write('model.name = "gray-scott"\ngrid.shape = 48\nrun.steps = 1000000000')
    page.until("status", lambda status: status.get("step", 0) > 100)
    page.write(texts["plane"])
    for event in range(100):
        page.send("set", changes={"model.fill": 0.3 + event / 1000}, gesture="drag")
    page.until("state", lambda state: "0.399" in state["text"])
    page.rest()
    page.send("undo")
    assert page.until("state")["text"] == texts["plane"]


@pytest.mark.parametrize("name", ["plane", "cube", "ball"])
def test_a_played_and_painted_piece_is_made_again_to_the_byte(server, texts, name):
    page = server.page()
    page.write(texts[name])
    page.rest()
    page.send("play", action="play")
    page.set({"model.fill": 0.6})
    place = [0.25, 0.75] if name == "plane" else [0.25, 0, 0.6, 0.25, 1, 0.6]
    page.send("paint", places=[place], radius=0.15, state="dead")
    page.until("state", lambda state: "paint" in state["text"])
    page.send("play", action="pause")
    page.until("status", lambda status: not status["isPlaying"])
    recipe = tcaart.load(tomllib.loads(page.rest()["text"]))
    (stroke,) = (stroke for change in recipe.run.changes for stroke in change.paint or ())
    expected = {"plane": [0.25, 0.75], "cube": [0.266, 0.016, 0.616], "ball": [0.22, 0.11, 0.64]}
    assert stroke.through[0] == pytest.approx(expected[name], abs=0.06 if name == "ball" else 0.001)
    assert (
        recipe.run.steps
        == page.last["status"]["step"]
        > tcaart.load(tomllib.loads(texts[name])).run.steps
    )

    Path("a.toml").write_bytes(fetched(server, page, f"small-{name}.toml"))
    tcaart.make("a.toml", "made")
    assert fetched(server, page, f"small-{name}.png") == Path("made/picture.png").read_bytes()
    shown = Image.open(io.BytesIO(page.last["frame" if name == "plane" else "picture"]["image"]))
    assert np.abs(np.asarray(shown, float) - Image.open("made/picture.png")).mean() < 6
    if name != "plane":
        assert fetched(server, page, f"small-{name}.stl") == Path("made/model.stl").read_bytes()


def test_a_recipe_leaves_with_its_inputs_and_comes_back(server, studio):
    page, mesh = server.page(), trimesh.creation.icosphere(2, radius=20).export(file_type="stl")
    server.drop("My ball.stl", mesh)
    page.until("state", lambda state: "my-ball" in (state["text"] or ""))
    page.set({"picture.size": 48, "skin.wavelength": 9, "run.steps": 20})
    zipfile.ZipFile(io.BytesIO(packed := fetched(server, page, "my-ball.zip"))).extractall("left")
    tcaart.make("left/my-ball.toml", "made")
    assert fetched(server, page, "my-ball.stl") == Path("made/model.stl").read_bytes()
    picture = fetched(server, page, "my-ball.png")
    assert picture == Path("made/picture.png").read_bytes()

    page = (other := studio()).page()
    other.drop("picture.png", picture)
    assert "needs the file my-ball" in page.until("state")["error"]["message"]
    other.drop("My ball.stl", mesh)
    state = page.until("state")
    assert not state["error"] and "wavelength = 9" in state["text"]
    shutil.rmtree("out/studio/inputs")
    other.drop("my-ball.zip", packed)
    assert not page.until("state", lambda new: new["piece"] > state["piece"])["error"]


SCOTT = """\
title = "模様's"
[model]
name = "gray-scott"
[grid]
shape = [48, 48]
[run]
time = 400
[picture]
size = 64
"""


def test_a_download_waits_for_the_stroke_and_played_equations_can_still_be_changed(server):
    page = server.page()
    page.write(SCOTT)
    page.send("paint", places=[[0.2, 0.2]], radius=0.1, state="live")
    picture, text = (fetched(server, page, f"模様s.{kind}") for kind in ("png", "toml"))
    assert b"paint" in text and "# as played" in page.rest()["text"]
    tcaart.make(tomllib.loads(text.decode()), "made")
    assert picture == Path("made/picture.png").read_bytes()
    page.set({"model.Du": 4 * tcaart.load(tomllib.loads(SCOTT)).model.Du})
    state = page.rest()
    assert "dt =" not in state["text"] and "unstable" not in str(state["problem"])


def test_play_loses_no_edit(server, texts):
    page = server.page()
    page.write(SCOTT.replace("time = 400", 'steps = 9\ndt = 50\nsolver = "euler"'))
    assert page.rest()["problem"]
    page.send("keep")
    assert "Undo" in page.until("notice")["message"]
    page.send("play", action="play")
    page.rest()
    assert "0.033" in page.set({"model.F": 0.033})["text"]

    page.write(texts["plane"])
    page.send("paint", places=[[0.2, 0.2]], radius=0.1, state="live")
    assert "paint" in page.set({"run.seed": 4})["text"]

    page.write(texts["plane"])
    page.send("play", action="play")
    for zoom in (1.1, 1.2, 1.3):
        page.send("set", changes={"picture.zoom": zoom}, gesture="wheel")
        step = page.until("status", lambda status: status.get("isPlaying"))["step"]
        page.until("status", lambda status, step=step: status["step"] > step)
    page.write(typed := page.last["state"]["text"] + "half = ")
    assert "Mend it" in page.set({"picture.zoom": 2})["problem"]["message"]
    assert page.rest()["text"] == typed
    for _ in range(3):
        page.send("undo")
    assert "steps" not in page.rest()["text"] and "paint" not in page.last["state"]["text"]


@pytest.mark.parametrize("plays", [True, False])
def test_one_undo_takes_back_one_action(server, texts, plays):
    page = server.page()
    page.write(texts["plane"])
    page.rest()
    if plays:
        page.send("play", action="play")
    for x in (0.2, 0.5, 0.8):
        page.send("paint", places=[[x, 0.5]], radius=0.05, state="live")
    page.until("state", lambda state: state["text"].count("through") == 3)
    if plays:
        for fill in (0.45, 0.5, 0.55):
            page.send("set", changes={"model.fill": fill}, gesture="drag")
            page.until("state", lambda state, fill=fill: f"= {fill} " in state["text"])
    page.send("play", action="pause")
    page.until("status", lambda status: not status["isPlaying"])
    for strokes in (3, 2, 1, 0)[not plays :]:
        page.rest()
        page.send("undo")
        text = page.until("state")["text"]
        assert text.count("through") == strokes and "model.fill" not in text
        assert ("steps" in text) == bool(strokes or plays)


def test_a_file_with_new_contents_is_grown_again_whatever_its_time(studio, texts):
    Image.linear_gradient("L").save("ramp.bmp")
    mapped = '{ image = "ramp.bmp", range = [0.1, 0.9] }'
    Path("a.toml").write_text(texts["plane"].replace("0.4", mapped))
    page = studio("a.toml").page()
    growth, old = page.rest()["growth"], Path("ramp.bmp").stat()
    Image.linear_gradient("L").rotate(180).save("ramp.bmp")
    os.utime("ramp.bmp", ns=(old.st_atime_ns, old.st_mtime_ns))
    page.until("state", lambda state: state["growth"] > growth)
    page.rest()
    shown = Image.open(io.BytesIO(page.last["frame"]["image"]))
    assert np.abs(np.asarray(shown, float) - tcaart.render(tcaart.load_volume("a.toml"))).mean() < 6


def test_a_chosen_model_is_stood_up_and_junk_leaves_the_piece(server, texts):
    page, cone = server.page(), trimesh.creation.cone(10, 30)
    cone.apply_transform(trimesh.transformations.rotation_matrix(-np.pi / 2, [1, 0, 0]))
    page.write(texts["ball"])
    server.drop("cone.stl", cone.export(file_type="stl"), key="skin.shape")
    text = page.until("state", lambda state: "cone" in state["text"])["text"]
    assert tomllib.loads(text)["skin"]["up"] == "y"
    junk = np.random.default_rng(1).bytes(5000)
    for name, more, words in [
        ("a.stl", {}, "a.stl is no STL file"),
        ("b.stl", {"key": "skin.shape"}, "b.stl is no STL file"),
        ("c.npy", {}, "c.npy is damaged"),
        ("d.stl", {"extra": 1}, "d.stl was not used"),
    ]:
        server.drop(name, junk, **more)
        assert page.until("notice")["message"].startswith(words)
    assert page.rest()["text"] == text


def test_save_does_not_write_over_an_edit_that_was_not_seen(studio, texts):
    Path("a.toml").write_text(texts["plane"])
    page = studio("a.toml").page()
    page.set({"run.seed": 4})
    Path("a.toml").write_text(texts["cube"])
    page.send("save")
    assert "edited elsewhere" in page.until("notice")["message"]
    assert Path("a.toml").read_text() == texts["cube"]


def test_the_death_of_the_work_does_not_end_the_server(studio, texts):
    page = (server := studio()).page()
    page.write(texts["plane"])
    page.rest()
    good = page.last["frame"]
    (worker,) = psutil.Process(server.process.pid).children()
    worker.kill()
    assert page.until("state")["problem"]["message"] == client.DIED
    page.rest()
    assert page.last["frame"] == good
    page.set({"run.seed": 5})
    assert not page.rest()["problem"]
    assert page.last["frame"]["number"] != good["number"]


def test_the_work_survives_a_kill(studio):
    page = (first := studio("young-spots")).page()
    text = page.set({"run.seed": 77})["text"]
    workers = psutil.Process(first.process.pid).children()
    first.process.kill()
    first.process.wait()
    for arguments in (["young-spots"], []):
        state = (again := studio(*arguments)).page().last["state"]
        assert state["text"] == text and state["canUndo"]
        again.stop()
    page = studio("young-stripes").page()
    assert "stripes" in page.last["state"]["text"]
    page.send("undo")
    assert page.until("state")["text"] == text
    assert not [w for w in psutil.wait_procs(workers, 0.1)[1] if w.status() != "zombie"]


@pytest.mark.parametrize("release", ["format-1", "release-0.3.0"])
def test_stored_work_opens(studio, release):
    shutil.copytree(Path(__file__).parents[1] / "stored" / release / "studio", "out/studio")
    page = (server := studio()).page()
    state = page.rest()
    assert state["canUndo"] and not state["error"] and not state["problem"]
    (favourite,) = page.last["favourites"]["pieces"]
    page.send("open", kind="favourite", name=favourite["name"])
    assert not page.until("state")["error"]
    server.stop()
    Path("out/studio/.tcaart/work.json").write_text(json.dumps({"format": 2}))
    assert not studio().address and "newer tcaart" in server.log.read_text()


@pytest.mark.parametrize("saved", ["volume.npz", "picture.png", "cells.npy"])
def test_every_kind_of_source_opens(studio, texts, saved):
    tcaart.make(tomllib.loads(texts["plane"]), ".")
    np.save("cells.npy", np.load("volume.npz")["field"])
    page = studio(saved, "--set", "picture.size=64").page()
    assert not page.rest()["problem"]
    shown = Image.open(io.BytesIO(page.last["frame"]["image"]))
    assert np.abs(np.asarray(shown, float) - Image.open("picture.png")).mean() < 6


def test_a_wall_that_varies_follows_its_parameter(server):
    page = server.page()
    page.write(
        'model = { name = "custom", k = 1, equations = { u = "laplacian(u)" } }\n'
        'grid = { shape = 12, walls = { u = { x0 = "k * y * sin(t / 9)" } } }\n'
        "run.time = 10\npicture.size = 64"
    )
    page.rest()
    raised = cells(page.last["frame"]).mean()
    page.set({"model.k": -1})
    page.rest()
    assert raised < 0.3 and cells(page.last["frame"]).mean() > 0.7
