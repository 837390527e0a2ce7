"""A piece as the shape of another, in the studio."""

import tomllib
from pathlib import Path

import pytest
import trimesh

from tcaart.runtime.errors import InputError
from tcaart.studio.input_store import InputStore

ON = 'model = { name = "young" }\nform = { mesh = "%s" }\n'


def controls(state, is_folded):
    groups = (group for group in state["recipe"]["groups"] if group["folded"] == is_folded)
    return {control["path"]: control for group in groups for control in group["controls"]}


def test_the_piece_becomes_a_presets_shape_and_keeps_its_dials(server, texts):
    page = server.page()
    before = page.write(texts["cube"].replace("32", "16").replace("refine = 2", "refine = 1"))
    page.send("open", kind="preset", name="labyrinth-small", on_piece=True)
    state = page.until("state", lambda state: state["piece"] > before["piece"])
    assert "\n[form.mesh.model]\n" in state["text"] and state["recipe"]["ownFile"] == "Small cube"
    assert {"form.mesh.model.ri", "form.mesh.run.seed"} <= controls(state, False).keys()
    assert controls(state, True)["form.mesh.grid.shape"]["value"] == "[16, 16, 16]"
    page.write(state["text"].replace("[form.mesh.model]\n", "[form.mesh.model]\n# mine\n"))
    turned = page.set({"form.mesh.model.ri": 3}, by="dial")["text"]
    inner = tomllib.loads(turned)["form"]["mesh"]["model"]
    assert inner["ri"] == 3 and inner["ro"] < 5 and "# mine" in turned
    assert not page.rest()["problem"] and page.last["frame"]["isFinal"]
    page.send("undo")
    assert "ri = 4" in page.until("state", lambda state: state["text"] != turned)["text"]


def test_a_named_piece_is_written_out_when_it_is_changed(server, texts):
    page = server.page()
    page.write(texts["cube"].replace("refine = 2", 'mesh = "labyrinth-small"'))
    state = page.set({"form.mesh.grid.shape": "24"}, by="typing")
    assert tomllib.loads(state["text"])["form"]["mesh"]["grid"]["shape"] == 24
    assert "\n\n[picture]" in state["text"]
    shuffled = tomllib.loads(page.set({"run.seed": 9})["text"])
    assert (shuffled["run"]["seed"], shuffled["form"]["mesh"]["run"]["seed"]) == (9, 1)
    assert "[form.mesh" not in page.set({"form.mesh": None})["text"]


def test_an_inner_recipe_reads_only_what_was_dropped_or_named(tmp_path):
    store = InputStore(tmp_path / "studio", tmp_path)
    trimesh.creation.box().export("private.stl")
    Path("inner.toml").write_text(ON % (tmp_path / "private.stl"))
    Path("run").mkdir()
    Path("run/recipe.toml").write_text('model = { name = "young" }')
    inline = ON.replace('"%s"', '{ model = { name = "young" }, FORM = { Mesh = "private.stl" } }')
    for text in (ON % "inner.toml", ON % "run", inline):
        for base in (tmp_path, tmp_path / "studio"):
            with pytest.raises(InputError, match="Drop it on this page"):
                InputStore(store.root, base).load(text)
    text = ON % store.rename(store.keep(Path("inner.toml")))
    store.trust(tomllib.loads(text))
    assert store.missing(text) == {tmp_path / "private.stl"}
    dropped = store.keep(Path("private.stl"))
    assert Path(store.load(text).form.mesh.recipe.form.mesh) == dropped

    store.trust(tomllib.loads(ON % "inner.toml"))
    recipe = store.load(ON % "inner.toml")
    assert Path(recipe.form.mesh.recipe.form.mesh) == tmp_path / "private.stl"
    Path("inner.toml").write_text('model = { name = "young" }')
    assert store.have_changed(recipe)


def test_a_dropped_recipe_waits_for_the_recipe_of_its_piece(server, texts):
    page = server.page()
    server.drop("outer.toml", (ON % "awaited.toml").encode())
    assert "awaited.toml" in page.until("state", lambda state: state["error"])["error"]["message"]
    server.drop("awaited.toml", texts["cube"].encode())
    assert (
        page.until("state", lambda state: not state["error"])["recipe"]["ownFile"] == "Small cube"
    )
