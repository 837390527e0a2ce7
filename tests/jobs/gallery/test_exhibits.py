from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import tcaart
from tcaart.jobs.gallery import build_gallery

SMALL = {"picture.size": 32, "picture.frames": 3}


def files_in(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {p.relative_to(folder): p.read_bytes() for p in paths if "downloads" not in p.parts}


@pytest.mark.filterwarnings("ignore::tcaart.TcaartWarning")
def test_a_page_shows_its_loop_and_its_verdict(recipe):
    sources = [recipe("flat.toml"), recipe("cube.toml", (24, 24, 24))]
    changes = SMALL | {"picture.loop": "morph", "form.process": "filament", "form.size": 200}
    assert not build_gallery(sources, "site", changes)["failed"]
    flat, cube = (Path(f"site/pieces/{name}/index.html").read_text() for name in ("flat", "cube"))
    assert 'src="loop.webp"' in flat and "Will it print?" not in flat
    assert "Will it print?" in cube and "form.overhang" in cube and "g in PLA" in cube
    with Image.open("site/pieces/cube/loop.webp") as loop:
        assert loop.n_frames == 3
    assert "pieces/flat/loop.webp" in build_gallery(sources[:1], "site", SMALL)["removed"]
    (failed,) = build_gallery(sources[:1], "site", {"picture.loop": "turntable"})["failed"]
    assert "no turntable" in failed["error"]


def test_a_cluster_gives_the_local_files(recipe, local_cluster):
    np.save("cells.npy", np.eye(8))
    tcaart.load_volume(recipe("flat.toml"), {"run.seed": 3}).save("saved.npz")
    Path("dead.toml").write_text('model = {name = "young", ri = 1, ro = 5}\ngrid.shape = [16, 16]')
    sources = ["flat.toml", "cells.npy", "saved.npz", "dead.toml"]
    here = build_gallery(sources, "here", SMALL)
    with local_cluster(1, 2) as local:
        for made in (3, 0):
            afar = build_gallery(sources, "afar", SMALL, scheduler=local.scheduler_address)
            assert len(afar["made"]) == made and afar["failed"] == here["failed"] != []
    ours, theirs = files_in("here"), files_in("afar")
    assert {name for name in ours if name.suffix != ".npz" and ours[name] != theirs[name]} == set()
    assert sum(name.suffix == ".npz" for name in theirs) == 3
