"""Hand-written code against the library that could replace it, on the `labyrinth` preset.

The target is to be twice as fast or twice as small, so each row's ratio is the better of the two.
Libraries are imported beforehand, and are called in the leanest way that does the same work.
"""

import ctypes
import gc
import re
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import trimesh
from skimage import measure
from trimesh.exchange.load import mesh_loaders

import tcaart
from benchmarks import timing
from tcaart.formats import MESH_WRITERS, video
from tcaart.geometry import marching_cubes
from tcaart.geometry.mesh_files import READERS
from tcaart.meshes.assembling import assemble
from tcaart.meshes.bodies import body_of
from tcaart.meshes.meshing import relaxed
from tcaart.meshes.validity import soundness
from tcaart.numerics import topology
from tcaart.runtime import threads

FRAMES, PIXELS = 48, 384
PASSES = 10
_LEAST = 1e6  # bytes: smaller amounts are lost in the allocator's noise, and count as this much


def extra_memory(job):
    """The most bytes that the job adds to the process."""
    gc.collect()
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
    if not trim:  # This misses what compiled code allocates for itself, such as Pillow's images.
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    def resident_peak():
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])

    trim(0)  # Or the job would reuse freed pages unseen.
    Path("/proc/self/clear_refs").write_text("5")  # The peak starts again from here.
    before = resident_peak()
    job()
    return resident_peak() - before


def compare(work, ours, peer, name, rounds=5):
    times = timing.best(ours, peer, rounds=rounds)
    sizes = [max(extra_memory(job), _LEAST) for job in (ours, peer)]
    mine, theirs = (
        f"{timing.seconds(taken)}, {'≤ ' * (size == _LEAST)}{size / 1e6:.0f} MB"
        for taken, size in zip(times, sizes, strict=True)
    )
    timing.row(work, mine, f"{name} {theirs}", max(times[1] / times[0], sizes[1] / sizes[0]), 2)


def on_file(name, mode, job):
    def opened():
        with Path(name).open(mode) as file:
            job(file)

    return opened


def as_trimesh(surface, **options):
    return trimesh.Trimesh(surface.vertices, surface.faces, process=False, **options)


def mesh_writer(assembly, kind, rounds):
    (part,) = assembly.parts
    colours = {"vertex_colors": list(bytes.fromhex(part.colour[1:]))} if kind == "ply" else {}
    options = {"3mf": {"compresslevel": 1}}.get(kind, {})

    def peer(file):
        as_trimesh(part.surface, **colours).export(file, kind, **options)

    compare(
        f"Write {kind.upper()}, {len(part.surface.faces):,} triangles",
        on_file(f"ours.{kind}", "w+b", lambda file: MESH_WRITERS[f".{kind}"](assembly, file)),
        on_file(f"peer.{kind}", "w+b", peer),
        "trimesh",
        rounds,
    )


def mesh_reader(kind, rounds):
    compare(
        f"Read {kind.upper()}",
        on_file(f"ours.{kind}", "rb", READERS[f".{kind}"]),
        on_file(f"ours.{kind}", "rb", lambda file: mesh_loaders[kind](file, file_type=kind)),
        "trimesh",
        rounds,
    )


def geometry(depth, surface):
    def march():
        return marching_cubes.march(depth > 0, marching_cubes.linear(depth), capped=False)

    def is_sound():
        mesh = as_trimesh(surface)
        return mesh.is_volume and mesh.nondegenerate_faces().all(), mesh.body_count

    compare("Marching cubes", march, lambda: measure.marching_cubes(depth, 0), "scikit-image")
    compare("Check a mesh", lambda: soundness(surface), is_sound, "trimesh", rounds=3)
    rough = march()
    compare(
        f"Relax a mesh, {PASSES} Taubin passes",
        lambda: relaxed(rough, "taubin", PASSES, depth.shape),
        # trimesh counts the pull and the push as a pass each.
        lambda: trimesh.smoothing.filter_taubin(as_trimesh(rough), 0.5, 0.53, 2 * PASSES),
        "trimesh",
        rounds=2,
    )
    cells = np.pad(depth > 0, (0, 1))  # Ours wraps round, and scikit-image's cannot.
    jobs = lambda: topology.euler(cells), lambda: measure.euler_number(cells, connectivity=1)
    assert jobs[0]() == jobs[1]()
    compare("Euler number", *jobs, "scikit-image")


def animation(picture, kind, **options):
    def frames():
        return (picture.rotate(360 * n / FRAMES) for n in range(FRAMES))

    def peer(file):
        rest = frames()
        next(rest).save(file, kind, save_all=True, append_images=rest, duration=40, **options)

    compare(
        f"Write {kind}, {FRAMES} frames of {PIXELS} pixels",
        on_file(
            "ours", "w+b", lambda file: video.WRITERS[f".{kind.lower()}"](frames(), 0.04, file)
        ),
        on_file("peer", "w+b", peer),
        "Pillow",
        rounds=2,
    )


def sharing():
    pieces = range(max(threads.count(), 2))
    with ThreadPoolExecutor(len(pieces)) as pool, threads.using(len(pieces)):
        compare(
            "Share out 1,000 empty steps",
            lambda: [threads.each(abs, pieces) for _ in range(1000)],
            lambda: [list(pool.map(abs, pieces)) for _ in range(1000)],
            "ThreadPoolExecutor",
            rounds=9,
        )


def run():
    volume = tcaart.load_volume("labyrinth")
    solid = body_of(volume)
    assembly = assemble(solid, volume.recipe, str)
    for kind, rounds in {"glb": 9, "ply": 9, "obj": 3, "stl": 5, "3mf": 2}.items():
        mesh_writer(assembly, kind, rounds)
    for kind in ("obj", "3mf"):
        mesh_reader(kind, 2)
    geometry(solid.pattern, assembly.joined())
    picture = tcaart.render(volume).convert("RGB").resize((PIXELS, PIXELS))
    animation(picture, "GIF")
    animation(picture, "WEBP", quality=88, method=4)  # The method of a still, as ours has it.
    sharing()
    # An export has loaded these two already.
    loaded = "import numpy, scipy.ndimage"
    without, added = (
        timing.process("-c", code, rounds=5)[0] for code in (loaded, f"{loaded}, trimesh")
    )
    print(
        f"| Import trimesh, counted in no row above | | {timing.seconds(added - without)} | | | |"
    )
