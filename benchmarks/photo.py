"""A default photograph's error, against that of plain Mitsuba given 8 times the processor time.

Both trace the same scene, and are developed alike. The error is the root mean square, in sRGB's
bytes, against a render of 1,024 samples a pixel. Meshing is left out of both times.
"""

import time

import numpy as np

import tcaart
from benchmarks import timing
from tcaart.meshes.bodies import body_of
from tcaart.pictures import colours

CONVERGED = 1024


def timed(job):
    start = time.process_time()
    return job(), time.process_time() - start


def shown(light):
    from tcaart.pictures.photo import tone_mapping

    return colours.coded(tone_mapping.tone_mapped(np.maximum(light[..., :3], 0)))


def compare(name, style, size, zoom=1.0):
    from tcaart.pictures.photo import film, renderer
    from tcaart.pictures.photo.scene import PhotoScene

    picture = {"size": size, "quality": "photo", "style": style, "zoom": zoom}
    volume = tcaart.load_volume(name, {"picture": picture})
    scene = PhotoScene(body_of(volume), volume)
    camera, setting = scene.arranged()
    view, substance = renderer.sensor_of(camera, size, size), scene.substance

    def ours():
        shot = film.Shot(
            view, setting.scene, substance.samples, substance.bounces, scene.world.bare
        )
        ((*_, tile),) = film.tiles(shot, lambda _: None)
        return tile

    def plain(samples, seed):
        frame = {"type": "hdrfilm", "width": size, "height": size, "rfilter": {"type": "box"}}
        sampler = {"type": "independent", "sample_count": samples}
        sensor = renderer.mi.load_dict(view.sensor | {"film": frame, "sampler": sampler})
        path = renderer.load("path", max_depth=substance.bounces + 1, hide_emitters=True)
        return renderer.render(setting.scene, path, sensor, seed)

    truth, long = timed(lambda: shown(plain(CONVERGED, 1)))
    tile, seconds = min((timed(ours) for _ in range(2)), key=lambda run: run[1])
    samples = round(8 * seconds / long * CONVERGED)
    error, peer = (np.sqrt(np.mean((shown(x) - truth) ** 2)) for x in (tile, plain(samples, 2)))
    timing.row(
        f"Error of a {size}-pixel photograph at zoom {zoom:.3g}, `{name}` in {style}",
        f"{error:.2f} in {timing.seconds(seconds)}",
        f"Mitsuba {peer:.2f} with {samples} samples",
        error / peer,
        1,
        most=True,
    )


def run():
    compare("labyrinth", "studio", 128)
    compare("ring", "silver", 128)
    compare("labyrinth", "studio", 96, 1024 / 96)  # The middle of a picture of the default size.
