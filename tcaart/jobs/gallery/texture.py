"""A body as the viewer takes it: small 3D textures, in a script so that file:// can load them."""

import base64
import json
import zlib
from typing import Any

import numpy as np

from tcaart.bodies.body import Body, MeshBody, in_samples
from tcaart.bodies.finishes import on_points
from tcaart.bodies.shaping import as_drawn
from tcaart.geometry.triangle_mesh import TriangleMesh
from tcaart.jobs.gallery.folder import MARKER
from tcaart.numerics import filters
from tcaart.numerics.arrays import Array, Floats, Vector
from tcaart.numerics.smoothing import REACH
from tcaart.pictures import bulb_light, colours, drawn_meshes, environments, lighting
from tcaart.pictures.environments import BULB, ENVIRONMENTS
from tcaart.pictures.scene import Scene
from tcaart.recipe.form import USUAL_DEPTHS
from tcaart.recipe.picture import Picture
from tcaart.simulation.volume import Volume

MOST_SAMPLES = 128
VERTEX = np.dtype([("place", "<u2", 4), ("normal", "i1", 4)])
"""As the viewer takes one."""

_FEWEST_SAMPLES = 24  # A thin side, such as a panel's, keeps this many if it has them.
_RAMP_STEPS = 128
_ROOM_SIDE = 64
_CELLS_A_WAVE, _CELLS_DEEP = 8, 1.5
_DIRECTIONS = np.concatenate([np.eye(3), -np.eye(3), lighting.spiral(200, -1)]).astype(np.float32)


def script(body: Body, volume: Volume) -> str:
    def deflated(levels: bytes) -> str:
        return base64.b64encode(zlib.compress(levels)).decode()

    shown = data(body, scene := Scene(body, as_drawn(volume)))
    if isinstance(body, MeshBody) and _holds_inlay(shown, volume):
        shown |= _triangles(_outside(body, volume), scene.box) | {"inlaid": True}
    return f"// {MARKER}\nwindow.tcaartSolid = {json.dumps(shown, default=deflated)};\n"


def _holds_inlay(shown: dict[str, Any], volume: Volume) -> bool:
    """Whether the 3D texture is fine enough to draw it, which spares the triangles of its edges."""
    if volume.recipe.finish != "inlay" or any(shown["notch"]):
        return False
    cell = float(np.divide(shown["size"], np.subtract(shown["depths"]["shape"], 1)).max())
    depth = float(on_points.lengths(volume, "depth", USUAL_DEPTHS["inlay"]).min())
    return bool(
        volume.surface.wavelengths.min() > _CELLS_A_WAVE * cell and depth > _CELLS_DEEP * cell
    )


def _outside(body: MeshBody, volume: Volume) -> drawn_meshes.DrawnMesh:
    mesh = TriangleMesh(in_samples(body, body.outside.mesh.vertices), body.outside.mesh.faces)
    uncut = np.zeros(len(mesh.faces), bool)
    return drawn_meshes.drawn(mesh, uncut, volume.recipe, body.outside.is_exact, body.solid)


def data(body: Body, scene: Scene, most_samples: int = MOST_SAMPLES) -> dict[str, Any]:
    """What assets/viewer.js draws. The look is read from the picture's scene, so the two agree."""
    solid, shader = body.solid, scene.shader
    shape = _reduced(solid.pattern.shape, most_samples)
    pattern = solid.pattern
    if solid.specks.size and not (solid.open or solid.two_tone):
        pattern = pattern.copy()
        pattern.flat[solid.specks] = solid.signed_distance().flat[solid.specks]
    distances = [
        np.ones(shape, np.float32)
        if distance is None
        else 0.5 + _resampled(distance, shape) / 2 / REACH
        for distance in (pattern, solid.envelope)
    ]
    grids = shader.species_light if any(shader.by_species) else [shader.tint]
    tint: list[Array] = [_resampled(grid, tuple(map(min, grid.shape, shape))) for grid in grids]
    if any(shader.by_species):
        tint = [colours.coded(light) / 255 for light in tint]
    steps = np.linspace(0, shader.ramps.shape[1] - 1, _RAMP_STEPS).round().astype(int)
    ramps = colours.coded(shader.ramps[:, steps]).T / 255
    return {
        "depths": _texture(distances),
        "tint": _texture(tint),
        "dyed": shader.by_species,
        "ramps": _texture(list(ramps[..., None])),
        "size": [float(mm) for mm in solid.size],
        "reach": REACH * solid.pitch,
        "soft": _softness(pattern) * solid.pitch,
        "open": scene.distances.open,
        "twoTone": scene.distances.two_tone,
        "notch": scene.notch,
        "overhang": shader.overhang,
        "material": shader.material._asdict(),
        "background": shader.background,
        **_light(scene),
        **_triangles(scene.mesh, scene.box),
        "hull": hull_of(scene.outline, scene.box),
        "camera": camera_of(scene.picture),
    }


def camera_of(picture: Picture) -> dict[str, Any]:
    return {name: getattr(picture, name) for name in ("azimuth", "elevation", "zoom", "projection")}


def hull_of(points: Array, box: Array | Vector) -> list[list[float]]:
    """The outermost points, as shares of the box, by which the viewer fits it to its frame."""
    outline = points.astype(np.float32)
    outermost = [(some @ outline.T).argmax(axis=1) for some in np.array_split(_DIRECTIONS, 8)]
    shares = outline[np.unique(np.concatenate(outermost))] / box
    return [[round(share, 4) for share in point] for point in shares.tolist()]


def _light(scene: Scene) -> dict[str, Any]:
    room = environments.baked(scene.room, scene.shader.material.roughness, _ROOM_SIDE)
    maps, lamp = np.stack([room.sharp, room.broad], axis=2), ENVIRONMENTS[scene.room].lamps[0]
    shown = {
        "room": _texture(list(np.moveaxis(colours.coded(maps / (1 + maps)) / 255, -1, 0))),
        "lamp": [lamp.azimuth, lamp.elevation],
        "lampColour": room.lamp_colour,
        "skyColour": room.sky_colour,
        "exposure": room.exposure,
    }
    if scene.room == "inside":
        shown["background"] = bulb_light.unlit(scene.shader.background)
        shown["bulb"] = {"place": (scene.bulb[0] / scene.box).tolist(), "colour": BULB}
    return shown


def _triangles(drawn: drawn_meshes.DrawnMesh | None, box: Vector) -> dict[str, Any]:
    """A mesh is drawn itself, and the textures then only light it."""
    if not drawn:
        return {}
    mesh, normals, is_cut = drawn
    vertices = np.zeros(len(normals), VERTEX)
    vertices["place"][:, :3] = np.rint(65535 * (mesh.vertices / box).clip(0, 1))
    vertices["normal"] = np.rint(127 * np.column_stack([normals, is_cut]))
    return {"mesh": {"vertices": vertices.tobytes(), "faces": mesh.faces.astype("<u4").tobytes()}}


def _softness(pattern: Floats) -> float:
    """The distance over which shadows fade. The shallow void round droplets must cast none."""
    void = pattern[::2, ::2, ::2][pattern[::2, ::2, ::2] < 0]
    return float(np.clip(-np.quantile(void, 0.25), 0.1, REACH)) if void.size else REACH


def _reduced(shape: tuple[int, ...], most: int) -> tuple[int, ...]:
    scale = min(most / max(shape), 1.0)
    return tuple(max(round(n * scale), min(n, _FEWEST_SAMPLES)) for n in shape)


def _resampled(values: Floats, shape: tuple[int, ...]) -> Floats:
    """The outer samples stay on the box."""
    if values.shape == shape:
        return values
    at = [np.linspace(0, old - 1, new) for old, new in zip(values.shape, shape, strict=True)]
    return filters.resampled(values, at, periodic=False, order=1)


def _texture(channels: list[Array]) -> dict[str, Any]:
    """Shares by x, y and z, as a byte each: channels fastest, then x."""
    levels = [(255 * np.clip(values, 0, 1) + 0.5).astype(np.uint8).T for values in channels]
    return {
        "shape": channels[0].shape,
        "channels": len(channels),
        "bytes": np.stack(levels, axis=-1).tobytes(),
    }
