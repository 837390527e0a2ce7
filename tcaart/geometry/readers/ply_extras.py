"""What a PLY has no place for, as an element of its own, which other programs pass over.

With it a PLY stands for a model of any format. Its bytes are a line of JSON, and then the arrays
and images that this lists, end to end.
"""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from tcaart.geometry.readers.materials import Appearance, Texture
from tcaart.geometry.readers.mesh_file import UPRIGHT, MeshFile, check_faces
from tcaart.numerics.arrays import Array

ELEMENT = "tcaart_model"


def packed(mesh: MeshFile) -> bytes:
    """Its textures lose their metadata."""
    body, spans = bytearray(), dict[bytes, list[int]]()

    def span(data: bytes) -> list[int]:
        if data not in spans:
            spans[data] = [len(body), len(body) + len(data)]
            body.extend(data)
        return spans[data]

    def numbers(array: Array | None, kind: str) -> list[int] | None:
        return None if array is None else span(array.astype(kind).tobytes())

    def image(texture: Texture) -> list[Any]:
        return [span(texture.without_metadata[1]), texture.wrap]

    listed = {
        "unit": mesh.unit,
        "states_unit": mesh.states_unit,
        "up": mesh.up,
        "uvs": numbers(mesh.uvs, "<f8"),
        "colours": numbers(mesh.colours, "<f4"),
        "groups": {name: numbers(faces, "<i4") for name, faces in mesh.groups.items()},
        "materials": {name: numbers(faces, "<i4") for name, faces in mesh.materials.items()},
        "appearances": {
            name: [
                each.texture and image(each.texture),
                each.factors,
                {slot: image(texture) for slot, texture in each.maps.items()},
            ]
            for name, own in mesh.appearances.items()
            if (each := own.readable(name))
        },
    }
    return json.dumps(listed).encode() + b"\n" + body


def unpacked(mesh: MeshFile, data: bytes) -> MeshFile:
    line, _, body = data.partition(b"\n")
    listed = json.loads(line)

    def at_corners(span: list[int] | None, kind: str, width: int) -> Array | None:
        if span is None:
            return None
        return np.frombuffer(body[slice(*span)], kind).reshape(len(mesh.faces), 3, width)

    def named(spans: dict[str, list[int]]) -> dict[str, Array]:
        found = {name: np.frombuffer(body[slice(*span)], "<i4") for name, span in spans.items()}
        for faces in found.values():
            check_faces(faces, len(mesh.faces))
        return found

    def image(span: list[int], wrap: list[int]) -> Texture:
        return Texture(body[slice(*span)], (int(wrap[0]), int(wrap[1])))

    appearances = {
        name: Appearance(
            texture and image(*texture),
            {str(key): float(value) for key, value in factors.items()},
            {slot: image(*each) for slot, each in maps.items()},
        )
        for name, (texture, factors, maps) in listed["appearances"].items()
    }
    materials = named(listed["materials"])
    if not (
        listed["unit"] > 0 and listed["up"] in UPRIGHT and appearances.keys() <= materials.keys()
    ):
        raise ValueError("The element is damaged.")
    return replace(
        mesh,
        uvs=at_corners(listed["uvs"], "<f8", 2),
        colours=at_corners(listed["colours"], "<f4", 3),
        groups=named(listed["groups"]),
        materials=materials,
        unit=float(listed["unit"]),
        up=listed["up"],
        appearances=appearances,
        states_unit=bool(listed["states_unit"]),
    )
