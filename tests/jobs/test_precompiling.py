import pytest

import tcaart
from tcaart.bodies import necks
from tcaart.jobs import precompiling
from tcaart.meshes import layers, thickness, validity
from tcaart.pictures import antialiasing, bulb_light, metal_and_glass, rays, shading
from tcaart.runtime import jit, threads, warm_up

SMALL = {"grid.shape": [24, 24, 24], "picture.size": 16}


@pytest.fixture
def planned(monkeypatch):
    """The acts of each process that would begin, on so many threads, with these not compiled."""

    def planned(count, missing, changes=None):
        shares = []
        with monkeypatch.context() as patch, threads.using(count):
            patch.setattr(jit, "awaits_caching", lambda kernel: kernel in missing)
            patch.setattr(warm_up, "start", shares.append)
            patch.setattr(warm_up, "is_running", lambda: False)
            precompiling.begin(tcaart.load("labyrinth", changes))
        return shares

    return planned


@pytest.mark.parametrize(
    ("count", "missing", "changes", "acts"),
    [
        (1, [layers.cut_faces, shading.paint], None, []),
        (2, [layers.cut_faces, shading.paint], None, [2]),
        (4, [layers.cut_faces, shading.paint], None, [2, 1]),
        (4, [metal_and_glass.paint_metal, bulb_light.paint], None, []),
        (4, [metal_and_glass.paint_metal], {"picture.style": "gold"}, [2]),
        (4, [bulb_light.paint], {"picture.light": "inside"}, [2]),
        (4, [shading.paint], {"picture.slices": 4}, []),
    ],
)
def test_only_what_is_needed_and_missing_is_compiled_ahead(planned, count, missing, changes, acts):
    assert list(map(len, planned(count, missing, changes))) == acts


def test_the_warm_up_calls_the_kernels_with_the_types_that_make_does(planned):
    kernels = layers._judge, rays.cast, shading.paint_background, metal_and_glass.paint_metal
    kernels += antialiasing._average_rays, necks._spread, thickness._cast, validity._measure
    gold = {"picture.style": "gold"}
    tcaart.make("labyrinth", "piece", SMALL | gold)
    assert not jit.awaits_caching(metal_and_glass.paint_metal)
    signatures = [kernel.signatures for kernel in kernels]
    for acts in planned(4, [layers.cut_faces, metal_and_glass.paint_metal], gold):
        for act in acts:
            act()
    assert [kernel.signatures for kernel in kernels] == signatures
