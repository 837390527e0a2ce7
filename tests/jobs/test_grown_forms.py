"""The growth animation of the models that grow a form."""

import numpy as np
import pytest
import trimesh

import tcaart
from tcaart.jobs import animations

LOOK = {"picture.size": 96, "picture.frames": 8, "picture.background": "transparent"}
PIECES = {
    "coral": {"grid.shape": [56, 56, 44], "ro": 8, "ri": 1.8, "start.size": 0.4},
    "ruffle": {"expansion": 3, "fold": 22, "form.size": 50, "form.thickness": 2},
}


@pytest.mark.parametrize("name", PIECES)
def test_it_grows_evenly_from_a_still_foot_into_its_own_picture(name):
    volume = tcaart.load_volume(name, PIECES[name] | LOOK | {"picture.elevation": 0})
    count, frames = animations.frames(volume, "growth")
    images, captions = zip(*frames, strict=True)
    steps = [int(caption.split()[1]) for caption in captions]
    assert count == len(images) == 8 and steps[0] == 0 and steps[-2:] == [volume.steps] * 2
    assert np.ptp(np.diff(steps[:-2])) <= 1
    covers = np.array([np.array(image)[..., 3] > 200 for image in images])
    assert (np.diff(covers[:-1].sum(axis=(1, 2))) > 0).all()
    feet = np.array([np.argwhere(cover)[-12:].mean(axis=0) for cover in covers])
    assert np.ptp(feet[:, 0]) <= 1 and (covers[0] & covers[-1])[int(feet[0, 0]) - 1].any()
    assert np.mean(covers[-1] ^ (np.array(tcaart.render(volume))[..., 3] > 200)) < 0.03


def test_a_ruffles_foot_stays_in_place_in_a_series_of_meshes(run):
    settings = "--set expansion=3 --set fold=22 --set picture.frames=2"
    run(f"export ruffle -o s/a.ply --animate growth {settings}")
    meshes = [trimesh.load(f"s/a-000{number}.ply") for number in (1, 2)]
    first, last = (mesh.vertices[mesh.vertices[:, 2] < 0.1].min(axis=0) for mesh in meshes)
    assert first == pytest.approx(last, abs=0.2) and meshes[1].area > 1.5 * meshes[0].area
