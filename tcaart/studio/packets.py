"""What the page is sent: the length of some JSON, that JSON, and the bytes that it points to."""

import json
import struct
from typing import Any


def packed(kind: str, **contents: Any) -> bytes:
    """A value that is bytes becomes {"$bytes": [start, stop]}, counted from the JSON's end."""
    blobs: list[bytes] = []

    def pointer(blob: bytes) -> dict[str, list[int]]:
        start = sum(map(len, blobs))
        blobs.append(blob)
        return {"$bytes": [start, start + len(blob)]}

    head = json.dumps({"kind": kind, **contents}, default=pointer, allow_nan=False).encode()
    return b"".join([struct.pack("<I", len(head)), head, *blobs])


def unpacked(packet: bytes) -> dict[str, Any]:
    end = 4 + struct.unpack_from("<I", packet)[0]

    def followed(table: dict[str, Any]) -> Any:
        span = table.get("$bytes")
        return packet[end + span[0] : end + span[1]] if span else table

    return json.loads(packet[4:end], object_hook=followed)
