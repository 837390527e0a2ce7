"""What textures add to `make`, and the size of a textured model, each as a whole process."""

from pathlib import Path

import trimesh

from benchmarks import timing

TEXTURE = "--set picture.texture=2048"


def run(model=None):
    """`model` is a mesh's file. The usual one has no UVs, so it is unwrapped too."""
    if not model:
        trimesh.creation.torus(28, 12, 72, 40).export(model := "torus.stl")
    for preset in ("zebra", "emboss", "lace"):
        made = timing.command(f"make {preset} --on {model} -o {preset}-run", rounds=2)[0]
        # This counts the start of a process too, which `make` pays only once.
        baked = timing.command(f"export {preset}-run -o a.glb {TEXTURE}", rounds=2)[0]
        timing.costs(f"A bake of `{preset}`, 2,048 pixels", baked, made, "`make`", 1)
        size = Path("a.glb").stat().st_size / 1e6
        if preset == "zebra":
            timing.row("Its GLB", f"{size:.1f} MB", "4 MB", size / 4, 1, most=True)
        else:
            print(f"| Its GLB | {size:.1f} MB | | | | |", flush=True)
    seamless = timing.command(f"render young-stripes -o maps {TEXTURE}", rounds=2)
    timing.alone("A seamless set, 2,048 pixels", *seamless)
